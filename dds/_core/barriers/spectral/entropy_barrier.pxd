from dds._core.barriers.spectral.matrix_log cimport MatrixLog
from dds._core.kernels.matrices cimport Shape
from dds._core.kernels.memory cimport Arena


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

    cdef int allocate(self, MatrixLog x, Py_ssize_t y_packed, Py_ssize_t y_full) except -1

    # --- What each entropy provides ---

    # Move to z; false unless it is interior. Without `in_full`, only that answer may be used.
    cdef bint load(self, const double* z, bint in_full) noexcept nogil
    # Move to the point of another, without decomposing it again.
    cdef void follow(self, EntropyBarrier other) noexcept nogil
    # Move to the shadow of q, the minimizer of <q, z> + F(z); false if none was found. The search
    # may start from `guess`. With a decrement of 1, only the answer may be used.
    cdef bint load_shadow(self, const double* q, const double* guess, Effort effort) noexcept nogil
    # Move to the z that attains Phi*(-v); false if there is none.
    cdef bint load_conjugate(self, const double* v, const double* guess) noexcept nogil
    # W times the point, which is -F' until `take_dual`. This one is not in the frame.
    cdef void image(self, double* out) noexcept nogil
    cdef void enter(self, const double* vector, double* out) noexcept nogil
    cdef void leave(self, const double* vector, double* out) noexcept nogil
    cdef void take_dual_y(self, EntropyBarrier shadow) noexcept nogil
    # On (X, Y), where `out` is not the input: (pull f'' + barrier N) d; its inverse for
    # barrier = 1, with tau fixed; and the addition of weight f'''[d, d].
    cdef void curve(self, double barrier, const double* d, double* out) noexcept nogil
    cdef void uncurve(self, const double* d, double* out) noexcept nogil
    cdef void add_twist(self, double weight, const double* d, double* out) noexcept nogil
    # As for a `MatrixLog`.
    cdef void add_product_term_y(self, const double* dy, double* z, double* out) noexcept nogil
    cdef double reach_y(self, const double* dy, double known) noexcept nogil

    # --- What follows from that, in the frame ---

    cdef bint set_gap(self, double gap, double log_determinant_y) noexcept nogil
    cdef void take_dual(self, EntropyBarrier shadow) noexcept nogil
    cdef void apply(self, bint inverse, const double* d, double* out) noexcept nogil
    # The second-order terms of the path's equations, for a step dp to the dual point `ahead`.
    cdef void second_order(self, const double* dp, const double* ahead, double* out) noexcept nogil
    # A lower bound on 1 / (the longest step), at least `known`.
    cdef double reach(self, const double* d, double known) noexcept nogil
    # With K in x, move X to the minimizer of u <ln X + K + shift I, X> - ln det X. Returns the
    # minimum, or NaN if X overflows.
    cdef double settle_x(self, double u, double shift) noexcept nogil
