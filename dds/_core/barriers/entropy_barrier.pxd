from dds._core.barriers.matrix_log cimport MatrixLog
from dds._core.matrices cimport Shape
from dds._core.memory cimport Arena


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
    cdef double* work[2]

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
    cdef void gradient(self, double* out) noexcept nogil
    cdef void enter(self, const double* vector, double* out) noexcept nogil
    cdef void leave(self, const double* vector, double* out) noexcept nogil
    # With M = f'' / gap + barrier (-ln det)'', on (X, Y): M d, M^-1 d for barrier = 1, and the
    # addition of f'''[a, b] / gap + (-ln det)'''[a, b]. `out` is not the input.
    cdef void curve(self, double barrier, const double* d, double* out) noexcept nogil
    cdef void uncurve(self, const double* d, double* out) noexcept nogil
    cdef void add_twist(self, const double* a, const double* b, double* out) noexcept nogil
    cdef double reach_y(self, const double* dy, double known) noexcept nogil

    # --- What follows from that, in the frame ---

    cdef void hessian(self, const double* d, double* out) noexcept nogil
    cdef void solve(self, const double* d, double* out) noexcept nogil
    cdef void third(self, const double* a, const double* b, double* out) noexcept nogil
    # A lower bound on 1 / (the longest step), at least `known`.
    cdef double reach(self, const double* d, double known) noexcept nogil
    # With K in x, move X to the minimizer of u <ln X + K + shift I, X> - ln det X. Returns the
    # minimum, or NaN if X overflows.
    cdef double settle_x(self, double u, double shift) noexcept nogil
