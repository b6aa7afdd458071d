"""A finished presolve of posynomials: the reduced model, and the maps to and from it."""

from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of
from dds._presolve.arrays cimport gathered, zeros
from dds._presolve.linear.lines cimport Entry

from dds._presolve.model import Kind, Model, Point
from dds.sets._log_sum_exp import unchecked_log_sum_exp

cdef object FARKAS = Kind.FARKAS
cdef object RAY = Kind.RAY


cdef class PresolvedProgram:
    cdef readonly object reduced
    cdef bint is_finite
    cdef Arena arena
    cdef Tape tape
    cdef int variables, all_columns, model_rows, all_rows
    cdef int column_count, row_count
    cdef int* bounded           # the variable of each row after the model's
    cdef int* columns           # those that are left
    cdef int* rows              # likewise, but for those that become bounds
    cdef int* bounding_row      # of each column that is left, or -1
    cdef double* bounding_entry

    def __init__(self, Program w):
        cdef int i, j
        self.arena, self.tape = Arena(), w.tape
        self.variables, self.all_columns = w.model_columns, w.column_count
        self.model_rows, self.all_rows = w.model_rows, w.row_count
        self.bounded = self.arena.ints(w.row_count - w.model_rows)
        for i in range(w.row_count - w.model_rows):
            self.bounded[i] = w.bounded[i]
        self.columns, self.rows = self.arena.ints(w.column_count), self.arena.ints(w.row_count)
        for j in range(w.column_count):
            self.columns[self.column_count] = j
            self.column_count += w.states[j] != REMOVED
        self.is_finite = isfinite(w.constant)
        lower, upper = self.take_bounds(w)
        row_lower, row_upper = self.take_linear_rows(w)
        b, sets = self.take_posynomials(w)
        indptr, indices, data = self.matrix(w)
        self.reduced = Model(
            gathered(w.cost, self.columns, self.column_count), w.constant, lower, upper,
            indptr, indices, data, row_lower, row_upper, b, sets,
        )

    cdef (double, double) sides(self, Row row, double entry) noexcept:
        cdef double lower = (row.lower - row.offset) / entry
        cdef double upper = (row.upper - row.offset) / entry
        self.is_finite &= isfinite(lower) == isfinite(row.lower)
        self.is_finite &= isfinite(upper) == isfinite(row.upper)
        return (lower, upper) if entry > 0 else (upper, lower)

    cdef tuple take_bounds(self, Program w):
        """A column's first linear row of one entry is taken out of the program."""
        arrays = new_reals(self.column_count), new_reals(self.column_count)
        cdef double* lower = reals_of(arrays[0])
        cdef double* upper = reals_of(arrays[1])
        cdef int k, p
        cdef Entry entry
        self.bounding_row = self.arena.ints(self.column_count)
        self.bounding_entry = self.arena.reals(self.column_count)
        for k in range(self.column_count):
            lower[k], upper[k], self.bounding_row[k] = -INFINITY, INFINITY, -1
            for p in range(w.columns[self.columns[k]].length):
                entry = w.columns[self.columns[k]].entries[p]
                if w.rows[entry.index].length == 1 and (
                    w.constraints[w.row[entry.index].constraint].terms == 1
                ):
                    self.bounding_row[k], self.bounding_entry[k] = entry.index, entry.value
                    lower[k], upper[k] = self.sides(w.row[entry.index], entry.value)
                    w.remove_row(entry.index)
                    break
        return arrays

    cdef tuple take_linear_rows(self, Program w):
        cdef int k
        for k in range(w.constraint_count):
            if w.constraints[k].terms == 1:
                self.rows[self.row_count] = w.constraints[k].first
                self.row_count += 1
        arrays = new_reals(self.row_count), new_reals(self.row_count)
        cdef double* lower = reals_of(arrays[0])
        cdef double* upper = reals_of(arrays[1])
        for k in range(self.row_count):
            lower[k], upper[k] = self.sides(w.row[self.rows[k]], 1.0)
        return arrays

    cdef tuple take_posynomials(self, Program w):
        cdef int linear = self.row_count, count = 0, k, i
        for k in range(w.constraint_count):
            count += w.constraints[k].terms > 1
        sizes_array = new_ints(count)
        cdef int* sizes = ints_of(sizes_array)
        for k in range(w.constraint_count):
            if w.constraints[k].terms > 1:
                sizes[0], i = w.constraints[k].terms, w.constraints[k].first
                sizes += 1
                while i >= 0:
                    self.rows[self.row_count] = i
                    self.row_count += 1
                    i = w.row[i].next
        b_array = new_reals(self.row_count - linear)
        cdef double* b = reals_of(b_array)
        for k in range(linear, self.row_count):
            b[k - linear] = w.row[self.rows[k]].offset
            self.is_finite &= isfinite(b[k - linear]) != 0
        return b_array, (unchecked_log_sum_exp(sizes_array),) if count else ()

    cdef tuple matrix(self, Program w):
        """Filled column by column, which sorts the rows."""
        indptr_array = new_ints(self.row_count + 1)
        indices_array, data_array = new_ints(w.nonzeros), new_reals(w.nonzeros)
        cdef int* indptr = ints_of(indptr_array)
        cdef int* indices = ints_of(indices_array)
        cdef double* data = reals_of(data_array)
        cdef int* end = w.table
        cdef int k, p
        cdef Line column
        indptr[0] = 0
        for k in range(self.row_count):
            end[self.rows[k]] = indptr[k]
            indptr[k + 1] = indptr[k] + w.rows[self.rows[k]].length
        for k in range(self.column_count):
            column = w.columns[self.columns[k]]
            for p in range(column.length):
                indices[end[column.entries[p].index]] = k
                data[end[column.entries[p].index]] = column.entries[p].value
                end[column.entries[p].index] += 1
        return indptr_array, indices_array, data_array

    def restore(self, point, kind):
        """Carry a point of `reduced` back. What `kind` does not read comes back as zeros."""
        x, y, z = zeros(self.all_columns), zeros(self.all_rows), zeros(self.variables)
        if kind is not FARKAS:
            scatter(point.x, self.columns, self.column_count, reals_of(x))
            self.tape.restore_variables(reals_of(x), kind is RAY)
        if kind is not RAY:
            scatter(point.y, self.rows, self.row_count, reals_of(y))
            self.restore_multipliers(
                sized(point.z, self.column_count), reals_of(y), reals_of(z), kind is FARKAS)
        return Point(x[: self.variables], y[: self.model_rows], z)

    cdef void restore_multipliers(self, const double* given, double* y, double* z,
                                  bint is_farkas) noexcept:
        cdef int k
        for k in range(self.column_count):
            if self.bounding_row[k] >= 0:
                y[self.bounding_row[k]] = given[k] / self.bounding_entry[k]
        self.tape.restore_multipliers(y, is_farkas)
        for k in range(self.model_rows, self.all_rows):
            z[self.bounded[k - self.model_rows]] = y[k]

    def reduce(self, point):
        """Carry a solution forward."""
        x_array, y_array = zeros(self.all_columns), zeros(self.all_rows)
        z_array = zeros(self.column_count)
        cdef const double* given_y = sized(point.y, self.model_rows)
        cdef const double* given_z = sized(point.z, self.variables)
        cdef double* x = reals_of(x_array)
        cdef double* y = reals_of(y_array)
        cdef double* z = reals_of(z_array)
        cdef int k
        for k in range(self.all_rows):
            y[k] = given_y[k] if k < self.model_rows else given_z[self.bounded[k - self.model_rows]]
        memcpy(x, sized(point.x, self.variables), self.variables * sizeof(double))
        self.tape.reduce(x, y)
        for k in range(self.column_count):
            if self.bounding_row[k] >= 0:
                z[k] = y[self.bounding_row[k]] * self.bounding_entry[k]
        return Point(gathered(x, self.columns, self.column_count),
                     gathered(y, self.rows, self.row_count), z_array)


cdef const double* sized(vector, int size) except NULL:
    if len(vector) != size:
        raise ValueError("the point does not have the shape of the model")
    return reals_of(vector)


cdef int scatter(vector, const int* positions, int count, double* out) except -1:
    cdef const double* values = sized(vector, count)
    cdef int k
    for k in range(count):
        out[positions[k]] = values[k]
    return 0
