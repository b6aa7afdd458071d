"""A model as the path sees it: bounds as rows, one-sided rows as s >= 0, all in balanced units."""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcmp, memcpy

from dds._core.kernels.memory cimport Arena, ints_of, new_reals, reals_of
from dds._core.kernels.sparse cimport Rows, diagonal_entry
from dds._core.kernels.vectors cimport clear, combine, largest, largest_product

include "equilibrate.pxi"
include "length.pxi"


cdef enum Shape:
    BOX
    HALF_LINE
    EQUALITY
    FREE

# A slack bound this many times the smallest stands for infinity, and would only overflow. Any claim
# is still judged with it.
cdef double HORIZON = 1e40
# Scaling is kept across an update until some entry of A moves by more than this factor.
cdef double STALE_RATIO = 16.0


cdef struct Bounds:
    const double* lower
    const double* upper
    const double* row_lower
    const double* row_upper
    double horizon


cdef Bounds bounds_of(model) except *:
    cdef Bounds bounds = Bounds(reals_of(model.lower), reals_of(model.upper),
                                reals_of(model.row_lower), reals_of(model.row_upper), INFINITY)
    cdef double lower, upper, least = 1.0 if model.sets else INFINITY
    cdef int source
    for source in range(-len(model.lower), len(model.row_lower)):
        lower, upper = interval_of(bounds, source)
        least = min(least, fabs(lower) if lower else INFINITY, fabs(upper) if upper else INFINITY)
    bounds.horizon = HORIZON * max(least, 1.0)
    return bounds


cdef Rows rows_of(model) except *:
    return Rows(len(model.indptr) - 1, ints_of(model.indptr), ints_of(model.indices),
                reals_of(model.data))


cdef Rows curvature_of(model) except *:
    P = model.P
    if P is None:
        return Rows(0, NULL, NULL, NULL)
    return Rows(P.shape[0], ints_of(P.indptr), ints_of(P.indices), reals_of(P.data))


cdef bint has_pattern(Rows rows, Rows other) noexcept nogil:
    return rows.count == other.count and (rows.count == 0 or not (
        memcmp(rows.start, other.start, (rows.count + 1) * sizeof(int))
        or memcmp(rows.index, other.index, rows.start[rows.count] * sizeof(int))))


cdef Rows with_objective(Rows groups, Rows p, Arena arena) except *:
    """One more group, sqrt(diag(P)). It has the columns' units, and a free factor as a row has."""
    cdef Py_ssize_t filled = groups.start[groups.count], j
    cdef Rows more = Rows(groups.count + 1, groups.start, arena.ints(filled + p.count),
                          arena.reals(filled + p.count))
    memcpy(more.index, groups.index, filled * sizeof(int))
    memcpy(more.value, groups.value, filled * sizeof(double))
    for j in range(p.count):
        more.index[filled], more.value[filled] = j, sqrt(diagonal_entry(p, j))
        filled += more.value[filled] > 0
    more.start[more.count] = filled
    return more


cdef inline (double, double) interval_of(Bounds bounds, int source) noexcept nogil:
    cdef double lower = bounds.lower[-1 - source] if source < 0 else bounds.row_lower[source]
    cdef double upper = bounds.upper[-1 - source] if source < 0 else bounds.row_upper[source]
    if lower == upper:
        return lower, upper
    return (-INFINITY if lower < -bounds.horizon else lower,
            INFINITY if upper > bounds.horizon else upper)


cdef inline Shape shape_of(Bounds bounds, int source) noexcept nogil:
    cdef double lower, upper
    lower, upper = interval_of(bounds, source)
    if lower == upper:
        return EQUALITY
    if lower > -INFINITY and upper < INFINITY:
        return BOX
    return FREE if lower == -INFINITY and upper == INFINITY else HALF_LINE


