from dds._core.linalg.factor cimport Factor
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.sparse cimport Rows


cdef class ProductForm:
    cdef Arena arena
    cdef Factor factor
    cdef Py_ssize_t size, count
    cdef int* terms
    cdef double* z          # size by count, by rows
    cdef double* beta
    cdef double* inverse_pivots
    cdef double* state
    cdef double* columns

    # After the sparse factorization; false if the sum is singular.
    cdef bint update(self, Rows rows, const double* weight) noexcept nogil
    # Solve with everything between the sparse L and L'.
    cdef void solve(self, double* x) noexcept nogil
