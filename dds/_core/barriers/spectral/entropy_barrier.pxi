"""The barrier of the epigraph of a matrix function, from the derivatives of that function.

With u the dual of t and (Z_X, Z_Y) = (V_X, V_Y) + u f'(X, Y), the path is

    u (t - f) = theta,    X Z_X = theta I,    Y Z_Y = theta I.

These equations are nearly linear where the barrier's gradient is not. Steps that follow their
Jacobian, with the dual u in place of theta / (t - f), need far fewer iterations than those from
a secant update of F''.
"""

from libc.math cimport INFINITY, NAN, log

from dds._core.kernels.matrices cimport Shape
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.vectors cimport combine, dot


cdef struct Effort:
    # When a search for the shadow may stop.
    double decrement    # Newton's, at which it has succeeded
    double least        # the value of <q, z> + F(z) under which it has failed
    int steps


cdef class EntropyBarrier:
    # F(t, X, Y) = -ln(t - f(X, Y)) - ln det X - ln det Y at one point, with f convex and
    # homogeneous. Y is a matrix or the number tau. Derivatives act on vectors in the point's
    # frame: t, then X and Y as whole matrices in their own eigenbases.
    cdef Arena arena
    cdef Shape shape
    cdef Py_ssize_t size, frame_size
    cdef double degree
    cdef MatrixLog x
    cdef double* point
    cdef double gap             # t - f
    cdef double value           # F
    cdef double* normal         # the gradient of the gap, in the frame
    # W = stiffness normal normal' + pull f'' + N, with N from the ratios of X and Y. It is F''
    # after a move, and the Jacobian of the path's equations after `take_dual`.
    cdef double stiffness
    cdef double pull
    cdef double* work

    # --- What each entropy provides ---

    # --- What follows from that, in the frame ---

    cdef int allocate(self, MatrixLog x, Py_ssize_t y_packed, Py_ssize_t y_full) except -1:
        self.arena, self.x, self.shape = Arena(), x, x.shape
        self.size = 1 + self.shape.packed + y_packed
        self.frame_size = 1 + self.shape.full + y_full
        self.point = self.arena.reals(self.size)
        self.normal = self.arena.reals(self.frame_size)
        self.normal[0] = 1.0
        self.work = self.arena.reals(self.frame_size)
        return 0

    # Move to z; false unless it is interior. Without `in_full`, only that answer may be used.
    cdef bint load(self, const double* z, bint in_full) noexcept nogil:
        return False

    cdef void follow(self, EntropyBarrier other) noexcept nogil:
        """Move to the point of another, without decomposing it again."""
        pass

    # Move to the shadow of q, the minimizer of <q, z> + F(z); false if none was found. The search
    # may start from `guess`. With a decrement of 1, only the answer may be used.
    cdef bint load_shadow(self, const double* q, const double* guess, Effort effort) noexcept nogil:
        return False

    cdef bint load_conjugate(self, const double* v, const double* guess) noexcept nogil:
        """Move to the z that attains Phi*(-v); false if there is none."""
        return False

    cdef void image(self, double* out) noexcept nogil:
        """W times the point, which is -F' until `take_dual`. This one is not in the frame."""
        pass

    cdef void enter(self, const double* vector, double* out) noexcept nogil:
        pass

    cdef void leave(self, const double* vector, double* out) noexcept nogil:
        pass

    # On (X, Y), where `out` is not the input: (pull f'' + barrier N) d; its inverse for
    # barrier = 1, with tau fixed; and the addition of weight f'''[d, d].
    cdef void curve(self, double barrier, const double* d, double* out) noexcept nogil:
        pass

    cdef void uncurve(self, const double* d, double* out) noexcept nogil:
        pass

    cdef void take_dual_y(self, EntropyBarrier shadow) noexcept nogil:
        pass

    cdef void add_twist(self, double weight, const double* d, double* out) noexcept nogil:
        pass

    cdef void add_product_term_y(self, const double* dy, double* z, double* out) noexcept nogil:
        """As for a `MatrixLog`."""
        pass

    cdef double reach_y(self, const double* dy, double known) noexcept nogil:
        return known

    cdef bint set_gap(self, double gap, double log_determinant_y) noexcept nogil:
        self.gap, self.pull, self.stiffness = gap, 1.0 / gap, 1.0 / (gap * gap)
        self.value = -log(gap) - self.x.log_determinant() - log_determinant_y
        return 0.0 < gap < INFINITY

    cdef void take_dual(self, EntropyBarrier shadow) noexcept nogil:
        self.pull = shadow.pull
        self.stiffness = self.pull / self.gap
        self.x.take_dual(shadow.x)
        self.take_dual_y(shadow)

    cdef void apply(self, bint inverse, const double* d, double* out) noexcept nogil:
        cdef Py_ssize_t size = self.frame_size
        if inverse:
            combine(size, 1.0, d, -d[0], self.normal, self.work)
            self.uncurve(self.work + 1, out + 1)
            out[0] = d[0] / self.stiffness - dot(size - 1, self.normal + 1, out + 1)
        else:
            out[0] = 0.0
            self.curve(1.0, d + 1, out + 1)
            combine(size, 1.0, out, self.stiffness * dot(size, self.normal, d), self.normal, out)

    # The second-order terms of the path's equations, for a step dp to the dual point `ahead`.
    cdef void second_order(self, const double* dp, const double* ahead, double* out) noexcept nogil:
        cdef Py_ssize_t size = self.frame_size, y = 1 + self.shape.full
        cdef double* z = self.work
        cdef double du = ahead[0] - self.pull
        z[0] = 0.0
        self.curve(0.0, dp + 1, z + 1)
        cdef double on_gap = 0.5 * dot(size, z, dp) - du * dot(size, self.normal, dp)
        combine(size, on_gap / self.gap, self.normal, -du / self.pull, z, out)
        self.add_twist(-0.5 * self.pull, dp + 1, out + 1)
        combine(size, 1.0, z, 1.0, ahead, z)
        combine(size, 1.0, z, -ahead[0], self.normal, z)
        self.x.add_product_term(dp + 1, z + 1, out + 1)
        self.add_product_term_y(dp + y, z + y, out + y)

    cdef double reach(self, const double* d, double known) noexcept nogil:
        """A lower bound on 1 / (the longest step), at least `known`."""
        # The gap is concave, so it ends no later than its tangent.
        known = max(known, -dot(self.frame_size, self.normal, d) / self.gap)
        return self.reach_y(d + 1 + self.shape.full, self.x.reach(d + 1, known))

    # With K in x, move X to the minimizer of u <ln X + K + shift I, X> - ln det X. Returns the
    # minimum, or NaN if X overflows.
    cdef double settle_x(self, double u, double shift) noexcept nogil:
        cdef Py_ssize_t i
        cdef double omega, total = 0.0
        shift += 1.0 - log(u)
        for i in range(self.shape.order):
            omega = wright_omega(self.x.values[i] + shift)
            self.x.values[i] = 1.0 / (u * omega)
            total += 1.0 - 1.0 / omega
        return total - self.x.log_determinant() if self.x.accept() else NAN