cdef class ScaledProblem:
    def __init__(self, model):
        self.arena = Arena()
        self.model = model
        self.columns = len(model.c)
        self.arrange_rows()
        self.choose_factors()
        self.fill()
        self.normalize()

    @property
    def rows(self):
        return self.a.count

    @property
    def curvature_entries(self):
        return self.p.start[self.p.count] if self.p.count else 0

    @property
    def is_coupled(self):
        """Whether P has entries off its diagonal."""
        cdef Py_ssize_t j
        return any([self.p.start[j + 1] - self.p.start[j] > 1 for j in range(self.p.count)])

    @property
    def entries(self):
        return self.a.start[self.a.count]

    def refill(self, model):
        """Take the values of `model` if its pattern and kinds of bounds are the same."""
        cdef Rows old = rows_of(self.model), new = rows_of(model)
        cdef Rows old_p = curvature_of(self.model), new_p = curvature_of(model)
        cdef Bounds old_bounds = bounds_of(self.model), new_bounds = bounds_of(model)
        cdef Py_ssize_t i, linear = len(model.row_lower)
        cdef bint stale = False
        cdef double before, after
        if (
            len(model.c) != self.columns
            or linear != len(self.model.row_lower)
            or not has_pattern(old, new)
            or not has_pattern(old_p, new_p)
        ):
            return False
        for i in range(-self.columns, linear):
            if shape_of(old_bounds, i) != shape_of(new_bounds, i):
                return False
        for i in range(old.start[old.count]):
            stale |= fabs(old.value[i]) > STALE_RATIO * fabs(new.value[i])
        for i in range(new_p.count):
            before, after = diagonal_entry(old_p, i), diagonal_entry(new_p, i)
            stale |= max(before, after) > STALE_RATIO * min(before, after)
        self.model = model  # which may free the old arrays
        self.fill()
        for i in range(self.a.count):
            if self.source[i] >= 0 and self.a.start[i + 1] > self.a.start[i]:
                stale |= largest(self.a.start[i + 1] - self.a.start[i],
                                 self.a.value + self.a.start[i]) > STALE_RATIO
        if stale:
            self.choose_factors()
            self.fill()
        self.normalize()
        return True

    cdef int arrange_rows(self) except -1:
        cdef Rows rows = rows_of(self.model)
        cdef Bounds bounds = bounds_of(self.model)
        cdef Py_ssize_t linear = len(self.model.row_lower), i, p, source
        cdef Py_ssize_t[4] slot = [0, 0, 0, 0]
        cdef Shape shape
        if rows.start[rows.count] + max(self.columns, rows.count) + self.columns >= INT_MAX:
            raise MemoryError("A and the bounds together have more than 2^31 entries")
        for source in range(-self.columns, linear):
            slot[<int>shape_of(bounds, source)] += 1
        self.boxes, self.half_lines, self.equalities = slot[0], slot[1], slot[2]
        self.linear_rows = self.boxes + self.half_lines + self.equalities
        self.a.count = self.linear_rows + rows.count - linear
        self.source = self.arena.ints(self.a.count)
        slot[0], slot[1], slot[2] = 0, self.boxes, self.boxes + self.half_lines
        for i in range(self.columns + linear):
            source = -1 - i if i < self.columns else i - self.columns
            shape = shape_of(bounds, source)
            if shape != FREE:
                self.source[slot[<int>shape]] = source
                slot[<int>shape] += 1
        for i in range(self.linear_rows, self.a.count):
            self.source[i] = linear + i - self.linear_rows

        self.a.start = self.arena.ints(self.a.count + 1)
        self.a.index = self.arena.ints(rows.start[rows.count] + self.columns)
        self.a.value = self.arena.reals(rows.start[rows.count] + self.columns)
        cdef Py_ssize_t filled = 0
        for i in range(self.a.count):
            source = self.source[i]
            if source < 0:
                self.a.index[filled] = -1 - source
                filled += 1
            else:
                for p in range(rows.start[source], rows.start[source + 1]):
                    self.a.index[filled] = rows.index[p]
                    filled += 1
            self.a.start[i + 1] = filled
        self.b = self.arena.reals(self.a.count)
        self.c = self.arena.reals(self.columns)
        self.p.value = self.arena.reals(0 if self.model.P is None else self.model.P.nnz)
        self.width = new_reals(self.boxes)
        self.row_factor = self.arena.reals(self.a.count)
        self.column_factor = self.arena.reals(self.columns)
        self.model_row_factor = self.arena.reals(rows.count)
        return 0

    cdef int choose_factors(self) except -1:
        """A linear row or a cone's member has a factor of its own; other sets keep their units."""
        cdef Rows rows = rows_of(self.model), groups = rows
        cdef Arena arena = Arena()
        cdef int* first_row = arena.ints(rows.count + 1)
        cdef int* pinned = arena.ints(rows.count + 1)
        cdef double* factor = arena.reals(rows.count + 1)
        cdef const int* member_start
        cdef Py_ssize_t row = len(self.model.row_lower), g, i
        groups.count = row
        for g in range(row):
            first_row[g] = g
        self.all_cones = True
        for part in self.model.sets:
            if part._is_cone:
                starts = part._member_starts()
                member_start = ints_of(starts)
                for i in range(len(starts) - 1):
                    if member_start[i + 1] > member_start[i]:
                        first_row[groups.count] = row + member_start[i]
                        groups.count += 1
            else:
                self.all_cones = False
                first_row[groups.count] = row
                pinned[groups.count] = True
                groups.count += 1
            row += part.rows
        first_row[groups.count] = row
        groups.start = arena.ints(groups.count + 2)
        for g in range(groups.count + 1):
            groups.start[g] = rows.start[first_row[g]]
        cdef Rows p = curvature_of(self.model)
        equilibrate(with_objective(groups, p, arena) if p.count else groups, pinned, self.columns,
                    factor, self.column_factor)
        for g in range(groups.count):
            for i in range(first_row[g], first_row[g + 1]):
                self.model_row_factor[i] = factor[g]
        return self.expose_free_rays()

    cdef int expose_free_rays(self) except -1:
        """A column in no row has no units. If it is a ray, let its cost not drown in the others."""
        cdef Rows rows = rows_of(self.model)
        cdef Bounds bounds = bounds_of(self.model)
        cdef const double* cost = reals_of(self.model.c)
        cdef Arena arena = Arena()
        cdef int* used = arena.ints(self.columns)
        cdef double top = largest_product(self.columns, cost, self.column_factor)
        cdef double noise = 1e-11 * min(largest(self.columns, cost), 1.0)
        cdef Py_ssize_t j
        for j in range(rows.start[rows.count]):
            used[rows.index[j]] = True
        cdef Rows p = curvature_of(self.model)
        for j in range(p.count):
            used[j] |= p.start[j + 1] > p.start[j]
        for j in range(self.columns):
            if not used[j] and (
                cost[j] > noise and bounds.lower[j] == -INFINITY
                or cost[j] < -noise and bounds.upper[j] == INFINITY
            ):
                self.column_factor[j] = power_of_two(top / fabs(cost[j]))
        return 0

    cdef int fill(self) except -1:
        cdef Rows rows = rows_of(self.model)
        cdef Bounds bounds = bounds_of(self.model)
        cdef const double* offset = reals_of(self.model.b)
        cdef const double* cost = reals_of(self.model.c)
        cdef double* width = reals_of(self.width)
        cdef double* value
        cdef Py_ssize_t i, p, source
        cdef double factor, lower, upper
        for i in range(self.a.count):
            source = self.source[i]
            factor = (
                self.model_row_factor[source] if source >= 0
                else 1.0 / self.column_factor[-1 - source])
            if i >= self.linear_rows:
                self.b[i] = factor * offset[i - self.linear_rows]
            else:
                lower, upper = interval_of(bounds, source)
                if i < self.boxes:
                    width[i] = min(factor * (upper - lower), 1e300)
                # Measured from the smaller bound, s keeps the most digits.
                if fabs(upper) < fabs(lower):
                    factor, lower = -factor, upper
                self.b[i] = -factor * lower
            self.row_factor[i] = factor
            value = self.a.value + self.a.start[i]
            if source < 0:
                value[0] = 1.0 if factor > 0 else -1.0
            else:
                for p in range(rows.start[source], rows.start[source + 1]):
                    value[p - rows.start[source]] = (
                        factor * rows.value[p] * self.column_factor[rows.index[p]])
        for i in range(self.columns):
            self.c[i] = cost[i] * self.column_factor[i]
        rows = curvature_of(self.model)
        self.p.count, self.p.start, self.p.index = rows.count, rows.start, rows.index
        for i in range(rows.count):
            for p in range(rows.start[i], rows.start[i + 1]):
                self.p.value[p] = (
                    self.column_factor[i] * rows.value[p] * self.column_factor[rows.index[p]])
        return 0

    cdef int normalize(self) except -1:
        """Bring b, where the sets allow it, and the objective to unit size.

        After an update the units stay if they still fit, so that earlier iterates do too.
        """
        cdef double* width = reals_of(self.width)
        cdef Py_ssize_t i, entries = self.curvature_entries
        cdef double unit, slope, total = 0.0, count = 0.0
        if self.all_cones:
            unit = length_unit(self)
            if self.objective_unit > 0 and 0.25 <= unit <= 4:
                unit = 1.0
            combine(self.a.count, 1.0 / unit, self.b, 0.0, self.b, self.b)
            combine(self.boxes, 1.0 / unit, width, 0.0, width, width)
            for i in range(self.a.count):
                self.row_factor[i] /= unit
            for i in range(len(self.model.indptr) - 1):
                self.model_row_factor[i] /= unit
            for i in range(self.columns):
                self.column_factor[i] *= unit
                self.c[i] *= unit
            combine(entries, unit * unit, self.p.value, 0.0, self.p.value, self.p.value)
        for i in range(self.columns):
            slope = fabs(self.c[i]) + (diagonal_entry(self.p, i) if entries else 0.0)
            total += slope
            count += slope != 0
        unit = power_of_two(total / count) if count > 0 else 1.0
        if not 0.25 * self.objective_unit <= unit <= 4 * self.objective_unit:
            self.objective_unit = unit
        for i in range(self.columns):
            self.c[i] /= self.objective_unit
        combine(entries, 1.0 / self.objective_unit, self.p.value, 0.0, self.p.value, self.p.value)
        return 0

    cdef object model_point(self, const double* x, const double* v):
        """The model's variables, row multipliers and bound multipliers."""
        model_x, model_z = new_reals(self.columns), new_reals(self.columns)
        model_y = new_reals(len(self.model.indptr) - 1)
        cdef double* out = reals_of(model_x)
        cdef double* y = reals_of(model_y)
        cdef double* z = reals_of(model_z)
        cdef Py_ssize_t i
        cdef double multiplier
        for i in range(self.columns):
            out[i] = x[i] * self.column_factor[i]
            z[i] = 0.0
        clear(len(model_y), y)
        for i in range(self.a.count):
            multiplier = -v[i] * self.row_factor[i] * self.objective_unit
            if self.source[i] < 0:
                z[-1 - self.source[i]] = multiplier
            else:
                y[self.source[i]] = multiplier
        return model_x, model_y, model_z

    cdef int scaled_point(self, object point, double* x, double* v) except -1:
        """The inverse of `model_point`."""
        cdef const double* model_x = reals_of(point[0])
        cdef const double* y = reals_of(point[1])
        cdef const double* z = reals_of(point[2])
        cdef Py_ssize_t i
        cdef double multiplier
        for i in range(self.columns):
            x[i] = model_x[i] / self.column_factor[i]
        for i in range(self.a.count):
            multiplier = z[-1 - self.source[i]] if self.source[i] < 0 else y[self.source[i]]
            v[i] = -multiplier / (self.row_factor[i] * self.objective_unit)
        return 0
