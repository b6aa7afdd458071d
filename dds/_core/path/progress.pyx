# build: glue
"""How far an iterate is from optimal on the scaled problem, and whether a run still gets on."""

from libc.math cimport INFINITY, fabs

from dds._core.barriers.block cimport Block
from dds._core.path.iterate cimport Iterate
from dds._core.path.rule cimport Rule

from dds._core.linalg.costs import SOLVE_ROW, SOLVES_PER_ITERATION

include "resolution.pxi"

cdef double BLOCK_FLOP = 0.1

# While no kind of answer comes closer, theta may fall or rise by these factors. It rises with the
# iterate, which may have a long way to go to a far optimum or to a certificate.
cdef double FRUITLESS_FALL = 1e7
cdef double FRUITLESS_RISE = 1e12
# It may rise further if the data can explain so far an optimum, while the residuals fall with
# 1 / tau or have been under this.
cdef double NO_RESIDUAL = 1e-12
# Long steps get there at once, as when a small part of the problem turns out infeasible.
cdef int LEAST_FRUITLESS_STEPS = 10
# Residuals this far above the least error so far have been lost to rounding.
cdef double LOST_RESIDUAL = 1e3
# A sum of squares cancels against its constant, and no further than to the rounding of x'Px.
cdef double CURVATURE_SHARE = 1e-6
# Beyond this size, `excused` no longer covers rounding.
cdef double HUGE_ITERATE = 1e7
# Costs within this ratio weigh the parts of a solution about equally.
cdef double USUAL_SPREAD = 10.0


cdef inline double excused(double error, double size) noexcept:
    """A large iterate excuses only what it must round."""
    return error / min(max(1e-3 * size, 1.0), 1e4)


def step_cost(Iterate iterate):
    """The predicted nanoseconds of a step."""
    cdef Block block
    cdef double flops = 0.0
    for block in iterate.blocks:
        flops += block.factor_flops + SOLVES_PER_ITERATION * block.solve_flops
    cdef double solving = iterate.system.solve_cost + SOLVE_ROW * iterate.length
    return iterate.system.factor_cost + SOLVES_PER_ITERATION * solving + BLOCK_FLOP * flops


cdef class Progress:
    cdef readonly double error
    cdef double sense, constant, users_constant
    # While the objective falls from far above the optimum, only the absolute gap falls with it.
    cdef double residual, least_residual, lead, absolute_error
    # The two errors of a solution, those of a proof of infeasibility and of a ray, and the inverse
    # of the dual objective's lead. Where a problem is barely infeasible, the lead moves first.
    cdef double[5] lowest
    cdef double fruitful_mu, fruitful_tau, doubled_mu
    cdef int fruitless, idle
    cdef bint has_sides, is_pressing

    def __init__(self, bint maximize, double constant, double users_constant, bint has_sides):
        """`constant` is that of the model, which minimizes. Rotated cones have sides."""
        self.has_sides = has_sides
        self.sense = -1.0 if maximize else 1.0
        self.constant, self.users_constant = constant, users_constant
        self.lowest[:] = [INFINITY, INFINITY, INFINITY, INFINITY, INFINITY]
        self.fruitful_mu = self.fruitful_tau = 1.0
        self.least_residual = INFINITY

    def measure(self, Rule rule, Py_ssize_t iteration, double seconds):
        """Set the errors, and return the fields of a line of the history."""
        cdef Iterate iterate = rule.iterate
        cdef double unit = iterate.problem.objective_unit
        cdef double objective = self.sense * (unit * iterate.objective + self.constant)
        # An objective near zero is measured against 1, or against its unit where that is small. An
        # LP gains the last digits cheaply, so there a small unit is taken to hide a smaller one.
        cdef double floor = min(unit * max(unit, 1e-4) if iterate.is_linear else unit, 1.0)
        cdef double size = max(
            min(fabs(objective), fabs(objective - self.users_constant)), floor) / unit
        size = max(size, CURVATURE_SHARE * iterate.curvature)
        cdef double gap = fabs(iterate.objective - iterate.dual_objective) / size
        cdef double dual_error = excused(iterate.dual_error, iterate.dual_size)
        cdef double primal_error = excused(iterate.primal_error, iterate.primal_size)
        cdef Resolution resolution = Resolution(0.0, 0.0, 0.0)
        if self.is_pressing or self.has_sides and max(
            iterate.primal_size, iterate.dual_size
        ) > HUGE_ITERATE:
            resolution = resolution_of(iterate)
            primal_error = excused(resolution.primal_error, iterate.primal_size)
            dual_error = excused(resolution.dual_error, iterate.dual_size)
        self.lead = min(gap, 1.0) if iterate.dual_objective > iterate.objective else 0.0
        self.residual = max(primal_error, dual_error)
        self.error = max(self.residual, gap, 0.1 * iterate.hidden_error / size)
        if self.is_pressing:
            self.error = max(self.error, resolution.error)
        self.absolute_error = max(self.residual, gap * size)
        return (
            iteration, objective, self.sense * (unit * iterate.dual_objective + self.constant),
            primal_error, dual_error, gap, rule.mu, rule.tau, rule.proximity,
            rule.step_length, seconds,
        )

    def press_on(self, Iterate iterate, double tol):
        """Count the error of resolution from now on, if it is news and over `tol`."""
        if self.is_pressing or not self.has_sides:
            return False
        cdef double error = resolution_of(iterate).error
        if error > tol:
            self.is_pressing, self.error, self.lowest[0] = True, error, error
        return self.is_pressing

    def magnification(self, Iterate iterate):
        """How much more a move may mean to a small part of the solution than to the whole."""
        if self.is_pressing:
            return spread_of(iterate)
        return max(spread(iterate.n, iterate.c) / USUAL_SPREAD, 1.0) if self.has_sides else 1.0

    def has_stalled(self, Rule rule, double patience):
        """True if mu has not doubled in `patience` steps, or the run can gain no more."""
        cdef double[5] errors = [
            self.error, self.absolute_error, rule.iterate.farkas_error, rule.iterate.ray_error,
            1.0 / self.lead if self.lead > 0 else INFINITY]
        cdef int k
        for k in range(5):
            if errors[k] < 0.5 * self.lowest[k]:
                self.lowest[k], self.fruitless = errors[k], 0
                self.fruitful_mu, self.fruitful_tau = rule.mu, rule.tau
        self.idle += 1
        self.fruitless += 1
        if rule.mu > 2 * self.doubled_mu:
            self.doubled_mu, self.idle = rule.mu, 0
        cdef double growth = rule.mu / self.fruitful_mu
        cdef double fall = (rule.tau / self.fruitful_tau) ** 2 / growth
        cdef bint is_lost = self.residual > LOST_RESIDUAL * self.lowest[0]
        cdef double rise = FRUITLESS_RISE
        self.least_residual = min(self.least_residual, self.residual)
        cdef bint is_on_path = self.least_residual < max(LOST_RESIDUAL / rule.tau, NO_RESIDUAL)
        if growth > rise and is_on_path and not rule.iterate.is_linear:
            rise *= spread_of(rule.iterate) ** 2
        return self.idle > patience or self.fruitless > LEAST_FRUITLESS_STEPS and (
            fall > FRUITLESS_FALL or growth > rise or is_lost)
