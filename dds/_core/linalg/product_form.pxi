"""Dense terms as rank-one updates of the factor, in product form.

Each update is D + w z z' = M E M' with M[i, j] = z[i] beta[j] below a unit diagonal (Goldfarb and
Scheinberg). Unlike Woodbury's formula this stays accurate when the sparse part is nearly singular,
as it is when the dense columns of an LP are basic.
"""

from libc.math cimport INFINITY, fabs

from dds._core.kernels.memory cimport Arena, require_memory
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.vectors cimport clear
from dds._core.linalg.factor cimport Factor


cdef struct Sweep:
    double* z
    double* total
    double entry
    double beta


cdef inline void eliminate(void* data, Py_ssize_t k) noexcept nogil:
    cdef Sweep* a = <Sweep*>data
    a.z[k] -= a.entry * a.total[k]
    a.total[k] += a.beta * a.z[k]


cdef vectorized update_row(Py_ssize_t count, double* z, double* beta, double* state,
                           double* pivot) noexcept nogil:
    """Apply every update to one row. Row k of `state` holds update k's running sums."""
    cdef Sweep sweep
    cdef Py_ssize_t k
    cdef double before, after
    for k in range(count):
        before = state[k * count + k]
        after = before + z[k] * z[k] / pivot[0]
        beta[k] = z[k] / (pivot[0] * after)
        pivot[0] *= after / before
        state[k * count + k] = after
        if z[k] != 0:
            sweep = Sweep(z, state + k * count, z[k], beta[k])
            for_each(eliminate, &sweep, k + 1, count)


cdef class ProductForm:
    cdef Arena arena
    cdef Factor factor
    cdef Py_ssize_t size, count
    cdef int* terms
    cdef double* z          # size by count, by rows
    cdef double* beta
    cdef double* inverse_pivots
    cdef double* state
    cdef double* columns

    def __init__(self, Factor factor, list terms):
        """Positive terms come first in `terms`, which keeps every partial sum definite."""
        cdef Py_ssize_t k
        self.arena = Arena()
        self.factor = factor
        self.size = factor.size
        self.count = len(terms)
        require_memory(16.0 * self.size * self.count, "the dense part of the Newton system")
        self.terms = self.arena.ints(self.count)
        for k in range(self.count):
            self.terms[k] = terms[k]
        self.z = self.arena.reals(self.size * self.count)
        self.beta = self.arena.reals(self.size * self.count)
        self.inverse_pivots = self.arena.reals(self.size)
        self.state = self.arena.reals(self.count * self.count)
        self.columns = self.arena.reals(2 * self.size)

    cdef bint update(self, Rows rows, const double* weight) noexcept nogil:
        """After the sparse factorization; false if the sum is singular."""
        cdef Py_ssize_t n = self.size, count = self.count, k = 0, side, pair, j, p, term
        cdef double pivot, w
        clear(count * count, self.state)
        while k < count:
            pair = min(2, count - k)
            clear(pair * n, self.columns)
            for side in range(pair):
                term = self.terms[k + side]
                w = weight[term]
                self.state[(k + side) * (count + 1)] = 1.0 / w if fabs(w) > 1e-200 else 1e200
                for p in range(rows.start[term], rows.start[term + 1]):
                    self.columns[side * n + rows.index[p]] = rows.value[p]
            self.factor.forward(self.columns, self.columns + n if pair == 2 else NULL)
            for j in range(n):
                for side in range(pair):
                    self.z[j * count + k + side] = self.columns[side * n + j]
            k += pair
        for j in range(n):
            pivot = 1.0 / self.factor.inverse_pivots[j]
            update_row(count, self.z + j * count, self.beta + j * count, self.state, &pivot)
            if not 0 < fabs(pivot) < INFINITY:
                return False
            self.inverse_pivots[j] = 1.0 / pivot
        return True

    cdef void solve(self, double* x) noexcept nogil:
        """Solve with everything between the sparse L and L'."""
        cdef Py_ssize_t count = self.count, j, k
        cdef double* total = self.state
        cdef double value
        clear(count, total)
        for j in range(self.size):
            value = x[j]
            for k in range(count):
                value -= self.z[j * count + k] * total[k]
                total[k] += self.beta[j * count + k] * value
            x[j] = value * self.inverse_pivots[j]
        clear(count, total)
        for j in range(self.size - 1, -1, -1):
            value = x[j]
            for k in range(count - 1, -1, -1):
                value -= self.beta[j * count + k] * total[k]
                total[k] += self.z[j * count + k] * value
            x[j] = value
