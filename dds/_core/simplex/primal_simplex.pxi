"""The primal simplex method. It shifts bounds as it needs, so it ends optimal for those."""

from libc.math cimport INFINITY


cdef inline double wrong_sign(Tableau t, int j) noexcept nogil:
    return t.wrong_sign(j)


cdef int run_primal(Tableau t, Pricing pricing, Patience* patience) except -1 nogil:
    cdef int j
    begin_primal(t, pricing)
    while patience.steps_left > 0:
        j = pricing.choose(t, wrong_sign, t.dual_tolerance)
        if j < 0:
            break
        t.find_column(j)
        if pricing.confirms(j, 1 + squared_norm(t.column)):
            if has_stalled(patience, primal_step(t, pricing, j) > t.primal_tolerance):
                perturb_bounds(t, patience.perturbation * t.primal_tolerance)
        if t.renew_if_worn():
            begin_primal(t, pricing)
        t.meter.check()
    return 0


cdef void begin_primal(Tableau t, Pricing pricing) noexcept nogil:
    cdef int j
    for j in range(t.count):
        pricing.notice(j, t.wrong_sign(j), t.dual_tolerance)
        if t.side[j] == BASIC:
            t.lower[j], t.upper[j] = min(t.lower[j], t.x[j]), max(t.upper[j], t.x[j])


cdef void perturb_bounds(Tableau t, double size) noexcept nogil:
    cdef int j
    for j in range(t.count):
        if t.side[j] == BASIC and t.form.lower[j] < t.form.upper[j]:
            if t.x[j] - t.lower[j] < size:
                t.lower[j] -= size * t.jitter()
            if t.upper[j] - t.x[j] < size:
                t.upper[j] += size * t.jitter()
    t.meter.work += t.count


cdef double primal_step(Tableau t, Pricing pricing, int entering) except -1 nogil:
    """Move a variable so that the objective falls. Returns how far."""
    cdef double direction = 1.0 if t.z[entering] < 0 else -1.0
    cdef double bound = t.upper[entering] if direction > 0 else t.lower[entering]
    cdef Stop stop = primal_stop(t, direction, direction * (bound - t.x[entering]))
    cdef int p, leaving = stop.variable
    cdef double pivot = 0, move
    t.steps += 1
    if leaving >= 0:
        t.find_multipliers(leaving)
        pivot = t.find_pivot(stop.pivot)
    elif stop.step < INFINITY:
        t.move_basics(direction * stop.step)
        t.x[entering], t.side[entering] = bound, UPPER if direction > 0 else LOWER
        return stop.step
    if pivot == 0:
        if not t.is_suspect:
            pricing.excuse(entering, t.wrong_sign(entering))
        return 0

    t.find_row()
    t.move_basics(direction * stop.step)
    t.x[entering] += direction * stop.step
    move = t.z[entering] / pivot
    t.move_prices(move)
    t.z[entering], t.z[leaving] = 0, -move
    t.exchange(leaving, entering, pivot)
    # Its bound is shifted to where it has come, which may be a little beyond.
    if direction * pivot > 0:
        t.lower[leaving], t.side[leaving] = t.x[leaving], LOWER
    else:
        t.upper[leaving], t.side[leaving] = t.x[leaving], UPPER
    if t.form.lower[leaving] == t.form.upper[leaving]:
        t.side[leaving] = FIXED

    pricing.spread(entering, t.row, leaving, pivot)
    for p in range(t.row.length):
        pricing.notice(t.row.entries[p].index, t.wrong_sign(t.row.entries[p].index),
                       t.dual_tolerance)
    return stop.step
