"""Short rows that follow from one other row and the bounds, as x <= u does from x + r <= u.

The other row stays, or follows in its turn from one that does. So nothing needs to be undone.
"""

from libc.math cimport fabs
from libc.stdint cimport uint32_t

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    UPPER, Limit, add_greatest, is_open, is_within, sign, snapped,
)

# Rows of any length gained little more, at many times the cost.
cdef int LONGEST_DOMINATED = 8
cdef int LONGEST_DOMINATING = 32
cdef int MOST_RIVALS = 32


cdef uint32_t signature_of(Line line) noexcept nogil:
    """A bit for each column, by a hash. A row that holds another has all of its bits."""
    cdef uint32_t bits = 0
    cdef int p
    for p in range(line.length):
        bits |= 1U << (<uint32_t>line.entries[p].index * 0x9E3779B1U >> 27)
    return bits


cdef bint follows_from(WorkingModel w, int row, int side, int source, double factor) noexcept nogil:
    """Whether sign(side) * row, which is in `spread`, is bounded by factor * source and the box."""
    cdef Line line = w.rows[source]
    cdef Limit limit = Limit(0, w.sides[row].size[side])
    cdef int p, j, shared = 0
    w.work += line.length
    add_greatest(&limit, factor, &w.sides[source])
    for p in range(line.length):
        j = line.entries[p].index
        shared += w.spread[j] != 0
        add_greatest(
            &limit, snapped(w.spread[j] - factor * line.entries[p].value, fabs(w.spread[j])),
            &w.bounds[j],
        )
    return shared == w.rows[row].length and is_within(limit, sign(side) * w.sides[row].end[side])


cdef bint is_dominated(WorkingModel w, int row, int side,
                       const uint32_t* signatures) noexcept nogil:
    """A row that holds this one is in its shortest column."""
    cdef Line line = w.rows[row]
    cdef Entry pivot = line.entries[0], rival
    cdef bint is_found = False
    cdef double factor
    cdef int p, q
    for p in range(1, line.length):
        if w.columns[line.entries[p].index].length < w.columns[pivot.index].length:
            pivot = line.entries[p]
    cdef Line column = w.columns[pivot.index]
    for q in range(column.length if column.length <= MOST_RIVALS else 0):
        rival = column.entries[q]
        if signatures[row] & ~signatures[rival.index] or rival.index == row:
            continue
        factor = sign(side) * pivot.value / rival.value
        if is_open(&w.sides[rival.index], factor > 0):
            continue
        for p in range(line.length):
            w.spread[line.entries[p].index] = sign(side) * line.entries[p].value
        is_found = follows_from(w, row, side, rival.index, factor)
        for p in range(line.length):
            w.spread[line.entries[p].index] = 0
        if is_found:
            break
    return is_found


cdef int drop_dominated_rows(WorkingModel w) except -1 nogil:
    cdef uint32_t* signatures = <uint32_t*>w.scratch(w.row_count * sizeof(uint32_t))
    cdef int i, side
    # Rows without a signature are never taken to hold another.
    for i in range(w.linear_count):
        if w.rows[i].length <= LONGEST_DOMINATING:
            signatures[i] = signature_of(w.rows[i])
    for i in range(w.linear_count):
        if not 2 <= w.rows[i].length <= LONGEST_DOMINATED or not w.is_active():
            continue
        side = not is_open(&w.sides[i], UPPER)
        if is_open(&w.sides[i], 1 - side) and is_dominated(w, i, side, signatures):
            w.remove_row(i)
    return 0
