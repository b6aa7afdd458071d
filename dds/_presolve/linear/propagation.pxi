"""Redundant rows, found from implied bounds that are then forgotten.

A row bounds each of its variables, given the others. The rows that prove a bound stay in the model,
so that every point and ray of the reduced model keeps that bound.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    ROUNDING, Activity, Limit, Range, activity_of, facing, implied_limit, is_crossed, is_open,
    is_point, set_end, sign,
)


cdef struct Box:
    Range* bounds
    int* sources        # the row, plus one, behind each of their ends
    bint* is_source


cdef void tighten(WorkingModel w, Box box, int row, const Activity* activity) noexcept nogil:
    cdef Line line = w.rows[row]
    cdef const Range* sides = &w.sides[row]
    cdef int p, row_side, side
    cdef Entry entry
    cdef Limit limit
    cdef Range* found
    for row_side in range(2):
        if is_open(sides, row_side) or activity.side[1 - row_side].rest == INFINITY:
            continue
        for p in range(line.length):
            entry = line.entries[p]
            side, found = facing(row_side, entry.value), &box.bounds[entry.index]
            limit = implied_limit(sides, activity, entry.value, &w.bounds[entry.index], side)
            if fabs(limit.value) < INFINITY and (
                limit.value + ROUNDING * limit.size < sign(side) * found.end[side]
            ):
                set_end(found, side, sign(side) * limit.value, limit.size)
                box.sources[2 * <size_t>entry.index + side] = row + 1


cdef bint mark_sources(Box box, size_t count) noexcept nogil:
    """False if no bound was tightened, or if the box turns out empty."""
    cdef bint is_tighter = False
    cdef size_t k
    for k in range(2 * count):
        if box.sources[k]:
            if is_crossed(&box.bounds[k // 2]):
                return False
            box.is_source[box.sources[k] - 1] = is_tighter = True
    return is_tighter


cdef int drop_implied_rows(WorkingModel w) except -1 nogil:
    """Bound the columns by the rows, and drop the inequalities that then always hold."""
    cdef Box box
    cdef const Activity* activity
    cdef Activity narrowed
    cdef size_t n = w.column_count
    cdef int i
    cdef Py_ssize_t inequalities = 0
    for i in range(w.linear_count):
        inequalities += w.rows[i].length if w.rows[i].length and not is_point(&w.sides[i]) else 0
    if inequalities == 0 or 10 * inequalities < w.nonzeros:
        return 0
    w.work += 2 * w.nonzeros
    box.bounds = <Range*>w.scratch(
        n * (sizeof(Range) + 2 * sizeof(int)) + w.linear_count * sizeof(bint)
    )
    box.sources = <int*>(box.bounds + n)
    box.is_source = <bint*>(box.sources + 2 * n)
    memcpy(box.bounds, w.bounds, n * sizeof(Range))
    for i in range(w.linear_count):
        activity = w.activity(i) if w.rows[i].length else NULL
        if activity != NULL:
            tighten(w, box, i, activity)
    if not mark_sources(box, n):
        return 0
    for i in range(w.linear_count):
        if w.rows[i].length and not box.is_source[i] and not is_point(&w.sides[i]):
            narrowed = activity_of(w.rows[i], box.bounds)
            drop_idle_sides(w, i, &narrowed)
    return 0
