"""Vector operations and sparse products, in vector instructions and on the team's threads."""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from dds._core.kernels.simd cimport for_each, max_of, sum_of, vectorized
from dds._core.kernels.team cimport Span, spread, spread_max

include "products.pxi"

# Shorter vectors are not even offered to the team; an entry of a longer one takes this long.
cdef enum:
    SHORT = 4096
cdef double ENTRY_COST = 1.0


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


cdef vectorized dot_loop(Operands o, Py_ssize_t first, Py_ssize_t last, double* out) noexcept nogil:
    out[0] = sum_of(product, &o, first, last)


cdef vectorized largest_loop(Operands o, Py_ssize_t first, Py_ssize_t last,
                             double* out) noexcept nogil:
    if o.b == NULL:
        out[0] = max_of(magnitude, &o, first, last)
    else:
        out[0] = max_of(product_magnitude, &o, first, last)


cdef vectorized combine_loop(Operands o, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    for_each(combination, &o, first, last)


cdef double dot_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef double result = 0.0
    dot_loop((<Operands*>data)[0], first, last, &result)
    return result


cdef double largest_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef double result = 0.0
    largest_loop((<Operands*>data)[0], first, last, &result)
    return result


cdef double combine_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    combine_loop((<Operands*>data)[0], first, last)
    return 0.0


cdef double copy_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Operands* o = <Operands*>data
    if o.a == NULL:
        memset(o.out + first, 0, (last - first) * sizeof(double))
    else:
        memcpy(o.out + first, o.a + first, (last - first) * sizeof(double))
    return 0.0


cdef inline double over(Span span, Operands o, Py_ssize_t n) noexcept nogil:
    return span(&o, 0, n) if n < SHORT else spread(span, &o, 0, n, ENTRY_COST)


cdef double dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    return over(dot_span, Operands(a, b, NULL, 0.0, 0.0), n)


cdef double largest(Py_ssize_t n, const double* a) noexcept nogil:
    return largest_product(n, a, NULL)


cdef double largest_product(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    cdef Operands o = Operands(a, b, NULL, 0.0, 0.0)
    return largest_span(&o, 0, n) if n < SHORT else spread_max(largest_span, &o, 0, n, ENTRY_COST)


cdef void combine(Py_ssize_t n, double alpha, const double* a, double beta, const double* b,
                  double* out) noexcept nogil:
    over(combine_span, Operands(a, b, out, alpha, beta), n)


cdef void copy(Py_ssize_t n, const double* a, double* out) noexcept nogil:
    over(copy_span, Operands(a, NULL, out, 0.0, 0.0), n)


cdef void clear(Py_ssize_t n, double* out) noexcept nogil:
    over(copy_span, Operands(NULL, NULL, out, 0.0, 0.0), n)
