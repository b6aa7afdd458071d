# Vector operations and sparse products on raw pointers.

from dds._core.kernels.sparse cimport Rows

cdef double dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil
# The largest magnitude; NaN is skipped.
cdef double largest(Py_ssize_t n, const double* a) noexcept nogil
# The largest magnitude of a[i] b[i].
cdef double largest_product(Py_ssize_t n, const double* a, const double* b) noexcept nogil
# out = alpha a + beta b, where `out` may be `a` or `b`.
cdef void combine(Py_ssize_t n, double alpha, const double* a, double beta, const double* b,
                  double* out) noexcept nogil
cdef void copy(Py_ssize_t n, const double* a, double* out) noexcept nogil
cdef void clear(Py_ssize_t n, double* out) noexcept nogil

# out = A x
cdef void multiply(Rows a, const double* x, double* out) noexcept nogil
# out += A'y, where A has n columns
cdef void add_transposed(Rows a, Py_ssize_t n, const double* y, double* out) noexcept nogil
# ax += A x and aty += A'y, in one pass
cdef void add_both(Rows a, Py_ssize_t n, const double* x, const double* y, double* ax,
                   double* aty) noexcept nogil
