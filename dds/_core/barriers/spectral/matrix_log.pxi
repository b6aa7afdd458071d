"""Derivatives of the matrix logarithm, from divided differences of its eigenvalues."""

from libc.math cimport INFINITY, exp, fabs, log, log1p, sqrt

from dds._core.kernels.eigen cimport Eigensolver
from dds._core.kernels.matrices cimport (
    Shape, add_adjoint, lower_product, multiply, pack, product, sandwich, sandwich_packed, shape_of,
    unpack,
)
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.vectors cimport clear, combine, copy


cdef enum:
    SERIES_TERMS = 9

# Within this relative distance a quotient of differences cancels, and the series is exact.
cdef double SERIES_RADIUS = 0.02
# Two eigenvalues this close count as one, which errs by as much as dividing by their distance.
cdef double CLUSTER_RADIUS = 1e-5


cdef double wright_omega(double d) noexcept nogil:
    """The solution of w + ln w = d."""
    if d < -37.0:
        return exp(d)
    cdef double change, w = d - log(d) if d > 1.0 else log1p(exp(d))
    for _ in range(8):
        change = (d - w - log(w)) / (1.0 + w)
        w += w * change
        if fabs(change) < 1e-9:
            break
    return w


cdef double series(int order, double centre, double b, double c) noexcept nogil:
    """ln[centre, ..., centre, b, c] of order 2 or 3, for b and c near the centre."""
    cdef double x = 1.0 - b / centre, y = 1.0 - c / centre, power = 1.0, powers = 1.0
    cdef double total = 1.0 / order
    cdef int k
    for k in range(1, SERIES_TERMS):
        power *= x
        powers = powers * y + power
        total += powers / (order + k)
    return total / (centre * centre * (-1.0 if order == 2 else centre))


cdef inline bint is_close(double a, double b, double radius) noexcept nogil:
    return fabs(a - b) <= radius * min(a, b)


