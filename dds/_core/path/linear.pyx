"""The combined step for an LP or QP, on the nodes of its augmented system.

It follows the path of combined.pyx. With only half-lines, each solve needs just a few passes over
the vectors, and a corrector is found as a change to the direction.
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from dds._core.barriers.linear.half_lines cimport push
from dds._core.kernels.vectors cimport combine, copy, dot, largest
from dds._core.linalg.augmented cimport AugmentedSystem
from dds._core.path.rule cimport HomogeneousRule
from dds._core.path.start cimport cold_start

include "tuning.pxi"
include "sweeps.pxi"
include "linear_iterate.pxi"
include "linear_moves.pxi"
include "linear_proofs.pxi"

cdef enum:
    MOST_REFINEMENTS = 10

# Damping, added to the diagonal, bounds the rounding error of a direction but adds an error of its
# own. After each step it moves, by a bounded factor, to where the two are equal. But refinement
# cures little of damping and all but a small share of rounding. So the damped error stays within a
# few times what is wanted, until it is no more than that share of the other. What rounding excuses
# in the residuals is no excuse for it: it is the same in every step, and the run would creep.
cdef double FIRST_DAMPING = 1e-9
cdef double LEAST_DAMPING = 1e-30
cdef double MOST_DAMPING = 1e-4
cdef double MOST_DAMPING_CHANGE = 100.0
cdef double MOST_DAMPED_ERROR = 2.0
cdef double UNCURED_SHARE = 3e-3
# A direction with this error, over what is allowed, is sought again with more damping.
cdef double HOPELESS_ERROR = 1e6
cdef int MOST_ATTEMPTS = 3
# A residual under these shares of theta, or of the other side's, is no reason to refine.
cdef double IDLE_RESIDUAL = 1e-3
cdef double LEADING_RESIDUAL = 1e-2
# A QP's corrector is stretched only after a predictor that is nearly whole.
cdef double STRETCHING_SIGMA = 0.01


cdef struct Steps:
    # Of the homogeneous point: 1 is the full Newton step.
    double primal
    double dual
    double least


cdef class LinearRule(HomogeneousRule):
    cdef LinearIterate own
    cdef AugmentedSystem system
    cdef Move direction, candidate, tau_column
    cdef Move corrections[MOST_REFINEMENTS]
    cdef double* images[MOST_REFINEMENTS]
    cdef double* error
    cdef double* work
    cdef double tau_slope
    cdef double last_error  # of the latest direction, over what is allowed
    cdef double[2] wanted       # the share of the allowed error that is not there for rounding
    cdef double[2] damping      # of the rows, and of the variables

    def __init__(self, LinearIterate iterate):
        cdef Py_ssize_t k
        super().__init__(iterate)
        self.own, self.system = iterate, iterate.system
        self.direction, self.candidate = self.new_move(), self.new_move()
        self.tau_column = self.new_move()
        self.error, self.work = iterate.new_vector(), iterate.new_vector()
        # Pages that refinement never reaches cost no memory.
        for k in range(MOST_REFINEMENTS):
            self.corrections[k], self.images[k] = self.new_move(), iterate.new_vector()
        self.affordable = correctors_for(self.system.factor_cost, self.system.solve_cost + 1.0)

    cdef Move new_move(self) except *:
        return Move(self.own.new_vector(), self.own.new_vector(), 0.0, 0.0, 0.0)

    def resume(self):
        """Go on from the point that has been placed in the iterate."""
        self.own.adopt()
        self.reset(WARM_CORRECTORS)

    cdef bint begin(self) noexcept nogil:
        cdef bint is_sound = cold_start(self.iterate)
        is_sound = is_sound and self.own.adopt()
        self.reset(0)
        return is_sound

    cdef void reset(self, int extra_correctors) noexcept nogil:
        HomogeneousRule.reset(self, extra_correctors)
        self.damping[0] = self.damping[1] = FIRST_DAMPING

    cdef inline Sweep sweep(self, Move old, Move new) noexcept nogil:
        cdef Sweep sweep
        sweep.at, sweep.old, sweep.new = self.own.at, old, new
        sweep.vector, sweep.out = self.work, self.error
        return sweep

    cdef bint advance(self) noexcept nogil:
        cdef Steps steps
        cdef int _attempt, side
        for _attempt in range(MOST_ATTEMPTS):
            if self.predict(&steps) and self.find_direction(&steps):
                return self.move(safe(steps, &self.direction))
            for side in range(2):
                self.damping[side] = min(
                    max(MOST_DAMPING_CHANGE * self.damping[side], FIRST_DAMPING), MOST_DAMPING)
        return False

    cdef bint find_direction(self, Steps* found) noexcept nogil:
        """From the predictor and its steps. False if the factor has lost all its digits."""
        cdef Steps steps = found[0]
        if self.inexact:
            self.refine(&self.candidate, ACCURACY, &steps, NULL)
        cdef double sigma = min(centring_after(steps.least), MOST_LINEAR_SIGMA)
        steps = self.correct(sigma)
        cdef Tally unrefined, errors
        memset(&unrefined, 0, sizeof(Tally))
        if self.inexact:
            unrefined = self.refine(&self.direction, ACCURACY, &steps, NULL)
        steps = self.recentre(sigma, steps)
        cdef double promised = safe(steps, &self.direction).least
        cdef double remaining = max(1.0 - promised * (1.0 - sigma), LEAST_REMAINING)
        cdef Steps rough = steps
        errors = self.refine(&self.direction, ACCURACY * remaining, &steps, &self.candidate)
        cdef double worst = max(errors.peaks[WHOLE], errors.peaks[WHOLE + 1])
        # Refinement undoes the damping, and with it what the correctors have gained. That may leave
        # more of the residuals than the error would.
        cdef double lost = (1.0 - sigma) * (promised - safe(steps, &self.direction).least)
        if worst > 1 and lost > ACCURACY * remaining * worst * promised:
            self.direction, self.candidate, steps = self.candidate, self.direction, rough
        if not (self.last_error < HOPELESS_ERROR and steps.least > SHORTEST_STEP):
            return False
        if self.inexact:
            errors, remaining = unrefined, 1.0
        self.adapt(errors, remaining)
        found[0] = steps
        return True

    cdef void adapt(self, Tally found, double remaining) noexcept nogil:
        """Learn from the errors of a direction as the factor gave it, over `remaining`."""
        cdef const double* errors = found.peaks
        cdef double rounded = max(errors[ROUNDED], errors[ROUNDED + 1]), damped, change
        cdef int side
        self.inexact = max(errors[WHOLE], errors[WHOLE + 1]) * remaining > INEXACT_ERROR
        for side in range(2):
            damped = min(rounded, MOST_DAMPED_ERROR * self.wanted[side])
            damped = max(damped, UNCURED_SHARE * rounded)
            change = sqrt(damped / (errors[DAMPED + side] + DBL_MIN))
            change = min(max(change, 1.0 / MOST_DAMPING_CHANGE), MOST_DAMPING_CHANGE)
            self.damping[side] = min(max(self.damping[side] * change, LEAST_DAMPING), MOST_DAMPING)

    cdef bint predict(self, Steps* steps) noexcept nogil:
        """Factor, and find the column of tau and the affine direction in one solve."""
        cdef Sweep sweep = self.sweep(self.tau_column, self.candidate)
        cdef double products = self.own.theta * self.own.degree
        run(&sweep, aim_predictor)
        if not self.system.factorize_nodes(self.error, self.damping[1], self.damping[0]):
            return False
        # Only kappa lifts the dual objective above the primal.
        if 0 < 0.99 * self.own.dual_objective > self.own.objective:
            sharpen_farkas(self.own, self.corrections[0], self.corrections[1], self.images[0])
        if self.own.dual_objective > self.own.objective and self.homogeneous_tau < 1:
            farkas_from_residual(self.own, self.corrections[0], self.images[0])
            ray_from_residual(self.own, self.corrections[0].a, self.images[0])
        self.system.solve_nodes(self.tau_column.a, self.candidate.a)
        self.tau_column.share = 1.0
        sweep.new, sweep.factors[0], sweep.factors[1] = self.tau_column, 0.0, 2.0
        self.tau_slope = run(&sweep, close).sums[0] - products
        self.candidate.share, self.candidate.kappa = 1.0, -1.0
        steps[0] = steps_of(self.complete(&self.candidate, 0.0, NULL).peaks, &self.candidate)
        return True

    cdef Tally complete(self, Move* move, double gap, const Move* base) noexcept nogil:
        """Free tau in a move just solved. `gap` is its sum of R, plus its share of <p, q>."""
        cdef Sweep sweep = self.sweep(Move(NULL, NULL, 0.0, 0.0, 0.0), move[0])
        sweep.factors[0], sweep.factors[1] = 1.0, 0.0
        move.growth = -(gap + run(&sweep, close).sums[0]) / self.tau_slope
        move.share += move.growth
        move.kappa -= 2.0 * move.growth
        sweep.new, sweep.vector = move[0], self.tau_column.a
        if base != NULL:
            sweep.old = base[0]
        return run(&sweep, finish)

    cdef Tally solve(self, Move* move, double gap, const Move* base) noexcept nogil:
        self.system.solve_nodes(move.a, NULL)
        return self.complete(move, gap, base)

    cdef Steps correct(self, double sigma) noexcept nogil:
        cdef Move* affine = &self.candidate
        cdef double centre = sigma * self.own.theta, kappa = self.own.kappa
        self.direction.share = 1.0 - sigma
        cdef Sweep sweep = self.sweep(self.candidate, self.direction)
        cdef bint is_quadratic = self.own.at.curvature.count > 0
        sweep.factors[0], sweep.factors[1] = centre, is_quadratic and sigma < STRETCHING_SIGMA
        cdef double change = centre - kappa * (1.0 + affine.growth * (affine.kappa + affine.growth))
        self.direction.kappa = change / kappa
        change += run(&sweep, aim_corrector).sums[0]
        change += self.direction.share * self.own.theta * self.own.degree
        if is_quadratic:
            # What is left is the cross terms, which sum to the gap's own second order, dx'P dx.
            change = 0.0
        return steps_of(self.solve(&self.direction, change, NULL).peaks, &self.direction)

    cdef Steps recentre(self, double sigma, Steps steps) noexcept nogil:
        """Gondzio's correctors, each with the weight that gives the longest step."""
        cdef double enough = long_step(self.correctors)
        cdef double step = safe(steps, &self.direction).least, best, longer, weight, change
        cdef Move* direction = &self.direction
        cdef Move mixture
        cdef Steps trial
        cdef Sweep sweep
        cdef Tally falls
        cdef int _round, k
        for _round in range(self.correctors):
            if step >= enough:
                break
            sweep = self.sweep(self.direction, self.candidate)
            sweep.factors[0] = sigma * self.own.theta
            sweep.factors[1] = trial_step(steps.primal, direction.growth)
            sweep.factors[2] = trial_step(steps.dual, direction.growth)
            change = push(self.own.kappa * (1.0 + sweep.factors[1] * direction.growth) * (
                1.0 + sweep.factors[2] * (direction.kappa + direction.growth)), sweep.factors[0])
            self.candidate.share, self.candidate.kappa = 0.0, change / self.own.kappa
            change += run(&sweep, aim_centring).sums[0]
            falls = self.solve(&self.candidate, change, direction)
            best, weight = step, 0.0
            for k in range(MIXTURES):
                mixture = mixed(self.direction, CORRECTOR_WEIGHTS[k], &self.candidate)
                trial = steps_of(falls.peaks + 2 * k, &mixture)
                longer = safe(trial, &mixture).least
                if longer > best and best < enough:
                    best, weight, steps = longer, CORRECTOR_WEIGHTS[k], trial
            if weight == 0:
                break
            self.add(direction, weight, &self.candidate)
            if best < LEAST_GAIN * step:
                break
            step = best
        return steps

    cdef void copy_move(self, const Move* move, Move* out) noexcept nogil:
        cdef State at = self.own.at
        copy(at.boxes + at.ends[5], move.a - at.boxes, out.a - at.boxes)
        copy(at.boxes + at.ends[3], move.b - at.boxes, out.b - at.boxes)
        out.kappa, out.growth, out.share = move.kappa, move.growth, move.share

    cdef void add(self, Move* move, double weight, const Move* other) noexcept nogil:
        cdef Sweep sweep = self.sweep(move[0], other[0])
        sweep.factors[0] = weight
        run(&sweep, add_move)
        move[0] = mixed(move[0], weight, other)

    cdef Tally find_error(self, Sweep* sweep, const Move* move, double* out) noexcept nogil:
        sweep.new, sweep.out = move[0], out
        run(sweep, begin_error)
        return run(sweep, end_error)

    cdef Tally refine(self, Move* move, double accuracy, Steps* steps, Move* rough) noexcept nogil:
        """Generalized conjugate residuals, preconditioned by the factor.

        Returns the errors of the move as it was, which is left in `rough` if it changes.
        """
        cdef Py_ssize_t count = self.own.nodes.count, k, j
        cdef double wanted, before, overlap, norm
        # As tau falls theta grows, but the residuals, which prove that it must fall, do not.
        cdef double theta = self.own.theta * min(self.homogeneous_tau, 1.0)
        cdef double least = IDLE_RESIDUAL * min(theta, 1.0)
        cdef Sweep sweep = self.sweep(Move(NULL, NULL, 0.0, 0.0, 0.0), move[0])
        cdef Move* correction
        cdef double* image
        cdef double[2] residual = [self.own.primal_error, self.own.dual_error]
        cdef double[2] size = [self.own.primal_size, self.own.dual_size]
        for k in range(2):
            wanted = accuracy * max(
                residual[k], least, LEADING_RESIDUAL * residual[1 - k] / max(size[1 - k], 1.0))
            sweep.factors[k] = 1.0 / max(wanted, 10 * DBL_EPSILON * (1.0 + size[k]))
            self.wanted[k] = wanted * sweep.factors[k]
        sweep.factors[2], sweep.factors[3] = self.damping[0], self.damping[1]
        cdef Tally errors = self.find_error(&sweep, move, self.error)
        self.last_error = max(errors.peaks[WHOLE], errors.peaks[WHOLE + 1])
        if not self.last_error > 1:
            return errors
        if rough != NULL:
            self.copy_move(move, rough)
        for k in range(MOST_REFINEMENTS):
            correction, image = &self.corrections[k], self.images[k]
            correction.share = correction.kappa = 0.0
            sweep.new, sweep.out = correction[0], self.error
            run(&sweep, aim_error)
            self.solve(correction, 0.0, NULL)
            self.find_error(&sweep, correction, image)
            for j in range(k):
                overlap = dot(count, image, self.images[j]) / dot(
                    count, self.images[j], self.images[j])
                combine(count, 1.0, image, -overlap, self.images[j], image)
                self.add(correction, -overlap, &self.corrections[j])
            norm = dot(count, image, image)
            if not 0 < norm < 1e300:
                break
            before = dot(count, self.error, self.error)
            overlap = dot(count, image, self.error) / norm
            self.add(move, -overlap, correction)
            combine(count, 1.0, self.error, -overlap, image, self.error)
            self.last_error = largest(count, self.error)
            if self.last_error <= 1 or (k > 0 and overlap ** 2 * norm < 0.1 * before):
                break
        sweep.new = move[0]
        steps[0] = steps_of(run(&sweep, test_ratios).peaks, move)
        return errors

    cdef bint move(self, Steps steps) noexcept nogil:
        cdef Sweep sweep = self.sweep(self.direction, self.direction)
        cdef double growth = self.direction.growth
        # With P, the dual residual depends on the primal step too.
        if growth <= FAST_FALL or self.own.at.curvature.count:
            steps.primal = steps.dual = steps.least
        sweep.factors[0] = steps.primal / (1.0 + steps.primal * growth)
        sweep.factors[1] = steps.dual / (1.0 + steps.dual * growth)
        run(&sweep, take_step)
        self.own.kappa *= 1.0 + sweep.factors[1] * self.direction.kappa
        cdef bint is_sound = self.own.measure_nodes()
        self.record_step(steps.least, growth)
        return is_sound


cdef inline Move mixed(Move move, double weight, const Move* other) noexcept nogil:
    """Only the numbers; the vectors are still those of `move`."""
    return Move(move.a, move.b, move.kappa + weight * other.kappa,
                move.growth + weight * other.growth, move.share + weight * other.share)


cdef Steps steps_of(const double* falls, const Move* move) noexcept nogil:
    """To the boundary, at most 2."""
    cdef double primal = falls[0] - move.growth
    cdef double dual = max(falls[1], -move.kappa) - move.growth
    if not (primal < INFINITY and dual < INFINITY):
        return Steps(0.0, 0.0, 0.0)
    return Steps(1.0 / max(primal, 0.5), 1.0 / max(dual, 0.5), 1.0 / max(primal, dual, 0.5))


cdef Steps safe(Steps steps, const Move* move) noexcept nogil:
    cdef double fraction = step_fraction(LINEAR_MARGIN, steps.least, move.share - move.growth)
    return Steps(min(fraction * steps.primal, 1.0), min(fraction * steps.dual, 1.0),
                 min(fraction * steps.least, 1.0))
