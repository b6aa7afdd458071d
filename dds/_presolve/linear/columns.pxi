"""Columns that can be fixed: by their bounds, or because no row stands in their way."""

from libc.math cimport fabs

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    HARMLESS, LOWER, UPPER, Range, clamp, end_of, facing, is_open, is_point, range_of, sign,
)

# A column that need not go to a bound is not sent to one that dwarfs the sides of its rows.
cdef double FAR = 1e4


cdef struct Fixed:
    int column, side
    double value, cost
    Line entries


cdef void undo_fixed(const void* record, Values* point) noexcept nogil:
    cdef const Fixed* step = <const Fixed*>record
    cdef double z = -point.cost_weight * step.cost - product(step.entries, point.y)
    point.x[step.column] = level(point, step.value)
    point.z[step.column] = 0.0 if step.side >= 0 and sign(step.side) * z < 0 else z


# Remove a column at the point `value`. Its multiplier is kept to the sign of `side`, if that is
# LOWER or UPPER, and is free if it is -1.
cdef int fix_column(WorkingModel w, int column, Range value, int side) except -1 nogil:
    cdef Line line = w.columns[column]
    cdef Fixed* step = <Fixed*>w.tape.push(sizeof(Fixed), undo_fixed, NULL)
    cdef int p
    step.column, step.side, step.value, step.cost = column, side, value.end[LOWER], w.cost[column]
    w.tape.keep(line, -1, &step.entries)
    if value.size[LOWER] > 0:
        w.constant += step.cost * step.value
        for p in range(line.length):
            w.widen(&w.sides[line.entries[p].index], -line.entries[p].value, &value)
    w.remove_column(column)
    return 0


cdef int fix_near_zero(WorkingModel w, int column) except -1 nogil:
    """Remove a column at the point of its bounds that is nearest to zero."""
    cdef double value = clamp(0.0, w.bounds[column].end[LOWER], w.bounds[column].end[UPPER])
    return fix_column(w, column, range_of(value, value), -1)


cdef bint is_far(WorkingModel w, int column, int side) noexcept nogil:
    cdef double distance = sign(side) * w.bounds[column].end[side]
    cdef const Range* sides
    cdef Entry entry
    cdef int p, end
    if distance <= 0:
        return False
    for p in range(w.columns[column].length):
        entry = w.columns[column].entries[p]
        sides = &w.sides[entry.index]
        for end in range(2):
            if is_open(sides, end):
                continue
            # A side of zero has no size to go by, which leaves the column's own units.
            if distance > FAR * (sides.size[end] / fabs(entry.value) if sides.size[end] else 1.0):
                return True
    return False


cdef bint fix_dominated(WorkingModel w, int column, int side, bint is_strict) except -1 nogil:
    """Fix a column that loses nothing by moving to `side`, if that is safe. True if it was."""
    if is_open(&w.bounds[column], side) or not is_strict and is_far(w, column, side):
        return False
    fix_column(w, column, end_of(&w.bounds[column], side), side)
    return True


cdef struct Outrun:
    int column, side
    double entry, row_side
    Line others


cdef void undo_outrun(const void* record, Values* point) noexcept nogil:
    cdef const Outrun* step = <const Outrun*>record
    cdef double needed = (level(point, step.row_side) - product(step.others, point.x)) / step.entry
    if sign(step.side) * (needed - point.x[step.column]) > 0:
        point.x[step.column] = needed


cdef int outrun_rows(WorkingModel w, int column, int side) except -1 nogil:
    """Remove a column of no cost, and the rows that it satisfies by going far enough."""
    cdef Outrun* step
    cdef Entry entry
    while w.columns[column].length:
        entry = w.columns[column].entries[0]
        step = <Outrun*>w.tape.push(sizeof(Outrun), undo_outrun, NULL)
        step.column, step.side, step.entry = column, side, entry.value
        step.row_side = w.sides[entry.index].end[1 - facing(side, entry.value)]
        w.tape.keep(w.rows[entry.index], column, &step.others)
        w.remove_row(entry.index)
    return fix_near_zero(w, column)


cdef bint is_blocked(WorkingModel w, int column, int side) noexcept nogil:
    cdef Line line = w.columns[column]
    cdef int p
    for p in range(line.length):
        if not is_open(&w.sides[line.entries[p].index], facing(side, line.entries[p].value)):
            return True
    return False


cdef int reduce_column(WorkingModel w, int column) except -1 nogil:
    """Fixed, empty and one-directional columns."""
    cdef const Range* bounds = &w.bounds[column]
    cdef double cost = w.cost[column]
    cdef int side
    if is_point(bounds):
        return fix_column(w, column, end_of(bounds, LOWER), -1)
    if cost == 0 and w.columns[column].length == 0:
        return fix_near_zero(w, column)
    if not w.may_visit(&w.column_states[column], w.columns[column].length):
        return 0
    if w.column_states[column].is_stale:
        w.column_states[column].is_stale = False
        w.touch_rows_of(column)
    # A column that gains without end is left for the core, which must first find a feasible point.
    for side in range(2):
        if sign(side) * cost <= 0 and not is_blocked(w, column, side):
            if is_open(bounds, side) and fabs(cost) <= HARMLESS * w.cost_size[column]:
                return outrun_rows(w, column, side)
            if fix_dominated(w, column, side, cost != 0):
                return 0
    return 0
