"""The dual simplex method. It shifts costs as it needs, so it ends feasible, if not optimal."""

from libc.math cimport INFINITY


cdef inline double basic_violation(Tableau t, int j) noexcept nogil:
    return t.violation(j) if t.side[j] == BASIC else 0.0


cdef int run_dual(Tableau t, Pricing pricing, Patience* patience) except -1 nogil:
    cdef int j
    begin_dual(t, pricing)
    while patience.steps_left > 0:
        j = pricing.choose(t, basic_violation, t.primal_tolerance)
        if j < 0:
            break
        t.find_multipliers(j)
        if pricing.confirms(j, squared_norm(t.multipliers)):
            if has_stalled(patience, dual_step(t, pricing, j) > t.dual_tolerance):
                perturb_costs(t, patience.perturbation * t.dual_tolerance)
        if t.renew_if_worn():
            begin_dual(t, pricing)
        t.meter.check()
    return 0


cdef void begin_dual(Tableau t, Pricing pricing) noexcept nogil:
    cdef int j
    for j in range(t.count):
        pricing.notice(j, basic_violation(t, j), t.primal_tolerance)
        if t.wrong_sign(j) > 0:
            shift_cost(t, j, -t.z[j])


cdef inline void shift_cost(Tableau t, int j, double shift) noexcept nogil:
    t.cost[j] += shift
    t.z[j] += shift


cdef void perturb_costs(Tableau t, double size) noexcept nogil:
    cdef int j
    for j in range(t.count):
        if (t.side[j] == LOWER or t.side[j] == UPPER) and t.wrong_sign(j) > -size:
            shift_cost(t, j, -t.side[j] * size * t.jitter())
    t.meter.work += t.count


cdef double dual_step(Tableau t, Pricing pricing, int leaving) except -1 nogil:
    """Put a basic variable on the bound that it violates. Returns the length of the dual step."""
    cdef double direction = 1.0 if t.x[leaving] > t.upper[leaving] else -1.0
    cdef double bound = t.upper[leaving] if direction > 0 else t.lower[leaving]
    cdef double pivot = 0, move
    cdef int p
    t.steps += 1
    t.find_row()
    cdef Stop stop = dual_stop(t, direction, INFINITY)
    cdef int entering = stop.variable
    if entering >= 0:
        t.find_column(entering)
        pivot = t.find_pivot(stop.pivot)
    if pivot == 0:
        if not t.is_suspect:
            pricing.excuse(leaving, t.violation(leaving))
        return 0

    t.move_prices(direction * stop.step)
    shift_cost(t, entering, -t.z[entering])
    t.z[leaving] = -direction * stop.step
    move = (t.x[leaving] - bound) / pivot
    t.move_basics(move)
    t.x[entering] += move
    t.x[leaving] = bound
    t.exchange(leaving, entering, pivot)
    t.hold(leaving)

    pricing.spread(leaving, t.column, entering, pivot)
    pricing.notice(entering, t.violation(entering), t.primal_tolerance)
    for p in range(t.column.length):
        pricing.notice(t.column.entries[p].index, t.violation(t.column.entries[p].index),
                       t.primal_tolerance)
    return stop.step
