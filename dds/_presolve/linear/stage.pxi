"""A finished presolve: the reduced model, and the maps to and from it."""

from libc.math cimport INFINITY

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of
from dds._presolve.arrays cimport gathered, zeros
from dds._presolve.linear.lines cimport Entry
from dds._presolve.linear.ranges cimport LOWER, UPPER, Range

from dds._presolve.model import Kind, Model, Point

cdef object FARKAS = Kind.FARKAS
cdef object RAY = Kind.RAY


cdef struct Kept:
    # The rows or the columns that are left.
    int* indices
    int count, total


cdef class Presolved:
    cdef readonly object reduced
    cdef Arena arena
    cdef Tape tape
    cdef Kept rows, columns
    cdef int variables, constraints     # of the given model; presolve may have added to both
    cdef Quadratic quadratic

    def __init__(self, WorkingModel w, model):
        cdef int k, linear = 0
        self.arena, self.tape = Arena(), w.tape
        self.variables, self.constraints = len(model.c), len(model.indptr) - 1
        self.columns = self.kept(w.column_states, w.column_count)
        sets, P = () if w.outcome == CONFLICT else model.sets, None
        if model.P is not None and w.outcome != CONFLICT:
            self.quadratic = Quadratic(model.P, self.constraints)
            self.quadratic.take_rows(w, self.columns.indices, self.columns.count)
            P = self.quadratic.reduced(self.columns.count)
        self.rows = self.kept(w.row_states, w.row_count)
        while linear < self.rows.count and self.rows.indices[linear] < w.linear_count:
            linear += 1
        lower, upper = ends(w.bounds, self.columns.indices, self.columns.count)
        row_lower, row_upper = ends(w.sides, self.rows.indices, linear)
        b_array = new_reals(self.rows.count - linear)
        cdef double* b = reals_of(b_array)
        for k in range(linear, self.rows.count):
            b[k - linear] = -w.sides[self.rows.indices[k]].end[LOWER]
        indptr, indices, data = self.by_rows(w)
        self.reduced = Model(
            gathered(w.cost, self.columns.indices, self.columns.count), w.constant, lower, upper,
            indptr, indices, data, row_lower, row_upper, b_array, sets, P,
        )

    cdef Kept kept(self, const State* states, int total) except *:
        cdef Kept kept = Kept(self.arena.ints(total), 0, total)
        cdef int i
        for i in range(total):
            kept.indices[kept.count] = i
            kept.count += not states[i].is_removed
        return kept

    cdef tuple by_rows(self, WorkingModel w):
        """The matrix that is left. Reading it by columns sorts each row."""
        arrays = new_ints(self.rows.count + 1), new_ints(w.nonzeros), new_reals(w.nonzeros)
        cdef int* indptr = ints_of(arrays[0])
        cdef int* indices = ints_of(arrays[1])
        cdef double* data = reals_of(arrays[2])
        cdef int* places = <int*>w.scratch(w.row_count * sizeof(int))
        cdef int k, p
        cdef Entry entry
        with nogil:
            indptr[0] = 0
            for k in range(self.rows.count):
                places[self.rows.indices[k]] = indptr[k]
                indptr[k + 1] = indptr[k] + w.rows[self.rows.indices[k]].length
            for k in range(self.columns.count):
                for p in range(w.columns[self.columns.indices[k]].length):
                    entry = w.columns[self.columns.indices[k]].entries[p]
                    indices[places[entry.index]], data[places[entry.index]] = k, entry.value
                    places[entry.index] += 1
        return arrays

    def restore(self, point, kind):
        """Carry a point of `reduced` back. What `kind` does not read is taken as zero."""
        x = scattered(None if kind is FARKAS else point.x, self.columns)
        y = scattered(None if kind is RAY else point.y, self.rows)
        z = scattered(None if kind is RAY else point.z, self.columns)
        cdef Values values = Values(
            reals_of(x), reals_of(y), reals_of(z), kind is RAY, kind is not FARKAS
        )
        if self.quadratic is not None and kind is not RAY and kind is not FARKAS:
            image = self.quadratic.image(reals_of(point.x))
            self.quadratic.gradient(reals_of(image), values.y)
        with nogil:
            self.tape.undo(&values)
        if self.columns.total > self.variables:
            x, z = x[: self.variables], z[: self.variables]
        return Point(x, y[: self.constraints] if self.rows.total > self.constraints else y, z)

    def reduce(self, point):
        """Carry a solution forward. Its z is what the dual equation leaves, on finite bounds."""
        if len(point.x) != self.variables or len(point.y) != self.constraints:
            raise ValueError("the point does not have the shape of the model")
        x, y = zeros(self.columns.total), zeros(self.rows.total)
        x[: self.variables], y[: self.constraints] = point.x, point.y
        cdef Values values = Values(reals_of(x), reals_of(y), NULL, False, 1.0)
        if self.quadratic is not None:
            self.quadratic.gradient(values.x, values.y)
        with nogil:
            self.tape.redo(&values)
        x = gathered(values.x, self.columns.indices, self.columns.count)
        y = gathered(values.y, self.rows.indices, self.rows.count)
        return Point(x, y, bound_multipliers(self.reduced, x, y))


cdef tuple ends(const Range* ranges, const int* indices, int count):
    arrays = new_reals(count), new_reals(count)
    cdef double* lower = reals_of(arrays[0])
    cdef double* upper = reals_of(arrays[1])
    cdef int k
    for k in range(count):
        lower[k], upper[k] = ranges[indices[k]].end[LOWER], ranges[indices[k]].end[UPPER]
    return arrays


cdef object scattered(values, Kept kept):
    array = zeros(kept.total)
    if values is None:
        return array
    if len(values) != kept.count:
        raise ValueError("the point does not have the shape of the reduced model")
    cdef double* out = reals_of(array)
    cdef const double* given = reals_of(values)
    cdef int k
    for k in range(kept.count):
        out[kept.indices[k]] = given[k]
    return array


cdef object bound_multipliers(model, x_array, y_array):
    z_array = -model.c if model.P is None else -model.c - model.P @ x_array
    cdef double* z = reals_of(z_array)
    cdef const double* y = reals_of(y_array)
    cdef const int* indptr = ints_of(model.indptr)
    cdef const int* indices = ints_of(model.indices)
    cdef const double* data = reals_of(model.data)
    cdef const double* lower = reals_of(model.lower)
    cdef const double* upper = reals_of(model.upper)
    cdef int i, j, p
    for i in range(len(y_array)):
        for p in range(indptr[i], indptr[i + 1]):
            z[indices[p]] -= data[p] * y[i]
    for j in range(len(z_array)):
        if upper[j] == INFINITY if z[j] > 0 else lower[j] == -INFINITY:
            z[j] = 0
    return z_array
