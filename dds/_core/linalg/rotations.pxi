"""A factor that never sums its terms: each is rotated into L D L', as in a sparse QR.

A sum forgets the terms below its rounding. Gentleman's rotations, which need no square roots, keep
each at its own scale. Positive terms go in by fronts. Negative ones come last, which keeps every
partial sum definite, and each follows the elimination tree from its first column.
"""

from libc.math cimport INFINITY, fabs

from dds._core.kernels.memory cimport Arena, ints_of, require_memory
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.vectors cimport clear
from dds._core.linalg.factor cimport BAD_PIVOT, FACTORED, Factor, Lift, Outcome
from dds._core.linalg.ordering cimport Graph, Ordering


cdef vectorized turn_column(Rotation a, const int* row, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t p = 0
    # Near the root most of a column's rows are consecutive.
    while p < count and row[count - 1] - row[p] != count - 1 - p:
        turn(&a, row[p], p)
        p += 1
    if p < count:
        a.term += row[p]
        a.entry += p
        for_each(turn_in_line, &a, 0, count - p)


cdef class RotatedFactor(Factor):
    cdef readonly double updates    # of entries of L, in one factorization
    cdef Terms terms
    cdef Fronts fronts
    cdef int* rotated               # the negative terms, last
    cdef Py_ssize_t rotated_count
    cdef int* parent                # -1 at a root
    cdef Py_ssize_t* column_start
    cdef int* row
    cdef double* entry
    cdef double* pivot
    cdef double* term

    def __init__(self, Graph graph, Ordering ordering, Terms terms, treatment):
        """Takes over the assembled terms that link columns, and marks them in `treatment`."""
        require_memory(12.0 * ordering.entries, "the factor of the Newton system")
        super().__init__(graph)
        cdef Arena scratch = Arena()
        cdef int* row_start = scratch.ints(self.size + 2)
        cdef int* row_index = scratch.ints(graph.edges)
        cdef Py_ssize_t j
        self.terms = terms
        self.pivot, self.term = self.arena.reals(self.size), self.arena.reals(self.size)
        for j in range(self.size):
            self.position[ordering.node[j]] = j
        self.lay_out(graph, row_start, row_index)
        self.find_pattern(row_start, row_index)
        self.take_terms(ints_of(treatment))

    cdef int find_pattern(self, const int* row_start, const int* row_index) except -1:
        """Row i of L holds the paths of the tree from its entries up to i: count, then list."""
        cdef Arena scratch = Arena()
        cdef int* seen = scratch.ints(self.size)
        cdef Py_ssize_t n = self.size, i, j, p, sweep
        cdef Py_ssize_t* end = <Py_ssize_t*>self.arena.take(n + 2, sizeof(Py_ssize_t))
        self.column_start, self.parent = end, self.arena.ints(n)
        for sweep in range(2):
            for i in range(n):
                seen[i], self.parent[i] = i, -1
                for p in range(row_start[i], row_start[i + 1]):
                    j = row_index[p]
                    while seen[j] != i:
                        seen[j] = i
                        if sweep == 1:
                            self.row[end[j + 1]] = i
                        end[j + 2 - sweep] += 1
                        if self.parent[j] < 0:
                            self.parent[j] = i
                        j = self.parent[j]
            if sweep == 0:
                for j in range(n):
                    end[j + 2] += end[j + 1]
                self.row, self.entry = self.arena.ints(end[n + 1]), self.arena.reals(end[n + 1])
        return 0

    cdef int take_terms(self, int* kind) except -1:
        cdef Rows rows = self.terms.rows
        cdef Arena scratch = Arena()
        cdef double* path_entries = scratch.reals(self.size)
        cdef Py_ssize_t j, k, p, negative
        for j in range(self.size - 1, -1, -1):
            path_entries[j] = 1 + self.column_start[j + 1] - self.column_start[j]
            if self.parent[j] >= 0:
                path_entries[j] += path_entries[self.parent[j]]
        self.fronts = Fronts()
        self.fronts.plan(Columns(self.size, self.column_start, self.row, self.entry, self.pivot),
                         self.parent, rows.count)
        self.rotated = self.arena.ints(rows.count)
        for negative in range(2):
            for k in range(rows.count):
                if links_columns(rows, kind, k) and is_negative(self.terms, k) == negative:
                    kind[k], self.rotated[self.rotated_count] = COVERED, k
                    self.rotated_count += 1
                    j = self.size
                    for p in range(rows.start[k], rows.start[k + 1]):
                        j = min(j, self.position[rows.index[p]])
                    if negative:
                        self.updates += path_entries[j]
                    else:
                        self.fronts.assign(k, j)
        self.updates += self.fronts.updates
        return 0

    cdef Outcome factorize(self, Lift lift) noexcept nogil:
        cdef Py_ssize_t j, k
        clear(self.size, self.term)
        for j in range(self.size):
            self.pivot[j] = self.diagonal[j]
        for k in range(self.rotated_count):
            self.lift_by(self.rotated[k], lift.relative)
        self.fronts.factorize(self.terms.rows, self.terms.weight)
        for k in range(self.rotated_count):
            if is_negative(self.terms, self.rotated[k]) and not self.rotate(self.rotated[k]):
                return BAD_PIVOT
        for j in range(self.size):
            if not 0 < self.pivot[j] < INFINITY:
                return BAD_PIVOT
            self.inverse_pivots[j] = 1.0 / self.pivot[j]
        return FACTORED

    cdef void lift_by(self, Py_ssize_t k, double relative) noexcept nogil:
        """Keep the pivots above the rounding of a term that cancels.

        A negative one does. So does a free variable's, when that variable is recovered.
        """
        cdef Rows rows = self.terms.rows
        cdef double lift = relative * fabs(self.terms.weight[k])
        cdef Py_ssize_t p
        if is_negative(self.terms, k) or self.terms.problem.a.count <= k < self.terms.base:
            for p in range(rows.start[k], rows.start[k + 1]):
                self.pivot[rows.index[p]] += lift * rows.value[p] * rows.value[p]

    cdef bint rotate(self, Py_ssize_t k) noexcept nogil:
        cdef Rows rows = self.terms.rows
        cdef double* term = self.term
        cdef double weight = self.terms.weight[k], lead, pivot, kept, taken
        cdef Py_ssize_t j = rows.index[rows.start[k]], p
        if weight == 0:
            return True
        for p in range(rows.start[k], rows.start[k + 1]):
            term[rows.index[p]] = rows.value[p]
        while j >= 0:
            lead, term[j] = term[j], 0.0
            if lead != 0:
                pivot = self.pivot[j] + weight * lead * lead
                if not pivot > 0:
                    return False
                kept, taken = self.pivot[j] / pivot, weight * lead / pivot
                self.pivot[j] = pivot
                weight *= kept
                p = self.column_start[j]
                turn_column(Rotation(term, self.entry + p, lead, kept, taken), self.row + p,
                            self.column_start[j + 1] - p)
            j = self.parent[j]
        return True

    cdef void forward(self, double* x, double* other) noexcept nogil:
        cdef Py_ssize_t j, p
        for j in range(self.size):
            for p in range(self.column_start[j], self.column_start[j + 1]):
                x[self.row[p]] -= self.entry[p] * x[j]
        if other != NULL:
            self.forward(other, NULL)

    cdef void backward(self, double* x, double* other) noexcept nogil:
        cdef Py_ssize_t j, p
        cdef double value
        for j in range(self.size - 1, -1, -1):
            value = x[j]
            for p in range(self.column_start[j], self.column_start[j + 1]):
                value -= self.entry[p] * x[self.row[p]]
            x[j] = value
        if other != NULL:
            self.backward(other, NULL)

    cdef void solve(self, double* x, double* other) noexcept nogil:
        cdef Py_ssize_t j
        self.forward(x, NULL)
        for j in range(self.size):
            x[j] *= self.inverse_pivots[j]
        self.backward(x, NULL)
        if other != NULL:
            self.solve(other, NULL)
