# Dense matrices by columns. Below a few rows, plain loops replace BLAS and its cost per call.

cdef struct Shape:
    # A square matrix. A complex entry is two doubles.
    int order
    int width           # doubles per entry
    Py_ssize_t packed   # doubles in the svec
    Py_ssize_t full     # doubles in the whole matrix


cdef inline Shape shape_of(int order, bint hermitian) noexcept nogil:
    cdef Py_ssize_t n = order
    if hermitian:
        return Shape(order, 2, n * n, 2 * n * n)
    return Shape(order, 1, n * (n + 1) // 2, n * n)


# --- Real or complex ---

# From an svec to both triangles or the lower, and from the lower triangle to an svec.
cdef void unpack(Shape shape, const double* packed, double* full) noexcept nogil
cdef void unpack_lower(Shape shape, const double* packed, double* full) noexcept nogil
cdef void pack(Shape shape, const double* full, double* packed) noexcept nogil
# packed = the svec of `value` times the identity.
cdef void pack_identity(Shape shape, double value, double* packed) noexcept nogil
# Fill the upper triangle from the lower; and replace a by a + a*.
cdef void mirror(Shape shape, double* a) noexcept nogil
cdef void add_adjoint(Shape shape, double* a) noexcept nogil
# c = alpha op(a) op(b) + beta c is m x n, with k terms in each entry. `ops` is two letters:
# N for a matrix itself and C for its adjoint.
cdef void multiply(int width, const char* ops, int m, int n, int k, double alpha, const double* a,
                   int lda, const double* b, int ldb, double beta, double* c,
                   int ldc) noexcept nogil
# c = op(a) op(b) for square matrices; and the same where only the lower triangle is wanted.
cdef void product(Shape shape, const char* ops, const double* a, const double* b,
                  double* c) noexcept nogil
cdef void lower_product(Shape shape, const char* ops, const double* a, const double* b,
                        double* c) noexcept nogil
# Both triangles of a x a*, or with `adjoint` of a* x a. `out` may be `x`.
cdef void sandwich(Shape shape, bint adjoint, const double* a, const double* x, double* out,
                   double* work) noexcept nogil

# --- Real ---

# The same from an svec, at a third of the cost when that is sparse.
cdef void sandwich_packed(Shape shape, bint adjoint, const double* a, const double* packed,
                          double* out, double* work) noexcept nogil
cdef void transpose(int n, const double* a, double* out) noexcept nogil
cdef void set_identity(int n, double* out) noexcept nogil
# Replace the lower triangle by its factor L and zero the upper; false unless positive definite.
cdef bint cholesky(int n, double* a) noexcept nogil
cdef double log_determinant(int n, const double* factor) noexcept nogil
# b = op(L) b and b = b op(L)^-1, for a square b.
cdef void multiply_lower(bint adjoint, int n, const double* factor, double* b) noexcept nogil
cdef void divide_by_lower(bint adjoint, int n, const double* factor, double* b) noexcept nogil
# b = op(L)^-1 b, where b has n rows.
cdef void solve_lower(bint adjoint, int n, int columns, const double* factor,
                      double* b) noexcept nogil
# Both triangles of (L L')^-1.
cdef void invert_factored(int n, const double* factor, double* out, double* work) noexcept nogil
# <S^-1, V^-1> from the two factors, as a sum of squares.
cdef double inverse_product(int n, const double* first, const double* second,
                            double* work) noexcept nogil
