# build: glue
"""Goes on along the path in coordinates where the present Newton matrix is the identity.

A normal matrix squares the condition of the scaled constraints, and near the end of a degenerate
problem that is beyond double precision. Changing the variables rounds the data once, and from then
on only the further growth of the condition counts. The new constraints are dense, so this is a
last resort.
"""

import numpy as np
from numpy.linalg import LinAlgError

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt

from dds._core.barriers.block cimport Block, View
from dds._core.kernels.memory cimport ints_of, new_reals, reals_of, require_memory
from dds._core.path.iterate cimport Iterate, view
from dds._core.path.rule cimport Rule
from dds._core.scaling.scaled cimport ScaledProblem
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.vectors cimport combine, copy, largest

from dds._core.linalg.costs import BLAS_FLOP
from dds._core.linalg.plan import choose_system
from dds._core.path.combined import CombinedRule
from dds._core.path.progress import step_cost

# A step's nanoseconds for an entry of the dense constraints.
cdef double ENTRY_COST = 40.0
# The change costs as much as this many steps, and an eigendecomposition of so many flops over n^3.
cdef double SETUP_STEPS = 3.0
cdef double EIGEN_FLOPS = 15.0
# Indices of the dense constraints have 32 bits.
cdef double MOST_ENTRIES = 2e8
cdef double BYTES_PER_ENTRY = 100.0
# The residuals that count in the old coordinates are among the smallest in the new.
cdef double STRICTNESS = 1e-6


def rebased_step_cost(Iterate iterate):
    """The predicted nanoseconds of a step with dense constraints."""
    cdef double entries = <double>(iterate.m + iterate.problem.p.count) * iterate.n
    # A dense block's product with one column costs about a sixth of its scaling.
    cdef double per_column = entries + sum(
        [block.factor_flops / 6 for block in iterate.blocks if block.is_dense]
    )
    return step_cost(iterate) + ENTRY_COST * entries + BLAS_FLOP * per_column * iterate.n


def rebased(Rule rule, sets, allowance, int steps):
    """A rule that goes on from where `rule` is; None if that fails or `steps` are too dear."""
    cdef double n = rule.iterate.n, entries = n * (rule.iterate.m + rule.iterate.problem.p.count)
    cdef double step = rebased_step_cost(rule.iterate)
    cdef double setup = SETUP_STEPS * step + BLAS_FLOP * EIGEN_FLOPS * n * n * n
    if not (0 < entries <= MOST_ENTRIES and allowance.affords(setup + steps * step)):
        return None
    allowance.spend(setup)
    try:
        require_memory(BYTES_PER_ENTRY * entries, "the dense constraints")
        with np.errstate(all="ignore"):
            return RebasedRule(rule, [part._block() for part in sets])
    except (LinAlgError, MemoryError):
        return None


def dense_system(problem, blocks):
    return choose_system(problem, blocks, None, "rows", lambda: None)


cdef class DenseProblem(ScaledProblem):
    """The rows of `like`, with other values and no model behind them."""

    def __init__(self, ScaledProblem like, matrix, b, c, width, curvature):
        cdef Py_ssize_t rows = like.a.count
        self.columns, self.linear_rows, self.boxes = like.columns, like.linear_rows, like.boxes
        self.half_lines, self.equalities, self.width = like.half_lines, like.equalities, width
        most = rows if curvature is None else max(rows, self.columns)
        start = np.arange(most + 1, dtype=np.int32) * np.int32(self.columns)
        index = np.tile(np.arange(self.columns, dtype=np.int32), most)
        value = np.ascontiguousarray(matrix)
        self.model = start, index, value, b, c, curvature
        if curvature is not None:
            self.p = Rows(self.columns, ints_of(start), ints_of(index), reals_of(curvature))
        self.a = Rows(rows, ints_of(start), ints_of(index), reals_of(value))
        self.b, self.c = reals_of(b), reals_of(c)


