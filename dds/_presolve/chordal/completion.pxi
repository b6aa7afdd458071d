"""Between a semidefinite matrix and its cliques: completing it from them, and splitting it.

The completion is the Gram matrix of one vector for each node. A clique's own vectors are placed
by an orthonormal basis of its separator's, and by a Cholesky factor that continues from theirs.
No inverse is applied to anything outside the clique, so that rounding does not grow along the
tree, however singular the cliques are.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_SQRT1_2, M_SQRT2, exp2, isfinite, sqrt

from dds._core.kernels.matrices cimport cholesky, multiply, solve_lower
from dds._core.kernels.memory cimport Arena, require_memory
from dds._core.kernels.vectors cimport clear, combine, copy, dot, largest

# A clique's diagonal is raised by this many roundings for each of its nodes.
cdef double ROUNDINGS = 4.0
# Keeps a clique of zeros definite, and its square root far from underflow.
cdef double LEAST_SHIFT = 1e-200
# The range of a shift, in binary orders around a clique's largest entry, and its halvings.
cdef double LOWEST_SHIFT = -60.0
cdef double HIGHEST_SHIFT = 18.0
cdef int HALVINGS = 7
# Columns of the Gram matrix that are formed at a time.
cdef int PANEL = 128


cdef class Completion:
    """Works in place on the svec of one matrix."""

    cdef Arena arena
    cdef const Tree* tree
    cdef double* packed
    cdef double* block          # a clique's matrix
    cdef double* factor
    cdef double* coupling       # separator by own nodes
    cdef double* shift          # by node

    # Of one connected part:
    cdef int size               # its nodes
    cdef int placed
    cdef int* slot              # by node: the number of its vector
    cdef int* node              # by slot
    cdef double* vectors        # an upper triangle
    cdef double* basis

    cdef int prepare(self, const Tree* tree, double* packed) except -1:
        cdef Py_ssize_t widest = 0
        cdef int k
        for k in range(tree.count):
            widest = max(widest, size_of(tree, k))
        self.arena, self.tree, self.packed = Arena(), tree, packed
        self.block = self.arena.reals(3 * widest * widest + tree.order)
        self.factor = self.block + widest * widest
        self.coupling = self.factor + widest * widest
        self.shift = self.coupling + widest * widest
        self.slot = self.arena.ints(2 * tree.order)
        self.node = self.slot + tree.order
        return 0

    cdef int complete(self, bint may_shift) except -1:
        """Fill in the entries that are in no clique, and zero on entry.

        Cliques that are not definite are completed as if their diagonals were raised until they
        are. With `may_shift` that is done too; otherwise the whole is as indefinite as they are.
        """
        cdef const Tree* tree = self.tree
        cdef int first = 0, k
        for k in range(1, tree.count + 1):
            if k == tree.count or tree.parent[k] < 0:
                if k > first + 1:
                    self.complete_part(first, k, may_shift)
                first = k
        return 0

    cdef int complete_part(self, int first, int end, bint may_shift) except -1:
        cdef const Tree* tree = self.tree
        cdef Py_ssize_t widest = PANEL, place
        cdef int k, j
        self.size = self.placed = 0
        for k in range(first, end):
            self.size += size_of(tree, k) - tree.shared[k]
            widest = max(widest, tree.shared[k])
        require_memory(8.0 * self.size * (self.size + widest), "the completion of a matrix")
        cdef Arena scratch = Arena()
        self.vectors = scratch.reals(self.size * (self.size + widest))
        self.basis = self.vectors + <Py_ssize_t>self.size * self.size
        with nogil:
            for k in range(first, end):
                self.find_shift(k)
            for k in range(first, end):
                self.place_vectors(k)
            self.multiply_vectors()
            for j in range(self.size if may_shift else 0):
                # Room for the rounding of the products, and of a Cholesky factor of the whole.
                place = place_of(tree.order, self.node[j], self.node[j])
                self.packed[place] += self.shift[self.node[j]]
                self.packed[place] *= 1.0 + ROUNDINGS * DBL_EPSILON * sqrt(self.size)
        return 0

    cdef void gather(self, const int* rows, int height, const int* columns, int width,
                     double* out) noexcept nogil:
        cdef Py_ssize_t n = self.tree.order, i, j
        for j in range(width):
            for i in range(height):
                out[i + j * height] = self.packed[place_of(n, rows[i], columns[j])] * (
                    1.0 if rows[i] == columns[j] else M_SQRT1_2)

    cdef void find_shift(self, int k) noexcept nogil:
        """Raise the shifts of a clique's nodes until it is definite beyond rounding."""
        cdef const int* node = self.tree.node + self.tree.start[k]
        cdef Py_ssize_t n = size_of(self.tree, k), j
        self.gather(node, n, node, n, self.block)
        cdef double shift = factor_shifted(n, self.block, self.factor)
        for j in range(n):
            self.shift[node[j]] = max(
                self.shift[node[j]], shift + 2.0 * margin_of(n, self.block[j * (n + 1)] + shift))

    cdef void place_vectors(self, int k) noexcept nogil:
        cdef const int* separator = self.tree.node + self.tree.start[k]
        cdef int shared = self.tree.shared[k], own = size_of(self.tree, k) - shared
        cdef const int* node = separator + shared
        cdef Py_ssize_t i, j, length = 0
        cdef double* vectors = self.vectors + <Py_ssize_t>self.size * self.placed
        self.gather(node, own, node, own, self.block)
        for j in range(own):
            self.block[j * (own + 1)] += self.shift[node[j]]
        if shared:
            for j in range(shared):
                length = max(length, self.slot[separator[j]] + 1)
            self.orthonormalize(separator, shared, length)
            self.gather(separator, shared, node, own, self.coupling)
            solve_lower(False, shared, own, self.factor, self.coupling)
            multiply(1, "NN", length, own, shared, 1.0, self.basis, length, self.coupling, shared,
                     0.0, vectors, self.size)
            multiply(1, "CN", own, own, shared, -1.0, self.coupling, shared, self.coupling, shared,
                     1.0, self.block, own)
        factor_shifted(own, self.block, self.factor)
        for j in range(own):
            for i in range(j + 1):
                vectors[self.placed + i + j * self.size] = self.factor[j + i * own]
            self.slot[node[j]], self.node[self.placed + j] = self.placed + j, node[j]
        self.placed += own

    cdef void orthonormalize(self, const int* node, int count, Py_ssize_t length) noexcept nogil:
        """The nodes' vectors as `basis` times the transpose of `factor`, by Gram-Schmidt twice."""
        cdef Py_ssize_t i, j
        cdef double* vector
        cdef double share
        clear(<Py_ssize_t>count * count, self.factor)
        for j in range(count):
            vector = self.basis + j * length
            copy(length, self.vectors + <Py_ssize_t>self.size * self.slot[node[j]], vector)
            for _ in range(2):
                for i in range(j):
                    share = dot(length, self.basis + i * length, vector)
                    combine(length, 1.0, vector, -share, self.basis + i * length, vector)
                    self.factor[j + i * count] += share
            share = self.factor[j * (count + 1)] = sqrt(dot(length, vector, vector))
            combine(length, 1.0 / share, vector, 0.0, vector, vector)

    cdef void multiply_vectors(self) noexcept nogil:
        """The products agree with the cliques' own entries to rounding, and those are kept."""
        cdef Py_ssize_t n = self.size, first = 0, width, i, j
        cdef const double* panel
        cdef double* entry
        while first < n:
            width, panel = min(PANEL, n - first), self.vectors + first * n
            multiply(1, "CN", n - first, width, first + width, M_SQRT2, panel, n, panel, n, 0.0,
                     self.basis, n)
            for j in range(width):
                for i in range(j + 1, n - first):
                    entry = self.packed + place_of(
                        self.tree.order, self.node[first + i], self.node[first + j])
                    if entry[0] == 0:
                        entry[0] = self.basis[i + j * n]
            first += width

    cdef void split_off(self, int k, double* out) noexcept nogil:
        """Take a clique's term, as an svec, out of a sum whose later terms are out already.

        It is the least semidefinite one that has all of the entries of the clique's own nodes.
        """
        cdef const int* node = self.tree.node + self.tree.start[k]
        cdef int n = size_of(self.tree, k), shared = self.tree.shared[k], own = n - shared
        cdef Py_ssize_t i, j, place
        if shared:
            self.gather(node + shared, own, node + shared, own, self.block)
            factor_shifted(own, self.block, self.factor)
            self.gather(node + shared, own, node, shared, self.coupling)
            solve_lower(False, own, shared, self.factor, self.coupling)
        for j in range(n):
            for i in range(j, n):
                place = place_of(self.tree.order, node[i], node[j])
                out[0] = self.packed[place] if i >= shared else (1.0 if i == j else M_SQRT2) * dot(
                    own, self.coupling + i * own, self.coupling + j * own)
                self.packed[place] -= out[0]
                out += 1


cdef inline double margin_of(Py_ssize_t n, double diagonal) noexcept nogil:
    return ROUNDINGS * DBL_EPSILON * n * max(diagonal, 0.0) + LEAST_SHIFT


cdef bint factors(Py_ssize_t n, const double* block, double shift, double* factor) noexcept nogil:
    cdef Py_ssize_t j
    copy(n * n, block, factor)
    for j in range(n):
        factor[j * (n + 1)] += shift + margin_of(n, block[j * (n + 1)] + shift)
    return cholesky(n, factor)


cdef double factor_shifted(Py_ssize_t n, const double* block, double* factor) noexcept nogil:
    """Factor a matrix with about the least shift that lets it, and return that shift."""
    if factors(n, block, 0.0, factor):
        return 0.0
    cdef double size = largest(n * n, block), low = LOWEST_SHIFT, high = HIGHEST_SHIFT, middle
    for _ in range(HALVINGS if isfinite(size) else 0):
        middle = 0.5 * (low + high)
        if factors(n, block, size * exp2(middle), factor):
            high = middle
        else:
            low = middle
    factors(n, block, size * exp2(high), factor)
    return size * exp2(high)
