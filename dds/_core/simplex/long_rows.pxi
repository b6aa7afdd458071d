"""Elimination from a row that meets most pivots, such as a budget over all hours of a year.

Reading it through for each of them would take quadratic time, so it gets a directory.
"""

from libc.math cimport fabs
from libc.string cimport memset

cdef int SHORTEST_LONG_ROW = 256
cdef int TIMES_THE_PIVOT_ROW = 8
# A directory has a place for each candidate, and no more than this many for each entry.
cdef int PLACES_PER_ENTRY = 64


cdef inline bint is_long(Elimination e, Line row, Line rest) noexcept nogil:
    return (
        row.length >= SHORTEST_LONG_ROW
        and row.length // TIMES_THE_PIVOT_ROW > rest.length
        and row.length >= e.count // PLACES_PER_ENTRY
    )


cdef double update_long_row(Elimination e, Kernel* kernel, int i, int column,
                            const Pivot* pivot) except? -1 nogil:
    """Returns its multiplier."""
    cdef Line* row = &kernel.rows[i]
    cdef int k, p, length = row.length - 1
    cdef double term
    if kernel.directories[i] == NULL:
        kernel.directories[i] = <int*>memset(e.pool.ints(e.count), -1, e.count * sizeof(int))
        for p in range(row.length):
            kernel.directories[i][row.entries[p].index] = p
    cdef int* places = kernel.directories[i]
    cdef double multiplier = row.entries[places[column]].value / pivot.value
    remove_entry(row, places, column)
    reserve(row, pivot.rest.length, e.pool)
    for p in range(pivot.rest.length):
        k, term = pivot.rest.entries[p].index, multiplier * pivot.rest.entries[p].value
        if places[k] < 0:
            places[k] = row.length
            put(row, k, -term)
            join_column(e, kernel, k, i)
        else:
            row.entries[places[k]].value -= term
            if fabs(row.entries[places[k]].value) <= CANCELLED * fabs(term):
                remove_entry(row, places, k)
                leave_column(e, kernel, k, i)
    kernel.nonzeros += row.length - length
    e.meter.work += 2 * pivot.rest.length
    return multiplier


cdef inline void remove_entry(Line* row, int* places, int k) noexcept nogil:
    row.length -= 1
    row.entries[places[k]] = row.entries[row.length]
    places[row.entries[row.length].index] = places[k]
    places[k] = -1
