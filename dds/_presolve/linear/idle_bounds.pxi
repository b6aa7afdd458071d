"""Second bounds that the rows imply, such as x <= 1 in a set partitioning problem.

Each costs the iterations a slack and a multiplier, and keeps its column from dominating others.
The column keeps its other bound, since a free one would be worse for the Newton system.
"""

from libc.math cimport fabs

from dds._presolve.linear.ranges cimport LOWER, UPPER, Range, is_open, open_end

# Fewer than this share of the columns would not be felt.
cdef double LEAST_IDLE_SHARE = 0.2
# A prime, so that a sample seldom keeps step with the blocks of a model.
cdef int SAMPLE_STRIDE = 37


cdef struct Idle:
    int column, side
    Range bounds


cdef int idle_side(WorkingModel w, int column) noexcept nogil:
    """The end of a boxed column that is further from zero, if the rows imply it; or -1."""
    cdef const Range* bounds = &w.bounds[column]
    if is_open(bounds, LOWER) or is_open(bounds, UPPER):
        return -1
    cdef int side = fabs(bounds.end[UPPER]) >= fabs(bounds.end[LOWER])
    return side if is_implied(w, column, side) else -1


cdef bint has_many_idle(WorkingModel w) noexcept nogil:
    cdef int stride = SAMPLE_STRIDE if w.column_count > 100 * SAMPLE_STRIDE else 1
    cdef int k, alive = 0, idle = 0
    for k in range(w.column_count // stride):
        if w.columns[k * stride].length:
            alive += 1
            idle += idle_side(w, k * stride) >= 0
    return idle > LEAST_IDLE_SHARE * alive


cdef int open_idle_bounds(WorkingModel w) except -1 nogil:
    if w.linear_count < w.row_count or not has_many_idle(w):
        return 0
    cdef Idle* listed = <Idle*>w.scratch(w.column_count * sizeof(Idle))
    cdef Idle* idle
    cdef int j, k, count = 0
    for j in range(w.column_count):
        idle = &listed[count]
        idle.column, idle.side, idle.bounds = j, idle_side(w, j), w.bounds[j]
        count += idle.side >= 0
    # Bounds may imply each other in a circle, so each is proved again with all of them gone.
    # Putting one back leaves activities too wide, which is safe.
    for k in range(count):
        open_end(&w.bounds[listed[k].column], listed[k].side)
        w.touch_rows_of(listed[k].column)
    for k in range(count):
        idle = &listed[k]
        if is_held_by_a_row(w, idle.column, idle.side, idle.bounds.end[idle.side]):
            w.opened += 1
        else:
            w.bounds[idle.column] = idle.bounds
    return 0
