"""Data such as 0.3 - 0.1 - 0.2, which stands for zero but does not say what went into it.

Measured against itself, such a number makes a conflict out of nothing. It counts as noise only if
it is tiny both as it stands and beside the data that its variables meet elsewhere.
"""

from libc.math cimport INFINITY, fabs

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport LOWER, UPPER, Range, range_of

cdef double TINY = 1e-13
# Data outside this range says nothing of the size of a variable: it may be noise, or idle.
cdef double LEAST_DATUM = 1e-6
cdef double GREATEST_DATUM = 1e12
# With this share of its surroundings as its size, noise excuses a violation of 1e-13 of them.
cdef double SHARE = 1e-2


cdef double least_datum(const Range* bounds) noexcept nogil:
    cdef double least = INFINITY
    cdef int side
    for side in range(2):
        if LEAST_DATUM <= fabs(bounds.end[side]) <= GREATEST_DATUM:
            least = min(least, fabs(bounds.end[side]), 1.0)
    return least


cdef double natural_size(Line line, const Range* sides, double size) noexcept nogil:
    """The least value, up to `size`, at which a variable matches a side of its lines; or zero."""
    cdef Entry entry
    cdef int p
    for p in range(line.length):
        entry = line.entries[p]
        size = min(size, least_datum(&sides[entry.index]) / fabs(entry.value))
    return size if size < INFINITY else 0.0


cdef double largest_term(Line line, const double* sizes) noexcept nogil:
    cdef double largest = 0
    cdef int p
    for p in range(line.length):
        largest = max(largest, fabs(line.entries[p].value) * sizes[line.entries[p].index])
    return largest


cdef void blur(double* size, double surroundings) noexcept nogil:
    if 0 < size[0] <= TINY:
        size[0] = max(size[0], SHARE * min(surroundings, 1.0))


cdef bint has_tiny(const Range* ranges, int count) noexcept nogil:
    cdef int i
    for i in range(count):
        if 0 < ranges[i].size[LOWER] <= TINY or 0 < ranges[i].size[UPPER] <= TINY:
            return True
    return False


cdef int blur_bounds(WorkingModel w) except -1 nogil:
    cdef double* sizes = <double*>w.scratch(w.column_count * sizeof(double))
    cdef int i, j, side
    for j in range(w.column_count):
        sizes[j] = natural_size(w.columns[j], w.sides, least_datum(&w.bounds[j]))
    for side in range(2):
        for j in range(w.column_count):
            blur(&w.bounds[j].size[side], sizes[j])
        for i in range(w.linear_count):
            blur(&w.sides[i].size[side], largest_term(w.rows[i], sizes))
    return 0


cdef int blur_costs(WorkingModel w) except -1 nogil:
    cdef Range* costs = <Range*>w.scratch(
        w.column_count * sizeof(Range) + w.row_count * sizeof(double)
    )
    cdef double* sizes = <double*>(costs + w.column_count)
    cdef int i, j
    for j in range(w.column_count):
        costs[j] = range_of(w.cost[j], w.cost[j])
    for i in range(w.row_count):
        sizes[i] = natural_size(w.rows[i], costs, INFINITY)
    for j in range(w.column_count):
        blur(&w.cost_size[j], largest_term(w.columns[j], sizes))
    return 0


# Give the sides, bounds and costs that look like rounding errors the size of their surroundings.
cdef int allow_for_noise(WorkingModel w) except -1 nogil:
    cdef int j
    if has_tiny(w.sides, w.linear_count) or has_tiny(w.bounds, w.column_count):
        blur_bounds(w)
    for j in range(w.column_count):
        if 0 < w.cost_size[j] <= TINY:
            return blur_costs(w)
    return 0
