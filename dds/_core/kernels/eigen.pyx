"""Eigenvalues of dense matrices, by a method that suits the order; Lanczos's for the least."""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs, isfinite, sqrt

from dds._core.kernels.lapack cimport dsterf, dsyevd, dsymv, zheevd
from dds._core.kernels.matrices cimport cholesky, set_identity
from dds._core.kernels.team cimport require_blas
from dds._core.kernels.vectors cimport combine, copy, dot
from dds._core.kernels.watch cimport is_cut_short

include "jacobi.pxi"
include "tridiagonal.pxi"

cdef enum:
    QR_ORDER = 160          # above this, LAPACK's divide and conquer is faster than our QR
    LANCZOS_ORDER = 32      # above this, an estimate is cheaper than all eigenvalues
    LANCZOS_STEPS = 96
    LANCZOS_STRIDE = 6      # steps between looks at the estimate

# A step stops short of the boundary by far more than this.
cdef double LANCZOS_TOLERANCE = 2e-4


cdef bint is_multiple_of_identity(Py_ssize_t n, const double* a) noexcept nogil:
    """As at a starting point, where LAPACK would take nearly its usual time."""
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(j, n):
            if a[i + j * n] != (a[0] if i == j else 0.0):
                return False
    return True


cdef class Eigensolver:
    def __init__(self, int order, bint hermitian):
        require_blas()  # for every matrix set, as each has one of these
        cdef Py_ssize_t n = order, doubles = 2 * n * n + 70 * n + 1
        if doubles > INT_MAX:
            raise MemoryError(f"LAPACK cannot index a matrix of order {order}")
        self.arena = Arena()
        self.work_size = doubles // 2 + 40 * n if hermitian else doubles
        self.real_size = doubles if hermitian else 0
        self.int_size = 5 * n + 3
        self.work = self.arena.reals((1 + hermitian) * <Py_ssize_t>self.work_size)
        self.real_work = self.arena.reals(self.real_size)
        self.spectrum = self.arena.reals(n)
        self.int_work = self.arena.ints(self.int_size)

    cdef bint decompose(self, Shape shape, double* a, double* values, bint vectors) noexcept nogil:
        cdef int j, n = shape.order, info = 0
        cdef char job = b"V" if vectors else b"N"
        # LAPACK prints a complaint about a NaN.
        if not isfinite(dot(shape.full, a, a)) or (n > LANCZOS_ORDER and is_cut_short()):
            return False
        if shape.width == 2:
            zheevd(&job, "L", &n, a, &n, values, self.work, &self.work_size, self.real_work,
                   &self.real_size, self.int_work, &self.int_size, &info)
        elif n > JACOBI_ORDER and is_multiple_of_identity(n, a):
            for j in range(n):
                values[j] = a[0]
            set_identity(n, a)
        elif n > QR_ORDER:
            dsyevd(&job, "L", &n, a, &n, values, self.work, &self.work_size, self.int_work,
                   &self.int_size, &info)
        elif n > JACOBI_ORDER:
            return decompose_by_qr(n, a, values, vectors, self.work)
        else:
            jacobi(n, a, values, vectors)
        return info == 0

    cdef double most_negative(self, Shape shape, double* a, double known) noexcept nogil:
        cdef Py_ssize_t j, n = shape.order
        if shape.width == 1:
            if n > LANCZOS_ORDER:
                return self.lanczos(n, a, known)
            # Of many members, few set a new record; a factorization clears the others.
            copy(shape.full, a, self.work)
            for j in range(n):
                self.work[j * (n + 1)] += known
            if cholesky(n, self.work):
                return known
        if not self.decompose(shape, a, self.spectrum, False):
            return INFINITY
        return max(known, -self.spectrum[0])

    cdef double lanczos(self, int n, const double* a, double known) noexcept nogil:
        """The extreme Ritz value converges without reorthogonalization."""
        cdef double[LANCZOS_STEPS] diagonal, beside, ritz, scratch
        cdef double* vector = self.work
        cdef double* older = self.work + n
        cdef double one = 1.0, back = 0.0, estimate = -INFINITY, earlier = 0.0
        cdef unsigned int state = 1
        cdef int i, steps, stride = 1, info = 0
        cdef bint is_invariant
        for i in range(n):
            state = state * 1664525u + 1013904223u
            vector[i] = (state >> 8) - 8388607.5
        combine(n, 1.0 / sqrt(dot(n, vector, vector)), vector, 0.0, vector, vector)
        for steps in range(1, LANCZOS_STEPS + 1):
            dsymv("L", &n, &one, a, &n, vector, &stride, &back, older, &stride)
            diagonal[steps - 1] = dot(n, vector, older)
            combine(n, 1.0, older, -diagonal[steps - 1], vector, older)
            beside[steps - 1] = sqrt(dot(n, older, older))
            if not isfinite(beside[steps - 1]):
                return INFINITY
            is_invariant = beside[steps - 1] <= 1e-12 * (fabs(diagonal[steps - 1]) - back)
            if is_invariant or steps % LANCZOS_STRIDE == 0:
                copy(steps, diagonal, ritz)
                copy(steps, beside, scratch)
                dsterf(&steps, ritz, scratch, &info)
                earlier, estimate = estimate, -ritz[0]
                if is_invariant:
                    return max(known, estimate)
                if estimate - earlier <= LANCZOS_TOLERANCE * max(known, fabs(estimate)):
                    break
            back = -beside[steps - 1]
            combine(n, -1.0 / back, older, 0.0, older, older)
            vector, older = older, vector
        # Ritz values approach from inside the spectrum.
        return max(known, estimate + (estimate - earlier))
