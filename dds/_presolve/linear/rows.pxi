"""Rows that the bounds decide, and rows that are bounds."""

from libc.math cimport INFINITY

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    ROUNDING, Activity, Limit, Range, divide_range, end_of, extreme, facing, intersect, is_open,
    is_within, open_end, sign,
)


cdef struct Forcing:
    int row, side
    Line entries


cdef void undo_forcing(const void* record, Values* point) noexcept nogil:
    """Give the row the least multiplier that leaves every column's with the sign of its bound."""
    cdef const Forcing* step = <const Forcing*>record
    cdef const Entry* entries = step.entries.entries
    cdef double direction = sign(step.side), y = 0, z
    cdef int p
    for p in range(step.entries.length):
        y = max(y, direction * point.z[entries[p].index] / entries[p].value)
    point.y[step.row] = direction * y
    for p in range(step.entries.length):
        z = point.z[entries[p].index] - direction * y * entries[p].value
        point.z[entries[p].index] = 0.0 if direction * z * entries[p].value > 0 else z


cdef int force(WorkingModel w, int row, int side) except -1 nogil:
    """Fix the columns of a row that only just reaches `side`."""
    cdef Forcing* step = <Forcing*>w.tape.push(sizeof(Forcing), undo_forcing, NULL)
    cdef Entry entry
    cdef int p
    step.row, step.side = row, side
    w.tape.keep(w.rows[row], -1, &step.entries)
    w.remove_row(row)
    for p in range(step.entries.length):
        entry = step.entries.entries[p]
        fix_column(w, entry.index,
                   end_of(&w.bounds[entry.index], facing(1 - side, entry.value)), -1)
    return 0


cdef struct Bound:
    int row, column
    int taken       # the ends of the column that came from the row, as a mask
    double entry


cdef void undo_bound(const void* record, Values* point) noexcept nogil:
    cdef const Bound* step = <const Bound*>record
    cdef double z = point.z[step.column]
    if step.taken & (1 << (z > 0)):
        point.y[step.row] = z / step.entry
        point.z[step.column] = 0


cdef int make_bound(WorkingModel w, int row) except -1 nogil:
    cdef Entry entry = w.rows[row].entries[0]
    cdef Range implied
    cdef Bound* step
    if divide_range(&w.sides[row], entry.value, &implied):
        step = <Bound*>w.tape.push(sizeof(Bound), undo_bound, NULL)
        step[0] = Bound(row, entry.index, intersect(&w.bounds[entry.index], &implied), entry.value)
        # Until the column's turn, its rows keep activities that are too wide, which is safe.
        w.column_states[entry.index].is_stale = True
        w.remove_row(row)
    return 0


cdef void drop_idle_sides(WorkingModel w, int row, const Activity* activity) noexcept nogil:
    """Open each side that `activity` cannot pass, and remove the row if that leaves none."""
    cdef Range* sides = &w.sides[row]
    cdef Limit limit
    cdef int side
    for side in range(2):
        limit = extreme(activity, side)
        limit.size += sides.size[side]
        if not is_open(sides, side) and is_within(limit, sign(side) * sides.end[side]):
            open_end(sides, side)
            if is_open(sides, 1 - side):
                w.remove_row(row)
                return
            w.touch_columns_of(row)


cdef int reduce_row(WorkingModel w, int row) except -1 nogil:
    """Empty, forcing, redundant and singleton rows."""
    cdef Range* sides = &w.sides[row]
    cdef const Activity* activity
    cdef Limit limit
    cdef double room
    cdef int side
    if w.rows[row].length == 1:
        w.row_states[row].is_stale = True
    activity = w.activity(row)
    if activity == NULL:
        return 0
    for side in range(2):
        limit = extreme(activity, 1 - side)
        room = sign(side) * sides.end[side] + limit.value
        limit.size += sides.size[side]
        if room <= ROUNDING * limit.size < INFINITY:
            return force(w, row, side) if w.tolerates(-room, limit.size, row, side) else 0
    drop_idle_sides(w, row, activity)
    return make_bound(w, row) if w.rows[row].length == 1 else 0


# After a conflict, leave only its row, with the columns fixed where it comes closest to holding.
cdef int keep_evidence(WorkingModel w) except -1 nogil:
    cdef Line* line = &w.rows[w.conflict_row]
    cdef int i, j, side
    for i in range(w.row_count):
        if i != w.conflict_row and not w.row_states[i].is_removed:
            w.remove_row(i)
    open_end(&w.sides[w.conflict_row], 1 - w.conflict_side)
    while line.length:
        j, side = line.entries[0].index, facing(1 - w.conflict_side, line.entries[0].value)
        fix_column(w, j, end_of(&w.bounds[j], side), side)
    for j in range(w.column_count):
        if not w.column_states[j].is_removed:
            fix_near_zero(w, j)
    return 0
