"""Megiddo's pushes, which turn a complementary pair into a basic one and keep it optimal.

A primal push takes a nonbasic variable to a bound, and a dual push takes the reduced cost of a
basic one to zero. If another variable stops it, the two change places. Either way one less is left.
"""

from libc.math cimport INFINITY, fabs

# A step of this many times the size of its variable is taken only if the other way is no shorter.
cdef double FAR = 1e3
# A free variable is rather held at zero than moved this many times its size to reach a vertex.
cdef double TOO_FAR = 1e6


cdef int push_primal(Tableau t) except -1 nogil:
    """Basic variables that have a reduced cost must stay on their bounds."""
    cdef int j
    for j in range(t.count):
        if t.side[j] == BASIC and t.z[j] != 0:
            t.lower[j] = t.upper[j] = t.x[j]
    # In their own order, neighbours follow each other, and the updates stay short.
    for j in range(t.count):
        while t.side[j] == LOOSE and not push_variable(t, j):
            t.refactor()
        if t.needs_refactoring():
            t.refactor()
        t.meter.check()
    return 0


cdef bint push_variable(Tableau t, int j) except -1 nogil:
    """False if it must be tried again with a new factor."""
    cdef double below = t.x[j] - t.lower[j], above = t.upper[j] - t.x[j]
    cdef double direction = -1.0 if below <= above else 1.0, size = fabs(t.x[j]) + t.primal_unit
    t.steps += 1
    t.find_column(j)
    cdef Stop other, stop = primal_stop(t, direction, min(below, above))
    if stop.step > FAR * size or t.form.is_free(j):
        other = primal_stop(t, -direction, max(below, above))
        if other.step < stop.step:
            stop, direction = other, -direction
    if t.form.is_free(j) and (
        stop.step == INFINITY or stop.step > TOO_FAR * size and t.form.has_row(j)
    ):
        return bring_to_rest(t, j)
    if stop.variable < 0:
        t.move_basics(direction * stop.step)
        t.x[j] = t.lower[j] if direction < 0 else t.upper[j]
        t.hold(j)
        return True
    cdef int leaving = stop.variable
    cdef double bound = t.lower[leaving] if direction * stop.pivot > 0 else t.upper[leaving]
    return swap_in(t, j, direction * stop.step, Entry(leaving, stop.pivot), bound)


cdef bint bring_to_rest(Tableau t, int j) except -1 nogil:
    """For a free variable that no bound stops: hold its own row at zero, or another free row."""
    cdef Entry entry, best = Entry(-1, t.least_pivot)
    cdef int p
    for p in range(0 if t.form.has_row(j) else t.column.length):
        entry = t.column.entries[p]
        if fabs(entry.value) > fabs(best.value) and t.form.has_row(entry.index):
            if t.form.is_free(entry.index):
                best = entry
    if best.index >= 0:
        return swap_in(t, j, (t.x[best.index] - t.form.rest(best.index)) / best.value, best,
                       t.form.rest(best.index))
    t.move_basics(t.form.rest(j) - t.x[j])
    t.x[j] = t.form.rest(j)
    return True


cdef bint swap_in(Tableau t, int j, double step, Entry leaving, double bound) except -1 nogil:
    t.begin_row(leaving.index)
    cdef double pivot = t.find_pivot(leaving.value)
    if pivot == 0 and not t.factor.is_fresh():
        return False
    t.move_basics(step)
    t.x[j] += step
    t.x[leaving.index] = bound
    t.exchange(leaving.index, j, pivot or leaving.value)
    t.hold(leaving.index)
    t.is_suspect |= pivot == 0
    return True


cdef int push_dual(Tableau t) except -1 nogil:
    """The smallest first: they are the likeliest to reach zero without a pivot."""
    cdef int j, k, count
    t.row.length = 0
    for j in range(t.count):
        if t.side[j] == BASIC and t.z[j] != 0:
            put(&t.row, j, t.z[j])
    count = t.row.length
    if count:
        sort_by_size(t.row, True, t.queue)
        t.list_rows(False)
    for k in range(count):
        j = t.queue[k]
        while t.side[j] == BASIC and t.z[j] != 0 and not push_price(t, j):
            t.refactor()
        if t.needs_refactoring():
            t.refactor()
        t.meter.check()
    return 0


cdef bint push_price(Tableau t, int j) except -1 nogil:
    """False if it must be tried again with a new factor."""
    cdef double pivot = 0, direction = 1.0 if t.z[j] > 0 else -1.0
    t.steps += 1
    t.find_multipliers(j)
    t.find_row()
    cdef Stop stop = dual_stop(t, direction, fabs(t.z[j]))
    if stop.variable >= 0:
        t.begin_column(stop.variable)
        pivot = t.find_pivot(stop.pivot)
        if pivot == 0 and not t.factor.is_fresh():
            return False
    t.move_prices(direction * stop.step)
    t.z[j] -= direction * stop.step
    if stop.variable >= 0:
        t.z[stop.variable] = 0
        t.exchange(j, stop.variable, pivot or stop.pivot)
        t.hold(j)
        t.is_suspect |= pivot == 0
    return True
