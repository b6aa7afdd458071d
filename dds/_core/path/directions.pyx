"""Newton directions of the whole system, with tau as a bordered column, and their refinement.

A step is split into a multiple of the point, which carries all of dtau, and a part that leaves tau
alone. Since W p = q, the tau column is then the direction for R = -2q: W never multiplies b. The
equation of the duality gap is used in the equivalent form

    <q, dp> + <p, dq> + primal residual'dv - dual residual'dx + share <p, q> = 0,

whose terms all shrink with theta, so that nothing large has to cancel.
"""

from libc.float cimport DBL_EPSILON

from dds._core.barriers.block cimport Block, Target
from dds._core.linalg.system cimport Equations
from dds._core.kernels.memory cimport Arena
from dds._core.path.iterate cimport Iterate, view
from dds._core.kernels.vectors cimport (
    add_both, clear, combine, dot, largest, largest_product, multiply,
)

# Of what is allowed.
cdef double SMALL_ERROR = 0.1


cdef void mix(Py_ssize_t length, double a, const Direction* first, double b,
              const Direction* second, Direction* out) noexcept nogil:
    combine(length, a, first.vector, b, second.vector, out.vector)
    out.growth = a * first.growth + b * second.growth
    out.share = a * first.share + b * second.share


cdef class Directions:
    def __init__(self, Iterate iterate):
        cdef Py_ssize_t k
        self.iterate = iterate
        self.strictness = 1.0
        self.arena = Arena()
        self.tau_column = self.new_direction()
        self.g[0], self.g[1] = self.arena.reals(iterate.m), self.arena.reals(iterate.m)
        self.error = self.arena.reals(iterate.m + iterate.n)
        self.weighted = self.arena.reals(iterate.m + iterate.n)
        # Pages that refinement never reaches cost no memory.
        for k in range(MOST_REFINEMENTS):
            self.corrections[k] = self.new_direction()
            self.images[k] = self.arena.reals(iterate.m + iterate.n)

    cdef Direction new_direction(self) except *:
        return Direction(self.arena.reals(self.iterate.length), 0.0, 0.0)

    cdef Equations aim(self, const Target* target, double* previous, double* vector,
                       double* g) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.iterate.part_count):
            (<Block>self.iterate.parts[k].block).aim(
                view(self.iterate, k, self.iterate.point), target, view(self.iterate, k, previous),
                view(self.iterate, k, vector), g + self.iterate.parts[k].row)
        return Equations(g, self.iterate.primal_residual, self.iterate.dual_residual,
                         target.residual, vector, vector + self.iterate.n,
                         vector + self.iterate.dual_start)

    cdef double complete(self, double* vector, const double* g, double share) noexcept nogil:
        """Finish the private parts, and return the left side of the gap's equation."""
        cdef Py_ssize_t k
        cdef double gap = share * self.iterate.theta * self.iterate.degree
        self.solves += 1
        for k in range(self.iterate.part_count):
            gap += (<Block>self.iterate.parts[k].block).complete(
                view(self.iterate, k, self.iterate.point), view(self.iterate, k, vector),
                g + self.iterate.parts[k].row)
        gap += dot(self.iterate.m, self.iterate.primal_residual, vector + self.iterate.dual_start)
        return gap - dot(self.iterate.n, self.iterate.dual_residual, vector)

    cdef void free_tau(self, Direction* direction, double gap) noexcept nogil:
        mix(self.iterate.length, 1.0, direction, -gap / self.tau_slope, &self.tau_column, direction)

    cdef void predict(self, Direction* out) noexcept nogil:
        cdef Target column = Target(2.0, 0.0, 0.0, 0.0, 1.0, 0.0)
        cdef Target affine = Target(1.0, 0.0, 0.0, 0.0, 1.0, 0.0)
        cdef Equations[2] equations
        equations[0] = self.aim(&column, self.iterate.point, self.tau_column.vector, self.g[0])
        equations[1] = self.aim(&affine, self.iterate.point, out.vector, self.g[1])
        self.iterate.system.solve(2, equations)
        self.tau_column.growth = self.tau_column.share = 1.0
        self.tau_slope = self.complete(self.tau_column.vector, self.g[0], 1.0)
        out.growth, out.share = 0.0, 1.0
        self.free_tau(out, self.complete(out.vector, self.g[1], 1.0))

    cdef void solve(self, Target target, const Direction* previous, Direction* out) noexcept nogil:
        target.growth = previous.growth
        cdef Equations equations = self.aim(&target, previous.vector, out.vector, self.g[0])
        self.iterate.system.solve(1, &equations)
        out.growth, out.share = 0.0, target.residual
        cdef double gap = self.complete(out.vector, self.g[0], target.residual)
        if self.iterate.problem.p.count and target.curvature:
            # The gap has a second order of its own.
            multiply(self.iterate.problem.p, previous.vector, self.error)
            gap += target.curvature * dot(self.iterate.n, previous.vector, self.error)
        self.free_tau(out, gap)

    cdef void find_error(self, const Direction* direction, double* out) noexcept nogil:
        """The primal equations' error, then the dual's."""
        cdef Py_ssize_t n = self.iterate.n, m = self.iterate.m
        cdef double* vector = direction.vector
        combine(m, direction.share, self.iterate.primal_residual, -1.0, vector + n, out)
        if self.iterate.problem.p.count:
            multiply(self.iterate.problem.p, vector, out + m)
            combine(n, direction.share, self.iterate.dual_residual, -1.0, out + m, out + m)
        else:
            combine(n, direction.share, self.iterate.dual_residual, 0.0, vector, out + m)
        add_both(self.iterate.problem.a, n, vector, vector + self.iterate.dual_start, out, out + m)

    cdef void forget_small_errors(self) noexcept nogil:
        """A dense block's primal error is mostly rounding, and H times it is half of a solve."""
        cdef Py_ssize_t k, first, rows
        for k in range(self.iterate.part_count):
            first, rows = self.iterate.parts[k].row, (<Block>self.iterate.parts[k].block).rows
            if (<Block>self.iterate.parts[k].block).is_dense and (
                largest(rows, self.weighted + first) < SMALL_ERROR
            ):
                clear(rows, self.error + first)

    cdef bint refine(self, Direction* direction, double accuracy) noexcept nogil:
        """Generalized conjugate residuals, with the regularized factor as preconditioner."""
        cdef Py_ssize_t n = self.iterate.n, m = self.iterate.m, length = self.iterate.length
        cdef Py_ssize_t i, k, j
        cdef const double* row_weight = self.iterate.row_weight
        accuracy *= self.strictness
        cdef double least = 1e-3 * min(self.iterate.theta, 1.0)
        cdef double primal = 1.0 / max(accuracy * max(self.iterate.primal_error, least),
                                       10 * DBL_EPSILON * (1.0 + self.iterate.primal_size))
        cdef double dual = 1.0 / max(accuracy * max(self.iterate.dual_error, least),
                                     10 * DBL_EPSILON * (1.0 + self.iterate.dual_size))
        cdef Target nothing = Target(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        cdef Equations equations
        cdef Direction* correction
        cdef double* image
        cdef double size, before, overlap, norm
        self.find_error(direction, self.error)
        size = max(primal * largest_product(m, self.error, row_weight),
                   dual * largest(n, self.error + m))
        self.first_error = self.last_error = size * self.strictness
        if not size > 1:
            return False
        for i in range(m):
            self.weighted[i] = primal * row_weight[i] * self.error[i]
        combine(n, dual, self.error + m, 0.0, self.error + m, self.weighted + m)

        for k in range(MOST_REFINEMENTS):
            correction, image = &self.corrections[k], self.images[k]
            self.forget_small_errors()
            equations = self.aim(&nothing, self.iterate.point, correction.vector, self.g[0])
            equations.primal, equations.dual, equations.share = self.error, self.error + m, 1.0
            self.iterate.system.solve(1, &equations)
            correction.growth = correction.share = 0.0
            self.free_tau(correction, self.complete(correction.vector, self.g[0], 0.0))

            self.find_error(correction, image)
            for i in range(m):
                image[i] *= primal * row_weight[i]
            combine(n, dual, image + m, 0.0, image + m, image + m)
            for j in range(k):
                overlap = dot(m + n, image, self.images[j]) / dot(
                    m + n, self.images[j], self.images[j])
                combine(m + n, 1.0, image, -overlap, self.images[j], image)
                mix(length, 1.0, correction, -overlap, &self.corrections[j], correction)
            norm = dot(m + n, image, image)
            if not 0 < norm < 1e300:
                break
            before = dot(m + n, self.weighted, self.weighted)
            overlap = dot(m + n, image, self.weighted) / norm
            mix(length, 1.0, direction, -overlap, correction, direction)
            combine(m + n, 1.0, self.weighted, -overlap, image, self.weighted)
            size = largest(m + n, self.weighted)
            self.last_error = size * self.strictness
            if size <= 1 or (k > 0 and overlap * overlap * norm < 0.1 * before):
                break
            for i in range(m):
                self.error[i] = self.weighted[i] / (primal * row_weight[i])
            combine(n, 1.0 / dual, self.weighted + m, 0.0, self.weighted + m, self.error + m)
        return True