cdef void scale_entries(Shape shape, const double* table, const double* a,
                        double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(shape.full):
        out[i] = table[i >> (shape.width - 1)] * a[i]


cdef struct Term:
    const double* table
    const double* a
    double real
    double imaginary
    double* out


cdef inline void add_real_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Term* t = <Term*>data
    t.out[i] += t.table[i] * t.a[i] * t.real


cdef inline void add_complex_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Term* t = <Term*>data
    t.out[2 * i] += t.table[i] * (t.a[2 * i] * t.real - t.a[2 * i + 1] * t.imaginary)
    t.out[2 * i + 1] += t.table[i] * (t.a[2 * i] * t.imaginary + t.a[2 * i + 1] * t.real)


cdef vectorized contract(Shape shape, const double* table, const double* a, const double* b,
                         double* out) noexcept nogil:
    """out[i, k] += the sum over j of table[i, j, k] a[i, j] b[j, k]."""
    cdef Py_ssize_t j, k, n = shape.order, width = shape.width
    cdef Term term
    for k in range(n):
        for j in range(n):
            term = Term(table, a + width * j * n, b[0], b[width - 1], out + width * k * n)
            if width == 1:
                for_each(add_real_term, &term, 0, n)
            else:
                for_each(add_complex_term, &term, 0, n)
            table += n
            b += width


cdef class MatrixLog:
    # A positive definite X = Q diag(values) Q*, and the derivatives of ln X and -ln det X there.
    # Arguments that are not `packed` are whole matrices in the basis Q.
    cdef Arena arena
    cdef Shape shape
    cdef Eigensolver eigen
    cdef double* basis
    cdef double* values
    cdef double* logs
    cdef double* ratios         # the barrier's weights: 1 / x_i, until a dual is given
    cdef double* first          # divided differences ln[x_i, x_j]
    cdef double* repeated       # ln[x_i, x_i, x_j]
    cdef double* second         # ln[x_i, x_j, x_k], kept only `with_tables`
    cdef double* third          # ln[x_i, x_i, x_j, x_k], likewise
    cdef int tabulated          # how many of those four are up to date
    cdef double* work[4]

    def __init__(self, int order, bint hermitian, Eigensolver eigen, bint with_tables):
        cdef Py_ssize_t k, n = order
        self.arena, self.eigen = Arena(), eigen
        self.shape = shape_of(order, hermitian)
        self.basis = self.arena.reals(self.shape.full)
        self.values = self.arena.reals(n)
        self.logs = self.arena.reals(n)
        self.ratios = self.arena.reals(n)
        self.first = self.arena.reals(n * n)
        self.repeated = self.arena.reals(n * n)
        if with_tables:
            self.second = self.arena.reals(n * n * n)
            self.third = self.arena.reals(n * n * n)
        for k in range(4):
            self.work[k] = self.arena.reals(self.shape.full)

    # Take the eigenvalues and eigenvectors of any svec. Once the values are those of X, `accept`
    # takes their logarithms, and is false unless they are positive.
    cdef bint decompose(self, const double* packed, bint vectors) noexcept nogil:
        unpack(self.shape, packed, self.basis)
        return self.eigen.decompose(self.shape, self.basis, self.values, vectors)

    cdef bint accept(self) noexcept nogil:
        cdef Py_ssize_t i
        self.tabulated = 0
        for i in range(self.shape.order):
            if not 0.0 < self.values[i] < INFINITY:
                return False
            self.logs[i] = log(self.values[i])
            self.ratios[i] = 1.0 / self.values[i]
        return True

    cdef void follow(self, MatrixLog other) noexcept nogil:
        copy(self.shape.full, other.basis, self.basis)
        copy(self.shape.order, other.values, self.values)
        self.accept()

    cdef void tabulate(self, int count) noexcept nogil:
        while self.tabulated < count:
            if self.tabulated == 0:
                tabulate_first(self.shape.order, self.values, self.logs, self.first)
            elif self.tabulated == 1:
                tabulate_repeated(self.shape.order, self.values, self.first, self.repeated)
            elif self.tabulated == 2:
                tabulate_second(self.shape.order, self.values, self.first, self.second)
            else:
                tabulate_third(
                    self.shape.order, self.values, self.repeated, self.second, self.third
                )
            self.tabulated += 1

    cdef double log_determinant(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0.0
        for i in range(self.shape.order):
            total += self.logs[i]
        return total

    cdef void enter(self, const double* packed, double* out) noexcept nogil:
        if is_zero(self.shape.packed, packed):
            clear(self.shape.full, out)
        elif self.shape.width == 1:
            sandwich_packed(self.shape, True, self.basis, packed, out, self.work[0])
        else:
            unpack(self.shape, packed, out)
            sandwich(self.shape, True, self.basis, out, out, self.work[0])

    cdef void leave(self, const double* a, double* packed) noexcept nogil:
        product(self.shape, "NN", self.basis, a, self.work[0])
        lower_product(self.shape, "NC", self.work[0], self.basis, self.work[1])
        pack(self.shape, self.work[1], packed)

    cdef void compose(self, const double* diagonal, double* packed) noexcept nogil:
        """packed = the svec of Q diag(diagonal) Q*."""
        cdef Py_ssize_t j, height = self.shape.width * self.shape.order
        cdef const double* column
        for j in range(self.shape.order):
            column = self.basis + j * height
            combine(height, diagonal[j], column, 0.0, column, self.work[0] + j * height)
        lower_product(self.shape, "NC", self.work[0], self.basis, self.work[1])
        pack(self.shape, self.work[1], packed)

    # Let z be the diagonal, in the basis Q, of the inverse of `shadow`. The ratios become
    # sqrt(z_i / x_i): Nesterov-Todd scaling between X and diag(z).
    cdef void take_dual(self, MatrixLog shadow) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.shape.order, width = self.shape.width
        cdef const double* overlap = self.work[0]
        cdef double total
        product(self.shape, "CN", shadow.basis, self.basis, self.work[0])
        for i in range(n):
            total = 0.0
            for j in range(width * n):
                total += overlap[j] * overlap[j] * shadow.ratios[j >> (width - 1)]
            self.ratios[i] = sqrt(total / self.values[i])
            overlap += width * n

    cdef double dual(self, Py_ssize_t i) noexcept nogil:
        return self.ratios[i] * self.ratios[i] * self.values[i]

    # out = (weight D ln X + barrier N)[a], or with `inverse` the inverse of that map, where N
    # multiplies entry (i, j) by the two ratios.
    cdef void apply_first(self, double weight, double barrier, bint inverse, const double* a,
                          double* out) noexcept nogil:
        cdef Py_ssize_t i, j, n = self.shape.order
        cdef double* table = self.work[0]
        self.tabulate(1)
        for j in range(n):
            combine(n, weight, self.first + j * n, barrier * self.ratios[j], self.ratios,
                    table + j * n)
        if inverse:
            for i in range(n * n):
                table[i] = 1.0 / table[i]
        scale_entries(self.shape, table, a, out)

    # These add `weight` times D^2 ln X[a, a], D^2 ln X[a, b] and D^3 ln X[a, b, b] to `out`. The
    # last two need the tables.
    cdef void add_square(self, double weight, const double* a, double* out) noexcept nogil:
        cdef int side
        self.tabulate(2)
        for side in range(2):
            scale_entries(self.shape, self.repeated if side else self.first, a, self.work[2])
            product(self.shape, "NN", self.work[2], a, self.work[side])
        self.add_joined(2.0 * weight, self.work[0], self.work[1], out)

    cdef void add_second(self, double weight, const double* a, const double* b,
                         double* out) noexcept nogil:
        self.tabulate(3)
        clear(self.shape.full, self.work[0])
        contract(self.shape, self.second, a, b, self.work[0])
        add_adjoint(self.shape, self.work[0])
        combine(self.shape.full, 1.0, out, weight, self.work[0], out)

    cdef void add_third(self, double weight, const double* a, const double* b,
                        double* out) noexcept nogil:
        cdef int side, n = self.shape.order, width = self.shape.width
        cdef const double* table
        cdef double* pair = self.work[2]
        self.tabulate(4)
        for side in range(2):
            table = self.third if side else self.second
            clear(self.shape.full, pair)
            contract(self.shape, table, a, b, pair)
            contract(self.shape, table, b, a, pair)
            product(self.shape, "NN", pair, b, self.work[side])
            clear(self.shape.full, pair)
            contract(self.shape, table, b, b, pair)
            multiply(width, "NN", n, n, n, 1.0, pair, n, a, n, 1.0, self.work[side], n)
        self.add_joined(2.0 * weight, self.work[0], self.work[1], out)

    cdef void add_joined(self, double weight, const double* apart, const double* close,
                         double* out) noexcept nogil:
        """Entry (i, j) of a derivative is a divided difference in x_i and x_j.

        That is (apart - apart*) / (x_i - x_j), or within a cluster the mean of close and close*.
        """
        cdef Py_ssize_t i, j, part, at, mirrored, n = self.shape.order, width = self.shape.width
        cdef double conjugate
        for j in range(n):
            for i in range(n):
                for part in range(width):
                    at, mirrored = width * (i + j * n) + part, width * (j + i * n) + part
                    conjugate = 1.0 - 2.0 * part
                    if is_close(self.values[i], self.values[j], CLUSTER_RADIUS):
                        out[at] += 0.5 * weight * (close[at] + conjugate * close[mirrored])
                    else:
                        out[at] += weight * (apart[at] - conjugate * apart[mirrored]) / (
                            self.values[i] - self.values[j]
                        )

    cdef void add_product_term(self, const double* dx, double* z, double* out) noexcept nogil:
        """Add Mehrotra's term for the product XZ, given dX and the new Z, which is lost."""
        cdef Py_ssize_t i, j, n = self.shape.order
        cdef double* table = self.work[0]
        cdef double* term = self.work[1]
        cdef const double* x = self.values
        cdef const double* ratios = self.ratios
        for j in range(n):
            z[self.shape.width * j * (n + 1)] -= self.dual(j)
            for i in range(n):
                table[i + j * n] = ratios[i] / (x[i] * ratios[i] + x[j] * ratios[j])
        product(self.shape, "NN", dx, z, term)
        scale_entries(self.shape, table, term, term)
        add_adjoint(self.shape, term)
        combine(self.shape.full, 1.0, out, -1.0, term, out)

    cdef double reach(self, const double* a, double known) noexcept nogil:
        """The larger of `known` and 1 / (the longest step along `a` that keeps X definite)."""
        cdef Py_ssize_t j, n = self.shape.order
        cdef double* roots = self.work[1]
        for j in range(n):
            roots[j] = 1.0 / sqrt(self.values[j])
        for j in range(n):
            combine(n, roots[j], roots, 0.0, roots, self.work[0] + j * n)
        scale_entries(self.shape, self.work[0], a, self.work[2])
        return self.eigen.most_negative(self.shape, self.work[2], known)


cdef bint is_zero(Py_ssize_t size, const double* a) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        if a[i] != 0.0:
            return False
    return True


cdef void tabulate_first(Py_ssize_t n, const double* x, const double* logs,
                         double* first) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double gap, rise
    for j in range(n):
        for i in range(j, n):
            gap = x[i] - x[j]
            rise = log1p(gap / x[j]) if is_close(x[i], x[j], 1.0) else logs[i] - logs[j]
            first[i + j * n] = first[j + i * n] = rise / gap if gap != 0.0 else 1.0 / x[j]


cdef void tabulate_repeated(Py_ssize_t n, const double* x, const double* first,
                            double* repeated) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(n):
            if is_close(x[i], x[j], SERIES_RADIUS):
                repeated[i + j * n] = series(2, x[i], x[i], x[j])
            else:
                repeated[i + j * n] = (first[i + i * n] - first[i + j * n]) / (x[i] - x[j])


cdef void tabulate_second(Py_ssize_t n, const double* x, const double* first,
                          double* second) noexcept nogil:
    """The values are sorted, so the outer two of a triple are the farthest apart."""
    cdef Py_ssize_t i, j, k
    cdef double value
    for k in range(n):
        for j in range(k, n):
            for i in range(j, n):
                if is_close(x[i], x[k], SERIES_RADIUS):
                    value = series(2, x[j], x[i], x[k])
                else:
                    value = (first[i + j * n] - first[j + k * n]) / (x[i] - x[k])
                second[i + n * (j + n * k)] = second[i + n * (k + n * j)] = value
                second[j + n * (i + n * k)] = second[j + n * (k + n * i)] = value
                second[k + n * (i + n * j)] = second[k + n * (j + n * i)] = value


cdef void tabulate_third(Py_ssize_t n, const double* x, const double* repeated,
                         const double* second, double* third) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double value, whole
    for k in range(n):
        for j in range(k, n):
            for i in range(n):
                whole = second[i + n * (j + n * k)]
                if not is_close(x[i], x[k], SERIES_RADIUS):
                    value = (repeated[i + j * n] - whole) / (x[i] - x[k])
                elif not is_close(x[i], x[j], SERIES_RADIUS):
                    value = (repeated[i + k * n] - whole) / (x[i] - x[j])
                else:
                    value = series(3, x[i], x[j], x[k])
                third[i + n * (j + n * k)] = third[i + n * (k + n * j)] = value
