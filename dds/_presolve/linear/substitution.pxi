"""Elimination of columns by rows.

A substitution has two steps. Multiples of the pivot row leave the column with one entry; then the
column is folded into the sides of that row, which becomes a range, a bound or nothing.
"""

from libc.math cimport INFINITY, fabs

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    LOWER, UPPER, Activity, Range, clamp, collapse, facing, implied_limit, is_open, is_point,
    is_within, open_end, sign, snapped,
)

# Fill is counted exactly only for pivots with at most this many products.
cdef Py_ssize_t MOST_PRODUCTS = 256
cdef int LONGEST_COLUMN = 64
# A factorization would join a column's equations anyway. Short inequalities are cheap to it, and
# lengthening them was measured to cost more than the row and column that go.
cdef int FILL_IN_EQUATIONS = 16


cdef struct Added:
    int target, source
    double factor


cdef void undo_added(const void* record, Values* point) noexcept nogil:
    cdef const Added* step = <const Added*>record
    point.y[step.source] += step.factor * point.y[step.target]


cdef void redo_added(const void* record, Values* point) noexcept nogil:
    cdef const Added* step = <const Added*>record
    point.y[step.source] -= step.factor * point.y[step.target]


cdef int add_equation(WorkingModel w, int target, int source, double factor) except -1 nogil:
    """Row `target` += factor * the equation `source`."""
    cdef Added* step = <Added*>w.tape.push(sizeof(Added), undo_added, redo_added)
    step[0] = Added(target, source, factor)
    w.add_multiple(target, source, factor)
    w.widen(&w.sides[target], factor, &w.sides[source])
    w.touch_row(target)
    return 0


cdef struct Folded:
    int row, column
    double entry, cost
    double row_lower, row_upper, lower, upper
    Line others


cdef void undo_folded(const void* record, Values* point) noexcept nogil:
    cdef const Folded* step = <const Folded*>record
    cdef double rest = product(step.others, point.x)
    cdef double term = clamp(
        0.0, level(point, step.row_lower) - rest, level(point, step.row_upper) - rest
    )
    point.x[step.column] = clamp(
        term / step.entry, level(point, step.lower), level(point, step.upper)
    )
    point.z[step.column] = -step.entry * point.y[step.row]
    point.y[step.row] -= point.cost_weight * step.cost / step.entry


cdef void redo_folded(const void* record, Values* point) noexcept nogil:
    cdef const Folded* step = <const Folded*>record
    point.y[step.row] += step.cost / step.entry


cdef int fold(WorkingModel w, int column, bint keeps_bounds) except -1 nogil:
    """Remove a column of one entry. If it has a cost, its row must be an equation.

    With `keeps_bounds`, a residual of the new row stays in the row; without, it goes to the
    column's bounds, which is right when the column has other entries to come back to.
    """
    cdef Entry entry = w.columns[column].entries[0]
    cdef Range* sides = &w.sides[entry.index]
    cdef const Range* bounds = &w.bounds[column]
    cdef Folded* step = <Folded*>w.tape.push(sizeof(Folded), undo_folded, redo_folded)
    cdef double price = w.cost[column] / entry.value
    cdef double price_size = w.cost_size[column] / fabs(entry.value)
    cdef Entry other
    cdef int p, j
    step.row, step.column, step.entry, step.cost = entry.index, column, entry.value, w.cost[column]
    step.row_lower, step.row_upper = sides.end[LOWER], sides.end[UPPER]
    step.lower = bounds.end[LOWER] if keeps_bounds else -INFINITY
    step.upper = bounds.end[UPPER] if keeps_bounds else INFINITY
    w.tape.keep(w.rows[entry.index], column, &step.others)
    if price != 0:
        w.constant += price * sides.end[LOWER]
        for p in range(step.others.length):
            other = step.others.entries[p]
            j = other.index
            w.cost_size[j] = max(w.cost_size[j], price_size * fabs(other.value))
            w.cost[j] = snapped(w.cost[j] - price * other.value, w.cost_size[j])
            if not w.cost_size[j] < 1e300:
                w.outcome = ABANDONED
    w.widen(sides, -entry.value, bounds)
    w.remove_column(column)
    if is_open(sides, LOWER) and is_open(sides, UPPER):
        w.remove_row(entry.index)
    else:
        w.touch_columns_of(entry.index)
    return 0


cdef bint is_implied(WorkingModel w, int column, int side) noexcept nogil:
    """Whether a bound is infinite, or follows from one row and the bounds of other columns."""
    cdef const Range* bounds = &w.bounds[column]
    return is_open(bounds, side) or is_held_by_a_row(w, column, side, bounds.end[side])


cdef bint is_held_by_a_row(WorkingModel w, int column, int side, double bound) noexcept nogil:
    cdef const Range* bounds = &w.bounds[column]
    cdef const Activity* activity
    cdef Entry entry
    cdef int p
    for p in range(w.columns[column].length):
        entry = w.columns[column].entries[p]
        if entry.index >= w.linear_count or is_open(&w.sides[entry.index],
                                                    facing(side, entry.value)):
            continue
        activity = w.activity(entry.index)
        if activity != NULL and is_within(
            implied_limit(&w.sides[entry.index], activity, entry.value, bounds, side),
            sign(side) * bound,
        ):
            return True
    return False


cdef int reduce_singleton(WorkingModel w, int column) except -1 nogil:
    """A column with one entry: fold it into the sides of its row."""
    cdef Entry entry = w.columns[column].entries[0]
    cdef int row = entry.index, downhill = w.cost[column] < 0
    cdef int row_side = facing(downhill, entry.value)
    if row >= w.linear_count:
        return 0
    # A cost moves to the row only if the row must bear it. The penalty of a slack that can rest
    # on its bound would swamp the other costs.
    if w.cost[column] != 0 and (
        is_open(&w.sides[row], row_side) or not is_implied(w, column, downhill)
    ):
        return 0
    if not w.may_visit(&w.row_states[row], w.rows[row].length):
        return 0
    if w.cost[column] != 0:
        open_end(&w.bounds[column], downhill)
        collapse(&w.sides[row], row_side)
    return fold(w, column, True)