cdef class RebasedRule(Rule):
    """Steps in the new coordinates, and shows each point in the old ones as `iterate`."""

    cdef Rule inner
    cdef RebasedRule earlier    # whose coordinates these refine, if not the problem's own
    cdef Iterate outer
    cdef object origin, basis   # the outer x is origin + basis x
    cdef object row_factors     # of the linear rows
    cdef double* factors
    cdef double dual_unit, first_mu, first_tau

    def __init__(self, Rule rule, list blocks):
        super().__init__(rule.iterate)
        self.earlier = rule if isinstance(rule, RebasedRule) else None
        self.outer = rule.iterate if self.earlier is None else self.earlier.inner.iterate
        self.mu = self.first_mu = rule.mu
        self.tau = self.first_tau = rule.tau
        self.step_length = rule.step_length
        cdef Iterate outer = self.outer, inner
        cdef Py_ssize_t n = outer.n, m = outer.m
        self.dual_unit = outer.theta
        if not 0 < self.dual_unit < INFINITY:
            raise LinAlgError
        point = array_of(outer.point, outer.length)
        point[outer.dual_start:] /= self.dual_unit
        self.origin = point[:n].copy()
        self.scale_blocks(reals_of(point))
        plain = [k for k in range(1, outer.part_count) if not (<Block>outer.blocks[k]).take_basis()]
        self.change(reals_of(point), False)
        point[:n] = 0.0

        curvature = dense_of(outer.problem.p, n) / self.dual_unit if outer.problem.p.count else None
        matrix = self.whitened_constraints(plain, curvature)
        if curvature is not None:
            curvature = np.ascontiguousarray(self.basis.T @ curvature @ self.basis)
        # The new data are those under which the point keeps its residuals.
        b = array_of(outer.primal_residual, m)
        self.change_rows(reals_of(b), False, False)
        b += point[n:n + m]
        c = point[outer.dual_start:outer.dual_start + m] @ matrix
        c -= array_of(outer.dual_residual, n) @ self.basis / self.dual_unit
        width = outer.problem.width * self.row_factors[:outer.problem.boxes]
        problem = DenseProblem(outer.problem, matrix, b, c, width, curvature)
        inner = Iterate(problem, blocks, dense_system)
        copy(inner.length, reals_of(point), inner.point)
        if not inner.measure():
            raise LinAlgError
        self.inner = CombinedRule(inner)
        self.inner.watch = self.watch = rule.watch
        self.inner.directions.strictness = STRICTNESS
        self.inner.resume()
        self.iterate.sharpened_error = INFINITY

    cdef int scale_blocks(self, double* point) except -1:
        """Compute the scalings at theta = 1, and from them the factors of the linear rows."""
        cdef Iterate outer = self.outer
        cdef Py_ssize_t i, k, inequalities = outer.linear.inequalities
        for k in range(outer.part_count):
            if not (<Block>outer.parts[k].block).scale(view(outer, k, point), 1.0):
                outer.raise_error()
                raise LinAlgError
        self.row_factors = new_reals(outer.linear.rows)
        self.factors = reals_of(self.row_factors)
        for i in range(inequalities):
            self.factors[i] = sqrt(outer.linear.h[i])
        # An equality weighs as much as the tightest inequality would.
        self.row_factors[inequalities:] = max(largest(outer.m, point + outer.dual_start), 1.0)
        return 0

    cdef object whitened_constraints(self, list plain, curvature):
        """The new A. The blocks listed in `plain` have kept their H."""
        cdef Iterate outer = self.outer
        cdef Py_ssize_t j, k, first, m = outer.m
        cdef Block block
        matrix = dense_of(outer.problem.a, outer.n)
        cdef double* columns = reals_of(matrix)
        with nogil:
            for j in range(outer.n):
                self.change_rows(columns + m * j, False, False)
        weighted = matrix.copy(order="F")
        cdef double* images = reals_of(weighted)
        for k in plain:
            block, first = outer.blocks[k], outer.parts[k].row
            if block.rows > 0:
                with nogil:
                    for j in range(outer.n):
                        block.apply(False, columns + m * j + first, images + m * j + first)
        normal = matrix.T @ weighted
        self.basis = whitening(normal if curvature is None else normal + curvature)
        return matrix @ self.basis

    cdef void change_rows(self, double* rows, bint dual, bint back) noexcept nogil:
        cdef Py_ssize_t k
        self.change_linear(rows, self.outer.linear.rows, dual != back)
        for k in range(1, self.outer.part_count):
            (<Block>self.outer.parts[k].block).change_basis(
                dual, back, rows + self.outer.parts[k].row
            )

    cdef void change_linear(self, double* values, Py_ssize_t count, bint divide) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            values[i] *= 1.0 / self.factors[i] if divide else self.factors[i]

    cdef void change(self, double* point, bint back) noexcept nogil:
        """All of a point but x and the unit of the dual."""
        cdef View linear = view(self.outer, 0, point)
        cdef Py_ssize_t boxes = self.outer.linear.boxes
        self.change_rows(linear.s, False, back)
        self.change_rows(linear.v, True, back)
        self.change_linear(linear.primal, boxes, back)
        self.change_linear(linear.dual, boxes, not back)
        self.change_linear(linear.dual + boxes, boxes, not back)

    def step(self):
        return self.follow_inner(self.inner.step())

    def settle(self):
        before = array_of(self.iterate.point, self.iterate.length)
        if not self.follow_inner(self.inner.settle() is not None):
            return None
        # The move counts in the problem's own coordinates.
        move = array_of(self.iterate.point, self.iterate.length) - before
        return self.iterate.relative_length(reals_of(move))

    cdef bint follow_inner(self, bint sound) except -1:
        self.iterate.system.seconds += self.inner.iterate.system.seconds
        self.inner.iterate.system.seconds = 0.0
        self.mu, self.tau = self.first_mu * self.inner.mu, self.first_tau * self.inner.tau
        self.step_length, self.poor_solves = self.inner.step_length, self.inner.poor_solves
        if sound:
            self.show()
        return sound

    cdef int show(self) except -1:
        cdef Iterate outer = self.outer
        cdef double* dual = outer.point + outer.dual_start
        x = self.origin + self.basis @ array_of(self.inner.iterate.point, outer.n)
        copy(outer.length, self.inner.iterate.point, outer.point)
        copy(outer.n, reals_of(x), outer.point)
        with nogil:
            self.change(outer.point, True)
            combine(outer.length - outer.dual_start, self.dual_unit, dual, 0.0, dual, dual)
            outer.measure()
        return 0 if self.earlier is None else self.earlier.show()


cdef object array_of(const double* values, Py_ssize_t size):
    array = new_reals(size)
    copy(size, values, reals_of(array))
    return array


cdef object dense_of(Rows rows, Py_ssize_t columns):
    matrix = np.zeros((rows.count, columns), order="F")
    cdef double* entries = reals_of(matrix)
    cdef Py_ssize_t i, k
    for i in range(rows.count):
        for k in range(rows.start[i], rows.start[i + 1]):
            entries[i + rows.count * rows.index[k]] = rows.value[k]
    return matrix


cdef object whitening(normal):
    """An M for which M'NM is about the identity.

    Scaled eigenvectors keep the rounding of large columns out of small ones, as a triangular
    factor would not.
    """
    if not np.isfinite(normal).all():
        raise LinAlgError
    diagonal = normal.diagonal()
    units = 1.0 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    values, vectors = np.linalg.eigh(units[:, None] * normal * units)
    noise = 4.0 * DBL_EPSILON * max(values.max(), 1.0)
    return units[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), noise))
