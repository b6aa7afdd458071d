# The BLAS that CHOLMOD uses, so that a solve keeps to one thread pool. Matrices are by columns.

cdef extern from * nogil:
    """
    void dsyrk_(const char*, const char*, const int*, const int*, const double*, const double*,
                const int*, const double*, double*, const int*);
    void dgemv_(const char*, const int*, const int*, const double*, const double*, const int*,
                const double*, const int*, const double*, double*, const int*);
    """
    void dsyrk "dsyrk_"(
        const char* uplo, const char* trans, const int* n, const int* k, const double* alpha,
        const double* a, const int* lda, const double* beta, double* c, const int* ldc)
    void dgemv "dgemv_"(
        const char* trans, const int* m, const int* n, const double* alpha, const double* a,
        const int* lda, const double* x, const int* incx, const double* beta, double* y,
        const int* incy)
