"""The combined step: one factorization, a predictor, and correctors while they pay."""

from libc.math cimport log2, pow
from libc.stdio cimport printf

from dds._core.barriers.block cimport Block, Target
from dds._core.path.directions cimport Direction, Directions, mix
from dds._core.path.farkas cimport sharpen_farkas
from dds._core.path.iterate cimport Iterate, view
from dds._core.path.rule cimport Rule
from dds._core.path.start cimport cold_start
from dds._core.tune cimport knob
from dds._core.vectors cimport combine

cdef double[3] CORRECTOR_WEIGHTS = [1.0, 0.6, 0.3]
cdef double SHORTEST_STEP = 1e-7


cdef class CombinedRule(Rule):
    cdef readonly Directions directions
    cdef Direction direction, candidate, trial
    cdef int correctors
    cdef double first_theta, homogeneous_tau
    cdef double floor           # the least centrality of a nonlinear member, over theta
    cdef bint inexact           # the factor is too poor to compare directions unrefined

    def __init__(self, Iterate iterate):
        cdef Block block
        super().__init__(iterate)
        self.directions = Directions(iterate)
        self.direction = self.directions.new_direction()
        self.candidate = self.directions.new_direction()
        self.trial = self.directions.new_direction()
        cdef double factoring = iterate.system.plan.factor_cost
        cdef double solving = iterate.system.plan.solve_cost + 3.0 * iterate.length
        for block in iterate.blocks:
            flop = 0.05 if block.is_dense else 0.1
            factoring += flop * block.factor_flops
            solving += flop * block.solve_flops
        # An iteration costs a factorization and about four solves before any corrector.
        self.correctors = <int>knob(3, min(max(knob(4, 1.5) * log2(4.0 + factoring / (solving + 1.0)) - knob(5, 1.5), 0), knob(6, 8)))

    def resume(self):
        """Go on from wherever the iterate has been put and measured."""
        self.reset()

    cdef bint begin(self) noexcept nogil:
        cdef bint sound = cold_start(self.iterate, self.direction.vector, self.candidate.vector)
        self.reset()
        return sound

    cdef void reset(self) noexcept nogil:
        self.mu = self.tau = 1.0
        self.step_length = 0.0
        self.first_theta = self.iterate.theta
        self.homogeneous_tau = 1.0
        self.floor = knob(21, 0.2)
        self.inexact = False
        self.poor_solves = 0

    cdef bint advance(self) noexcept nogil:
        cdef double theta = self.iterate.theta, step, sigma, predicted, corrected
        if not (self.iterate.scale() and self.factorize()):
            return False
        sharpen_farkas(self.directions, self.candidate.vector, self.trial.vector)
        self.directions.predict(&self.candidate)
        if self.inexact:
            self.directions.refine(&self.candidate, 0.1)
        predicted = self.longest(&self.candidate, 0.0, 0.0)
        sigma = max(min(pow(1.0 - predicted, knob(7, 4)), knob(84, 0.1 if self.iterate.is_linear else 0.3)), knob(8, 1e-6))
        if self.step_length > 0 and not self.iterate.is_linear:
            # A short step leaves a member on the edge of the neighbourhood, unseen by the predictor.
            sigma = max(sigma, 0.5 * (1.0 - self.step_length) ** 2)
        self.directions.solve(Target(1.0, sigma * theta, 1.0, 0.0, 1.0 - sigma, 0.0),
                              &self.candidate, &self.direction)
        corrected = step = self.correct(sigma)
        step = self.polish(step, sigma)
        if step < 0.1 and (knob(85) or not self.iterate.is_linear):
            step = self.centre(step, sigma)
        if knob(99):
            printf("   pred %.3f corr %.3f step %.3f growth %.2g solves %ld err %.1e %.1e fail %d theta %.1e\n",
                   predicted, corrected, step, self.direction.growth, self.directions.solves,
                   self.directions.first_error, self.directions.last_error, self.iterate.system.failures, theta)
        return step > 0 and self.move(step)

    def settle(self):
        """Move onto the path at the present mu. Return false on a numerical breakdown."""
        cdef bint sound
        with nogil:
            sound = self.iterate.scale() and self.factorize() and self.move_onto_path()
        self.iterate.raise_error()
        return sound

    cdef bint move_onto_path(self) noexcept nogil:
        cdef double step, curvature = 0.0
        self.directions.predict(&self.direction)
        for _ in range(3):
            self.directions.solve(Target(1.0, self.iterate.theta, curvature, 0.0, 0.0, 0.0),
                                  &self.direction, &self.candidate)
            self.direction, self.candidate = self.candidate, self.direction
            curvature = 1.0
        self.directions.refine(&self.direction, 0.01)
        step = self.longest(&self.direction, self.floor, 0.0)
        return step > 0 and self.move(step)

    cdef bint factorize(self) noexcept nogil:
        """As tau falls, x or v grows without bound, and the regularization must keep pace."""
        cdef double most = max(1.0 / self.homogeneous_tau, 1.0)
        cdef double primal = min(max(self.iterate.primal_size, 1.0), most)
        cdef double dual = min(max(self.iterate.dual_size, 1.0), most)
        self.iterate.system.balance = dual / primal
        return self.iterate.system.factorize(self.iterate.theta / (primal * dual))

    cdef double correct(self, double sigma) noexcept nogil:
        """Improve the direction on the same factor, and return its step."""
        cdef double centre = sigma * self.iterate.theta, step, longer, best, weight
        cdef Py_ssize_t length = self.iterate.length, k, _round
        if self.inexact:
            self.directions.refine(&self.direction, 0.1)
        step = self.longest(&self.direction, self.floor, 0.0)
        for _round in range(self.correctors):
            if step >= knob(9, 0.9):
                break
            self.directions.solve(
                Target(1.0, centre, min(1.0, step + 0.2), 0.0, 1.0 - sigma,
                       self.trial_step(step)),
                &self.direction, &self.candidate)
            if self.inexact:
                self.directions.refine(&self.candidate, 0.1)
            best = self.longest(&self.candidate, self.floor, step)
            weight = 1.0
            for k in range(1, <int>knob(22, 3)):
                if best >= knob(9, 0.9):
                    break
                # The candidate is the best mixture so far; move from it towards the direction.
                mix(length, CORRECTOR_WEIGHTS[k] / weight, &self.candidate,
                    1.0 - CORRECTOR_WEIGHTS[k] / weight, &self.direction, &self.trial)
                longer = self.longest(&self.trial, self.floor, max(best, step))
                if longer > best:
                    best, weight = longer, CORRECTOR_WEIGHTS[k]
                    self.trial, self.candidate = self.candidate, self.trial
                elif best > step:
                    break
            if not best > step:
                break
            self.direction, self.candidate = self.candidate, self.direction
            step, longer = best, best - step
            if longer < knob(23, 0.01) * step:
                break
        return step

    cdef double trial_step(self, double step) noexcept nogil:
        cdef double trial = min(1.0, knob(24, 1.5) * step + knob(25, 0.3))
        return min(trial, -0.95 / self.direction.growth) if self.direction.growth < 0 else trial

    cdef double polish(self, double step, double sigma) noexcept nogil:
        cdef double remaining = max(1.0 - step * (1.0 - sigma), 0.01)
        cdef double promised = step
        if self.directions.refine(&self.direction, knob(26, 0.1) * remaining):
            step = self.longest(&self.direction, self.floor, 0.0)
        self.inexact = self.directions.first_error * remaining > knob(27, 30)
        cdef bint is_poor = self.directions.last_error > knob(34, 3) or (
            step < knob(85, 0.6) * promised and not self.iterate.is_linear)
        self.poor_solves = self.poor_solves + 1 if is_poor else 0
        return step

    cdef double centre(self, double step, double sigma) noexcept nogil:
        """Try a step that mostly centres, in place of a short one."""
        cdef double centring
        sigma = max(sigma, 0.7)
        self.directions.solve(Target(1.0, sigma * self.iterate.theta, 0.0, 0.0, 1.0 - sigma, 0.0),
                              &self.direction, &self.candidate)
        self.directions.refine(&self.candidate, 0.1)
        centring = self.longest(&self.candidate, self.floor, 0.0)
        if centring == 0 and step == 0:
            # The point itself is outside the neighbourhood.
            centring = 0.5 * self.longest(&self.candidate, 0.0, 0.0)
        if centring > 2.0 * step:
            self.direction, self.candidate = self.candidate, self.direction
            return centring
        return step

    cdef double longest(self, const Direction* direction, double floor,
                        double shortest) noexcept nogil:
        """The step to take, or with no `floor` the longest; zero if that is under `shortest`."""
        cdef double[2] limits = [0.0, 0.0]
        cdef double rate, step, reduction = direction.share - direction.growth
        cdef Py_ssize_t k
        for k in range(self.iterate.part_count):
            (<Block>self.iterate.parts[k].block).reach(
                view(self.iterate, k, self.iterate.point), view(self.iterate, k, direction.vector),
                limits)
        rate = max(limits[0], limits[1]) - direction.growth
        if rate != rate:
            return 0.0
        step = 1.0 / max(rate, 0.5)
        if floor > 0:
            # The more a step gains, the closer it may go to the boundary.
            step *= 1.0 - max(knob(28, 0.05 if self.iterate.is_linear else 0.1) * (1.0 - min(step, 1.0) * reduction), knob(29, 1e-4))
        else:
            step *= 1.0 - 1e-9
        step = min(step, 1.0)
        while step > max(shortest, SHORTEST_STEP):
            if self.admits(direction, step, floor):
                return step
            step = max(step * knob(33, 0.85), 1.0 - 3.0 * (1.0 - step) - 0.003) if step > 0.1 else 0.5 * step
        return 0.0

    cdef bint admits(self, const Direction* direction, double step, double floor) noexcept nogil:
        cdef double tau = 1.0 + step * direction.growth
        cdef double reduction = 1.0 - step * (direction.share - direction.growth)
        cdef double theta = self.iterate.theta * max(reduction, 1e-12) / (tau * tau)
        cdef Py_ssize_t k
        for k in range(self.iterate.part_count):
            if not (<Block>self.iterate.parts[k].block).admits(
                view(self.iterate, k, self.iterate.point), view(self.iterate, k, direction.vector),
                step / tau, floor * theta
            ):
                return False
        return True

    cdef bint move(self, double step) noexcept nogil:
        cdef double tau = 1.0 + step * self.direction.growth
        cdef double[2] limits = [0.0, 0.0]
        cdef double[2] steps = [step, step]
        cdef double growth = self.direction.growth, reduction = self.direction.share - growth, a
        cdef Py_ssize_t k, split = self.iterate.dual_start
        if knob(80, 1) and self.iterate.is_linear and growth > knob(81, -0.5):
            for k in range(self.iterate.part_count):
                (<Block>self.iterate.parts[k].block).reach(
                    view(self.iterate, k, self.iterate.point), view(self.iterate, k, self.direction.vector),
                    limits)
            for k in range(2):
                a = 1.0 / max(limits[k] - growth, 0.5)
                a *= 1.0 - max(knob(28, 0.05 if self.iterate.is_linear else 0.1) * (1.0 - min(step, 1.0) * reduction), knob(29, 1e-4))
                steps[k] = max(step, min(a, 1.0))
        combine(split, 1.0, self.iterate.point, steps[0] / (1.0 + steps[0] * growth),
                self.direction.vector, self.iterate.point)
        combine(self.iterate.length - split, 1.0, self.iterate.point + split,
                steps[1] / (1.0 + steps[1] * growth), self.direction.vector + split,
                self.iterate.point + split)
        cdef bint sound = self.iterate.measure()
        self.step_length = step
        self.homogeneous_tau *= tau
        self.mu = self.first_theta / (self.iterate.theta * self.homogeneous_tau ** 2)
        self.tau = self.mu * self.homogeneous_tau
        return sound
