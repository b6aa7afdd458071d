"""Products, packing and triangular factors of dense matrices."""

from libc.math cimport INFINITY, M_SQRT1_2, M_SQRT2, log, sqrt

from dds._core.kernels.lapack cimport dgemm, dpotrf, dtrmm, dtrsm, dtrsv, zgemm
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.vectors cimport clear, copy, dot

cdef enum:
    LOOP_PRODUCTS = 100     # multiplications up to which loops beat a call of BLAS
    LOOP_ORDER = 6          # likewise for triangular products and solves
    LOOP_CHOLESKY = 20
    PANEL = 64              # columns of a triangle that one product forms
    TILE = 32               # side of a square that stays in cache while it is transposed
    SPARSE_RATIO = 8        # a multiplication by a sparse entry costs about this many by BLAS


cdef void unpack(Shape shape, const double* packed, double* full) noexcept nogil:
    cdef Py_ssize_t i, j, below, n = shape.order, width = shape.width
    cdef double* diagonal
    for j in range(n):
        diagonal = full + width * j * (n + 1)
        diagonal[width - 1] = 0.0
        diagonal[0] = packed[0]
        below = width * (n - 1 - j)
        for i in range(below):
            diagonal[width + i] = M_SQRT1_2 * packed[1 + i]
        packed += 1 + below
    mirror(shape, full)


cdef void pack(Shape shape, const double* full, double* packed) noexcept nogil:
    cdef Py_ssize_t i, j, below, n = shape.order, width = shape.width
    cdef const double* diagonal
    for j in range(n):
        diagonal = full + width * j * (n + 1)
        packed[0] = diagonal[0]
        below = width * (n - 1 - j)
        for i in range(below):
            packed[1 + i] = M_SQRT2 * diagonal[width + i]
        packed += 1 + below


cdef void pack_identity(Shape shape, double value, double* packed) noexcept nogil:
    cdef Py_ssize_t j
    clear(shape.packed, packed)
    for j in range(shape.order):
        packed[0] = value
        packed += 1 + shape.width * (shape.order - 1 - j)


