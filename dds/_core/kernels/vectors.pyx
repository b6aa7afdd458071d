"""Dense vector operations, in the processor's vector instructions."""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from dds._core.kernels.simd cimport for_each, max_of, sum_of, vectorized


cdef struct Operands:
    const double* a
    const double* b
    double* out
    double alpha
    double beta


cdef inline double product(void* data, Py_ssize_t i) noexcept nogil:
    return (<Operands*>data).a[i] * (<Operands*>data).b[i]


cdef inline double product_magnitude(void* data, Py_ssize_t i) noexcept nogil:
    return fabs(product(data, i))


cdef inline void combination(void* data, Py_ssize_t i) noexcept nogil:
    cdef Operands* o = <Operands*>data
    o.out[i] = o.alpha * o.a[i] + o.beta * o.b[i]


cdef inline double magnitude(void* data, Py_ssize_t i) noexcept nogil:
    return fabs((<Operands*>data).a[i])


cdef vectorized dot_loop(Py_ssize_t n, Operands o) noexcept nogil:
    o.out[0] = sum_of(product, &o, 0, n)


cdef vectorized largest_loop(Py_ssize_t n, Operands o) noexcept nogil:
    o.out[0] = max_of(magnitude, &o, 0, n)


cdef vectorized largest_product_loop(Py_ssize_t n, Operands o) noexcept nogil:
    o.out[0] = max_of(product_magnitude, &o, 0, n)


cdef vectorized combine_loop(Py_ssize_t n, Operands o) noexcept nogil:
    for_each(combination, &o, 0, n)


cdef double dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    cdef double result = 0.0
    dot_loop(n, Operands(a, b, &result, 0.0, 0.0))
    return result


cdef double largest(Py_ssize_t n, const double* a) noexcept nogil:
    cdef double result = 0.0
    largest_loop(n, Operands(a, NULL, &result, 0.0, 0.0))
    return result


cdef double largest_product(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    cdef double result = 0.0
    largest_product_loop(n, Operands(a, b, &result, 0.0, 0.0))
    return result


cdef void combine(Py_ssize_t n, double alpha, const double* a, double beta, const double* b,
                  double* out) noexcept nogil:
    combine_loop(n, Operands(a, b, out, alpha, beta))


cdef void copy(Py_ssize_t n, const double* a, double* out) noexcept nogil:
    memcpy(out, a, n * sizeof(double))


cdef void clear(Py_ssize_t n, double* out) noexcept nogil:
    memset(out, 0, n * sizeof(double))
