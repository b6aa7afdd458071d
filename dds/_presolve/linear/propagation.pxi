"""Dominated columns and redundant rows, found from implied bounds that are then forgotten.

A row bounds each of its variables, given the others. So does a column with an infinite bound for
the multipliers, by a'y >= -c or a'y <= -c. The lines that prove a bound stay in the model, so that
every point, ray and certificate of the reduced model keeps that bound.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    LOWER, ROUNDING, UPPER, Activity, Limit, Range, activity_of, extreme, facing, implied_limit,
    is_open, is_point, is_within, open_end, range_of, set_end, sign,
)


cdef struct Box:
    int size
    Range* known
    Range* found        # what the present sweep adds to that
    int* sources        # the line, plus one, behind each end of `found`
    bint* is_source


cdef int make_box(WorkingModel w, size_t size, size_t lines, Box* box) except -1 nogil:
    box.size = size
    box.known = <Range*>w.scratch(2 * size * (sizeof(Range) + sizeof(int)) + lines * sizeof(bint))
    box.found = box.known + size
    box.sources = <int*>(box.found + size)
    box.is_source = <bint*>(box.sources + 2 * size)
    w.work += 2 * w.nonzeros
    return 0


cdef void tighten(Box box, int source, Line line, const Range* sides,
                  const Activity* activity) noexcept nogil:
    cdef int p, line_side, side
    cdef Entry entry
    cdef Limit limit
    cdef Range* found
    for line_side in range(2):
        if is_open(sides, line_side) or activity.side[1 - line_side].rest == INFINITY:
            continue
        for p in range(line.length):
            entry = line.entries[p]
            side, found = facing(line_side, entry.value), &box.found[entry.index]
            limit = implied_limit(sides, activity, entry.value, &box.known[entry.index], side)
            if fabs(limit.value) < INFINITY and (
                limit.value + ROUNDING * limit.size < sign(side) * found.end[side]
            ):
                set_end(found, side, sign(side) * limit.value, limit.size)
                box.sources[2 * entry.index + side] = source + 1


cdef bint accept(Box box) noexcept nogil:
    """End a sweep, with `found` as the result. False if the box turns out empty."""
    cdef int i, side
    cdef const Range* found
    for i in range(box.size):
        found = &box.found[i]
        if found.end[LOWER] - found.end[UPPER] > ROUNDING * (found.size[LOWER] + found.size[UPPER]):
            return False
        for side in range(2):
            if box.sources[2 * i + side]:
                box.is_source[box.sources[2 * i + side] - 1] = True
    return True


cdef bint sweep_columns(WorkingModel w, Box box, int shortest, int longest) noexcept nogil:
    cdef int j, side
    cdef Range sides
    cdef Activity activity
    memcpy(box.known, box.found, box.size * sizeof(Range))
    memset(box.sources, 0, 2 * sizeof(int) * box.size)
    for j in range(w.column_count):
        if not shortest <= w.columns[j].length <= longest:
            continue
        sides = range_of(-INFINITY, INFINITY)
        for side in range(2):
            if is_open(&w.bounds[j], side):
                set_end(&sides, 1 - side, -w.cost[j], w.cost_size[j])
        if not (is_open(&sides, LOWER) and is_open(&sides, UPPER)):
            activity = activity_of(w.columns[j], box.known)
            tighten(box, j, w.columns[j], &sides, &activity)
    return accept(box)


# Bound the multipliers of the rows, and fix the columns whose reduced cost then has one sign.
cdef int fix_by_dual_bounds(WorkingModel w) except -1 nogil:
    cdef Box box
    cdef Activity activity
    cdef Limit limit
    cdef int i, j, side
    cdef double price
    make_box(w, w.row_count, w.column_count, &box)
    for i in range(w.row_count):
        for side in range(2):
            if not is_open(&w.sides[i], side):
                open_end(&box.found[i], side)
    if not (sweep_columns(w, box, 1, 1) and sweep_columns(w, box, 2, w.row_count)):
        return 0
    for j in range(w.column_count):
        if w.columns[j].length == 0 or box.is_source[j]:
            continue
        activity = activity_of(w.columns[j], box.found)
        for side in range(2):
            # The column rests on `side` if sign(side) * (c + a'y) is never positive.
            limit, price = extreme(&activity, side), -sign(side) * w.cost[j]
            limit.size += w.cost_size[j]
            if is_within(limit, price) and fix_dominated(
                w, j, side, limit.value + ROUNDING * limit.size < price
            ):
                break
    return 0


cdef int drop_implied_rows(WorkingModel w) except -1 nogil:
    """Bound the columns by the rows, and drop the inequalities that then always hold."""
    cdef Box box
    cdef const Activity* activity
    cdef Activity narrowed
    cdef int i
    cdef Py_ssize_t inequalities = 0
    for i in range(w.linear_count):
        inequalities += 0 if is_point(&w.sides[i]) else w.rows[i].length
    if 10 * inequalities < w.nonzeros:
        return 0
    make_box(w, w.column_count, w.linear_count, &box)
    box.known = w.bounds
    memcpy(box.found, box.known, box.size * sizeof(Range))
    for i in range(w.linear_count):
        activity = w.activity(i) if w.rows[i].length else NULL
        if activity != NULL:
            tighten(box, i, w.rows[i], &w.sides[i], activity)
    if not accept(box):
        return 0
    for i in range(w.linear_count):
        if w.rows[i].length and not box.is_source[i] and not is_point(&w.sides[i]):
            narrowed = activity_of(w.rows[i], box.found)
            drop_idle_sides(w, i, &narrowed)
    return 0
