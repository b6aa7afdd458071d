"""The combined step: one factorization, a predictor, and correctors while they pay."""

from libc.math cimport log2

from dds._core.barriers.block cimport Block, Target
from dds._core.path.directions cimport Direction, Directions, mix
from dds._core.path.farkas cimport sharpen_farkas
from dds._core.path.iterate cimport Iterate
from dds._core.path.rule cimport Rule
from dds._core.path.search cimport boundary_step, safe_step, take_step
from dds._core.path.start cimport cold_start
from dds._core.kernels.vectors cimport largest

cdef double[3] CORRECTOR_WEIGHTS = [1.0, 0.6, 0.3]
cdef int MOST_CORRECTORS = 8
cdef double SHORT_STEP = 0.1
# A direction's error is held to this share of the residuals that its step leaves.
cdef double ACCURACY = 0.1


cdef int affordable_correctors(Iterate iterate) except -1:
    """An iteration costs a factorization and about four solves before any corrector."""
    cdef Block block
    cdef double factoring = iterate.system.plan.factor_cost
    cdef double solving = iterate.system.plan.solve_cost + 6.0 * iterate.length
    cdef double flop
    for block in iterate.blocks:
        flop = 0.05 if block.is_dense else 0.1
        factoring += flop * block.factor_flops
        solving += flop * block.solve_flops
    return <int>min(1.5 * log2(2.0 + 0.5 * factoring / solving), MOST_CORRECTORS)


