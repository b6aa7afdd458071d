"""The block of a quantum entropy, on any `EntropyBarrier`."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log

from dds._core.barriers.block cimport Target, View
from dds._core.barriers.matrix.dense cimport DenseBlock
from dds._core.kernels.memory cimport ints_of, new_ints
from dds._core.kernels.vectors cimport combine, copy, dot, largest

# A whole Newton step follows, and leaves about the square of this.
cdef double SHADOW_DECREMENT = 0.25


cdef bint is_same(Py_ssize_t size, const double* a, const double* b) noexcept nogil:
    cdef double rounding = 2.0 * DBL_EPSILON * largest(size, a)
    cdef Py_ssize_t i
    for i in range(size):
        if not fabs(a[i] - b[i]) <= rounding:
            return False
    return True


cdef class QuantumBlock(DenseBlock):
    # Whole vectors have `size` entries: the rows, then tau or its dual if the set is no cone.
    cdef Py_ssize_t size
    cdef EntropyBarrier here        # p, with W
    cdef EntropyBarrier trial       # the p last assessed
    cdef EntropyBarrier shadow      # -F*'(q) for the q last assessed
    cdef double* p
    cdef double* q
    cdef double* descent            # -F'(p)
    cdef double* trial_q
    cdef double* trial_descent
    cdef bint has_trial
    cdef double* guess              # where a search for the conjugate starts
    cdef double* whole[2]
    cdef double* frame[3]

    cdef int set_barriers(self, list barriers, bint has_tau) except -1:
        cdef int k
        self.here, self.trial, self.shadow = barriers
        self.size, self.dual_size = self.here.size, has_tau
        starts = new_ints(2)
        ints_of(starts)[0], ints_of(starts)[1] = 0, self.size - has_tau
        self.set_members(starts)
        self.degree, self.parameter = self.here.degree, self.here.degree - has_tau
        self.p = self.arena.reals(self.size)
        self.q = self.arena.reals(self.size)
        self.descent = self.arena.reals(self.size)
        self.trial_q = self.arena.reals(self.size)
        self.trial_descent = self.arena.reals(self.size)
        self.guess = self.arena.reals(self.size)
        for k in range(2):
            self.whole[k] = self.arena.reals(self.size)
        for k in range(3):
            self.frame[k] = self.arena.reals(self.here.frame_size)
        self.interior_point(1.0, self.guess)
        return 0

    cdef void interior_point(self, double size, double* z) noexcept nogil:
        self.missing("interior_point")

    cdef void widen(self, const double* rows, double last, double* out) noexcept nogil:
        out[self.size - 1] = last
        copy(self.rows, rows, out)

    cdef void gather(self, View point, double share, View direction, double step, double* p,
                     double* q) noexcept nogil:
        """(p, q) = share point + step direction."""
        combine(self.rows, share, point.s, step, direction.s, p)
        combine(self.rows, share, point.v, step, direction.v, q)
        if self.dual_size:
            p[self.rows] = share
            q[self.rows] = share * point.dual[0] + step * direction.dual[0]

    # --- The combined step ---

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        self.interior_point(size, self.p)
        self.here.load(self.p, True)
        self.here.image(self.descent)
        copy(self.rows, self.p, point.s)
        combine(self.rows, theta, self.descent, 0.0, self.descent, point.v)
        if self.dual_size:
            point.dual[0] = theta * self.descent[self.rows]
        # A solve must not depend on the one before it.
        self.has_trial = False
        copy(self.size, self.p, self.guess)

    cdef double complementarity(self, View point) noexcept nogil:
        return dot(self.rows, point.s, point.v) + self.support(point)

    cdef double support(self, View point) noexcept nogil:
        return point.dual[0] if self.dual_size else 0.0

    cdef bint assess(self, const double* p, const double* q, double floor) noexcept nogil:
        """Load `trial` and `shadow`; false if the point is outside or less central than `floor`."""
        cdef Effort effort = Effort(SHADOW_DECREMENT, -INFINITY, 100)
        self.has_trial = False
        if not (q[0] > 0.0 and self.trial.load(p, True)):
            return False
        if floor > 0.0:
            # F(p) + F*(q) beyond this would fail the test below on a symmetric cone.
            effort.least = self.trial.value + self.degree * (1.0 + log(floor))
            effort.steps = 20
        if not self.shadow.load_shadow(q, p, effort):
            return False
        self.trial.image(self.trial_descent)
        copy(self.size, q, self.trial_q)
        self.has_trial = True
        return self.degree >= floor * dot(self.size, self.shadow.point, self.trial_descent)

    cdef bint scale(self, View point, double theta) noexcept nogil:
        self.gather(point, 1.0, point, 0.0, self.p, self.q)
        # The step search has usually just assessed this point.
        if not (
            self.has_trial and is_same(self.size, self.p, self.trial.point)
            and is_same(self.size, self.q, self.trial_q)
        ) and not self.assess(self.p, self.q, 0.0):
            return False
        self.has_trial = False
        self.here.follow(self.trial)
        self.here.take_dual(self.shadow)
        copy(self.size, self.trial_descent, self.descent)
        return True

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef double* total = self.whole[0]
        cdef double* other = self.whole[1]
        cdef double shrink = min(target.shrink, 1.0)
        if target.curvature != 0.0:
            self.gather(point, target.growth, previous, 1.0, total, other)
            combine(self.size, 1.0, other, 1.0, self.q, other)
            self.here.enter(total, self.frame[0])
            self.here.enter(other, self.frame[1])
            self.here.second_order(self.frame[0], self.frame[1], self.frame[2])
            self.here.leave(self.frame[2], other)
        combine(self.size, -shrink, self.q, target.centre, self.descent, total)
        if target.curvature != 0.0:
            combine(self.size, 1.0, total, target.curvature, other, total)
        if target.shrink > shrink:
            self.here.image(other)
            combine(self.size, 1.0, total, shrink - target.shrink, other, total)
        copy(self.rows, total, g)
        if self.dual_size:
            direction.dual[0] = total[self.rows]

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        self.widen(direction.s, 0.0, self.whole[0])
        self.here.enter(self.whole[0], self.frame[0])
        limits[0] = self.here.reach(self.frame[0], limits[0])
        limits[1] = max(limits[1], -direction.v[0] / point.v[0])

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef double* p = self.whole[0]
        cdef double* q = self.whole[1]
        self.gather(point, 1.0, direction, step, p, q)
        if floor > 0.0:
            return self.assess(p, q, floor)
        self.has_trial = False
        return (
            q[0] > 0.0 and self.trial.load(p, False)
            and self.shadow.load_shadow(q, p, Effort(1.0, -INFINITY, 20))
        )

    # --- H ---

    cdef void apply_member(self, Py_ssize_t member, bint inverse, const double* vector,
                           double* out) noexcept nogil:
        self.widen(vector, 0.0, self.whole[0])
        self.here.enter(self.whole[0], self.frame[0])
        self.here.apply(inverse, self.frame[0], self.frame[1])
        self.here.leave(self.frame[1], self.whole[0])
        copy(self.rows, self.whole[0], out)

    # --- The barrier itself ---

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        self.has_trial = False
        self.widen(z, 1.0, self.whole[0])
        if not self.trial.load(self.whole[0], gradient != NULL):
            return INFINITY
        copy(self.size, self.whole[0], self.guess)
        if gradient != NULL:
            self.trial.image(self.whole[0])
            combine(self.rows, -1.0, self.whole[0], 0.0, self.whole[0], gradient)
        return self.trial.value

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        self.has_trial = False
        combine(self.rows, -1.0, y, 0.0, y, self.whole[0])
        if not self.shadow.load_conjugate(self.whole[0], self.guess):
            return INFINITY
        if gradient != NULL:
            copy(self.rows, self.shadow.point, gradient)
        return dot(self.rows, y, self.shadow.point) - self.shadow.value

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        self.widen(z, 1.0, self.p)
        return self.here.load(self.p, True)
