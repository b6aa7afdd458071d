# Further BLAS and LAPACK routines, for the dense blocks. Matrices are by columns, and a complex
# number is two doubles.

from dds._core.kernels.blas cimport plain_product
from dds._core.kernels.team cimport may_call_blas

cdef extern from * nogil:
    """
    void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
        const double*, const int*, const double*, const int*, const double*, double*, const int*);
    void zgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
        const double*, const int*, const double*, const int*, const double*, double*, const int*);
    void dsymv_(const char*, const int*, const double*, const double*, const int*, const double*,
        const int*, const double*, double*, const int*);
    void dtrsv_(const char*, const char*, const char*, const int*, const double*, const int*,
        double*, const int*);
    void dtrmm_(const char*, const char*, const char*, const char*, const int*, const int*,
        const double*, const double*, const int*, double*, const int*);
    void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*,
        const double*, const double*, const int*, double*, const int*);
    void dsterf_(const int*, double*, double*, int*);
    void dsyevd_(const char*, const char*, const int*, double*, const int*, double*, double*,
        const int*, int*, const int*, int*);
    void zheevd_(const char*, const char*, const int*, double*, const int*, double*, double*,
        const int*, double*, const int*, int*, const int*, int*);
    """
    void blas_dgemm "dgemm_"(
        const char* transa, const char* transb, const int* m, const int* n, const int* k,
        const double* alpha, const double* a, const int* lda, const double* b, const int* ldb,
        const double* beta, double* c, const int* ldc)
    void zgemm "zgemm_"(
        const char* transa, const char* transb, const int* m, const int* n, const int* k,
        const double* alpha, const double* a, const int* lda, const double* b, const int* ldb,
        const double* beta, double* c, const int* ldc)
    void dsymv "dsymv_"(
        const char* uplo, const int* n, const double* alpha, const double* a, const int* lda,
        const double* x, const int* incx, const double* beta, double* y, const int* incy)
    void dtrsv "dtrsv_"(
        const char* uplo, const char* trans, const char* diag, const int* n, const double* a,
        const int* lda, double* x, const int* incx)
    void dtrmm "dtrmm_"(
        const char* side, const char* uplo, const char* trans, const char* diag, const int* m,
        const int* n, const double* alpha, const double* a, const int* lda, double* b,
        const int* ldb)
    void dtrsm "dtrsm_"(
        const char* side, const char* uplo, const char* trans, const char* diag, const int* m,
        const int* n, const double* alpha, const double* a, const int* lda, double* b,
        const int* ldb)
    void dsterf "dsterf_"(
        const int* n, double* d, double* e, int* info)
    void dsyevd "dsyevd_"(
        const char* jobz, const char* uplo, const int* n, double* a, const int* lda, double* w,
        double* work, const int* lwork, int* iwork, const int* liwork, int* info)
    void zheevd "zheevd_"(
        const char* jobz, const char* uplo, const int* n, double* a, const int* lda, double* w,
        double* work, const int* lwork, double* rwork, const int* lrwork, int* iwork,
        const int* liwork, int* info)


cdef inline void dgemm(
    const char* transa, const char* transb, const int* m, const int* n, const int* k,
    const double* alpha, const double* a, const int* lda, const double* b, const int* ldb,
    const double* beta, double* c, const int* ldc,
) noexcept nogil:
    # The sparse factor has only this form.
    if transa[0] == c"N" and transb[0] == c"T" and not may_call_blas():
        plain_product(m[0], n[0], k[0], alpha[0], a, lda[0], b, ldb[0], beta[0], c, ldc[0], False)
    else:
        blas_dgemm(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