cdef void mirror(Shape shape, double* a) noexcept nogil:
    cdef Py_ssize_t i, j, tile, first, n = shape.order
    for tile in range((n + TILE - 1) // TILE):
        first = tile * TILE
        for i in range(first + 1, n):
            if shape.width == 1:
                for j in range(first, min(first + TILE, i)):
                    a[j + i * n] = a[i + j * n]
            else:
                for j in range(first, min(first + TILE, i)):
                    a[2 * (j + i * n)] = a[2 * (i + j * n)]
                    a[2 * (j + i * n) + 1] = -a[2 * (i + j * n) + 1]


cdef void add_adjoint(Shape shape, double* a) noexcept nogil:
    cdef Py_ssize_t i, j, n = shape.order, width = shape.width
    for j in range(n):
        for i in range(j, n):
            a[width * (i + j * n)] += a[width * (j + i * n)]
            if width == 2:
                a[2 * (i + j * n) + 1] -= a[2 * (j + i * n) + 1]
    mirror(shape, a)


cdef void multiply(int width, const char* ops, int m, int n, int k, double alpha, const double* a,
                   int lda, const double* b, int ldb, double beta, double* c,
                   int ldc) noexcept nogil:
    cdef double[2] complex_alpha = [alpha, 0.0]
    cdef double[2] complex_beta = [beta, 0.0]
    cdef Py_ssize_t i, j, t, a_row = 1, a_term = lda, b_term = 1, b_column = ldb
    cdef double total
    if m == 0 or n == 0:
        return
    if width == 2:
        zgemm(ops, ops + 1, &m, &n, &k, complex_alpha, a, &lda, b, &ldb, complex_beta, c, &ldc)
        return
    if <double>m * n * k > LOOP_PRODUCTS:
        dgemm(ops, ops + 1, &m, &n, &k, &alpha, a, &lda, b, &ldb, &beta, c, &ldc)
        return
    if ops[0] != b"N":
        a_row, a_term = a_term, a_row
    if ops[1] != b"N":
        b_term, b_column = b_column, b_term
    for j in range(n):
        for i in range(m):
            total = 0.0
            for t in range(k):
                total += a[i * a_row + t * a_term] * b[t * b_term + j * b_column]
            c[i + j * ldc] = alpha * total + (beta * c[i + j * ldc] if beta != 0.0 else 0.0)


cdef void product(Shape shape, const char* ops, const double* a, const double* b,
                  double* c) noexcept nogil:
    cdef int n = shape.order
    multiply(shape.width, ops, n, n, n, 1.0, a, n, b, n, 0.0, c, n)


cdef void lower_product(Shape shape, const char* ops, const double* a, const double* b,
                        double* c) noexcept nogil:
    cdef int n = shape.order, first = 0, columns
    cdef Py_ssize_t row = shape.width, column = row * n
    while first < n:
        columns = min(PANEL, n - first)
        multiply(
            shape.width, ops, n - first, columns, n,
            1.0, a + first * (row if ops[0] == b"N" else column), n,
            b + first * (column if ops[1] == b"N" else row), n,
            0.0, c + first * (row + column), n,
        )
        first += columns


cdef void sandwich(Shape shape, bint adjoint, const double* a, const double* x, double* out,
                   double* work) noexcept nogil:
    if adjoint:
        product(shape, "CN", a, x, work)
        lower_product(shape, "NN", work, a, out)
    else:
        product(shape, "NN", a, x, work)
        lower_product(shape, "NC", work, a, out)
    mirror(shape, out)


cdef struct Update:
    double factor
    const double* source
    double* target


cdef inline void update(void* data, Py_ssize_t i) noexcept nogil:
    cdef Update* u = <Update*>data
    u.target[i] += u.factor * u.source[i]


cdef vectorized times_sparse(Py_ssize_t n, const double* a, const double* packed,
                             double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Update u
    clear(n * n, out)
    for j in range(n):
        for i in range(j, n):
            if packed[i] != 0.0:
                u = Update(packed[i] * (1.0 if i == j else M_SQRT1_2), a + i * n, out + j * n)
                for_each(update, &u, 0, n)
                if i != j:
                    u = Update(u.factor, a + j * n, out + i * n)
                    for_each(update, &u, 0, n)
        packed += n - j - 1


cdef bint is_sparse(Shape shape, const double* packed) noexcept nogil:
    cdef Py_ssize_t i, spare = shape.packed // SPARSE_RATIO
    for i in range(shape.packed):
        spare -= packed[i] != 0.0
        if spare < 0:
            return False
    return True


cdef void sandwich_packed(Shape shape, bint adjoint, const double* a, const double* packed,
                          double* out, double* work) noexcept nogil:
    if not is_sparse(shape, packed):
        unpack(shape, packed, out)
        sandwich(shape, adjoint, a, out, out, work)
        return
    if adjoint:
        transpose(shape.order, a, out)
        times_sparse(shape.order, out, packed, work)
        lower_product(shape, "NN", work, a, out)
    else:
        times_sparse(shape.order, a, packed, work)
        lower_product(shape, "NC", work, a, out)
    mirror(shape, out)


cdef void transpose(int n, const double* a, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, tile
    for tile in range((n + TILE - 1) // TILE):
        for i in range(n):
            for j in range(tile * TILE, min((tile + 1) * TILE, n)):
                out[j + i * n] = a[i + j * n]


cdef void set_identity(int n, double* out) noexcept nogil:
    cdef Py_ssize_t j
    clear(<Py_ssize_t>n * n, out)
    for j in range(n):
        out[j * (n + 1)] = 1.0


cdef bint cholesky(int n, double* a) noexcept nogil:
    cdef Py_ssize_t i, j, t
    cdef int info = 0
    cdef double factor
    cdef double* column
    if n > LOOP_CHOLESKY:
        dpotrf("L", &n, a, &n, &info)
        if info != 0:
            return False
    for j in range(n):
        column = a + j * n
        if n <= LOOP_CHOLESKY:
            for t in range(j):
                factor = a[j + t * n]
                for i in range(j, n):
                    column[i] -= factor * a[i + t * n]
            factor = 1.0 / sqrt(column[j])
            for i in range(j, n):
                column[i] *= factor
        # LAPACK lets a NaN pass.
        if not 0.0 < column[j] < INFINITY:
            return False
        for i in range(j):
            column[i] = 0.0
    return True


cdef double log_determinant(int n, const double* factor) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total = 0.0
    for j in range(n):
        total += log(factor[j * (n + 1)])
    return 2.0 * total


cdef void multiply_lower(bint adjoint, int n, int columns, const double* factor,
                         double* b) noexcept nogil:
    cdef double[LOOP_ORDER * LOOP_ORDER] saved
    cdef double one = 1.0
    cdef const char* ops = "NN"
    if adjoint:
        ops = "CN"
    if n > LOOP_ORDER or columns > LOOP_ORDER:
        dtrmm("L", "L", ops, "N", &n, &columns, &one, factor, &n, b, &n)
    else:
        copy(n * columns, b, saved)
        multiply(1, ops, n, columns, n, 1.0, factor, n, saved, n, 0.0, b, n)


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
    solve_lower(False, n, n, factor, work)
    lower_product(shape, "CN", work, work, out)
    mirror(shape, out)


cdef double inverse_product(int n, const double* first, const double* second,
                            double* work) noexcept nogil:
    set_identity(n, work)
    solve_lower(True, n, n, second, work)
    solve_lower(False, n, n, first, work)
    return dot(<Py_ssize_t>n * n, work, work)
