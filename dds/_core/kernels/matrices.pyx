"""Products and packing of dense matrices."""

from libc.math cimport M_SQRT1_2, M_SQRT2

from dds._core.kernels.lapack cimport dgemm, zgemm
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.vectors cimport clear
from dds._core.kernels.watch cimport is_cut_short

include "triangular.pxi"

cdef enum:
    LOOP_PRODUCTS = 100     # multiplications up to which loops beat a call of BLAS
    NARROW = 24             # columns of a triangle that one product forms whole
    TILE = 8                # side of a square that is transposed at once: a line of the cache
    SPARSE_RATIO = 8        # a multiplication by a sparse entry costs about this many by BLAS

# A product of so many multiplications is worth a look at the watch.
cdef double WATCHED_PRODUCTS = 1e6


cdef inline bint is_given_up(int m, int n, int k) noexcept nogil:
    return <double>m * n * k > WATCHED_PRODUCTS and is_cut_short()


cdef struct Update:
    double factor
    const double* source
    double* target


cdef inline void assign(void* data, Py_ssize_t i) noexcept nogil:
    cdef Update* u = <Update*>data
    u.target[i] = u.factor * u.source[i]


cdef inline void update(void* data, Py_ssize_t i) noexcept nogil:
    cdef Update* u = <Update*>data
    u.target[i] += u.factor * u.source[i]


cdef vectorized unpack_columns(Shape shape, const double* packed, double* full) noexcept nogil:
    cdef Py_ssize_t j, below, n = shape.order, width = shape.width
    cdef Update u
    for j in range(n):
        full[width - 1] = 0.0
        full[0] = packed[0]
        below = width * (n - 1 - j)
        u = Update(M_SQRT1_2, packed + 1, full + width)
        for_each(assign, &u, 0, below)
        packed += 1 + below
        full += width * (n + 1)


cdef vectorized pack_columns(Shape shape, const double* full, double* packed) noexcept nogil:
    cdef Py_ssize_t j, below, n = shape.order, width = shape.width
    cdef Update u
    for j in range(n):
        packed[0] = full[0]
        below = width * (n - 1 - j)
        u = Update(M_SQRT2, full + width, packed + 1)
        for_each(assign, &u, 0, below)
        packed += 1 + below
        full += width * (n + 1)


cdef void unpack_lower(Shape shape, const double* packed, double* full) noexcept nogil:
    unpack_columns(shape, packed, full)


cdef void unpack(Shape shape, const double* packed, double* full) noexcept nogil:
    unpack_columns(shape, packed, full)
    mirror(shape, full)


cdef void pack(Shape shape, const double* full, double* packed) noexcept nogil:
    pack_columns(shape, full, packed)


cdef void pack_identity(Shape shape, double value, double* packed) noexcept nogil:
    cdef Py_ssize_t j
    clear(shape.packed, packed)
    for j in range(shape.order):
        packed[0] = value
        packed += 1 + shape.width * (shape.order - 1 - j)


cdef struct Turn:
    const double* source
    double* target
    Py_ssize_t stride


cdef inline void turn_row(void* data, Py_ssize_t j) noexcept nogil:
    cdef Turn* t = <Turn*>data
    t.target[j] = t.source[j * t.stride]


cdef vectorized turn(Py_ssize_t n, const double* a, double* out, bint lower_only) noexcept nogil:
    """Transpose by strips of columns. With `lower_only`, just what lies below the diagonal."""
    cdef Py_ssize_t i, strip, first
    cdef Turn t
    for strip in range((n + TILE - 1) // TILE):
        first = strip * TILE
        for i in range(first + 1 if lower_only else 0, n):
            t = Turn(a + i + first * n, out + first + i * n, n)
            if (i if lower_only else n) - first >= TILE:
                for_each(turn_row, &t, 0, TILE)
            else:
                for_each(turn_row, &t, 0, (i if lower_only else n) - first)


cdef void transpose(int n, const double* a, double* out) noexcept nogil:
    turn(n, a, out, False)


cdef void mirror(Shape shape, double* a) noexcept nogil:
    cdef Py_ssize_t i, j, n = shape.order
    if shape.width == 1:
        turn(n, a, a, True)
        return
    for i in range(n):
        for j in range(i):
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
    if m == 0 or n == 0 or is_given_up(m, n, k):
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


cdef void trapezoid(int width, const char* ops, int m, int n, int k, double alpha, const double* a,
                    const double* b, double beta, double* c, int ld) noexcept nogil:
    """As `multiply`, for the entries on and below the diagonal and some above it."""
    cdef int half = (n // 2 + 7) // 8 * 8
    cdef Py_ssize_t row = <Py_ssize_t>width * half, column = row * ld
    if n <= NARROW:
        multiply(width, ops, m, n, k, alpha, a, ld, b, ld, beta, c, ld)
        return
    cdef const double* lower_a = a + (row if ops[0] == b"N" else column)
    trapezoid(width, ops, half, half, k, alpha, a, b, beta, c, ld)
    multiply(width, ops, m - half, half, k, alpha, lower_a, ld, b, ld, beta, c + row, ld)
    trapezoid(width, ops, m - half, n - half, k, alpha, lower_a,
              b + (column if ops[1] == b"N" else row), beta, c + row + column, ld)


cdef void lower_product(Shape shape, const char* ops, const double* a, const double* b,
                        double* c) noexcept nogil:
    cdef int n = shape.order
    trapezoid(shape.width, ops, n, n, n, 1.0, a, b, 0.0, c, n)


cdef void sandwich(Shape shape, bint adjoint, const double* a, const double* x, double* out,
                   double* work) noexcept nogil:
    if adjoint:
        product(shape, "CN", a, x, work)
        lower_product(shape, "NN", work, a, out)
    else:
        product(shape, "NN", a, x, work)
        lower_product(shape, "NC", work, a, out)
    mirror(shape, out)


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


cdef void set_identity(int n, double* out) noexcept nogil:
    cdef Py_ssize_t j
    clear(<Py_ssize_t>n * n, out)
    for j in range(n):
        out[j * (n + 1)] = 1.0
