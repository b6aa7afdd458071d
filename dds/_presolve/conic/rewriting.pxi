"""What all recoveries share: substitute columns, select and scale rows, and undo both."""

from libc.float cimport DBL_EPSILON
from libc.limits cimport INT_MAX
from libc.math cimport fabs, isfinite
from libc.stdlib cimport qsort

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of
from dds._presolve.arrays cimport gathered, zeros
from dds._presolve.linear.ranges cimport snapped

from dds._common.arrays import canonical_matrix
from dds._presolve.model import Kind, Model, Point

cdef object SOLUTION = Kind.SOLUTION
cdef object FARKAS = Kind.FARKAS
cdef object RAY = Kind.RAY


# A column's pivot is one of these, or the linear row that is solved for it.
cdef enum:
    KEPT = -1
    FIXED = -2


cdef struct Use:
    # How often a column occurs in set rows and in linear rows, and the last of the latter.
    int in_sets
    int in_linear
    int row
    double entry
    bint in_P


cdef struct Entry:
    int column
    double value


cdef int by_column(const void* first, const void* second) noexcept nogil:
    return (<const Entry*>first).column - (<const Entry*>second).column


cdef int merge_entries(Entry* entries, int count) noexcept nogil:
    """Sort a row and add up its repeats, dropping what cancels. Return the new length."""
    cdef int k = 1, length = 0
    cdef double size
    cdef Entry total
    while k < count and entries[k - 1].column <= entries[k].column:
        k += 1
    if k < count:
        qsort(entries, count, sizeof(Entry), by_column)
    k = 0
    while k < count:
        total, size = entries[k], fabs(entries[k].value)
        k += 1
        while k < count and entries[k].column == total.column:
            total.value += entries[k].value
            size += fabs(entries[k].value)
            k += 1
        # What is left of a cancellation is rounding, which would mislead the scaling.
        if fabs(total.value) > DBL_EPSILON * size or not isfinite(size):
            entries[length] = total
            length += 1
    return length


