"""A quadratic objective, carried through the reductions as nonlinear rows w = x.

Those rows keep the other passes from taking the columns of P for linear ones, and they follow each
fixing and each doubleton. They end as w = Tx + b, where a row of T has at most one entry, and their
multipliers are the gradient Pw.
"""

from libc.math cimport isfinite

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.vectors cimport multiply
from dds._presolve.linear.ranges cimport LOWER, snapped

from dds._common.arrays import canonical_matrix


cdef class Quadratic:
    cdef Arena arena
    cdef object given
    cdef Rows p
    cdef int first_row
    # By the given model's columns: w = factor x[target] + offset, in the reduced model's x.
    cdef int* target
    cdef double* factor
    cdef double* offset

    def __init__(self, P, int first_row):
        self.arena, self.given, self.first_row = Arena(), P, first_row
        self.p = Rows(P.shape[0], ints_of(P.indptr), ints_of(P.indices), reals_of(P.data))
        self.target = self.arena.ints(self.p.count)
        self.factor, self.offset = self.arena.reals(self.p.count), self.arena.reals(self.p.count)

    cdef inline bint has(self, int column) noexcept nogil:
        return self.p.start[column + 1] > self.p.start[column]

    cdef int take_rows(self, WorkingModel w, const int* kept, int count) except -1:
        """Remove the rows from `w`, and add what their offsets mean to its costs."""
        cdef int* place = <int*>w.scratch(w.column_count * sizeof(int))
        cdef double* slope = self.arena.reals(self.p.count)
        cdef int j, row = self.first_row
        for j in range(count):
            place[kept[j]] = j
        for j in range(self.p.count):
            if self.has(j):
                self.offset[j] = -w.sides[row].end[LOWER]
                if w.rows[row].length:
                    self.target[j] = place[w.rows[row].entries[0].index]
                    self.factor[j] = w.rows[row].entries[0].value
                if not w.row_states[row].is_removed:
                    w.remove_row(row)
                row += 1
        multiply(self.p, self.offset, slope)
        for j in range(self.p.count):
            w.constant += 0.5 * self.offset[j] * slope[j]
            if self.factor[j] != 0:
                w.cost[kept[self.target[j]]] += self.factor[j] * slope[j]
        return 0

    cdef object reduced(self, int n):
        """T'PT, or None if that is zero."""
        cdef Rows p = self.p
        cdef Arena scratch = Arena()
        cdef int* head = scratch.ints(n)
        cdef int* following = scratch.ints(p.count)
        cdef int* seen = scratch.ints(n)
        cdef int* end = scratch.ints(n + 1)
        cdef int* rows = scratch.ints(p.start[p.count])
        cdef double* values = scratch.reals(p.start[p.count])
        cdef double* total = scratch.reals(n)
        cdef double* size = scratch.reals(n)
        cdef int i, j, k, q, last, filled = 0
        cdef double term
        with nogil:
            for j in range(p.count):
                if self.factor[j] != 0:
                    following[j], head[self.target[j]] = head[self.target[j]], j + 1
            for k in range(n):
                j, last = head[k] - 1, filled
                while j >= 0:
                    for q in range(p.start[j], p.start[j + 1]):
                        term = self.factor[j] * p.value[q] * self.factor[p.index[q]]
                        i = self.target[p.index[q]]
                        if term != 0 and seen[i] != k + 1:
                            seen[i], total[i], size[i], rows[last] = k + 1, 0.0, 0.0, i
                            last += 1
                        total[i] += term
                        size[i] += abs(term)
                    j = following[j] - 1
                # Merged columns may cancel, and a column without curvature has no other entry.
                if seen[k] != k + 1 or not snapped(total[k], size[k]) > 0:
                    head[k], last = 0, filled
                for q in range(filled, last):
                    values[q] = snapped(total[rows[q]], size[rows[q]])
                filled = end[k + 1] = last
        return transposed(Rows(n, end, rows, values), head)

    cdef void gradient(self, const double* w, double* y) noexcept:
        """Write Pw on the rows."""
        cdef int j, q, row = self.first_row
        for j in range(self.p.count):
            if self.has(j):
                y[row] = 0.0
                for q in range(self.p.start[j], self.p.start[j + 1]):
                    y[row] += self.p.value[q] * w[self.p.index[q]]
                row += 1

    cdef object image(self, const double* x):
        """w, from the reduced model's x."""
        array = new_reals(self.p.count)
        cdef double* w = reals_of(array)
        cdef int j
        for j in range(self.p.count):
            w[j] = self.offset[j] + (self.factor[j] * x[self.target[j]] if self.factor[j] else 0.0)
        return array


cdef object transposed(Rows columns, const int* is_kept):
    """The sorted rows of a square matrix, without zeros. Raises if an entry has overflowed."""
    cdef int n = columns.count, k, q, i
    cdef Arena scratch = Arena()
    cdef int* end = scratch.ints(n + 2)
    for q in range(columns.start[n]):
        if not isfinite(columns.value[q]):
            raise OverflowError
        end[columns.index[q] + 2] += columns.value[q] != 0 and is_kept[columns.index[q]] != 0
    for k in range(n):
        end[k + 2] += end[k + 1]
    if end[n + 1] == 0:
        return None
    indptr, indices, data = new_ints(n + 1), new_ints(end[n + 1]), new_reals(end[n + 1])
    cdef Rows out = Rows(n, ints_of(indptr), ints_of(indices), reals_of(data))
    out.start[0] = 0
    for k in range(n):
        out.start[k + 1] = end[k + 2]
    for k in range(n):
        for q in range(columns.start[k], columns.start[k + 1]):
            i = columns.index[q]
            if columns.value[q] != 0 and is_kept[i]:
                out.index[end[i + 1]], out.value[end[i + 1]] = k, columns.value[q]
                end[i + 1] += 1
    return canonical_matrix(data, indices, indptr, (n, n))
