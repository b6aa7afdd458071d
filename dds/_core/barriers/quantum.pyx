"""The block of a quantum entropy, on any `EntropyBarrier`.

On the path p equals its shadow -theta F*'(q). The Hessian midway between the two agrees with
Nesterov-Todd scaling to first order on a symmetric cone, and needs no symmetry. W is that Hessian,
after the BFGS update that maps p to q and -F*'(q) to -F'(p).
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log, sqrt

from dds._core.barriers.block cimport Target
from dds._core.barriers.entropy_barrier cimport Effort
from dds._core.memory cimport ints_of, new_ints
from dds._core.vectors cimport clear, combine, copy, dot, largest

# A whole Newton step follows, and leaves about the square of this.
cdef double SHADOW_DECREMENT = 0.25
# Closer to the path than this, the second secant is mostly the error of the shadow.
cdef double LEAST_SECANT = 0.02


cdef bint is_same(Py_ssize_t size, const double* a, const double* b) noexcept nogil:
    cdef double rounding = 2.0 * DBL_EPSILON * largest(size, a)
    cdef Py_ssize_t i
    for i in range(size):
        if not fabs(a[i] - b[i]) <= rounding:
            return False
    return True


cdef class QuantumBlock(DenseBlock):
    cdef int set_barriers(self, list barriers, bint has_tau) except -1:
        cdef int k
        self.middle, self.here, self.trial, self.shadow = barriers
        self.size, self.dual_size = self.here.size, has_tau
        starts = new_ints(2)
        ints_of(starts)[0], ints_of(starts)[1] = 0, self.size - has_tau
        self.set_members(starts)
        self.degree, self.parameter = self.here.degree, self.here.degree - has_tau
        self.p = self.arena.reals(self.size)
        self.q = self.arena.reals(self.size)
        self.gradient = self.arena.reals(self.size)
        self.trial_q = self.arena.reals(self.size)
        self.trial_gradient = self.arena.reals(self.size)
        self.guess = self.arena.reals(self.size)
        self.tau_column = self.arena.reals(self.here.frame_size)
        for k in range(2):
            self.whole[k] = self.arena.reals(self.size)
            self.secant[k] = self.arena.reals(self.here.frame_size)
            self.secant_image[k] = self.arena.reals(self.here.frame_size)
            self.axis[k] = self.arena.reals(self.here.frame_size)
            self.axis_image[k] = self.arena.reals(self.here.frame_size)
        for k in range(4):
            self.frame[k] = self.arena.reals(self.here.frame_size)
        self.interior_point(1.0, self.guess)
        return 0

    cdef void interior_point(self, double size, double* z) noexcept nogil:
        pass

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
        self.here.gradient(self.gradient)
        copy(self.rows, self.p, point.s)
        combine(self.rows, -theta, self.gradient, 0.0, self.gradient, point.v)
        if self.dual_size:
            point.dual[0] = -theta * self.gradient[self.rows]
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
        self.trial.gradient(self.trial_gradient)
        copy(self.size, q, self.trial_q)
        self.has_trial = True
        return self.degree >= -floor * dot(self.size, self.shadow.point, self.trial_gradient)

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef double* shadow = self.whole[0]
        cdef double* other = self.whole[1]
        cdef Py_ssize_t size = self.size
        self.gather(point, 1.0, point, 0.0, self.p, self.q)
        if not (
            self.has_trial and is_same(size, self.p, self.trial.point)
            and is_same(size, self.q, self.trial_q)
        ) and not self.assess(self.p, self.q, 0.0):
            return False
        self.has_trial = self.has_tau_column = False
        self.here.follow(self.trial)
        copy(size, self.trial_gradient, self.gradient)
        cdef double product = dot(size, self.p, self.q)
        cdef double pairing = dot(size, self.shadow.point, self.q)
        if not (product > 0.0 and pairing > 0.0):
            return False
        self.weight = product / self.degree
        combine(size, product / pairing, self.shadow.point, 0.0, self.shadow.point, shadow)
        combine(size, 0.5, self.p, 0.5, shadow, other)
        if not (self.middle.load(other, True) or self.middle.load(self.p, True)):
            return False
        self.secants = 0
        self.add_secant(self.p, self.q)
        combine(size, 1.0, self.p, -1.0, shadow, shadow)
        combine(size, 1.0, self.q, self.weight, self.gradient, other)
        if dot(size, shadow, other) > LEAST_SECANT * self.weight:
            self.add_secant(shadow, other)
        return True

    cdef void add_secant(self, const double* secant, const double* image) noexcept nogil:
        cdef Py_ssize_t size = self.middle.frame_size
        cdef int k = self.secants
        cdef double* axis = self.axis[k]
        cdef double length
        self.middle.enter(secant, self.secant[k])
        self.middle.enter(image, self.secant_image[k])
        self.secant_product[k] = dot(self.size, secant, image)
        copy(size, self.secant[k], axis)
        if k > 0:
            combine(size, 1.0, axis, -dot(size, axis, self.axis_image[0]), self.axis[0], axis)
        self.middle.hessian(axis, self.axis_image[k])
        length = sqrt(dot(size, axis, self.axis_image[k]))
        if length > 0.0:
            combine(size, 1.0 / length, axis, 0.0, axis, axis)
            combine(size, 1.0 / length, self.axis_image[k], 0.0, axis, self.axis_image[k])
            self.secants += 1

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef double* total = self.whole[0]
        cdef double* other = self.whole[1]
        if target.curvature != 0.0:
            self.gather(point, target.growth, previous, 1.0, total, other)
            self.here.enter(total, self.frame[0])
            self.here.enter(other, self.frame[1])
            self.here.solve(self.frame[1], self.frame[2])
            self.here.third(self.frame[0], self.frame[2], self.frame[1])
            self.here.leave(self.frame[1], other)
        combine(self.size, -target.shrink, self.q, -target.centre, self.gradient, total)
        if target.curvature != 0.0:
            combine(self.size, 1.0, total, 0.5 * target.curvature, other, total)
        copy(self.rows, total, g)
        if self.dual_size:
            direction.dual[0] = total[self.rows]

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        cdef double change = DenseBlock.complete(self, point, direction, g)
        if self.dual_size:
            # As Wp = q, the whole change is <p, R>.
            direction.dual[0] += dot(self.rows, point.s, g) - change
            change += direction.dual[0]
        return change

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

    cdef void apply_forward(self, double* vector, double* out) noexcept nogil:
        """out = W vector, in the frame. The vector is lost."""
        cdef Py_ssize_t k, size = self.middle.frame_size
        cdef double[2] shares
        for k in range(self.secants):
            shares[k] = dot(size, self.secant_image[k], vector) / self.secant_product[k]
        for k in range(self.secants):
            combine(size, 1.0, vector, -dot(size, self.axis_image[k], vector), self.axis[k], vector)
        self.middle.hessian(vector, out)
        combine(size, self.weight, out, 0.0, out, out)
        for k in range(self.secants):
            combine(size, 1.0, out, shares[k], self.secant_image[k], out)

    cdef void apply_inverse(self, double* vector, double* out) noexcept nogil:
        """out = W^-1 vector, in the frame. The vector is lost."""
        cdef Py_ssize_t k, size = self.middle.frame_size
        cdef double[2] shares
        for k in range(self.secants):
            shares[k] = dot(size, self.secant[k], vector) / self.secant_product[k]
            combine(size, 1.0, vector, -shares[k], self.secant_image[k], vector)
        self.middle.solve(vector, out)
        combine(size, 1.0 / self.weight, out, 0.0, out, out)
        for k in range(self.secants - 1, -1, -1):
            shares[k] -= dot(size, self.secant_image[k], out) / self.secant_product[k]
            combine(size, 1.0, out, shares[k], self.secant[k], out)

    cdef void apply_member(self, Py_ssize_t member, bint inverse, const double* vector,
                           double* out) noexcept nogil:
        cdef Py_ssize_t size = self.middle.frame_size
        cdef double* source = self.frame[0]
        cdef double* result = self.frame[1]
        cdef bint holds_tau = inverse and self.dual_size > 0
        if holds_tau and not self.has_tau_column:
            clear(size, source)
            source[size - 1] = 1.0
            self.apply_inverse(source, result)
            combine(size, 1.0 / result[size - 1], result, 0.0, result, self.tau_column)
            self.has_tau_column = True
        # Any entry for tau gives the same H^-1; this one avoids the large eigenvalue along p.
        self.widen(vector, -dot(self.rows, self.p, vector) if holds_tau else 0.0, self.whole[0])
        self.middle.enter(self.whole[0], source)
        if inverse:
            self.apply_inverse(source, result)
        else:
            self.apply_forward(source, result)
        if holds_tau:
            combine(size, 1.0, result, -result[size - 1], self.tau_column, result)
        self.middle.leave(result, self.whole[0])
        copy(self.rows, self.whole[0], out)

    # --- The barrier itself ---

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        self.has_trial = False
        self.widen(z, 1.0, self.whole[0])
        if not self.trial.load(self.whole[0], gradient != NULL):
            return INFINITY
        copy(self.size, self.whole[0], self.guess)
        if gradient != NULL:
            self.trial.gradient(self.whole[0])
            copy(self.rows, self.whole[0], gradient)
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
        self.weight, self.secants, self.has_tau_column = 1.0, 0, False
        return self.middle.load(self.p, True)
