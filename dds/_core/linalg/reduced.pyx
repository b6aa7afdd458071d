"""The Newton system for a fixed tau, by columns or by rows, with its regularization."""

from dds._core.barriers.block cimport Block
from dds._core.barriers.linear.interval cimport IntervalBlock
from dds._core.kernels.clock cimport clock_seconds
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.vectors cimport clear, combine, copy
from dds._core.linalg.factor cimport BAD_PIVOT, FACTORED, Factor, Lift, Outcome
from dds._core.linalg.system cimport Equations, NewtonSystem
from dds._core.scaling.scaled cimport ScaledProblem

include "anchors.pxi"
include "terms.pxi"
include "pattern.pxi"
include "assembly.pxi"
include "product_form.pxi"
include "fronts.pxi"
include "rotations.pxi"
include "normal.pxi"

# The inverses of the largest weights: finite ones, infinite ones, and those of kept rows, whose
# pivots come in any order and so must stay well above rounding.
cdef double FINITE_FLOOR = 1e-13
cdef double INFINITE_FLOOR = 1e-8
cdef double KEPT_FLOOR = 1e-8
# Lifts the pivot of a dependent row just above its rounding.
cdef double DIAGONAL_GROWTH = 1e-15
cdef int MOST_FAILURES = 9


cdef struct Linear:
    Equations q
    const double* h
    double* weight
    double* damping
    double* rhs
    double floor


cdef inline void weigh_by_columns(void* data, Py_ssize_t i) noexcept nogil:
    cdef Linear* a = <Linear*>data
    a.damping[i] = 1.0 / (1.0 + a.floor * a.h[i])
    a.weight[i] = a.h[i] * a.damping[i]


cdef inline void weigh_by_rows(void* data, Py_ssize_t i) noexcept nogil:
    cdef Linear* a = <Linear*>data
    a.weight[i] = 1.0 / (a.h[i] + a.floor)


cdef inline void reduce_by_columns(void* data, Py_ssize_t i) noexcept nogil:
    cdef Linear* a = <Linear*>data
    a.rhs[i] = a.damping[i] * a.q.g[i] - a.weight[i] * a.q.share * a.q.primal[i]


cdef inline void reduce_by_rows(void* data, Py_ssize_t i) noexcept nogil:
    cdef Linear* a = <Linear*>data
    a.rhs[i] = a.weight[i] * a.q.ds[i] - a.q.share * a.q.primal[i]


cdef inline void recover_by_columns(void* data, Py_ssize_t i) noexcept nogil:
    cdef Linear* a = <Linear*>data
    cdef double activity = a.rhs[i] + a.q.share * a.q.primal[i]
    a.q.dv[i] = a.damping[i] * a.q.g[i] - a.weight[i] * activity
    a.q.ds[i] = a.damping[i] * (activity + a.floor * a.q.g[i])


cdef inline void recover_by_rows(void* data, Py_ssize_t i) noexcept nogil:
    cdef Linear* a = <Linear*>data
    cdef double ds = a.weight[i] * (a.q.ds[i] - a.rhs[i])
    a.q.ds[i] = ds
    a.q.dv[i] = a.q.g[i] - a.h[i] * ds


cdef vectorized weigh_linear(Linear a, bint by_rows, Py_ssize_t count) noexcept nogil:
    if by_rows:
        for_each(weigh_by_rows, &a, 0, count)
    else:
        for_each(weigh_by_columns, &a, 0, count)


cdef vectorized reduce_linear(Linear a, bint by_rows, Py_ssize_t count) noexcept nogil:
    if by_rows:
        for_each(reduce_by_rows, &a, 0, count)
    else:
        for_each(reduce_by_columns, &a, 0, count)


cdef vectorized recover_linear(Linear a, bint by_rows, Py_ssize_t count) noexcept nogil:
    if by_rows:
        for_each(recover_by_rows, &a, 0, count)
    else:
        for_each(recover_by_columns, &a, 0, count)


