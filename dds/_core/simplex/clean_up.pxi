"""From any basis to an optimal one, by turns of the dual and the primal simplex method.

Each turn begins from the true data and values that are solved for anew, and so does the last test.
"""

cdef int MOST_TURNS = 30
cdef int STEPS_PER_VARIABLE = 10
cdef int LEAST_STEPS = 1000
# In tolerances. It halves with each turn, since what it has hidden is smaller than it.
cdef double PERTURBATION = 100
# Solves with the basis that it takes for the last digit.
cdef int REFINEMENTS = 2


cdef bint clean_up(Tableau t, Pricing by_value, Pricing by_price) except -1 nogil:
    """True if the basis is optimal but for what the pricings have excused."""
    cdef Patience patience = Patience(LEAST_STEPS + STEPS_PER_VARIABLE * <Py_ssize_t>t.count, 0,
                                      PERTURBATION)
    cdef int j, _
    for _ in range(MOST_TURNS):
        solve_anew(t)
        for j in range(t.count):
            by_value.notice(j, basic_violation(t, j), t.primal_tolerance)
            by_price.notice(j, t.wrong_sign(j), t.dual_tolerance)
        by_value.choose(t, basic_violation, t.primal_tolerance)
        by_price.choose(t, wrong_sign, t.dual_tolerance)
        if patience.steps_left <= 0:
            break
        if by_value.count:
            run_dual(t, by_value, &patience)
        elif by_price.count:
            run_primal(t, by_price, &patience)
        elif has_loose_variable(t):
            push_primal(t)
        else:
            return True
        patience.perturbation = max(0.5 * patience.perturbation, 2.0)
    return False


cdef int solve_anew(Tableau t) except -1 nogil:
    t.restore_data()
    if t.needs_refactoring():
        t.refactor()
    t.solve_primal(REFINEMENTS)
    return t.solve_dual(REFINEMENTS)


cdef bint has_loose_variable(Tableau t) noexcept nogil:
    """The repair of a singular basis may leave one."""
    cdef int j
    for j in range(t.count):
        if t.side[j] == LOOSE and t.x[j] != t.form.rest(j):
            return True
    return False


cdef double worst_error(Tableau t) noexcept nogil:
    """In tolerances."""
    cdef double worst = 0
    cdef int j
    for j in range(t.count):
        worst = max(worst, basic_violation(t, j) / t.primal_tolerance,
                    t.wrong_sign(j) / t.dual_tolerance)
    return worst
