"""What stops a step, by Harris's rule: the largest pivot that a step within tolerance may reach."""

from libc.math cimport INFINITY, fabs

# The share of the tolerance by which a step may pass a bound.
cdef double OVERSHOOT = 0.5


cdef struct Stop:
    int variable    # -1 if the whole step can be taken
    double pivot
    double step     # not negative


cdef inline double primal_room(Tableau t, int j, double rate) noexcept nogil:
    """For a basic variable that falls at this rate."""
    return max(t.x[j] - t.lower[j] if rate > 0 else t.upper[j] - t.x[j], 0.0)


cdef inline double dual_room(Tableau t, int j, double rate) noexcept nogil:
    """For a reduced cost that falls at this rate."""
    if t.side[j] * rate > 0 and t.side[j] != LOOSE:
        return INFINITY
    return max(t.z[j] if rate > 0 else -t.z[j], 0.0)


ctypedef double (*Room)(Tableau t, int j, double rate) noexcept nogil


cdef inline Stop first_stop(Tableau t, Line line, Room room, double direction, double longest,
                            double tolerance) noexcept nogil:
    cdef Stop stop = Stop(-1, 0, longest)
    cdef double size, distance, reach = longest, least = t.least_pivot
    cdef int* near = t.indices
    cdef Entry entry
    cdef int p, count = 0
    for p in range(line.length):
        entry = line.entries[p]
        size = fabs(entry.value)
        distance = room(t, entry.index, direction * entry.value)
        if distance <= reach * size and distance < INFINITY and size >= least:
            reach = min(reach, (distance + tolerance) / size)
            near[count] = p
            count += 1
    for p in range(count if reach < longest else 0):
        entry = line.entries[near[p]]
        size = fabs(entry.value)
        if size > fabs(stop.pivot):
            distance = room(t, entry.index, direction * entry.value)
            if distance / size <= reach:
                stop = Stop(entry.index, entry.value, distance / size)
    return stop


cdef Stop primal_stop(Tableau t, double direction, double longest) noexcept nogil:
    """As the variable of the last column moves in this direction."""
    return first_stop(t, t.column, primal_room, direction, longest, OVERSHOOT * t.primal_tolerance)


cdef Stop dual_stop(Tableau t, double direction, double longest) noexcept nogil:
    """As the reduced cost of the variable of the last row moves against this direction."""
    return first_stop(t, t.row, dual_room, direction, longest, OVERSHOOT * t.dual_tolerance)