cdef class CombinedRule(Rule):
    cdef readonly Directions directions
    cdef Direction direction, candidate, trial
    cdef int correctors, affordable
    cdef double first_theta, homogeneous_tau
    cdef bint inexact       # the factor is too poor to compare directions unrefined

    def __init__(self, Iterate iterate):
        super().__init__(iterate)
        self.directions = Directions(iterate)
        self.direction = self.directions.new_direction()
        self.candidate = self.directions.new_direction()
        self.trial = self.directions.new_direction()
        self.affordable = affordable_correctors(iterate)

    def resume(self):
        """Go on from wherever the iterate has been put and measured."""
        self.reset()
        # A few products block the first steps from there, which is what correctors mend best.
        self.correctors = self.affordable + 2

    def settle(self):
        """Centre at the present mu. Return the relative move of x or v, or None on failure."""
        cdef bint sound
        with nogil:
            sound = self.factorize() and self.move_onto_path()
        self.iterate.raise_error()
        if not sound:
            return None
        cdef double* dv = self.direction.vector + self.iterate.dual_start
        return max(
            largest(self.iterate.n, self.direction.vector) / max(self.iterate.primal_size, 1.0),
            largest(self.iterate.m, dv) / max(self.iterate.dual_size, 1.0))

    cdef bint begin(self) noexcept nogil:
        cdef bint sound = cold_start(self.iterate, self.direction.vector, self.candidate.vector)
        self.reset()
        self.correctors = self.affordable
        return sound

    cdef void reset(self) noexcept nogil:
        self.mu = self.tau = self.homogeneous_tau = 1.0
        self.step_length = 0.0
        self.first_theta = self.iterate.theta
        self.inexact = False
        self.poor_solves = 0

    cdef bint advance(self) noexcept nogil:
        cdef double step, sigma
        if not self.factorize():
            return False
        sharpen_farkas(self.directions, self.candidate.vector, self.trial.vector)
        self.directions.predict(&self.candidate)
        if self.inexact:
            self.directions.refine(&self.candidate, ACCURACY)
        sigma = self.centring_share(boundary_step(self.iterate, &self.candidate))
        self.solve(sigma, 1.0, 0.0, &self.candidate, &self.direction)
        step = self.polish(self.recentre(sigma), sigma)
        if step < SHORT_STEP and not self.iterate.is_linear:
            step = self.centre(step, sigma)
        return self.move(step)

    cdef bint factorize(self) noexcept nogil:
        # As tau falls, x or v grows without bound, and the regularization must keep pace.
        cdef double most = max(1.0 / self.homogeneous_tau, 1.0)
        cdef double primal = min(max(self.iterate.primal_size, 1.0), most)
        cdef double dual = min(max(self.iterate.dual_size, 1.0), most)
        self.iterate.system.balance = dual / primal
        return (self.iterate.scale()
                and self.iterate.system.factorize(self.iterate.theta / (primal * dual)))

    cdef double centring_share(self, double predicted) noexcept nogil:
        """Sigma. It stays low after a short predictor too: the correctors do the centring."""
        cdef double sigma = max((1.0 - predicted) ** 4, 1e-6)
        if self.iterate.is_linear:
            return min(sigma, 0.1)
        if self.step_length == 0:
            return min(sigma, 0.3)
        # A short step leaves a member on the edge of the neighbourhood, unseen by the predictor.
        return max(min(sigma, 0.3), 0.5 * (1.0 - self.step_length) ** 2)

    cdef void solve(self, double sigma, double curvature, double trial, const Direction* previous,
                    Direction* out) noexcept nogil:
        self.directions.solve(
            Target(1.0, sigma * self.iterate.theta, curvature, 0.0, 1.0 - sigma, trial),
            previous, out)
        if self.inexact:
            self.directions.refine(out, ACCURACY)

    cdef double recentre(self, double sigma) noexcept nogil:
        """Improve the direction on the same factor, and return its step."""
        cdef double step = safe_step(self.iterate, &self.direction, 0.0), longer, trial
        cdef int _round
        for _round in range(self.correctors):
            if step >= self.long_step():
                break
            trial = min(1.0, 1.5 * step + 0.3)
            if self.direction.growth < 0:
                trial = min(trial, -0.95 / self.direction.growth)
            self.solve(sigma, min(1.0, step + 0.2), trial, &self.direction, &self.candidate)
            longer = self.best_mixture(step)
            if not longer > step:
                break
            self.direction, self.candidate = self.candidate, self.direction
            if longer < 1.01 * step:
                return longer
            step = longer
        return step

    cdef inline double long_step(self) noexcept nogil:
        """One that needs no corrector. The last digit of a step pays only where they are cheap."""
        return 0.98 if self.correctors > 3 else 0.9

    cdef double best_mixture(self, double step) noexcept nogil:
        """Move the candidate back towards the direction while that lengthens its step."""
        cdef double best = safe_step(self.iterate, &self.candidate, step), longer, weight = 1.0
        cdef Py_ssize_t k
        for k in range(1, 3):
            if best >= self.long_step():
                break
            mix(self.iterate.length, CORRECTOR_WEIGHTS[k] / weight, &self.candidate,
                1.0 - CORRECTOR_WEIGHTS[k] / weight, &self.direction, &self.trial)
            longer = safe_step(self.iterate, &self.trial, max(best, step))
            if longer > best:
                best, weight = longer, CORRECTOR_WEIGHTS[k]
                self.trial, self.candidate = self.candidate, self.trial
            elif best > step:
                break
        return best

    cdef double polish(self, double promised, double sigma) noexcept nogil:
        """Refine the direction if it needs it, and note how well the factor serves."""
        cdef double remaining = max(1.0 - promised * (1.0 - sigma), 0.01), step = promised
        if self.directions.refine(&self.direction, ACCURACY * remaining):
            step = safe_step(self.iterate, &self.direction, 0.0)
        self.inexact = self.directions.first_error * remaining > 30
        cdef bint is_poor = self.directions.last_error > 3 or (
            step < 0.6 * promised and not self.iterate.is_linear)
        self.poor_solves = self.poor_solves + 1 if is_poor else 0
        return step

    cdef double centre(self, double step, double sigma) noexcept nogil:
        """Try a step that mostly centres, in place of a short one."""
        self.solve(max(sigma, 0.7), 0.0, 0.0, &self.direction, &self.candidate)
        self.directions.refine(&self.candidate, ACCURACY)
        cdef double centring = safe_step(self.iterate, &self.candidate, 0.0)
        if centring == 0 and step == 0:
            # The point itself is outside the neighbourhood.
            centring = 0.5 * boundary_step(self.iterate, &self.candidate)
        if centring > 2.0 * step:
            self.direction, self.candidate = self.candidate, self.direction
            return centring
        return step

    cdef bint move_onto_path(self) noexcept nogil:
        self.directions.predict(&self.direction)
        self.solve(1.0, 0.0, 0.0, &self.direction, &self.candidate)
        self.solve(1.0, 1.0, 0.0, &self.candidate, &self.direction)
        # Far from the path the second-order term does harm.
        if safe_step(self.iterate, &self.direction, 0.0) < safe_step(
            self.iterate, &self.candidate, 0.0
        ):
            self.direction, self.candidate = self.candidate, self.direction
        self.directions.refine(&self.direction, 0.1 * ACCURACY)
        return self.move(safe_step(self.iterate, &self.direction, 0.0))

    cdef bint move(self, double step) noexcept nogil:
        if not step > 0:
            return False
        self.homogeneous_tau *= take_step(self.iterate, &self.direction, step)
        cdef bint sound = self.iterate.measure()
        self.step_length = step
        self.mu = self.first_theta / (self.iterate.theta * self.homogeneous_tau ** 2)
        self.tau = self.mu * self.homogeneous_tau
        return sound
