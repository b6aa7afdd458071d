"""Rotates terms into L D L' front by front, as a multifrontal QR does.

A front is a chain of columns with one pattern. Its terms go into a dense triangle, whose other rows
are terms of the parent. So however many terms lie below a front, only a few reach it.
"""

from dds._core.kernels.memory cimport Arena, require_memory
from dds._core.kernels.packed cimport triangle
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.vectors cimport clear, copy


cdef struct Rotation:
    double* term
    double* entry
    double lead, kept, taken


cdef inline void turn(Rotation* a, Py_ssize_t row, Py_ssize_t p) noexcept nogil:
    cdef double value = a.term[row], entry = a.entry[p]
    a.term[row] = value - a.lead * entry
    a.entry[p] = a.kept * entry + a.taken * value


cdef inline void turn_in_line(void* data, Py_ssize_t p) noexcept nogil:
    turn(<Rotation*>data, p, p)


cdef vectorized absorb(Py_ssize_t order, double* rows, double* term, Py_ssize_t first,
                       double weight) noexcept nogil:
    """Rotate a term, which starts at `first`, into rows that each start with their pivot."""
    cdef Py_ssize_t i
    cdef double pivot
    cdef Rotation a
    rows += triangle(order) - triangle(order - first)
    for i in range(first, order):
        pivot = rows[0] + weight * term[i] * term[i]
        if term[i] != 0 and pivot != 0:
            a = Rotation(term + i, rows, term[i], rows[0] / pivot, weight * term[i] / pivot)
            for_each(turn_in_line, &a, 1, order - i)
            rows[0], weight = pivot, weight * a.kept
            if weight == 0:
                break
        rows += order - i


cdef struct Columns:
    # Of L, below its unit diagonal.
    Py_ssize_t count
    Py_ssize_t* start
    int* row
    double* entry
    double* pivot


cdef struct Front:
    int column          # the first; the front's rows are that and its pattern
    int own, order
    int parent, child, sibling      # -1 for none. The child with the most rows comes first
    int term            # the first of a list
    Py_ssize_t offset   # on the stack, of the rows that it leaves to its parent


