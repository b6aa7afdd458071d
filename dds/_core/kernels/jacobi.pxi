"""Jacobi's method, for the eigenvalues of a tiny matrix."""

from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, sqrt

from dds._core.kernels.matrices cimport set_identity
from dds._core.kernels.vectors cimport copy

cdef enum:
    JACOBI_ORDER = 6
    JACOBI_SWEEPS = 30


cdef inline void rotate(int n, double* a, double* b, int stride, double cosine,
                        double sine) noexcept nogil:
    cdef int i
    cdef double first, second
    for i in range(n):
        first, second = a[i * stride], b[i * stride]
        a[i * stride] = cosine * first - sine * second
        b[i * stride] = sine * first + cosine * second


cdef bint sweep(int n, double* a, double* vectors) noexcept nogil:
    """One round of Jacobi rotations; false if none was needed."""
    cdef int p, q
    cdef double off, ratio, tangent, cosine
    cdef bint rotated = False
    for p in range(n):
        for q in range(p + 1, n):
            off = a[q + p * n]
            if fabs(off) <= DBL_EPSILON * min(fabs(a[p + p * n]), fabs(a[q + q * n])):
                continue
            ratio = (a[q + q * n] - a[p + p * n]) / (2.0 * off)
            tangent = copysign(1.0, ratio) / (fabs(ratio) + sqrt(1.0 + ratio * ratio))
            cosine = 1.0 / sqrt(1.0 + tangent * tangent)
            rotate(n, a + p * n, a + q * n, 1, cosine, tangent * cosine)
            rotate(n, a + p, a + q, n, cosine, tangent * cosine)
            a[q + p * n] = a[p + q * n] = 0.0
            if vectors != NULL:
                rotate(n, vectors + p * n, vectors + q * n, 1, cosine, tangent * cosine)
            rotated = True
    return rotated


cdef void jacobi(int n, double* a, double* values, bint vectors) noexcept nogil:
    cdef double[JACOBI_ORDER * JACOBI_ORDER] basis
    cdef int[JACOBI_ORDER] ranked
    cdef int i, j
    set_identity(n, basis)
    for _ in range(JACOBI_SWEEPS):
        if not sweep(n, a, &basis[0] if vectors else NULL):
            break
    for j in range(n):
        i = j
        while i > 0 and values[i - 1] > a[j + j * n]:
            values[i], ranked[i] = values[i - 1], ranked[i - 1]
            i -= 1
        values[i], ranked[i] = a[j + j * n], j
    if vectors:
        for j in range(n):
            copy(n, &basis[ranked[j] * n], a + j * n)
