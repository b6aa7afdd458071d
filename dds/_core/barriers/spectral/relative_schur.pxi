"""The Schur complement on Y of the Hessian of the quantum relative entropy's barrier.

With u the weight of f'', N that of the barrier on Y, and M the diagonal block on X, it maps B to

    N[B] - u D^2 ln Y[X, B] - u^2 D ln Y[M^-1 D ln Y[B]].

The last term takes one product of order n for each B = e_i e_j'.
"""

from libc.math cimport M_SQRT1_2, M_SQRT2, NAN

from dds._core.kernels.matrices cimport (
    Shape, cholesky, multiply, pack, shape_of, solve_lower, unpack,
)
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.vectors cimport clear

# The least eigenvalue cancels as the gap closes; a failed factorization is tried again with its
# diagonal raised by these shares.
cdef double[4] LIFTS = [0.0, 1e-14, 1e-12, 1e-9]


cdef class Schur:
    # What is left of the Hessian of the relative entropy's barrier on Y, once t and X are
    # eliminated. It acts on whole matrices in the eigenbasis of Y.
    cdef Arena arena
    cdef Shape shape
    cdef void* owner            # the point whose factor this holds
    cdef double* matrix
    cdef double* vector
    cdef double* pairs          # [a, k, i] = conj(turn[a, i]) turn[a, k]
    cdef double* work[3]

    def __init__(self, int order, bint hermitian):
        cdef int k
        self.arena = Arena()
        self.shape = shape_of(order, hermitian)
        self.matrix = self.arena.reals(self.shape.packed * self.shape.packed)
        self.vector = self.arena.reals(self.shape.packed)
        self.pairs = self.arena.reals(self.shape.full * order)
        for k in range(3):
            self.work[k] = self.arena.reals(self.shape.full)

    cdef void factor(self, MatrixLog x, MatrixLog y, const double* turn, const double* x_at_y,
                     double u) noexcept nogil:
        cdef Py_ssize_t a, i, k, n = self.shape.order, size = self.shape.packed
        cdef Py_ssize_t width = self.shape.width
        cdef double* pair = self.pairs
        cdef const double* p
        cdef const double* q
        for i in range(n):
            for k in range(n):
                p, q = turn + width * i * n, turn + width * k * n
                if width == 1:
                    for a in range(n):
                        pair[a] = p[a] * q[a]
                else:
                    for a in range(0, 2 * n, 2):
                        pair[a] = p[a] * q[a] + p[a + 1] * q[a + 1]
                        pair[a + 1] = p[a] * q[a + 1] - p[a + 1] * q[a]
                pair += width * n
        for k in range(4):
            self.assemble(x, y, x_at_y, u)
            for i in range(size):
                self.matrix[i * (size + 1)] *= 1.0 + LIFTS[k]
            if cholesky(size, self.matrix):
                return
        self.matrix[0] = NAN

    cdef void assemble(self, MatrixLog x, MatrixLog y, const double* x_at_y,
                       double u) noexcept nogil:
        """Rows before column j of the svec are in the upper triangle, and are left out."""
        cdef Py_ssize_t i, j, k, m, at, part, n = self.shape.order, width = self.shape.width
        cdef double* weights = self.work[0]
        cdef double* weighted = self.work[1]
        cdef double* image = self.work[2]
        cdef double* column = self.matrix
        cdef const double* second
        y.tabulate(3)
        clear(self.shape.full, weights)
        for at in range(n * n):
            weights[width * at] = 1.0
        x.apply_first(u, 1.0, True, weights, weights)
        for j in range(n):
            multiply(width, "NN", n, n - j, n, 1.0, weights, n,
                     self.pairs + width * n * (j + n * j), n, 0.0, weighted, n)
            for i in range(j, n):
                multiply(width, "CN", n - j, n - j, n, -u * u * y.first[i + j * n],
                         self.pairs + width * n * (j + n * i), n, weighted, n,
                         0.0, image + width * (j + j * n), n)
                for m in range(j, n):
                    for at in range(width * (j + m * n), width * (n + m * n)):
                        image[at] *= y.first[at >> (width - 1)]
                second = y.second + n * (i + n * j)
                for k in range(j, n):
                    for part in range(width):
                        image[width * (k + j * n) + part] -= (
                            u * second[k] * x_at_y[width * (k + i * n) + part]
                        )
                        image[width * (i + k * n) + part] -= (
                            u * second[k] * x_at_y[width * (j + k * n) + part]
                        )
                image[width * (i + j * n)] += y.ratios[i] * y.ratios[j]
                column = self.write_column(j, 0.5 if i == j else M_SQRT1_2, 0.0, column)
                if width == 2 and i != j:
                    column = self.write_column(j, 0.0, M_SQRT1_2, column)

    cdef double* write_column(self, int first, double real, double imaginary,
                              double* column) noexcept nogil:
        """Write the svec of cK + (cK)* from its column `first` on, and return the next column."""
        cdef Py_ssize_t i, j, n = self.shape.order
        cdef const double* image = self.work[2]
        cdef const double* lower
        cdef const double* upper
        cdef double* end = column + self.shape.packed
        column = end - shape_of(n - first, self.shape.width == 2).packed
        for j in range(first, n):
            if self.shape.width == 1:
                column[0] = 2.0 * real * image[j + j * n]
                for i in range(j + 1, n):
                    column[i - j] = M_SQRT2 * real * (image[i + j * n] + image[j + i * n])
                column += n - j
                continue
            lower = image + 2 * (j + j * n)
            column[0] = 2.0 * (real * lower[0] - imaginary * lower[1])
            column += 1
            for i in range(j + 1, n):
                lower, upper = image + 2 * (i + j * n), image + 2 * (j + i * n)
                column[0] = M_SQRT2 * (
                    real * (lower[0] + upper[0]) - imaginary * (lower[1] + upper[1])
                )
                column[1] = M_SQRT2 * (
                    real * (lower[1] - upper[1]) + imaginary * (lower[0] - upper[0])
                )
                column += 2
        return end

    cdef void solve(self, const double* a, double* out) noexcept nogil:
        """NaN if the factorization failed. `out` may be `a`."""
        pack(self.shape, a, self.vector)
        solve_lower(False, self.shape.packed, 1, self.matrix, self.vector)
        solve_lower(True, self.shape.packed, 1, self.matrix, self.vector)
        unpack(self.shape, self.vector, out)
