"""How far a cost or a bound may move before the basis changes."""

from libc.math cimport INFINITY, fabs

# Smaller entries of the tableau are taken for rounding.
cdef double LEAST_RATE = 1e-11


cdef struct Leeway:
    double down, up     # neither is negative


cdef inline Leeway leeway_along(Tableau t, Line line, Room room) noexcept nogil:
    cdef Leeway leeway = Leeway(INFINITY, INFINITY)
    cdef Entry entry
    cdef int p
    for p in range(line.length):
        entry = line.entries[p]
        if fabs(entry.value) > LEAST_RATE:
            leeway.down = min(leeway.down, room(t, entry.index, -entry.value) / fabs(entry.value))
            leeway.up = min(leeway.up, room(t, entry.index, entry.value) / fabs(entry.value))
    return leeway


cdef int range_costs(Tableau t, double* down, double* up) except -1 nogil:
    """By variable of the problem, in its units."""
    cdef Leeway leeway
    cdef int j
    for j in range(t.form.n):
        if t.side[j] == BASIC:
            t.find_multipliers(j)
            t.find_row()
            leeway = leeway_along(t, t.row, dual_room)
        elif t.side[j] == FIXED:
            leeway = Leeway(INFINITY, INFINITY)
        else:
            leeway = Leeway(dual_room(t, j, 1.0), dual_room(t, j, -1.0))
        down[j], up[j] = leeway.down / t.form.scale[j], leeway.up / t.form.scale[j]
        t.meter.check()
    return 0


cdef int range_bounds(Tableau t, double* down, double* up) except -1 nogil:
    """At the given rows that are held on a bound, in their units."""
    cdef Leeway leeway
    cdef double rate
    cdef int j, row
    for j in range(t.count):
        if t.side[j] == BASIC or t.side[j] == LOOSE:
            continue
        t.find_column(j)
        leeway = leeway_along(t, t.column, primal_room)
        # A bound cannot pass the other one. Those of an equation move together.
        if t.side[j] == LOWER:
            leeway.up = min(leeway.up, t.upper[j] - t.lower[j])
        elif t.side[j] == UPPER:
            leeway.down = min(leeway.down, t.upper[j] - t.lower[j])
        row = t.form.lower_row[j]
        rate = t.form.rate(j, row)
        down[row] = fabs(rate) * (leeway.down if rate > 0 else leeway.up)
        up[row] = fabs(rate) * (leeway.up if rate > 0 else leeway.down)
        t.meter.check()
    return 0