cdef class Rewriting:
    """A stage that starts as the identity, less its set rows; a subclass or caller fills it in.

    A column that is solved for may occur in no linear row but its pivot. A column with entries in
    P is always kept.
    """

    cdef readonly object reduced
    cdef object model           # owns the pointers of the next two groups
    cdef Arena arena

    cdef int columns, linear, rows
    cdef const int* indptr
    cdef const int* indices
    cdef const double* data

    cdef const double* c
    cdef const double* lower
    cdef const double* upper
    cdef const double* row_lower
    cdef const double* row_upper
    cdef const double* b        # of row `linear` first

    cdef Use* uses              # by column, after `count_uses`
    cdef int* pivot             # by column
    cdef double* value          # of a fixed column, or of a pivot row
    cdef int* dropped           # by linear row

    # Set row k of the result is scale[k] times row source[k], plus shift[k].
    cdef int set_rows
    cdef int* source
    cdef double* scale
    cdef double* shift

    cdef int kept_columns, kept_linear
    cdef int* column_source
    cdef int* linear_source
    cdef int* position          # of a kept column in the result

    def __init__(self, model):
        cdef int j
        self.model, self.arena = model, Arena()
        self.columns, self.linear = len(model.c), len(model.row_lower)
        self.rows = self.linear + len(model.b)
        self.indptr, self.indices = ints_of(model.indptr), ints_of(model.indices)
        self.data, self.c, self.b = reals_of(model.data), reals_of(model.c), reals_of(model.b)
        self.lower, self.upper = reals_of(model.lower), reals_of(model.upper)
        self.row_lower, self.row_upper = reals_of(model.row_lower), reals_of(model.row_upper)
        self.pivot, self.value = self.arena.ints(self.columns), self.arena.reals(self.columns)
        self.dropped = self.arena.ints(self.linear)
        self.source = self.arena.ints(self.rows - self.linear)
        self.scale = self.arena.reals(self.rows - self.linear)
        self.shift = self.arena.reals(self.rows - self.linear)
        for j in range(self.columns):
            self.pivot[j] = KEPT

    cdef int count_uses(self) except -1:
        cdef int i, k
        cdef Use* use
        cdef const int* starts
        self.uses = <Use*>self.arena.take(self.columns, sizeof(Use))
        for i in range(self.linear):
            for k in range(self.indptr[i], self.indptr[i + 1]):
                use = self.uses + self.indices[k]
                use.in_linear += 1
                use.row, use.entry = i, self.data[k]
        for k in range(self.indptr[self.linear], self.indptr[self.rows]):
            self.uses[self.indices[k]].in_sets += 1
        if self.model.P is not None:
            starts = ints_of(self.model.P.indptr)
            for i in range(self.columns):
                self.uses[i].in_P = starts[i + 1] > starts[i]
        return 0

    cdef bint is_costless(self, int column) noexcept:
        return self.c[column] == 0 and not self.uses[column].in_P

    cdef void fix(self, int column, double value) noexcept:
        self.pivot[column], self.value[column] = FIXED, value

    cdef void solve_for(self, int column, double row_value) noexcept:
        self.pivot[column], self.value[column] = self.uses[column].row, row_value
        self.dropped[self.uses[column].row] = True

    cdef void take_row(self, int row, double scale, double shift) noexcept:
        self.source[self.set_rows] = row
        self.scale[self.set_rows], self.shift[self.set_rows] = scale, shift
        self.set_rows += 1

    cdef void take_rows(self, int first, int count) noexcept:
        cdef int i
        for i in range(first, first + count):
            self.take_row(i, 1.0, 0.0)

    cdef double activity(self, int row, const double* x) noexcept:
        cdef int k
        cdef double total = self.b[row - self.linear] if row >= self.linear else 0.0
        for k in range(self.indptr[row], self.indptr[row + 1]):
            total += self.data[k] * x[self.indices[k]]
        return total

    cdef object finish(self, tuple sets):
        """Set `reduced` and return self, or return None if the result would overflow."""
        cdef int i, j
        self.position = self.arena.ints(self.columns)
        self.column_source = self.arena.ints(self.columns)
        self.linear_source = self.arena.ints(self.linear)
        for j in range(self.columns):
            if self.pivot[j] == KEPT:
                self.position[j], self.column_source[self.kept_columns] = self.kept_columns, j
                self.kept_columns += 1
        for i in range(self.linear):
            if not self.dropped[i]:
                self.linear_source[self.kept_linear] = i
                self.kept_linear += 1
        cdef double entries = self.entry_bound()
        if entries > INT_MAX:
            return None
        result = Model(
            gathered(self.c, self.column_source, self.kept_columns),
            self.model.constant,
            gathered(self.lower, self.column_source, self.kept_columns),
            gathered(self.upper, self.column_source, self.kept_columns),
            new_ints(self.kept_linear + self.set_rows + 1),
            new_ints(<int>entries),
            new_reals(<int>entries),
            gathered(self.row_lower, self.linear_source, self.kept_linear),
            gathered(self.row_upper, self.linear_source, self.kept_linear),
            new_reals(self.set_rows),
            sets,
            self.kept_P(),
        )
        if not (
            self.write_objective(result)
            and self.write_linear_rows(result)
            and self.write_set_rows(result)
        ):
            return None
        cdef int used = ints_of(result.indptr)[self.kept_linear + self.set_rows]
        if used < entries:
            result.indices, result.data = result.indices[:used], result.data[:used]
        self.reduced = result
        return self

    cdef object kept_P(self):
        P = self.model.P
        if P is None or self.kept_columns == self.columns:
            return P
        cdef int k
        cdef const int* starts = ints_of(P.indptr)
        cdef const int* columns = ints_of(P.indices)
        indptr_array, indices_array = new_ints(self.kept_columns + 1), new_ints(P.nnz)
        cdef int* indptr = ints_of(indptr_array)
        cdef int* indices = ints_of(indices_array)
        indptr[0] = 0
        for k in range(self.kept_columns):
            indptr[k + 1] = starts[self.column_source[k] + 1]
        for k in range(indptr[self.kept_columns]):
            indices[k] = self.position[columns[k]]
        return canonical_matrix(P.data, indices_array, indptr_array, (self.kept_columns,) * 2)

    cdef double entry_bound(self) noexcept:
        cdef int i, k, row, pivot
        cdef double total = 0
        for i in range(self.kept_linear):
            row = self.linear_source[i]
            total += self.indptr[row + 1] - self.indptr[row]
        for i in range(self.set_rows):
            for k in range(self.indptr[self.source[i]], self.indptr[self.source[i] + 1]):
                pivot = self.pivot[self.indices[k]]
                if pivot >= 0:
                    total += self.indptr[pivot + 1] - self.indptr[pivot] - 1
                elif pivot == KEPT:
                    total += 1
        return total

    cdef bint write_objective(self, result) except -1:
        cdef int j, k, other
        cdef double factor, constant = result.constant
        cdef double* c = reals_of(result.c)
        cdef bint finite = True
        for j in range(self.columns):
            if self.pivot[j] == KEPT or self.c[j] == 0:
                continue
            if self.pivot[j] == FIXED:
                constant += self.c[j] * self.value[j]
                continue
            factor = self.c[j] / self.uses[j].entry
            constant += factor * self.value[j]
            for k in range(self.indptr[self.pivot[j]], self.indptr[self.pivot[j] + 1]):
                other = self.indices[k]
                if self.pivot[other] == KEPT:
                    c[self.position[other]] -= factor * self.data[k]
                    finite &= isfinite(c[self.position[other]]) != 0
                elif other != j:
                    constant -= factor * self.data[k] * self.value[other]
        result.constant = constant
        return finite and isfinite(constant)

    cdef bint write_linear_rows(self, result) except -1:
        cdef int i, j, k, row, used = 0
        cdef double offset, size
        cdef int* indptr = ints_of(result.indptr)
        cdef int* indices = ints_of(result.indices)
        cdef double* data = reals_of(result.data)
        cdef double* row_lower = reals_of(result.row_lower)
        cdef double* row_upper = reals_of(result.row_upper)
        indptr[0] = 0
        for i in range(self.kept_linear):
            row, offset, size = self.linear_source[i], 0.0, 0.0
            for k in range(self.indptr[row], self.indptr[row + 1]):
                j = self.indices[k]
                if self.pivot[j] == KEPT:
                    indices[used], data[used] = self.position[j], self.data[k]
                    used += 1
                else:
                    offset += self.data[k] * self.value[j]
                    size = max(size, fabs(self.data[k] * self.value[j]))
            indptr[i + 1] = used
            # What rounding leaves of a side would look like a conflict to the presolve.
            row_lower[i] = snapped(row_lower[i] - offset, size)
            row_upper[i] = snapped(row_upper[i] - offset, size)
            if not (isfinite(row_lower[i]) or isfinite(row_upper[i])):
                return False
        return True

    cdef bint write_set_rows(self, result) except -1:
        cdef int i, j, k, p, row, other, count
        cdef double factor, offset
        cdef int* indptr = ints_of(result.indptr) + self.kept_linear
        cdef int* indices = ints_of(result.indices)
        cdef double* data = reals_of(result.data)
        cdef double* b = reals_of(result.b)
        # Only the pages that the longest row needs are ever touched.
        cdef Arena scratch = Arena()
        cdef Entry* entries = <Entry*>scratch.take(len(result.data), sizeof(Entry))
        with nogil:
            for i in range(self.set_rows):
                row, count = self.source[i], 0
                offset = self.b[row - self.linear]
                for k in range(self.indptr[row], self.indptr[row + 1]):
                    j = self.indices[k]
                    if self.pivot[j] == KEPT:
                        entries[count] = Entry(self.position[j], self.data[k])
                        count += 1
                    elif self.pivot[j] == FIXED:
                        offset += self.data[k] * self.value[j]
                    else:
                        factor = self.data[k] / self.uses[j].entry
                        offset += factor * self.value[j]
                        for p in range(self.indptr[self.pivot[j]], self.indptr[self.pivot[j] + 1]):
                            other = self.indices[p]
                            if self.pivot[other] == KEPT:
                                entries[count] = Entry(self.position[other], -factor * self.data[p])
                                count += 1
                            elif other != j:
                                offset -= factor * self.data[p] * self.value[other]
                b[i] = self.scale[i] * offset + self.shift[i]
                if not isfinite(b[i]):
                    return False
                p = indptr[i]
                for k in range(merge_entries(entries, count)):
                    indices[p], data[p] = entries[k].column, self.scale[i] * entries[k].value
                    if not isfinite(data[p]) or data[p] == 0:
                        return False
                    p += 1
                indptr[i + 1] = p
        return True

    cdef void complete_primal(self, double* x) noexcept:
        """Hooks of `restore`, for the values that only a subclass can tell."""
        pass

    cdef void complete_dual(self, double* y) noexcept:
        pass

    cdef void restore_primal(self, const double* reduced_x, bint is_ray, double* x) noexcept:
        cdef int j
        cdef double side
        for j in range(self.columns):
            if self.pivot[j] == KEPT:
                x[j] = reduced_x[self.position[j]]
            elif self.pivot[j] == FIXED and not is_ray:
                x[j] = self.value[j]
        for j in range(self.columns):
            if self.pivot[j] >= 0:
                side = 0.0 if is_ray else self.value[j]
                x[j] = (side - self.activity(self.pivot[j], x)) / self.uses[j].entry
        if not is_ray:
            self.complete_primal(x)

    cdef void restore_dual(self, bint has_cost, double* y, double* z) noexcept:
        """Find the multipliers of pivot rows and fixed columns from the dual equation."""
        cdef int i, j, k
        self.complete_dual(y)
        if self.kept_columns == self.columns:
            return
        for j in range(self.columns):
            if self.pivot[j] != KEPT and has_cost:
                z[j] = -self.c[j]
        # Backwards, so that a column's set rows are all counted when its pivot row is reached.
        for i in range(self.rows - 1, -1, -1):
            if i < self.linear and self.dropped[i]:
                for k in range(self.indptr[i], self.indptr[i + 1]):
                    if self.pivot[self.indices[k]] == i:
                        y[i] = z[self.indices[k]] / self.data[k]
            for k in range(self.indptr[i], self.indptr[i + 1]):
                if self.pivot[self.indices[k]] != KEPT:
                    z[self.indices[k]] -= self.data[k] * y[i]
        for j in range(self.columns):
            if self.pivot[j] != KEPT and not (
                self.pivot[j] == FIXED
                and self.value[j] == (self.upper[j] if z[j] > 0 else self.lower[j])
            ):
                z[j] = 0.0  # it is rounding, and there is no active bound to carry it

    def restore(self, point, kind):
        """Carry a point of `reduced` back. What `kind` does not read comes back as zeros."""
        cdef int k
        x, y_array, z_array = zeros(self.columns), zeros(self.rows), zeros(self.columns)
        if kind is not FARKAS:
            self.restore_primal(checked(point.x, self.kept_columns), kind is RAY, reals_of(x))
        if kind is RAY:
            return Point(x, y_array, z_array)
        cdef double* y = reals_of(y_array)
        cdef double* z = reals_of(z_array)
        cdef const double* reduced_y = checked(point.y, self.kept_linear + self.set_rows)
        cdef const double* reduced_z = checked(point.z, self.kept_columns)
        for k in range(self.kept_columns):
            z[self.column_source[k]] = reduced_z[k]
        for k in range(self.kept_linear):
            y[self.linear_source[k]] = reduced_y[k]
        for k in range(self.set_rows):
            y[self.source[k]] = self.scale[k] * reduced_y[self.kept_linear + k]
        self.restore_dual(kind is SOLUTION, y, z)
        return Point(x, y_array, z_array)

    def reduce(self, point):
        """Carry a solution forward to `reduced`."""
        cdef int k
        cdef const double* y = checked(point.y, self.rows)
        y_array = new_reals(self.kept_linear + self.set_rows)
        cdef double* reduced_y = reals_of(y_array)
        for k in range(self.kept_linear):
            reduced_y[k] = y[self.linear_source[k]]
        for k in range(self.set_rows):
            reduced_y[self.kept_linear + k] = y[self.source[k]] / self.scale[k]
        return Point(
            gathered(checked(point.x, self.columns), self.column_source, self.kept_columns),
            y_array,
            gathered(checked(point.z, self.columns), self.column_source, self.kept_columns),
        )


cdef const double* checked(array, int length) except NULL:
    if len(array) != length:
        raise ValueError("the point does not have the shape of the model")
    return reals_of(array)
