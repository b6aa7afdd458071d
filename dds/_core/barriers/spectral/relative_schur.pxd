from dds._core.barriers.spectral.matrix_log cimport MatrixLog
from dds._core.kernels.matrices cimport Shape
from dds._core.kernels.memory cimport Arena


cdef class Schur:
    # What is left of the Hessian of the relative entropy's barrier on Y, once t and X are
    # eliminated. It acts on whole matrices in the eigenbasis of Y.
    cdef Arena arena
    cdef Shape shape
    cdef void* owner            # the point whose factor this holds
    cdef double* matrix
    cdef double* vector
    cdef double* pairs          # [a, k, i] = conj(turn[a, i]) turn[a, k]
    cdef double* work[3]

    cdef void factor(self, MatrixLog x, MatrixLog y, const double* turn, const double* x_at_y,
                     double u) noexcept nogil
    # NaN if the factorization failed. `out` may be `a`.
    cdef void solve(self, const double* a, double* out) noexcept nogil
    cdef void assemble(self, MatrixLog x, MatrixLog y, const double* x_at_y,
                       double u) noexcept nogil
    cdef double* write_column(self, int first, double real, double imaginary,
                              double* column) noexcept nogil
