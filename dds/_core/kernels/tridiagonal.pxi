"""Eigenvalues of a small symmetric matrix: Householder's reduction, then the implicit QR method.

LAPACK does the same through many calls of BLAS, and takes up to five times as long.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, sqrt

from dds._core.kernels.simd cimport for_each, sum_of, vectorized
from dds._core.kernels.vectors cimport combine, largest

cdef int MOST_SWEEPS = 30       # for each eigenvalue
# Beside a largest entry of 1. Products of a few such entries do not underflow.
cdef double NEGLIGIBLE = 1e-40


cdef struct Pair:
    double* first
    double* second
    double* third
    double alpha
    double beta


cdef inline double pair_product(void* data, Py_ssize_t i) noexcept nogil:
    return (<Pair*>data).first[i] * (<Pair*>data).second[i]


cdef inline void add_second(void* data, Py_ssize_t i) noexcept nogil:
    cdef Pair* p = <Pair*>data
    p.first[i] += p.alpha * p.second[i]


cdef inline void add_two(void* data, Py_ssize_t i) noexcept nogil:
    cdef Pair* p = <Pair*>data
    p.first[i] += p.alpha * p.second[i] + p.beta * p.third[i]


cdef inline void turn_pair(void* data, Py_ssize_t i) noexcept nogil:
    cdef Pair* p = <Pair*>data
    cdef double first = p.first[i], second = p.second[i]
    p.first[i] = p.alpha * first + p.beta * second
    p.second[i] = p.alpha * second - p.beta * first


cdef inline void swap_pair(void* data, Py_ssize_t i) noexcept nogil:
    cdef Pair* p = <Pair*>data
    p.first[i], p.second[i] = p.second[i], p.first[i]


cdef inline double inner(double* first, double* second, Py_ssize_t count) noexcept nogil:
    cdef Pair p = Pair(first, second, NULL, 0.0, 0.0)
    return sum_of(pair_product, &p, 0, count)


cdef inline void add_multiple(double* out, double factor, double* vector,
                              Py_ssize_t count) noexcept nogil:
    cdef Pair p = Pair(out, vector, NULL, factor, 0.0)
    for_each(add_second, &p, 0, count)


cdef vectorized reduce_to_band(Py_ssize_t n, double* a, double* diagonal, double* beside,
                               double* image) noexcept nogil:
    """From the last column back. Column k keeps, above its diagonal, the u of I - uu'."""
    cdef Py_ssize_t i, j, k
    cdef double* u
    cdef double rest, length, factor
    cdef Pair p
    for k in range(n - 1, 0, -1):
        u = a + k * n
        diagonal[k], beside[k - 1], factor = u[k], u[k - 1], 0.0
        rest = inner(u, u, k - 1)
        if rest > NEGLIGIBLE * NEGLIGIBLE:
            length = copysign(sqrt(rest + u[k - 1] * u[k - 1]), u[k - 1])
            beside[k - 1] = -length
            u[k - 1] += length
            factor = 1.0 / sqrt(length * u[k - 1])
        for i in range(k):
            u[i] *= factor
        for j in range(k):
            image[j] = inner(a + j * n, u, k)
        add_multiple(image, -0.5 * inner(image, u, k), u, k)
        for j in range(k):
            p = Pair(a + j * n, u, image, -image[j], -u[j])
            for_each(add_two, &p, 0, k)
    diagonal[0] = a[0]


cdef vectorized multiply_reflections(Py_ssize_t n, double* a) noexcept nogil:
    cdef Py_ssize_t j, k
    cdef double* u
    for k in range(n):
        u = a + k * n
        for j in range(k):
            add_multiple(a + j * n, -inner(a + j * n, u, k), u, k)
        for j in range(k):
            u[j] = a[k + j * n] = 0.0
        u[k] = 1.0


cdef vectorized chase(Py_ssize_t first, Py_ssize_t last, double* diagonal, double* beside,
                      Py_ssize_t n, double* basis) noexcept nogil:
    """One QR step on rows `first` to `last`, with Wilkinson's shift. `basis` has n rows."""
    cdef double half = 0.5 * (diagonal[last - 1] - diagonal[last]), end = beside[last - 1]
    cdef double shift = diagonal[last] - end * end / (
        half + copysign(sqrt(half * half + end * end), half))
    cdef double head = diagonal[first] - shift, bulge = beside[first], length, moved
    cdef double cosine, sine
    cdef Py_ssize_t k
    cdef Pair p
    for k in range(first, last):
        length = sqrt(head * head + bulge * bulge)
        cosine, sine = 1.0, 0.0
        if length > 1e-150:
            cosine, sine = head / length, bulge / length
        if k > first:
            beside[k - 1] = length
        moved = sine * (diagonal[k + 1] - diagonal[k]) + 2.0 * cosine * beside[k]
        diagonal[k] += sine * moved
        diagonal[k + 1] -= sine * moved
        head = beside[k] = cosine * moved - beside[k]
        if k + 1 < last:
            bulge = sine * beside[k + 1]
            beside[k + 1] *= cosine
        p = Pair(basis + k * n, basis + (k + 1) * n, NULL, cosine, sine)
        for_each(turn_pair, &p, 0, n)


cdef bint diagonalize(int n, double* diagonal, double* beside, int rows,
                      double* basis) noexcept nogil:
    cdef int first, last = n - 1, sweeps = 0
    while last > 0 and sweeps < MOST_SWEEPS * n:
        first = last
        while first > 0 and fabs(beside[first - 1]) > NEGLIGIBLE + 0.5 * DBL_EPSILON * (
            fabs(diagonal[first - 1]) + fabs(diagonal[first])
        ):
            first -= 1
        if first == last:
            last -= 1
        else:
            chase(first, last, diagonal, beside, rows, basis)
            sweeps += 1
    return last == 0


cdef vectorized sort_spectrum(int n, double* values, Py_ssize_t rows, double* basis) noexcept nogil:
    cdef int i, j, least
    cdef Pair p
    for j in range(n):
        least = j
        for i in range(j + 1, n):
            if values[i] < values[least]:
                least = i
        if least != j:
            values[j], values[least] = values[least], values[j]
            p = Pair(basis + j * rows, basis + least * rows, NULL, 0.0, 0.0)
            for_each(swap_pair, &p, 0, rows)


cdef bint decompose_by_qr(int n, double* a, double* values, bint vectors,
                          double* work) noexcept nogil:
    cdef double size = max(largest(n * n, a), 1e-300)
    cdef int rows = n if vectors else 0
    combine(n * n, 1.0 / size, a, 0.0, a, a)
    reduce_to_band(n, a, values, work, work + n)
    if vectors:
        multiply_reflections(n, a)
    if not diagonalize(n, values, work, rows, a):
        return False
    sort_spectrum(n, values, rows, a)
    combine(n, size, values, 0.0, values, values)
    return True
