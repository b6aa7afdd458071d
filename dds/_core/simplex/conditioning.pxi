"""Mends a first basis that is nearly singular, though no pivot of its factor is small.

A recurrence that the pivots follow in its unstable direction is enough for that. A large entry of
the inverse names a variable and a row, and the slack of that row takes the variable's place.
"""

from libc.math cimport fabs

# Of an entry of the inverse.
cdef double TOO_LARGE = 1e7
cdef int MOST_PROBES = 10
# Suspects in a row that turn out to have been mended with an earlier one.
cdef int MOST_MISSES = 3


cdef int improve_condition(Tableau t) except -1 nogil:
    cdef int _
    for _ in range(MOST_PROBES):
        list_suspects(t)
        if not replace_suspects(t):
            break
        t.refactor()
    return 0


cdef void list_suspects(Tableau t) noexcept nogil:
    """The variables that a random right side makes huge, in `row`."""
    cdef int i, p
    t.column.length = t.row.length = 0
    for i in range(t.m):
        put(&t.column, i, t.jitter() - 1.5)
    t.factor.begin_column(t.column)
    t.factor.finish_column(&t.column)
    for p in range(t.column.length):
        if not fabs(t.column.entries[p].value) < TOO_LARGE:
            put(&t.row, t.column.entries[p].index, t.column.entries[p].value)


cdef bint replace_suspects(Tableau t) except -1 nogil:
    """The largest first. True if any was replaced."""
    cdef int k, p, slack, misses = 0
    cdef Entry best
    sort_by_size(t.row, False, t.queue)
    for k in range(t.row.length):
        t.find_multipliers(t.queue[k])
        best = Entry(-1, TOO_LARGE)
        for p in range(t.multipliers.length):
            slack = t.form.n + t.multipliers.entries[p].index
            if fabs(t.multipliers.entries[p].value) > fabs(best.value) and t.side[slack] != BASIC:
                best = Entry(slack, -t.multipliers.entries[p].value)
        misses = misses + 1 if best.index < 0 else 0
        if best.index >= 0:
            t.begin_column(best.index)
            t.exchange(t.queue[k], best.index, best.value)
            t.hold(t.queue[k])
        if misses == MOST_MISSES or t.needs_refactoring():
            break
        t.meter.check()
    return not t.factor.is_fresh()
