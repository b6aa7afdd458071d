from dds._core.kernels.eigen cimport Eigensolver
from dds._core.kernels.matrices cimport Shape
from dds._core.kernels.memory cimport Arena

# The solution of w + ln w = d.
cdef double wright_omega(double d) noexcept nogil


cdef class MatrixLog:
    # A positive definite X = Q diag(values) Q*, and the derivatives of ln X and -ln det X there.
    # Arguments that are not `packed` are whole matrices in the basis Q.
    cdef Arena arena
    cdef Shape shape
    cdef Eigensolver eigen
    cdef double* basis
    cdef double* values
    cdef double* logs
    cdef double* ratios         # the barrier's weights: 1 / x_i, until a dual is given
    cdef double* first          # divided differences ln[x_i, x_j]
    cdef double* repeated       # ln[x_i, x_i, x_j]
    cdef double* second         # ln[x_i, x_j, x_k], kept only `with_tables`
    cdef double* third          # ln[x_i, x_i, x_j, x_k], likewise
    cdef int tabulated          # how many of those four are up to date
    cdef double* work[4]

    # Take the eigenvalues and eigenvectors of any svec. Once the values are those of X, `accept`
    # takes their logarithms, and is false unless they are positive.
    cdef bint decompose(self, const double* packed, bint vectors) noexcept nogil
    cdef bint accept(self) noexcept nogil
    cdef void follow(self, MatrixLog other) noexcept nogil
    cdef void tabulate(self, int count) noexcept nogil
    cdef double log_determinant(self) noexcept nogil

    cdef void enter(self, const double* packed, double* out) noexcept nogil
    cdef void leave(self, const double* a, double* packed) noexcept nogil
    # packed = the svec of Q diag(diagonal) Q*.
    cdef void compose(self, const double* diagonal, double* packed) noexcept nogil

    # Let z be the diagonal, in the basis Q, of the inverse of `shadow`. The ratios become
    # sqrt(z_i / x_i): Nesterov-Todd scaling between X and diag(z).
    cdef void take_dual(self, MatrixLog shadow) noexcept nogil
    cdef double dual(self, Py_ssize_t i) noexcept nogil
    # out = (weight D ln X + barrier N)[a], or with `inverse` the inverse of that map, where N
    # multiplies entry (i, j) by the two ratios.
    cdef void apply_first(self, double weight, double barrier, bint inverse, const double* a,
                          double* out) noexcept nogil
    # These add `weight` times D^2 ln X[a, a], D^2 ln X[a, b] and D^3 ln X[a, b, b] to `out`. The
    # last two need the tables.
    cdef void add_square(self, double weight, const double* a, double* out) noexcept nogil
    cdef void add_second(self, double weight, const double* a, const double* b,
                         double* out) noexcept nogil
    cdef void add_third(self, double weight, const double* a, const double* b,
                        double* out) noexcept nogil
    # Add Mehrotra's term for the product XZ, given dX and the new Z, which is lost.
    cdef void add_product_term(self, const double* dx, double* z, double* out) noexcept nogil
    # The larger of `known` and 1 / (the longest step along `a` that keeps X definite).
    cdef double reach(self, const double* a, double known) noexcept nogil

    cdef void add_joined(self, double weight, const double* apart, const double* close,
                         double* out) noexcept nogil
