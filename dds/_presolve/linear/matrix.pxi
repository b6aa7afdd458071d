"""The changing matrix of the presolve.

A sparse matrix, kept by rows and by columns, whose entries come and go in constant time.
"""

from libc.math cimport fabs
from libc.string cimport memcpy

from dds._core.kernels.memory cimport Arena
from dds._presolve.linear.lines cimport Entry, Line

# A sum this small beside its terms is rounding error; up to LOSSY it might be.
cdef double CANCELLED = 1e-13
cdef double LOSSY = 1e-5


cdef struct Overlap:
    # What adding a multiple of one row to another would do.
    int fill            # new entries
    int cancelled       # entries that vanish
    bint is_lossy       # some entry would keep few correct digits, without vanishing


cdef inline void unlink(Line* line, int position, Line* crossing) noexcept nogil:
    """Remove one of an entry's two copies, by moving the line's last entry into its place."""
    line.length -= 1
    cdef Entry last = line.entries[line.length]
    if position != line.length:
        line.entries[position] = last
        crossing[last.index].entries[last.twin].twin = position


cdef inline void clear(Line* line, Line* crossing, Line* parallel) noexcept nogil:
    cdef int p
    for p in range(line.length):
        unlink(&crossing[line.entries[p].index], line.entries[p].twin, parallel)
    line.length = 0


cdef class Matrix:
    cdef Arena arena
    cdef int row_count, column_count
    cdef int column_capacity
    cdef Line* rows
    cdef Line* columns
    cdef Py_ssize_t nonzeros
    cdef Py_ssize_t work        # entries visited, by which every search is bounded
    cdef Entry* spare
    cdef Py_ssize_t spare_count
    cdef int* slot              # -1 for each column, between calls
    cdef int* hits              # for each entry of a source row, see `match`

    # Allocate for this shape. Then fill the rows through `new_row`, and call `index_columns`.
    cdef int allocate(self, int row_count, int column_count, int column_capacity,
                      Py_ssize_t nonzeros) except -1 nogil:
        cdef int j
        with gil:
            self.arena = Arena()
        self.row_count, self.column_count = row_count, column_count
        self.column_capacity = column_capacity
        self.rows = <Line*>self.arena.take(row_count, sizeof(Line))
        self.columns = <Line*>self.arena.take(column_capacity, sizeof(Line))
        self.spare_count = 2 * nonzeros + 16
        self.spare = <Entry*>self.arena.take(self.spare_count, sizeof(Entry))
        self.slot, self.hits = self.arena.ints(column_capacity), self.arena.ints(column_capacity)
        for j in range(column_capacity):
            self.slot[j] = -1
        return 0

    cdef Entry* take(self, Py_ssize_t count) except NULL nogil:
        if count > self.spare_count:
            self.spare_count = count + self.nonzeros // 4 + 64
            self.spare = <Entry*>self.arena.take(self.spare_count, sizeof(Entry))
        self.spare += count
        self.spare_count -= count
        return self.spare - count

    cdef Entry* new_row(self, int row, int length) except NULL nogil:
        self.rows[row] = Line(self.take(length), length, length)
        self.nonzeros += length
        return self.rows[row].entries

    cdef int index_columns(self) except -1 nogil:
        cdef int i, j, p
        cdef Entry* entry
        cdef Line* column
        for i in range(self.row_count):
            for p in range(self.rows[i].length):
                self.columns[self.rows[i].entries[p].index].capacity += 1
        for j in range(self.column_count):
            self.columns[j].entries = self.take(self.columns[j].capacity)
        for i in range(self.row_count):
            for p in range(self.rows[i].length):
                entry = &self.rows[i].entries[p]
                column = &self.columns[entry.index]
                entry.twin = column.length
                column.entries[column.length] = Entry(i, p, entry.value)
                column.length += 1
        return 0

    cdef int make_room(self, Line* line) except -1 nogil:
        cdef Entry* moved
        if line.length == line.capacity:
            line.capacity += line.capacity // 2 + 4
            moved = self.take(line.capacity)
            if line.length:  # a new line has no storage, and memcpy may not be given NULL
                memcpy(moved, line.entries, line.length * sizeof(Entry))
            line.entries = moved
        return 0

    cdef int append(self, int row, int column, double value) except -1 nogil:
        cdef Line* across = &self.rows[row]
        cdef Line* down = &self.columns[column]
        self.make_room(across)
        self.make_room(down)
        across.entries[across.length] = Entry(column, down.length, value)
        down.entries[down.length] = Entry(row, across.length, value)
        across.length += 1
        down.length += 1
        self.nonzeros += 1
        return 0

    cdef void clear_row(self, int row) noexcept nogil:
        self.nonzeros -= self.rows[row].length
        clear(&self.rows[row], self.columns, self.rows)

    cdef void clear_column(self, int column) noexcept nogil:
        self.nonzeros -= self.columns[column].length
        clear(&self.columns[column], self.rows, self.columns)

    cdef void match(self, int target, int source) noexcept nogil:
        """For each entry of `source`, find where its column holds `target`, or -1."""
        cdef Line row = self.rows[source], other = self.rows[target], column
        cdef int p, q
        cdef Py_ssize_t by_columns = 0
        for p in range(row.length):
            self.hits[p] = -1
            by_columns += self.columns[row.entries[p].index].length
        self.work += row.length + min(by_columns, other.length)
        if by_columns < other.length:
            for p in range(row.length):
                column = self.columns[row.entries[p].index]
                for q in range(column.length):
                    if column.entries[q].index == target:
                        self.hits[p] = q
                        break
            return
        for p in range(row.length):
            self.slot[row.entries[p].index] = p
        for q in range(other.length):
            p = self.slot[other.entries[q].index]
            if p >= 0:
                self.hits[p] = other.entries[q].twin
        for p in range(row.length):
            self.slot[row.entries[p].index] = -1

    cdef Overlap overlap(self, int target, int source, double factor) noexcept nogil:
        cdef Overlap result = Overlap(0, 0, False)
        cdef Line row = self.rows[source]
        cdef int p
        cdef double old, left
        self.match(target, source)
        for p in range(row.length):
            if self.hits[p] < 0:
                result.fill += 1
                continue
            old = self.columns[row.entries[p].index].entries[self.hits[p]].value
            left = fabs(old + factor * row.entries[p].value)
            if left <= CANCELLED * fabs(old):
                result.cancelled += 1
            elif not left > LOSSY * fabs(old):
                result.is_lossy = True
        return result

    cdef int add_multiple(self, int target, int source, double factor) except -1 nogil:
        """Row `target` += factor * row `source`. Entries that cancel are removed."""
        cdef Line* row = &self.rows[target]
        cdef Line* column
        cdef Entry* old
        cdef int p, j
        cdef double value
        self.match(target, source)
        for p in range(self.rows[source].length):
            j = self.rows[source].entries[p].index
            value = factor * self.rows[source].entries[p].value
            column = &self.columns[j]
            if self.hits[p] >= 0:
                old = &column.entries[self.hits[p]]
                value += old.value
                if fabs(value) <= CANCELLED * fabs(old.value):
                    unlink(row, old.twin, self.columns)
                    unlink(column, self.hits[p], self.rows)
                    self.nonzeros -= 1
                else:
                    old.value = row.entries[old.twin].value = value
            elif value != 0:
                self.append(target, j, value)
        return 0
