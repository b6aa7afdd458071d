# build: glue
"""The paper's step rule: a predictor while Omega <= delta1, and otherwise a corrector.

The iterate is the paper's x, with s = Ax + b + z0 / tau, v = -y / tau and theta = mu / tau^2.
"""

from libc.math cimport INFINITY, sqrt

from dds._core.barriers.block cimport Block, View
from dds._core.barriers.primal_scaling cimport PrimalScaling
from dds._core.kernels.memory cimport Arena, reals_of
from dds._core.kernels.vectors cimport clear, combine, copy, dot
from dds._core.path.directions cimport Direction
from dds._core.path.iterate cimport Iterate, view
from dds._core.path.rule cimport Rule
from dds._core.path.start cimport cold_start

include "classic_directions.pxi"

cdef double LONGEST_STEP = 1e3
cdef double SHORTEST_STEP = 1e-9
# Along a curved boundary, x and y are sqrt(theta Omega) apart.
cdef double TIGHTEST = 1e-10


cdef class ClassicRule(Rule):
    cdef ClassicDirections directions
    cdef Direction predictor, corrector
    cdef Arena arena
    cdef double* trial_s
    cdef double* trial_y
    cdef double* trial_shadow
    cdef double* first_s        # NULL leaves the start to the usual estimate
    cdef double delta1, delta2
    cdef double short_step      # zero for long steps
    cdef double last_prediction
    cdef double inner           # delta1, or less once that has proved too wide

    def __init__(self, Iterate iterate, double xi, double delta1, double delta2, bint short_step,
                 activities=None):
        """The iterate's nonlinear blocks are `PrimalScaling`.

        `activities`, if given, is z0 - b on the rows of a model that has no bounds.
        """
        cdef Py_ssize_t i
        super().__init__(iterate)
        self.has_proximity = True
        parameter = max(sum([block.parameter for block in iterate.blocks]), 1.0)
        self.directions = ClassicDirections(iterate, xi * parameter)
        self.predictor = self.directions.new_direction()
        self.corrector = self.directions.new_direction()
        self.arena = Arena()
        self.trial_s, self.trial_y = self.arena.reals(iterate.m), self.arena.reals(iterate.m)
        self.trial_shadow = self.arena.reals(iterate.m)
        self.delta1, self.delta2 = delta1, delta2
        # A predictor of local length k strays from the path by k^2, which adds k^4 to Omega.
        self.short_step = 0.75 * sqrt(sqrt(min(delta2, 1.0)) / (xi * parameter)) * short_step
        self.patience = 1.0 / self.short_step if short_step else 10.0 / sqrt(min(delta2, 1.0))
        if activities is not None:
            self.first_s = self.arena.reals(iterate.m)
            for i in range(iterate.m):
                self.first_s[i] = iterate.problem.b[i] + (
                    iterate.problem.row_factor[i] * reals_of(activities)[iterate.problem.source[i]])
            clear(iterate.problem.equalities, self.first_s + iterate.linear.inequalities)

    def tighten(self):
        self.inner = min(self.inner, TIGHTEST)

    cdef bint begin(self) noexcept nogil:
        self.last_prediction = 1.0
        self.inner = self.delta1
        return self.pass_errors(self.place())

    cdef bint advance(self) noexcept nogil:
        return self.pass_errors(self.take_step())

    cdef bint pass_errors(self, bint sound) noexcept with gil:
        cdef PrimalScaling block
        for block in self.iterate.blocks[1 : self.iterate.part_count - 1]:
            block.error, block.inner.error = block.inner.error, None
        return sound

    cdef bint place(self) noexcept nogil:
        """Choose s, and the v that puts it on the path."""
        cdef Py_ssize_t i, n = self.iterate.n, m = self.iterate.m
        cdef double* s = self.iterate.point + n
        cdef double* gradient = self.directions.gradient
        cdef double theta = 1.0 / self.iterate.problem.objective_unit
        if self.first_s != NULL:
            clear(n, self.iterate.point)
            copy(m, self.first_s, s)
        else:
            if not cold_start(self.iterate):
                return False
            theta = self.iterate.theta
            # The two distances of a box need not add up to its width yet.
            for i in range(self.iterate.linear.boxes):
                s[i] *= self.iterate.linear.width[i] / (s[i] + s[m + i])
        if not self.barrier(s, gradient) < INFINITY:
            return False
        combine(m, -theta, gradient, 0.0, gradient, self.iterate.point + self.iterate.dual_start)
        return self.settle(theta)

    cdef bint take_step(self) noexcept nogil:
        cdef double step = 0.0, theta = self.iterate.theta
        cdef bint correcting = self.proximity > self.inner
        if not (self.use_hessians() and self.iterate.linear.use_hessian(self.point().s)):
            return False
        self.iterate.linear.multiply_weights(theta)
        if not self.iterate.system.factorize(theta, 1.0):
            return False
        self.directions.find(self.iterate, &self.predictor, &self.corrector if correcting else NULL)
        if correcting:
            self.directions.refine(&self.corrector, 0.01)
            step = self.correction_step()
            if step > 0:
                return self.move(&self.corrector, step, 0.0)
        # Where rounding defeats the corrector, there may still be room to predict.
        self.directions.refine(&self.predictor, 0.01)
        cdef double rate = self.directions.mu_rate(&self.predictor)
        if rate > 0 and self.proximity < self.delta2:
            step = self.prediction_step(rate)
        return step > 0 and self.move(&self.predictor, step, rate)

    cdef inline View point(self) noexcept nogil:
        return view(self.iterate, 0, self.iterate.point)

    cdef bint use_hessians(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(1, self.iterate.part_count):
            if not (<Block>self.iterate.parts[k].block).scale(
                view(self.iterate, k, self.iterate.point), self.iterate.theta
            ):
                return False
        return True

    cdef double prediction_step(self, double rate) noexcept nogil:
        """The longest step, within 5%, that keeps Omega <= delta2; or else the short step."""
        cdef double step = self.short_step if self.short_step > 0 else self.last_prediction
        cdef double inside = 0.0, outside = INFINITY
        while outside > 1.05 * inside and SHORTEST_STEP < step < LONGEST_STEP:
            if self.omega_at(&self.predictor, step, rate) <= self.delta2:
                inside = step
                if self.short_step > 0:
                    break
            else:
                outside = step
            if outside == INFINITY:
                step *= 2.0
            else:
                step = 0.5 * (inside + outside)
        self.last_prediction = max(inside, 1e-3)
        # Within a wide delta1, one member can be so far off centre that it blocks every predictor.
        if self.inner > 1.0 and inside * sqrt(self.directions.degree) < 0.1:
            self.inner *= 0.5
        return inside

    cdef double correction_step(self) noexcept nogil:
        """A step that lowers Omega: about the best, or with short steps the damped one."""
        cdef double omega, best = 0.0, lowest = self.proximity
        cdef double step = 1.0 / (1.0 + sqrt(2.0 * lowest)) if self.short_step > 0 else 1.0
        cdef double factor = 0.7
        while SHORTEST_STEP < step < 4.0:
            omega = self.omega_at(&self.corrector, step, 0.0)
            if omega < lowest:
                best, lowest = step, omega
                if self.short_step > 0:
                    break
            elif best == 1.0 and factor < 1.0:
                step, factor = 1.0, 1.4
            elif best > 0:
                break
            step *= factor
        return best if lowest < 0.9999 * self.proximity else 0.0

    cdef double omega_at(self, const Direction* direction, double step, double rate) noexcept nogil:
        cdef Py_ssize_t m = self.iterate.m
        cdef View point = self.point(), along = view(self.iterate, 0, direction.vector)
        cdef double tau = 1.0 + step * direction.growth
        cdef double scale = -tau * tau / (self.iterate.theta * (1.0 + step * rate))
        if not tau > 0:
            return INFINITY
        combine(m, 1.0, point.s, step / tau, along.s, self.trial_s)
        combine(m, scale, point.v, scale * step / tau, along.v, self.trial_y)
        return self.omega(self.trial_s, NULL, self.trial_shadow)

    cdef double omega(self, const double* s, double* gradient, double* shadow) noexcept nogil:
        """Phi(s) + Phi*(y) - <y, s> for y = `trial_y`, in a form without large terms."""
        cdef Py_ssize_t i, k, row
        cdef double value = self.barrier(s, gradient)
        for k in range(self.iterate.part_count - 1):
            row = self.iterate.parts[k].row
            if not (value < INFINITY and (<Block>self.iterate.parts[k].block).conjugate(
                self.trial_y + row, shadow + row
            ) < INFINITY):
                return INFINITY
        value -= self.barrier(shadow, NULL)
        for i in range(self.iterate.m):
            value += self.trial_y[i] * (shadow[i] - s[i])
        return max(value, 0.0) if value > -1.0 else INFINITY

    cdef double barrier(self, const double* s, double* gradient) noexcept nogil:
        cdef Py_ssize_t k, row
        cdef double value = 0.0
        # The last block is that of tau, which has no rows.
        for k in range(self.iterate.part_count - 1):
            row = self.iterate.parts[k].row
            value += (<Block>self.iterate.parts[k].block).barrier(
                s + row, NULL if gradient == NULL else gradient + row)
            if not value < INFINITY:
                return INFINITY
        return value

    cdef bint move(self, const Direction* direction, double step, double rate) noexcept nogil:
        cdef double tau = 1.0 + step * direction.growth, mu = 1.0 + step * rate
        combine(self.iterate.length, 1.0, self.iterate.point, step / tau, direction.vector,
                self.iterate.point)
        self.step_length = step
        self.mu *= mu
        self.tau *= tau
        return self.settle(self.iterate.theta * mu / (tau * tau))

    cdef bint settle(self, double theta) noexcept nogil:
        """Evaluate the oracles at the point, and give `measure` the private parts that it reads."""
        cdef View point = self.point()
        cdef Py_ssize_t i, k, row, boxes = self.iterate.linear.boxes
        cdef double* shadow = self.directions.shadow
        cdef void* block
        combine(self.iterate.m, -1.0 / theta, point.v, 0.0, point.v, self.trial_y)
        self.proximity = self.omega(point.s, self.directions.gradient, shadow)
        for i in range(boxes):
            point.primal[i] = self.iterate.linear.width[i] - point.s[i]
            point.dual[i], point.dual[boxes + i] = max(point.v[i], 0.0), max(-point.v[i], 0.0)
        for k in range(1, self.iterate.part_count - 1):
            block, row = self.iterate.parts[k].block, self.iterate.parts[k].row
            if (<PrimalScaling>block).inner.dual_size > 0:
                # The paper's estimate of the support function of a set that is no cone.
                (<PrimalScaling>block).support_bound = theta * (<Block>block).parameter - dot(
                    (<Block>block).rows, point.v + row, shadow + row)
        view(self.iterate, self.iterate.part_count - 1, self.iterate.point).dual[0] = theta
        cdef bint sound = self.iterate.measure()
        self.iterate.theta = theta
        return sound and self.proximity < INFINITY
