"""Cholesky factors and solves with them.

Columns are halved until nearly all of the work is in products. At the orders that matrix sets have,
that is several times faster than OpenBLAS's own routines.
"""

from libc.math cimport INFINITY, log, sqrt

from dds._core.kernels.lapack cimport dtrmm, dtrsm, dtrsv
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.vectors cimport copy, dot
from dds._core.kernels.watch cimport was_cut_short

cdef enum:
    LOOP_ORDER = 6      # up to which loops beat a call of BLAS
    STRIP = 4           # columns that are finished by loops


cdef struct Elimination:
    double* column
    const double* other[STRIP - 1]
    double weight[STRIP - 1]
    double factor


cdef inline void eliminate_entry(void* data, Py_ssize_t i) noexcept nogil:
    cdef Elimination* e = <Elimination*>data
    e.column[i] = e.factor * (e.column[i] - e.weight[0] * e.other[0][i]
                              - e.weight[1] * e.other[1][i] - e.weight[2] * e.other[2][i])


cdef inline void eliminate(Py_ssize_t first, Py_ssize_t last, double* column, int others,
                           Py_ssize_t stride, const double* weight, Py_ssize_t weight_stride,
                           double factor) noexcept nogil:
    """Take from a column the weighted `others` that lie a `stride` apart, and scale it."""
    cdef Elimination e
    cdef int t
    e.column, e.factor = column, factor
    for t in range(STRIP - 1):
        e.other[t] = column + (t + 1) * stride if t < others else column
        e.weight[t] = weight[(t + 1) * weight_stride] if t < others else 0.0
    for_each(eliminate_entry, &e, first, last)


cdef inline int middle_of(int first, int last) noexcept nogil:
    return first + ((last - first) // 2 + STRIP - 1) // STRIP * STRIP


cdef vectorized factor_strip(Py_ssize_t n, double* a, int first, int last) noexcept nogil:
    cdef int j, t
    cdef double pivot
    for j in range(first, last):
        pivot = a[j + j * n]
        for t in range(first, j):
            pivot -= a[j + t * n] * a[j + t * n]
        a[j + j * n] = sqrt(pivot)
        eliminate(j + 1, n, a + j * n, j - first, -n, a + j + j * n, -n, 1.0 / sqrt(pivot))


cdef bint factor_columns(int n, double* a, int first, int last) noexcept nogil:
    cdef Py_ssize_t j, middle = middle_of(first, last)
    if last - first <= STRIP:
        factor_strip(n, a, first, last)
        for j in range(first, last):
            if not 0.0 < a[j * (n + 1)] < INFINITY:
                return False
        return True
    if not factor_columns(n, a, first, middle):
        return False
    cdef const double* done = a + middle + <Py_ssize_t>first * n
    trapezoid(1, "NC", n - middle, last - middle, middle - first, -1.0, done, done, 1.0,
              a + middle * (n + 1), n)
    return factor_columns(n, a, middle, last)


cdef bint cholesky(int n, double* a) noexcept nogil:
    cdef Py_ssize_t i, j
    if not factor_columns(n, a, 0, n) or (n > NARROW and was_cut_short()):
        return False
    for j in range(1, n):
        for i in range(j):
            a[i + j * n] = 0.0
    return True


cdef double log_determinant(int n, const double* factor) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total = 0.0
    for j in range(n):
        total += log(factor[j * (n + 1)])
    return 2.0 * total


cdef vectorized divide_strip(bint adjoint, Py_ssize_t n, const double* factor, double* b,
                             int first, int last) noexcept nogil:
    cdef Py_ssize_t j, done
    cdef const double* pivot
    for done in range(last - first):
        j = first + done if adjoint else last - 1 - done
        pivot = factor + j * (n + 1)
        eliminate(0, n, b + j * n, done, -n if adjoint else n, pivot, -n if adjoint else 1,
                  1.0 / pivot[0])


cdef void divide_columns(bint adjoint, int n, const double* factor, double* b, Py_ssize_t first,
                         Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t middle = middle_of(first, last)
    cdef const double* corner = factor + middle + first * n
    if last - first <= STRIP:
        divide_strip(adjoint, n, factor, b, first, last)
    elif adjoint:
        divide_columns(adjoint, n, factor, b, first, middle)
        multiply(1, "NC", n, last - middle, middle - first, -1.0, b + first * n, n, corner, n,
                 1.0, b + middle * n, n)
        divide_columns(adjoint, n, factor, b, middle, last)
    else:
        divide_columns(adjoint, n, factor, b, middle, last)
        multiply(1, "NN", n, middle - first, last - middle, -1.0, b + middle * n, n, corner, n,
                 1.0, b + first * n, n)
        divide_columns(adjoint, n, factor, b, first, middle)


cdef void divide_by_lower(bint adjoint, int n, const double* factor, double* b) noexcept nogil:
    divide_columns(adjoint, n, factor, b, 0, n)


cdef void multiply_lower(bint adjoint, int n, const double* factor, double* b) noexcept nogil:
    cdef double[LOOP_ORDER * LOOP_ORDER] saved
    cdef double one = 1.0
    cdef const char* ops = "NN"
    if adjoint:
        ops = "CN"
    if n <= LOOP_ORDER:
        copy(n * n, b, saved)
        multiply(1, ops, n, n, n, 1.0, factor, n, saved, n, 0.0, b, n)
    elif not is_given_up(n, n, n):
        dtrmm("L", "L", ops, "N", &n, &n, &one, factor, &n, b, &n)


cdef void solve_lower(bint adjoint, int n, int columns, const double* factor,
                      double* b) noexcept nogil:
    cdef Py_ssize_t i, t
    cdef int stride = 1
    cdef double total, one = 1.0
    cdef const char* op = "N"
    if adjoint:
        op = "C"
    if n > LOOP_ORDER and columns == 1:
        dtrsv("L", op, "N", &n, factor, &n, b, &stride)
    elif n > LOOP_ORDER or columns > LOOP_ORDER:
        dtrsm("L", "L", op, "N", &n, &columns, &one, factor, &n, b, &n)
    else:
        for _ in range(columns):
            if adjoint:
                for i in range(n - 1, -1, -1):
                    total = b[i]
                    for t in range(i + 1, n):
                        total -= factor[t + i * n] * b[t]
                    b[i] = total / factor[i + i * n]
            else:
                for i in range(n):
                    total = b[i]
                    for t in range(i):
                        total -= factor[i + t * n] * b[t]
                    b[i] = total / factor[i + i * n]
            b += n


cdef void invert_factored(int n, const double* factor, double* out, double* work) noexcept nogil:
    cdef Shape shape = shape_of(n, False)
    set_identity(n, work)
    divide_by_lower(True, n, factor, work)
    lower_product(shape, "NC", work, work, out)
    mirror(shape, out)


cdef double inverse_product(int n, const double* first, const double* second,
                            double* work) noexcept nogil:
    set_identity(n, work)
    divide_by_lower(False, n, second, work)
    divide_by_lower(True, n, first, work)
    return dot(<Py_ssize_t>n * n, work, work)
