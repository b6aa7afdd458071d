"""From the user's `Problem` to a `Model`: bounds, then linear rows, then sets grouped by kind."""

from libc.math cimport INFINITY, fabs, isinf
from libc.string cimport memcpy

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of
from dds._presolve.arrays cimport copied, gathered, zeros
from dds._presolve.linear.ranges cimport snapped

from dds._presolve.model import Kind, Model, Point

cdef object FARKAS = Kind.FARKAS
cdef object RAY = Kind.RAY


def lower(problem, literal=False):
    """Rewrite `problem` as a model with the same variables; if `literal`, without bounds."""
    return Lowering(problem, literal)


cdef class Lowering:
    """A model of a problem, and the map between their rows. If `crossed`, there is no model."""

    cdef readonly object reduced
    cdef readonly bint crossed

    cdef bint literal
    cdef Arena arena
    cdef tuple arrays           # owns the four pointers below
    cdef const int* indptr
    cdef const int* indices
    cdef const double* data
    cdef const double* b
    cdef int rows, columns, kept, bounding
    cdef int* source            # the user's row behind each of the `kept` rows of the model
    cdef int* bounding_rows     # the user's rows that became bounds
    cdef int* lower_source      # the row that gives each column its bound, or -1
    cdef int* upper_source
    cdef double* lower
    cdef double* upper
    cdef double* row_lower
    cdef double* row_upper

    def __init__(self, problem, bint literal=False):
        cdef int j, linear
        self.literal = literal
        matrix, b, c = problem.A, problem.b, problem.c
        self.arrays = (matrix.indptr, matrix.indices, matrix.data, b)
        self.indptr, self.indices = ints_of(self.arrays[0]), ints_of(self.arrays[1])
        self.data, self.b = reals_of(self.arrays[2]), reals_of(b)
        self.rows, self.columns = len(b), len(c)

        self.arena = Arena()
        self.source, self.bounding_rows = self.arena.ints(self.rows), self.arena.ints(self.rows)
        self.row_lower, self.row_upper = self.arena.reals(self.rows), self.arena.reals(self.rows)
        self.lower_source = self.arena.ints(self.columns)
        self.upper_source = self.arena.ints(self.columns)
        lower, upper = new_reals(self.columns), new_reals(self.columns)
        self.lower, self.upper = reals_of(lower), reals_of(upper)
        for j in range(self.columns):
            self.lower[j], self.upper[j] = -INFINITY, INFINITY
            self.lower_source[j] = self.upper_source[j] = -1

        groups = self.take_linear_rows(problem.domain)
        if self.crossed:
            return
        linear = self.kept
        sets = tuple([self.take_group(group) for group in groups])
        indptr, indices, data = self.kept_matrix()
        constant, P = problem.constant, problem.P
        if problem.maximize:
            c, constant, P = -c, -constant, None if P is None else -P
        self.reduced = Model(
            c, constant, lower, upper, indptr, indices, data,
            copied(self.row_lower, linear), copied(self.row_upper, linear),
            gathered(self.b, self.source + linear, self.kept - linear), sets, P,
        )

    cdef list take_linear_rows(self, domain):
        """Return the other rows as groups of (their set, its first row, the rows to pass over)."""
        cdef int count, first = 0
        cdef list groups = []
        cdef dict by_key = {}
        for part in domain:
            count, rest, taken = part.rows, part, ()
            if count and (split := part._split()) is not None:
                taken, lower, upper, rest = split
                self.take_split(first, taken, lower, upper)
            if count and rest is not None:
                key = rest._merge_key()
                group = None if key is None else by_key.get(key)
                if group is None:
                    group = by_key[key] = []
                    groups.append(group)
                group.append((rest, first, taken))
            first += count
        return groups

    cdef int take_split(self, int first, rows_array, lower_array, upper_array) except -1:
        cdef const int* rows = NULL if rows_array is None else ints_of(rows_array)
        cdef const double* lower = reals_of(lower_array)
        cdef const double* upper = reals_of(upper_array)
        cdef int k
        for k in range(len(lower_array)):
            self.take_linear_row(first + (k if rows == NULL else rows[k]), lower[k], upper[k])
        return 0

    cdef void take_linear_row(self, int row, double lower, double upper) noexcept:
        cdef int length = self.indptr[row + 1] - self.indptr[row]
        if lower > upper or lower == INFINITY or upper == -INFINITY:
            self.crossed = True
            return
        lower = snapped(lower - self.b[row], fabs(self.b[row]))
        upper = snapped(upper - self.b[row], fabs(self.b[row]))
        if lower == -INFINITY and upper == INFINITY:
            return
        if length == 0 and lower <= 0 <= upper:
            return
        if length == 1 and not self.literal and self.take_bound(row, lower, upper):
            return
        self.source[self.kept] = row
        self.row_lower[self.kept], self.row_upper[self.kept] = lower, upper
        self.kept += 1

    cdef bint take_bound(self, int row, double row_lower, double row_upper) noexcept:
        """Turn a row of one entry into bounds, unless they would cross or overflow."""
        cdef int j = self.indices[self.indptr[row]]
        cdef double entry = self.data[self.indptr[row]]
        cdef double lower = row_lower / entry, upper = row_upper / entry
        if isinf(lower) and not isinf(row_lower) or isinf(upper) and not isinf(row_upper):
            return False
        if entry < 0:
            lower, upper = upper, lower
        if lower > self.upper[j] or upper < self.lower[j]:
            return False
        if lower > self.lower[j]:
            self.lower[j], self.lower_source[j] = lower, row
        if upper < self.upper[j]:
            self.upper[j], self.upper_source[j] = upper, row
        self.bounding_rows[self.bounding] = row
        self.bounding += 1
        return True

    cdef object take_group(self, list group):
        """Append the rows of a group of sets, and return one set for them."""
        cdef int first, row, passed, count
        cdef const int* taken
        for rest, first, taken_array in group:
            passed, count = 0, len(taken_array)
            taken = ints_of(taken_array) if count else NULL
            for row in range(<int>rest.rows + count):
                if passed < count and taken[passed] == row:
                    passed += 1
                else:
                    self.source[self.kept] = first + row
                    self.kept += 1
        return rest if len(group) == 1 else rest._merged([member[0] for member in group])

    cdef tuple kept_matrix(self):
        cdef int i = 0, start, length, size
        while i < self.kept and self.source[i] == i:
            i += 1
        if i == self.kept:
            size = self.indptr[i]
            return self.arrays[0][: i + 1], self.arrays[1][:size], self.arrays[2][:size]

        indptr_array = new_ints(self.kept + 1)
        cdef int* indptr = ints_of(indptr_array)
        indptr[0] = 0
        for i in range(self.kept):
            length = self.indptr[self.source[i] + 1] - self.indptr[self.source[i]]
            indptr[i + 1] = indptr[i] + length
        indices_array, data_array = new_ints(indptr[self.kept]), new_reals(indptr[self.kept])
        cdef int* indices = ints_of(indices_array)
        cdef double* data = reals_of(data_array)
        with nogil:
            for i in range(self.kept):
                start, length = self.indptr[self.source[i]], indptr[i + 1] - indptr[i]
                memcpy(indices + indptr[i], self.indices + start, length * sizeof(int))
                memcpy(data + indptr[i], self.data + start, length * sizeof(double))
        return indptr_array, indices_array, data_array

    def restore(self, point, kind):
        """The user's x and y. What `kind` does not read comes back as zeros."""
        cdef int i, j, row
        x = zeros(self.columns) if kind is FARKAS else point.x.copy()
        y_array = zeros(self.rows)
        if kind is RAY:
            return x, y_array
        if len(point.y) != self.kept or len(point.z) != self.columns:
            raise ValueError("the point does not have the shape of the lowered model")
        cdef double* y = reals_of(y_array)
        cdef const double* kept_y = reals_of(point.y)
        cdef const double* z = reals_of(point.z)
        for i in range(self.kept):
            y[self.source[i]] = kept_y[i]
        for j in range(self.columns):
            row = self.upper_source[j] if z[j] > 0 else self.lower_source[j]
            if row >= 0:
                y[row] = z[j] / self.data[self.indptr[row]]
        return x, y_array

    def reduce(self, x, y):
        """The point of the model for the user's x and y, which are contiguous float64 arrays."""
        cdef int k, row
        if len(x) != self.columns or len(y) != self.rows:
            raise ValueError("the point does not have the shape of the problem")
        z_array = zeros(self.columns)
        cdef double* z = reals_of(z_array)
        cdef const double* user_y = reals_of(y)
        for k in range(self.bounding):
            row = self.bounding_rows[k]
            z[self.indices[self.indptr[row]]] += user_y[row] * self.data[self.indptr[row]]
        return Point(x.copy(), gathered(user_y, self.source, self.kept), z_array)
