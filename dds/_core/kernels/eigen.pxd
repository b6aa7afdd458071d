from dds._core.kernels.matrices cimport Shape
from dds._core.kernels.memory cimport Arena


cdef class Eigensolver:
    # For symmetric or Hermitian matrices up to one shape. Both triangles are given, and lost.
    cdef Arena arena
    cdef double* work
    cdef double* real_work
    cdef double* spectrum
    cdef int* int_work
    cdef int work_size, real_size, int_size

    # Write the eigenvalues in rising order, and with `vectors` replace a by the eigenvectors.
    # False if a is not finite.
    cdef bint decompose(self, Shape shape, double* a, double* values, bint vectors) noexcept nogil
    # The larger of `known` and minus the least eigenvalue; an estimate at large real orders.
    cdef double most_negative(self, Shape shape, double* a, double known) noexcept nogil
    cdef double lanczos(self, int n, const double* a, double known) noexcept nogil
