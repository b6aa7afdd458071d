"""The combined step: one factorization, a predictor, and correctors while they pay."""

from dds._core.barriers.block cimport Block, Target
from dds._core.kernels.watch cimport was_cut_short
from dds._core.path.directions cimport Direction, Directions, mix
from dds._core.path.iterate cimport Iterate
from dds._core.path.rule cimport HomogeneousRule
from dds._core.path.start cimport cold_start

include "tuning.pxi"
include "search.pxi"
include "farkas.pxi"

# Nanoseconds for a flop of a block, by BLAS or not, and for a solve's passes over a vector entry.
cdef double DENSE_FLOP = 0.05
cdef double SPARSE_FLOP = 0.1
cdef double VECTOR_PASSES = 6.0
cdef double ITERATION_OVERHEAD = 1e5
# A matrix set's corrector only repeats the second-order term. It is dear if it costs more than the
# share of the steps that it saves, and is then kept for steps shorter than this.
cdef double CORRECTOR_GAIN = 0.12
cdef double FAIR_STEP = 0.7

cdef double MOST_CURVED_SIGMA = 0.3
# The third-order term holds only as far as the step goes: its weight is the step plus this.
cdef double CURVATURE_REACH = 0.2
# A step under this is compared with one of this sigma, which wins if it is so many times longer.
cdef double SHORT_STEP = 0.1
cdef double CENTRING_SIGMA = 0.7
cdef double CENTRING_GAIN = 2.0

# The error, over what is allowed, at which a refined direction counts as poor. So does one that
# refinement cuts to this share of its step.
cdef double POOR_ERROR = 3.0
cdef double POOR_SHARE = 0.6


cdef class CombinedRule(HomogeneousRule):
    cdef readonly Directions directions
    cdef Direction direction, candidate, trial
    cdef double lead
    cdef bint has_dear_correctors

    def __init__(self, Iterate iterate):
        super().__init__(iterate)
        self.can_rebase = True
        self.directions = Directions(iterate)
        self.direction = self.directions.new_direction()
        self.candidate = self.directions.new_direction()
        self.trial = self.directions.new_direction()
        self.price_correctors()

    cdef int price_correctors(self) except -1:
        cdef Block block
        cdef double factoring = self.iterate.system.factor_cost
        cdef double solving = self.iterate.system.solve_cost + VECTOR_PASSES * self.iterate.length
        cdef double flop, repeating = 0.0
        for block in self.iterate.blocks:
            flop = DENSE_FLOP if block.is_dense else SPARSE_FLOP
            factoring += flop * block.factor_flops
            solving += flop * block.solve_flops
            repeating += flop * block.corrector_flops
        self.affordable = correctors_for(factoring, solving)
        self.has_dear_correctors = repeating > CORRECTOR_GAIN * (
            ITERATION_OVERHEAD + factoring + 2.0 * solving)
        return 0

    cdef inline double enough(self) noexcept nogil:
        """A step that needs no corrector."""
        return FAIR_STEP if self.has_dear_correctors else long_step(self.correctors)

    def resume(self):
        """Go on from wherever the iterate has been put and measured."""
        self.reset(WARM_CORRECTORS)
        self.lead = 0.0

    def settle(self):
        cdef bint sound
        self.before_step()
        with nogil:
            sound = self.factorize() and self.move_onto_path()
        self.after_step()
        return self.iterate.relative_length(self.direction.vector) if sound else None

    cdef bint begin(self) noexcept nogil:
        cdef bint sound = cold_start(self.iterate)
        self.reset(0)
        self.lead = 0.0
        return sound

    cdef bint advance(self) noexcept nogil:
        cdef double step, sigma
        if not self.factorize():
            return False
        sharpen_farkas(self.directions, self.candidate.vector, self.trial.vector, &self.lead)
        self.directions.predict(&self.candidate)
        if self.inexact:
            self.directions.refine(&self.candidate, ACCURACY)
        sigma = self.centring_share(boundary_step(self.iterate, &self.candidate))
        self.solve(sigma, 1.0, 0.0, &self.candidate, &self.direction)
        step = self.refined_step(self.recentre(sigma), sigma)
        if step < SHORT_STEP and not self.iterate.is_linear:
            step = self.centre(step, sigma)
        return self.move(step)

    cdef bint factorize(self) noexcept nogil:
        # As tau falls, x or v grows without bound, and the regularization must keep pace.
        cdef double most = max(1.0 / self.homogeneous_tau, 1.0)
        cdef double primal = min(max(self.iterate.primal_size, 1.0), most)
        cdef double dual = min(max(self.iterate.dual_size, 1.0), most)
        return self.iterate.scale() and self.iterate.system.factorize(
            self.iterate.theta / (primal * dual), dual / primal)

    cdef double centring_share(self, double predicted) noexcept nogil:
        cdef double sigma = centring_after(predicted)
        if self.has_dear_correctors:
            sigma = max((1.0 - predicted) ** 2, sigma)
        if self.iterate.is_linear:
            return min(sigma, MOST_LINEAR_SIGMA)
        if self.step_length == 0:
            return min(sigma, MOST_CURVED_SIGMA)
        # A short step leaves a member on the edge of the neighbourhood, unseen by the predictor.
        return max(min(sigma, MOST_CURVED_SIGMA), 0.5 * (1.0 - self.step_length) ** 2)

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
            if step >= self.enough():
                break
            trial = trial_step(step, self.direction.growth)
            self.solve(sigma, min(1.0, step + CURVATURE_REACH), trial, &self.direction,
                       &self.candidate)
            longer = self.best_mixture(step)
            if not longer > step:
                break
            self.direction, self.candidate = self.candidate, self.direction
            if longer < LEAST_GAIN * step:
                return longer
            step = longer
        return step

    cdef double best_mixture(self, double step) noexcept nogil:
        """Move the candidate back towards the direction while that lengthens its step."""
        cdef double best = safe_step(self.iterate, &self.candidate, step), longer, weight = 1.0
        cdef Py_ssize_t k
        for k in range(1, MIXTURES):
            if best >= self.enough():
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

    cdef double refined_step(self, double promised, double sigma) noexcept nogil:
        """Refine the direction if it needs it, and note how well the factor serves."""
        cdef double remaining = max(1.0 - promised * (1.0 - sigma), LEAST_REMAINING)
        cdef double step = promised
        if self.directions.refine(&self.direction, ACCURACY * remaining):
            step = safe_step(self.iterate, &self.direction, 0.0)
        self.inexact = self.directions.first_error * remaining > INEXACT_ERROR
        cdef bint is_poor = self.directions.last_error > POOR_ERROR or (
            step < POOR_SHARE * promised and not self.iterate.is_linear)
        self.poor_solves = self.poor_solves + 1 if is_poor else 0
        return step

    cdef double centre(self, double step, double sigma) noexcept nogil:
        """Try a step that mostly centres, in place of a short one."""
        self.solve(max(sigma, CENTRING_SIGMA), 0.0, 0.0, &self.direction, &self.candidate)
        self.directions.refine(&self.candidate, ACCURACY)
        cdef double centring = safe_step(self.iterate, &self.candidate, 0.0)
        if centring == 0 and step == 0:
            # The point itself is outside the neighbourhood.
            centring = 0.5 * boundary_step(self.iterate, &self.candidate)
        if centring > CENTRING_GAIN * step:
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
        if not step > 0 or was_cut_short():
            return False
        take_step(self.iterate, &self.direction, step)
        cdef bint sound = self.iterate.measure()
        self.record_step(step, self.direction.growth)
        return sound
