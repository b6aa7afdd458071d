# The BLAS that CHOLMOD uses, so that a solve keeps to one thread pool. Matrices are by columns.

from dds._core.kernels.team cimport may_call_blas

cdef extern from * nogil:
    """
    void dsyrk_(const char*, const char*, const int*, const int*, const double*, const double*,
                const int*, const double*, double*, const int*);
    void dgemv_(const char*, const int*, const int*, const double*, const double*, const int*,
                const double*, const int*, const double*, double*, const int*);
    """
    void blas_dsyrk "dsyrk_"(
        const char* uplo, const char* trans, const int* n, const int* k, const double* alpha,
        const double* a, const int* lda, const double* beta, double* c, const int* ldc)
    void dgemv "dgemv_"(
        const char* trans, const int* m, const int* n, const double* alpha, const double* a,
        const int* lda, const double* x, const int* incx, const double* beta, double* y,
        const int* incy)


cdef inline void dsyrk(
    const char* uplo, const char* trans, const int* n, const int* k, const double* alpha,
    const double* a, const int* lda, const double* beta, double* c, const int* ldc,
) noexcept nogil:
    # The assembly has only this form.
    if uplo[0] == c"L" and trans[0] == c"N" and not may_call_blas():
        plain_product(n[0], n[0], k[0], alpha[0], a, lda[0], a, lda[0], beta[0], c, ldc[0], True)
    else:
        blas_dsyrk(uplo, trans, n, k, alpha, a, lda, beta, c, ldc)


cdef inline void plain_product(
    Py_ssize_t m, Py_ssize_t n, Py_ssize_t k, double alpha, const double* a, Py_ssize_t lda,
    const double* b, Py_ssize_t ldb, double beta, double* c, Py_ssize_t ldc, bint lower_only,
) noexcept nogil:
    """c = alpha a b' + beta c."""
    cdef Py_ssize_t i, j, t, first
    cdef double factor
    for j in range(n):
        first = j if lower_only else 0
        for i in range(first, m):
            c[j * ldc + i] = beta * c[j * ldc + i] if beta != 0 else 0.0
        for t in range(k):
            factor = alpha * b[t * ldb + j]
            for i in range(first, m):
                c[j * ldc + i] += factor * a[t * lda + i]
