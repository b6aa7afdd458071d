"""Columns that cost more than the slacks and penalties that could stand in for them.

A column of one entry and an infinite bound limits the multiplier of its row. The columns that set
the limits stay in the model, so that every dual point and certificate of the reduced model keeps
them.
"""

from libc.math cimport INFINITY, fabs

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    LOWER, ROUNDING, UPPER, Limit, Range, add_greatest, facing, is_crossed, is_open, is_within,
    open_end, set_end, sign,
)


cdef struct Prices:
    Range* ranges       # of each row's multiplier
    int* setters        # the column, plus one, behind each of their ends


cdef bint limit_prices(WorkingModel w, Prices prices) noexcept nogil:
    """False if nothing limits them but their signs, or if some limits cross."""
    cdef bint is_limited = False
    cdef int j, side, end
    cdef double price, size
    cdef Range* known
    cdef Entry entry
    for j in range(w.column_count):
        if w.columns[j].length != 1:
            continue
        entry = w.columns[j].entries[0]
        known = &prices.ranges[entry.index]
        price, size = -w.cost[j] / entry.value, w.cost_size[j] / fabs(entry.value)
        for side in range(2):
            end = facing(1 - side, entry.value)
            if is_open(&w.bounds[j], side) and size < INFINITY and (
                sign(end) * price + ROUNDING * size < sign(end) * known.end[end]
            ):
                set_end(known, end, price, size)
                prices.setters[2 * <size_t>entry.index + end], is_limited = j + 1, True
        if is_crossed(known):
            return False
    return is_limited


cdef bint is_setter(WorkingModel w, int column, Prices prices) noexcept nogil:
    if w.columns[column].length != 1:
        return False
    cdef const int* setters = prices.setters + 2 * <size_t>w.columns[column].entries[0].index
    return setters[LOWER] == column + 1 or setters[UPPER] == column + 1


cdef int fix_if_priced_out(WorkingModel w, int column, Prices prices) except -1 nogil:
    """A column rests on `side` if sign(side) * (c + a'y) is never positive."""
    cdef Line line = w.columns[column]
    cdef Limit limit
    cdef double cost
    cdef int side, p
    for side in range(2):
        if is_open(&w.bounds[column], side):
            continue
        limit, cost = Limit(0, w.cost_size[column]), -sign(side) * w.cost[column]
        for p in range(line.length):
            add_greatest(&limit, sign(side) * line.entries[p].value,
                         &prices.ranges[line.entries[p].index])
            if limit.value == INFINITY:
                break
        if is_within(limit, cost) and fix_dominated(
            w, column, side, limit.value + ROUNDING * limit.size < cost
        ):
            break
    return 0


cdef int fix_by_prices(WorkingModel w) except -1 nogil:
    cdef Prices prices
    cdef int i, j, side
    prices.ranges = <Range*>w.scratch(w.row_count * (sizeof(Range) + 2 * sizeof(int)))
    prices.setters = <int*>(prices.ranges + w.row_count)
    for i in range(w.row_count):
        for side in range(2):
            if not is_open(&w.sides[i], side):
                open_end(&prices.ranges[i], side)
    if limit_prices(w, prices):
        w.work += w.nonzeros
        for j in range(w.column_count):
            if w.columns[j].length and not is_setter(w, j, prices):
                fix_if_priced_out(w, j, prices)
    return 0