cdef class Fronts:
    cdef Arena arena
    cdef Columns columns
    cdef Py_ssize_t count
    cdef Front* front
    cdef int* front_of      # by column
    cdef int* postorder
    cdef int* next_term
    cdef int* place         # by column, in the front under way
    cdef double* rows
    cdef double* term
    cdef double* stack
    cdef double updates     # of entries, in one factorization

    cdef int plan(self, Columns columns, const int* parent, Py_ssize_t terms) except -1:
        cdef Py_ssize_t j, k, length
        cdef Front* front
        self.arena, self.columns = Arena(), columns
        self.front = <Front*>self.arena.take(columns.count, sizeof(Front))
        self.front_of, self.place = self.arena.ints(columns.count), self.arena.ints(columns.count)
        self.next_term = self.arena.ints(terms)
        for j in range(columns.count):
            self.front_of[j] = -1
        for j in range(columns.count):
            length = columns.start[j + 1] - columns.start[j]
            if self.front_of[j] < 0:
                self.front[self.count] = Front(j, 0, length + 1, -1, -1, -1, -1, 0)
                self.front_of[j] = self.count
                self.count += 1
            self.front[self.front_of[j]].own += 1
            k = parent[j]
            if k >= 0 and self.front_of[k] < 0 and (
                columns.start[k + 1] - columns.start[k] == length - 1
            ):
                self.front_of[k] = self.front_of[j]
        for k in range(self.count):
            front = self.front + k
            if front.own < front.order:
                self.adopt(self.front_of[self.column_at(front, front.own)], k)
        return self.lay_out()

    cdef inline int column_at(self, const Front* front, Py_ssize_t i) noexcept nogil:
        return self.columns.row[self.columns.start[front.column] + i - 1] if i else front.column

    cdef inline Py_ssize_t left(self, Py_ssize_t k) noexcept nogil:
        return self.front[k].order - self.front[k].own

    cdef void adopt(self, int parent, int child) noexcept:
        cdef int* link = &self.front[parent].child
        if link[0] >= 0 and self.left(link[0]) >= self.left(child):
            link = &self.front[link[0]].sibling
        self.front[child].parent, self.front[child].sibling = parent, link[0]
        link[0] = child

    cdef int lay_out(self) except -1:
        """Find the postorder and the stack, and count the work of the rows that are passed on."""
        cdef Py_ssize_t root, k, done = 0, top = 0, deepest = 0, widest = 0
        cdef Front* front
        self.postorder = self.arena.ints(self.count)
        for root in range(self.count):
            k = root if self.front[root].parent < 0 else -1
            while k >= 0:
                while self.front[k].child >= 0:
                    k = self.front[k].child
                while k >= 0:
                    front = self.front + k
                    front.offset = top if front.child < 0 else self.front[front.child].offset
                    top = front.offset + triangle(self.left(k))
                    deepest, widest = max(deepest, top), max(widest, front.order)
                    self.postorder[done] = k
                    done += 1
                    self.updates += 3.0 * triangle(front.order) + self.passing_cost(k)
                    k = front.parent
                    if front.sibling >= 0:
                        k = front.sibling
                        break
        require_memory(8.0 * (deepest + triangle(widest)), "the factor of the Newton system")
        self.stack, self.rows = self.arena.reals(deepest), self.arena.reals(triangle(widest))
        self.term = self.arena.reals(widest)
        return 0

    cdef double passing_cost(self, Py_ssize_t k) noexcept:
        """The first child's rows mostly land on empty ones. The others' spread over the front."""
        if self.front[k].parent < 0:
            return 0.0
        cdef const Front* parent = self.front + self.front[k].parent
        cdef double rows = self.left(k)
        return triangle(parent.order) * (min(rows, parent.own) if parent.child == k else 0.5 * rows)

    cdef void assign(self, int term, int column) noexcept:
        """Take a term of positive weight, whose first column this is."""
        cdef Front* front = self.front + self.front_of[column]
        self.next_term[term], front.term = front.term, term
        self.updates += triangle(1 + self.columns.start[column + 1] - self.columns.start[column])

    cdef void factorize(self, Rows terms, const double* weight) noexcept nogil:
        """Add the terms to the pivots that the columns hold."""
        cdef Py_ssize_t done, i, j, k
        cdef const Front* front
        cdef double* row
        for done in range(self.count):
            front = self.front + self.postorder[done]
            clear(triangle(front.order), self.rows)
            row = self.rows
            for i in range(front.order):
                j = self.column_at(front, i)
                self.place[j], row[0] = i, self.columns.pivot[j] if i < front.own else 0.0
                row += front.order - i
            k = front.child
            while k >= 0:
                self.take_child(front.order, self.front + k)
                k = self.front[k].sibling
            k = front.term
            while k >= 0:
                clear(front.order, self.term)
                for i in range(terms.start[k], terms.start[k + 1]):
                    self.term[self.place[terms.index[i]]] = terms.value[i]
                absorb(front.order, self.rows, self.term, self.place[terms.index[terms.start[k]]],
                       weight[k])
                k = self.next_term[k]
            self.finish(front)

    cdef void take_child(self, Py_ssize_t order, const Front* child) noexcept nogil:
        cdef const double* row = self.stack + child.offset + triangle(child.order - child.own)
        cdef Py_ssize_t i, j, first
        for i in range(child.order - 1, child.own - 1, -1):
            row -= child.order - i
            if row[0] != 0:
                first = self.place[self.column_at(child, i)]
                clear(order - first, self.term + first)
                self.term[first] = 1.0
                for j in range(i + 1, child.order):
                    self.term[self.place[self.column_at(child, j)]] = row[j - i]
                absorb(order, self.rows, self.term, first, row[0])

    cdef void finish(self, const Front* front) noexcept nogil:
        cdef const double* row = self.rows
        cdef Py_ssize_t i, j
        for i in range(front.own):
            j = self.column_at(front, i)
            self.columns.pivot[j] = row[0]
            copy(front.order - i - 1, row + 1, self.columns.entry + self.columns.start[j])
            row += front.order - i
        copy(triangle(front.order - front.own), row, self.stack + front.offset)
