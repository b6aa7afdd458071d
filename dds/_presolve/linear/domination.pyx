"""Columns that bounds on the multipliers show to be dominated.

A column with an infinite bound gives the inequality a'y >= -c or a'y <= -c, which bounds each y
given the others. The columns that prove a bound stay in the model, so that every dual point of
the reduced model, and every certificate, keeps that bound.
"""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from dds._presolve.linear.columns cimport fix_dominated
from dds._presolve.linear.matrix cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    LOWER, ROUNDING, UPPER, Activity, Limit, Range, activity_of, extreme, implied_limit, is_open,
    is_within, open_end, range_of, set_end, sign,
)


cdef struct Duals:
    Range* known        # of each row's multiplier
    Range* found        # what the present sweep adds to that
    int* sources        # the column, plus one, behind each end of `found`
    bint* is_source


cdef bint sweep(Workspace w, Duals duals, int shortest, int longest) noexcept nogil:
    """Tighten the multipliers by the columns of these lengths. False if they turn out empty."""
    cdef int i, j, p, side
    cdef Line line
    cdef Entry entry
    cdef Range sides
    cdef Activity activity
    memcpy(duals.found, duals.known, w.row_count * sizeof(Range))
    memset(duals.sources, 0, 2 * sizeof(int) * w.row_count)
    for j in range(w.column_count):
        line = w.columns[j]
        if not shortest <= line.length <= longest:
            continue
        sides = range_of(-INFINITY, INFINITY)
        for side in range(2):
            if is_open(&w.bounds[j], side):
                set_end(&sides, 1 - side, -w.cost[j], w.cost_size[j])
        if is_open(&sides, LOWER) and is_open(&sides, UPPER):
            continue
        activity = activity_of(line, duals.known)
        for side in range(2):
            if is_open(&sides, side) or activity.side[1 - side].rest == INFINITY:
                continue
            for p in range(line.length):
                entry = line.entries[p]
                tighten(duals, j, entry, side ^ (entry.value < 0), &sides, &activity)
    for i in range(w.row_count):
        if duals.found[i].end[LOWER] - duals.found[i].end[UPPER] > ROUNDING * (
            duals.found[i].size[LOWER] + duals.found[i].size[UPPER]
        ):
            return False
        for side in range(2):
            if duals.sources[2 * i + side]:
                duals.is_source[duals.sources[2 * i + side] - 1] = True
    memcpy(duals.known, duals.found, w.row_count * sizeof(Range))
    return True


cdef inline void tighten(Duals duals, int column, Entry entry, int side, const Range* sides,
                         const Activity* activity) noexcept nogil:
    cdef Range* found = &duals.found[entry.index]
    cdef Limit limit = implied_limit(sides, activity, entry.value, &duals.known[entry.index], side)
    if fabs(limit.value) < INFINITY and (
        limit.value + ROUNDING * limit.size < sign(side) * found.end[side]
    ):
        set_end(found, side, sign(side) * limit.value, limit.size)
        duals.sources[2 * entry.index + side] = column + 1


cdef int fix_by_dual_bounds(Workspace w) except -1 nogil:
    cdef size_t m = w.row_count
    cdef Duals duals
    cdef Activity activity
    cdef Limit limit
    cdef int i, j, side
    cdef double price
    duals.known = <Range*>w.scratch(
        2 * m * (sizeof(Range) + sizeof(int)) + w.column_count * sizeof(bint)
    )
    duals.found = duals.known + m
    duals.sources = <int*>(duals.found + m)
    duals.is_source = <bint*>(duals.sources + 2 * m)
    for i in range(w.row_count):
        for side in range(2):
            if not is_open(&w.sides[i], side):
                open_end(&duals.known[i], side)
    w.work += 2 * w.nonzeros
    if not (sweep(w, duals, 1, 1) and sweep(w, duals, 2, w.row_count)):
        return 0
    for j in range(w.column_count):
        if w.columns[j].length == 0 or duals.is_source[j]:
            continue
        activity = activity_of(w.columns[j], duals.known)
        for side in range(2):
            # The column rests on `side` if sign(side) * (c + a'y) is never positive.
            limit, price = extreme(&activity, side), -sign(side) * w.cost[j]
            limit.size += w.cost_size[j]
            if is_within(limit, price) and fix_dominated(
                w, j, side, limit.value + ROUNDING * limit.size < price
            ):
                break
    return 0