cdef bint is_clean(WorkingModel w, int column, Entry pivot, Py_ssize_t allowed) noexcept nogil:
    """Whether elimination loses no digits, and adds at most `allowed` entries to other rows."""
    cdef Line line = w.columns[column]
    cdef Overlap overlap
    cdef int p
    for p in range(line.length):
        if line.entries[p].index != pivot.index:
            overlap = w.overlap(line.entries[p].index, pivot.index,
                                -line.entries[p].value / pivot.value)
            allowed -= overlap.fill - overlap.cancelled + 1
            if overlap.is_lossy or allowed < 0:
                return False
    return True


cdef int eliminate(WorkingModel w, int column, Entry pivot) except -1 nogil:
    cdef Line* line = &w.columns[column]
    cdef Entry entry
    cdef int _
    for _ in range(line.length - 1):
        entry = line.entries[line.entries[0].index == pivot.index]
        add_equation(w, entry.index, pivot.index, -entry.value / pivot.value)
    # Only overflow or underflow keeps an entry from cancelling.
    if line.length != 1:
        w.outcome = ABANDONED
        return 0
    return fold(w, column, False)


cdef int substitute_doubleton(WorkingModel w, int row) except -1 nogil:
    """An equation with two entries: eliminate one of its columns."""
    cdef const Entry* entries = w.rows[row].entries
    cdef int shorter = w.columns[entries[1].index].length < w.columns[entries[0].index].length
    cdef int attempt, column, length
    cdef Entry pivot
    for attempt in range(2):
        column = entries[shorter ^ attempt].index
        pivot = Entry(row, 0, entries[shorter ^ attempt].value)
        length = w.columns[column].length
        if (
            w.may_visit(&w.column_states[column], length)
            and is_safe_elimination(w, column, pivot)
            and is_clean(w, column, pivot, length)
        ):
            eliminate(w, column, pivot)
            # At once, or a chain of doubletons would pile its bounds onto one column.
            return reduce_row(w, row) if w.rows[row].length else 0
    return 0


cdef int sole_blocker(WorkingModel w, int column) noexcept nogil:
    """The only row that keeps a free column from moving downhill, and so may be an equation.

    Returns 2 * its position in the column + the side that it rests on, or -1.
    """
    cdef Line line = w.columns[column]
    cdef int side, p, found, row_side
    for side in range(2):
        if sign(side) * w.cost[column] > 0:
            continue
        found = -1
        for p in range(line.length):
            row_side = facing(side, line.entries[p].value)
            if not is_open(&w.sides[line.entries[p].index], row_side):
                if found >= 0:
                    break
                found = 2 * p + row_side
        else:
            if found >= 0:
                return found
    return -1


cdef bint has_changed(WorkingModel w, int column) noexcept nogil:
    """Whether a column or one of its rows has changed since the previous search began."""
    cdef int p
    if w.column_states[column].freshness:
        return True
    for p in range(w.columns[column].length):
        if w.row_states[w.columns[column].entries[p].index].freshness:
            return True
    return False


cdef int substitute_if_free(WorkingModel w, int column) except -1 nogil:
    cdef Line line = w.columns[column]
    cdef int p, row, length, best = -1, best_length = 0, fill = FILL_IN_EQUATIONS
    cdef Entry pivot
    w.work += line.length
    if not has_changed(w, column):
        return 0
    cdef int blocker = sole_blocker(w, column)
    for p in range(line.length):
        row = line.entries[p].index
        if row >= w.linear_count:
            return 0
        length = w.rows[row].length
        if not is_point(&w.sides[row]):
            fill = 0
        if (is_point(&w.sides[row]) or p == blocker >> 1) and (best < 0 or length < best_length):
            best, best_length = p, length
    if best < 0 or (
        line.length > 2 and <Py_ssize_t>(line.length - 1) * (best_length - 1) > MOST_PRODUCTS
    ):
        return 0
    if not (is_implied(w, column, LOWER) and is_implied(w, column, UPPER)):
        return 0
    if line.length > 3:
        best = leading_pivot(w, column, best)
    pivot, best_length = line.entries[best], w.rows[line.entries[best].index].length
    if not (
        w.may_visit(&w.row_states[pivot.index], best_length)
        and is_safe_elimination(w, column, pivot)
        and is_clean(w, column, pivot, line.length + best_length - 1 + fill)
    ):
        return 0
    open_end(&w.bounds[column], LOWER)
    open_end(&w.bounds[column], UPPER)
    if best == blocker >> 1:
        collapse(&w.sides[pivot.index], blocker & 1)
    return eliminate(w, column, pivot)


cdef int substitute_columns(WorkingModel w, int shortest, int longest) except -1 nogil:
    cdef int j
    for j in range(w.column_count):
        if shortest <= w.columns[j].length <= longest and w.is_active():
            substitute_if_free(w, j)
    return 0


cdef int substitute_free_columns(WorkingModel w) except -1 nogil:
    """Eliminate the columns whose bounds are implied, where that adds few nonzeros or none."""
    cdef Py_ssize_t k
    for k in range(<Py_ssize_t>w.row_count + w.column_count):
        w.row_states[k].freshness -= w.row_states[k].freshness > 0
    substitute_columns(w, 1, 2)
    substitute_columns(w, 3, 3)
    return substitute_columns(w, 4, LONGEST_COLUMN)
