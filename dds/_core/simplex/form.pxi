"""An LP as the simplex method takes it: minimize c'x with Ax - s = 0 and bounds on x and s.

The variables are the n of the problem, then a slack for each of the m rows that are kept. A given
row of one entry is a bound on its variable, so each given row belongs to one variable at most.
"""

cimport cython
from libc.math cimport INFINITY, NAN, fabs, isinf

from dds._core.kernels.memory cimport Arena, ints_of, reals_of


cdef struct Given:
    # The problem's own rows: lower <= Ax + b <= upper.
    int count
    const int* indptr
    const int* indices
    const double* data
    const double* b
    const double* lower
    const double* upper


@cython.final
cdef class Form:
    cdef Arena arena
    cdef Pool pool
    cdef object arrays      # owns what `given` points to
    cdef Given given
    cdef int m, n, count
    cdef Py_ssize_t nonzeros
    cdef int* source        # the given row behind each kept one
    # By variable. The given rows that set its bounds, or -1; a free row counts as both.
    cdef int* lower_row
    cdef int* upper_row
    cdef double* scale      # a given value is this times ours
    cdef double* lower
    cdef double* upper
    cdef double* cost
    cdef Line* columns

    def __init__(self, matrix, b, lower, upper, c, held, bint rescales):
        """No bounds are crossed. `held` is None, or nonzero at the rows that a basis holds.

        Without `rescales`, the tolerances apply in the units of the problem.
        """
        self.arena, self.pool = Arena(), Pool()
        self.arrays = indptr, indices, data, *_ = (
            matrix.indptr, matrix.indices, matrix.data, b, lower, upper
        )
        self.given = Given(len(b), ints_of(indptr), ints_of(indices), reals_of(data), reals_of(b),
                           reals_of(lower), reals_of(upper))
        self.n = len(c)
        cdef const double* costs = reals_of(c)
        cdef const int* is_held = NULL if held is None else ints_of(held)
        with nogil:
            self.sort_rows(is_held)
            self.apply_scales(costs, rescales)

    cdef int sort_rows(self, const int* is_held) except -1 nogil:
        cdef Py_ssize_t most = <Py_ssize_t>self.n + self.given.count
        cdef int i, j
        cdef bint keeps_free_rows = is_held != NULL
        cdef char* is_bound = <char*>self.arena.take(self.given.count, 1)
        self.source = self.arena.ints(self.given.count)
        self.lower_row, self.upper_row = self.arena.ints(most), self.arena.ints(most)
        self.lower, self.upper = self.arena.reals(most), self.arena.reals(most)
        for j in range(self.n):
            self.lower[j], self.upper[j] = -INFINITY, INFINITY
            self.lower_row[j] = self.upper_row[j] = -1
        # Ranging must see each row apart, so there a variable takes only one: the held one first.
        for i in range(self.given.count):
            if is_held == NULL or is_held[i]:
                is_bound[i] = self.take_bound(i, is_held == NULL)
        for i in range(self.given.count if is_held != NULL else 0):
            is_bound[i] = is_bound[i] or self.take_bound(i, False)
        # A free row is needed only to stand in for a variable that has no row of its own.
        for j in range(self.n):
            keeps_free_rows |= not self.has_row(j)
        for i in range(self.given.count):
            if not is_bound[i] and self.given.indptr[i] < self.given.indptr[i + 1] and (
                keeps_free_rows or not (isinf(self.given.lower[i]) and isinf(self.given.upper[i]))
            ):
                self.keep_row(i)
        self.count = self.n + self.m
        return 0

    cdef bint take_bound(self, int row, bint merges) noexcept nogil:
        """Turn a row of one entry into bounds, unless they would cross or overflow."""
        cdef int start = self.given.indptr[row]
        if self.given.indptr[row + 1] != start + 1:
            return False
        cdef int j = self.given.indices[start]
        cdef double entry = self.given.data[start]
        cdef double lower = (self.given.lower[row] - self.given.b[row]) / entry
        cdef double upper = (self.given.upper[row] - self.given.b[row]) / entry
        cdef bint is_first = not self.has_row(j)
        if not (is_first or merges) or (
            isinf(lower) and not isinf(self.given.lower[row])
            or isinf(upper) and not isinf(self.given.upper[row])
        ):
            return False
        if entry < 0:
            lower, upper = upper, lower
        if lower > self.upper[j] or upper < self.lower[j]:
            return False
        if is_first or lower > self.lower[j]:
            self.lower[j], self.lower_row[j] = lower, row
        if is_first or upper < self.upper[j]:
            self.upper[j], self.upper_row[j] = upper, row
        return True

    cdef void keep_row(self, int row) noexcept nogil:
        cdef int slack = self.n + self.m
        self.lower[slack] = self.given.lower[row] - self.given.b[row]
        self.upper[slack] = self.given.upper[row] - self.given.b[row]
        self.source[self.m] = self.lower_row[slack] = self.upper_row[slack] = row
        self.nonzeros += self.given.indptr[row + 1] - self.given.indptr[row] + 1
        self.m += 1

    cdef int apply_scales(self, const double* costs, bint rescales) except -1 nogil:
        cdef const Given* given = &self.given
        cdef int i, j, p
        cdef double shrink
        cdef bint is_level = True
        self.scale, self.cost = self.arena.reals(self.count), self.arena.reals(self.count)
        self.columns = <Line*>self.arena.take(self.count, sizeof(Line))
        for i in range(self.m):
            self.columns[self.n + i].capacity = 1
            for p in range(given.indptr[self.source[i]], given.indptr[self.source[i] + 1]):
                self.columns[given.indices[p]].capacity += 1
                is_level &= fabs(given.data[p]) == 1
        for j in range(self.count):
            self.scale[j] = 1
        if rescales and not is_level:
            find_scales(given, self.source, self.m, self.columns, self.n, self.scale, self.arena)
        lay_out(self.columns, self.count, self.pool)
        for i in range(self.m):
            put(&self.columns[self.n + i], i, -1.0)
            shrink = 1 / self.scale[self.n + i]
            for p in range(given.indptr[self.source[i]], given.indptr[self.source[i] + 1]):
                j = given.indices[p]
                put(&self.columns[j], i, given.data[p] * shrink * self.scale[j])
        for j in range(self.count):
            self.lower[j] /= self.scale[j]
            self.upper[j] /= self.scale[j]
        for j in range(self.n):
            self.cost[j] = costs[j] * self.scale[j]
        return 0

    cdef int list_rows(self, const char* is_wanted, Line* rows, Pool pool) except -1 nogil:
        """The wanted columns, by rows."""
        cdef const Given* given = &self.given
        cdef Entry* entries = pool.entries(self.nonzeros)
        cdef int i, j, p, length
        cdef double shrink
        for i in range(self.m):
            entries[0] = Entry(self.n + i, -1.0)
            length, shrink = is_wanted[self.n + i], 1 / self.scale[self.n + i]
            for p in range(given.indptr[self.source[i]], given.indptr[self.source[i] + 1]):
                j = given.indices[p]
                entries[length] = Entry(j, given.data[p] * shrink * self.scale[j])
                length += is_wanted[j]
            rows[i] = Line(entries, length, length)
            entries += length
        return 0

    cdef inline bint has_row(self, int j) noexcept nogil:
        return self.lower_row[j] >= 0

    cdef inline bint is_free(self, int j) noexcept nogil:
        return self.lower[j] == -INFINITY and self.upper[j] == INFINITY

    cdef inline double rate(self, int j, int row) noexcept nogil:
        """How fast one of its given rows grows with a variable."""
        return self.scale[j] * (self.given.data[self.given.indptr[row]] if j < self.n else 1.0)

    cdef double rest(self, int j) noexcept nogil:
        """Where a free variable is when its row is zero; NaN if it is not free."""
        cdef int row = self.lower_row[j]
        if not self.is_free(j):
            return NAN
        return 0.0 - self.given.b[row] / self.rate(j, row) if row >= 0 else 0.0
