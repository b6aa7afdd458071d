"""The paper's predictor and corrector, without a basis of the kernel of A'.

Both minimize |dp|^2 in W = theta F'' plus |dq|^2 in its inverse, less <a, dp> + <b, dq>, over the
steps that stay in Q_DD. Those steps are their own orthogonal complement once dp and dq change
places, so the minimizer is the mean of the solutions of

    W dp + dq = a + W b    and    W dp - dq = a - W b,

which share one factorization. As in the combined rule, a step is a multiple `growth` of the point
plus a part that leaves tau alone.
"""

from dds._core.barriers.block cimport Block
from dds._core.kernels.vectors cimport clear, combine, dot
from dds._core.linalg.system cimport Equations
from dds._core.path.directions cimport Direction, Directions, mix
from dds._core.path.iterate cimport Iterate


cdef class ClassicDirections(Directions):
    cdef double degree          # xi times the parameter of Phi
    # Written by the step rule before `find`: Phi'(s), and Phi*'(-v / theta).
    cdef double* gradient
    cdef double* shadow
    cdef double* image          # H (s - shadow)
    cdef double* signed_residual
    cdef Direction half
    cdef double sign

    def __init__(self, Iterate iterate, double degree):
        super().__init__(iterate)
        self.degree = degree
        self.gradient, self.shadow = self.arena.reals(iterate.m), self.arena.reals(iterate.m)
        self.image = self.arena.reals(iterate.m)
        self.signed_residual = self.arena.reals(iterate.n)
        self.half = self.new_direction()

    cdef double complete(self, double* vector, const double* g, double share) noexcept nogil:
        """<p, W dp + sign dq>, where `vector` holds sign dv."""
        cdef Py_ssize_t n = self.iterate.n, m = self.iterate.m, dual = self.iterate.dual_start
        return (self.iterate.theta * (share * self.degree - dot(m, self.gradient, vector + n))
                - self.sign * dot(m, self.iterate.point + dual, vector + n)
                - dot(m, self.iterate.primal_residual, vector + dual)
                + self.sign * dot(n, self.iterate.dual_residual, vector))

    cdef double mu_rate(self, const Direction* direction) noexcept nogil:
        """The change of ln mu along a direction."""
        cdef const double* dv = direction.vector + self.iterate.dual_start
        return direction.growth + (
            dot(self.iterate.n, self.iterate.dual_residual, direction.vector)
            - dot(self.iterate.m, self.iterate.primal_residual, dv)
        ) / (self.degree * self.iterate.theta)

    cdef void find(self, Iterate it, Direction* predictor, Direction* corrector) noexcept nogil:
        """After a factorization: the predictor and, unless NULL, the corrector."""
        cdef Py_ssize_t k, row
        predictor.growth = predictor.share = 0.0
        clear(it.length, predictor.vector)
        if corrector != NULL:
            mix(it.length, 0.0, predictor, 0.0, predictor, corrector)
            combine(it.m, 1.0, it.point + it.n, -1.0, self.shadow, self.g[0])
            for k in range(it.part_count):
                row = it.parts[k].row
                (<Block>it.parts[k].block).apply(False, self.g[0] + row, self.image + row)
        # Refinement goes on with the sign that comes last.
        for k in range(2):
            self.sign = 2.0 * k - 1.0
            self.add_half(it, predictor, corrector)
        if corrector != NULL:
            mix(it.length, 1.0, corrector, -self.mu_rate(corrector) / self.mu_rate(predictor),
                predictor, corrector)

    cdef void add_half(self, Iterate it, Direction* predictor,
                       Direction* corrector) noexcept nogil:
        cdef Py_ssize_t i, n = it.n, m = it.m
        cdef const double* s = it.point + n
        cdef const double* v = it.point + it.dual_start
        cdef double sign = self.sign, theta = it.theta, along = 0.0
        cdef double* column = self.tau_column.vector
        cdef double* half = self.half.vector
        cdef Equations[2] equations
        combine(n, sign, it.dual_residual, 0.0, it.dual_residual, self.signed_residual)
        combine(m, -sign, v, theta, self.gradient, self.g[0])
        equations[0] = Equations(self.g[0], it.primal_residual, self.signed_residual, 1.0,
                                 column, column + n, column + it.dual_start)
        # The predictor has a = q and b = p, the gradient of mu.
        combine(m, -sign, self.g[0], 0.0, self.g[0], self.g[1])
        equations[1] = Equations(self.g[1], it.primal_residual, self.signed_residual, 0.0,
                                 half, half + n, half + it.dual_start)
        it.system.solve(2, equations)
        self.tau_column.growth = self.tau_column.share = 1.0
        self.tau_slope = self.complete(column, NULL, 1.0)
        self.add(it, (1.0 + sign) * self.degree * theta, predictor)
        if corrector == NULL:
            return
        # The corrector has minus the gradient of Omega.
        for i in range(m):
            along -= (s[i] - self.shadow[i]) * self.g[1][i]
            self.g[1][i] = -v[i] - theta * self.gradient[i] - sign * self.image[i]
        it.system.solve(1, equations + 1)
        self.add(it, along, corrector)

    cdef void add(self, Iterate it, double along, Direction* total) noexcept nogil:
        """Free tau in the solution just found, given <p, a + sign W b>, and add half of it."""
        cdef Direction* half = &self.half
        cdef double* dv = half.vector + it.dual_start
        half.growth = half.share = 0.0
        self.free_tau(half, self.complete(half.vector, NULL, 0.0) - along)
        combine(it.m, self.sign, dv, 0.0, dv, dv)
        mix(it.length, 1.0, total, 0.5, half, total)