cdef inline Linear linear_part(ReducedSystem system, Equations q, const double* rhs) noexcept nogil:
    return Linear(q, system.linear.h, system.normal.terms.weight, system.damping, <double*>rhs,
                  system.floor)


cdef class ReducedSystem(NewtonSystem):
    cdef NormalEquations normal
    cdef ScaledProblem problem
    cdef IntervalBlock linear
    cdef list blocks
    cdef void** block
    cdef Py_ssize_t block_count
    cdef Arena arena
    cdef double* rhs[2]
    cdef double* unknown[2]
    cdef double* damping        # by columns: the factor by which regularization lowers each weight
    cdef double* work
    cdef double floor           # the inverse of the cap on finite weights
    cdef int failures           # of pivots; each raises the regularization for good

    def __init__(self, Terms terms, treatment, Factor factor, str form, double factor_cost,
                 double solve_cost):
        cdef Py_ssize_t k
        self.arena = Arena()
        self.problem = terms.problem
        self.blocks = blocks = terms.blocks
        self.linear = blocks[0]
        self.block_count = len(blocks)
        self.block = <void**>self.arena.take(len(blocks), sizeof(void*))
        for k in range(len(blocks)):
            self.block[k] = <void*>blocks[k]
        self.normal = NormalEquations(terms, treatment, factor)
        self.form, self.order = form, factor.size
        self.factor_cost, self.solve_cost = factor_cost, solve_cost
        for k in range(2):
            self.rhs[k] = self.arena.reals(self.normal.terms.base)
            self.unknown[k] = self.arena.reals(self.normal.factor.size)
        self.damping = self.arena.reals(self.linear.rows)
        self.work = self.arena.reals(self.normal.terms.base)

    cpdef object take_error(self):
        error, self.normal.factor.error = self.normal.factor.error, None
        return error

    cdef int load(self) except -1:
        self.failures = 0
        return self.normal.load()

    cdef bint factorize(self, double theta, double balance) noexcept nogil:
        cdef Outcome outcome = BAD_PIVOT
        cdef bint quasi_definite = self.normal.quasi_definite
        cdef double finite = min(FINITE_FLOOR, 1e-2 * theta)
        cdef double infinite = (
            KEPT_FLOOR if quasi_definite else INFINITE_FLOOR * min(max(1e6 * theta, 1e-2), 1.0))
        # A weight is v / s by columns and s / v by rows.
        cdef double unit = 1.0 / balance if self.normal.terms.by_rows else balance
        cdef double relative, absolute
        self.seconds -= clock_seconds()
        self.weigh(finite / unit, infinite / unit)
        self.normal.assemble()
        while self.failures <= MOST_FAILURES:
            relative = DIAGONAL_GROWTH * 30.0 ** self.failures
            absolute = (
                FINITE_FLOOR * 30.0 ** self.failures if quasi_definite
                else finite + 1e-3 * (relative - DIAGONAL_GROWTH))
            outcome = self.normal.factorize(Lift(relative, 0.0), unit * absolute)
            if outcome != BAD_PIVOT:
                break
            self.failures += 1
        self.seconds += clock_seconds()
        return outcome == FACTORED

    cdef void weigh(self, double finite, double infinite) noexcept nogil:
        """Weights are capped at 1 / `finite`; one that would be infinite is 1 / `infinite`."""
        cdef double* weight = self.normal.terms.weight
        cdef Py_ssize_t row = self.linear.rows, i, k
        cdef Equations unused = Equations(NULL, NULL, NULL, 0.0, NULL, NULL, NULL)
        self.floor = finite
        weigh_linear(linear_part(self, unused, NULL), self.normal.terms.by_rows,
                     self.linear.inequalities)
        for i in range(self.linear.inequalities, self.linear.rows):
            weight[i] = 0.0 if self.normal.terms.by_rows else 1.0 / infinite
        for i in range(self.problem.a.count, self.normal.terms.base):
            weight[i] = 1.0 / infinite
        for k in range(1, self.block_count):
            if not (<Block>self.block[k]).is_dense:
                self.normal.terms.weigh(<Block>self.block[k], k, row)
            row += (<Block>self.block[k]).rows

    cdef void apply(self, const double* vector, double* out) noexcept nogil:
        """Multiply the nonlinear rows by H or, by rows, its inverse."""
        cdef Py_ssize_t row = self.linear.rows, k
        for k in range(1, self.block_count):
            if (<Block>self.block[k]).rows > 0:
                (<Block>self.block[k]).apply(self.normal.terms.by_rows, vector + row, out + row)
                row += (<Block>self.block[k]).rows

    cdef void solve(self, int count, Equations* equations) noexcept nogil:
        cdef int k
        for k in range(count):
            self.reduce(equations[k], self.rhs[k], self.unknown[k])
        self.normal.solve(count, self.rhs, self.unknown)
        for k in range(count):
            self.recover(equations[k], self.rhs[k], self.unknown[k])

    cdef void reduce(self, Equations q, double* rhs, double* unknown) noexcept nogil:
        cdef Py_ssize_t m = self.problem.a.count, first = self.linear.rows, j, row
        cdef const int* pivot_row = self.normal.terms.pivot_row
        cdef const double* inverse_pivot = self.normal.terms.inverse_pivot
        cdef const int* position = self.normal.factor.position
        clear(self.normal.factor.size, unknown)
        if self.normal.terms.by_rows:
            # dv = B u + p, where p solves the dual equation on the pivots. For now dv holds p.
            clear(m, q.dv)
            for j in range(self.problem.columns):
                row = pivot_row[j]
                if row < m:
                    q.dv[row] = -q.share * q.dual[j] * inverse_pivot[j]
                else:
                    rhs[row] = self.normal.terms.weight[row] * q.share * q.dual[j]
            combine(m, 1.0, q.g, -1.0, q.dv, q.ds)
            reduce_linear(linear_part(self, q, rhs), True, first)
            # This image is kept for ds. Taken again, it would round otherwise, at the size of g.
            self.apply(q.ds, rhs)
            copy(m - first, rhs + first, q.ds + first)
            combine(m - first, 1.0, rhs + first, -q.share, q.primal + first, rhs + first)
        else:
            for j in range(self.problem.columns):
                unknown[position[j]] = q.share * q.dual[j]
            reduce_linear(linear_part(self, q, rhs), False, first)
            self.apply(q.primal, rhs)
            combine(m - first, 1.0, q.g + first, -q.share, rhs + first, rhs + first)

    cdef void recover(self, Equations q, const double* image, const double* unknown) noexcept nogil:
        cdef Py_ssize_t m = self.problem.a.count, first = self.linear.rows, i, j, row
        cdef const int* pivot_row = self.normal.terms.pivot_row
        cdef const double* inverse_pivot = self.normal.terms.inverse_pivot
        cdef const int* position = self.normal.factor.position
        if self.normal.terms.by_rows:
            recover_linear(linear_part(self, q, image), True, self.linear.inequalities)
            i = self.linear.inequalities
            combine(m - i, 1.0, q.dv + i, 1.0, image + i, q.dv + i)
            clear(first - i, q.ds + i)
            self.apply(image, self.work)
            combine(m - first, 1.0, q.ds + first, -1.0, self.work + first, q.ds + first)
            for j in range(self.problem.columns):
                row = pivot_row[j]
                if row < m:
                    q.dx[j] = (q.ds[row] - q.share * q.primal[row]) * inverse_pivot[j]
                else:
                    q.dx[j] = self.normal.terms.weight[row] * (q.share * q.dual[j] - image[row])
        else:
            for j in range(self.problem.columns):
                q.dx[j] = unknown[position[j]]
            recover_linear(linear_part(self, q, image), False, first)
            combine(m - first, 1.0, image + first, q.share, q.primal + first, q.ds + first)
            self.apply(q.ds, q.dv)
            combine(m - first, 1.0, q.g + first, -1.0, q.dv + first, q.dv + first)
