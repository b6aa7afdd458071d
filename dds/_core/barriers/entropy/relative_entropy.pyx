"""Cones sum x ln(x / y) <= t, with F = -ln(t - sum x ln(x / y)) - sum ln x - sum ln y."""

import numpy as np

from libc.math cimport INFINITY, log

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.boundary cimport exit_rate
from dds._core.barriers.entropy.entropy_terms cimport (
    Shadow, Terms, aim_term, centre_term, dual_outside, eccentricity, finish_term, hessian_term,
    image_term, primal_term, psi_rate, scale_term, shadow_of, spread)
from dds._core.kernels.memory cimport require_memory
from dds._core.kernels.simd cimport for_each, max_of, sum_of, vectorized
from dds._core.kernels.vectors cimport combine, dot


cdef vectorized find_psi(Terms a, double* psi) noexcept nogil:
    cdef double total = sum_of(primal_term, &a, 1, a.n + 1)
    psi[0] = a.s[0] + a.step * a.ds[0] - total if total < 1e308 else 0.0


cdef vectorized find_outside(Terms a, double* found) noexcept nogil:
    found[0] = max_of(dual_outside, &a, 1, a.n + 1)


cdef vectorized find_eccentricity(Terms a, double* total, double* worst) noexcept nogil:
    total[0] = sum_of(eccentricity, &a, 1, a.n + 1)
    worst[0] = max_of(spread, &a, 1, a.n + 1)


cdef vectorized scale_terms(Terms a, double* found) noexcept nogil:
    found[0] = max_of(scale_term, &a, 1, a.n + 1)


cdef vectorized hessian_terms(Terms a) noexcept nogil:
    for_each(hessian_term, &a, 1, a.n + 1)


cdef vectorized aim_terms(Terms a) noexcept nogil:
    cdef double bend = 0.0, growth = a.target.growth
    if a.target.curvature != 0:
        a.dpsi = a.ds[0] + sum_of(psi_rate, &a, 1, a.n + 1)
        bend = sum_of(aim_term, &a, 1, a.n + 1)
        bend += (a.dpsi + growth * a.psi) * (a.du + growth * a.u)
    else:
        for_each(centre_term, &a, 1, a.n + 1)
    a.step = (a.target.centre - a.target.curvature * bend) / a.psi
    a.out[0] = a.step - a.target.shrink * a.u
    for_each(finish_term, &a, 1, a.n + 1)
    if a.target.shrink == 2:
        for_each(image_term, &a, 1, a.n + 1)


cdef bint primal_inside(void* data, double step) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.step = step
    find_psi(a[0], &a.psi)
    return a.psi > 0


cdef bint dual_inside(void* data, double step) noexcept nogil:
    cdef Terms* a = <Terms*>data
    cdef double found = 1.0
    a.step = step
    if a.u + step * a.du > 0:
        find_outside(a[0], &found)
    return found == 0


cdef class RelativeEntropyBlock(Block):
    cdef Py_ssize_t n, count, width
    # These are laid out like the rows. In the place of t, `g` has 1 and `pivots` has gamma.
    cdef double* g
    cdef double* pivots
    cdef double* others     # psi, the ratios, then the couplings
    cdef double* dual
    cdef double* scratch

    def __init__(self, Py_ssize_t n, Py_ssize_t count):
        self.n, self.count, self.width = n, count, 2 * n + 1
        self.rows = self.width * count
        self.degree = self.parameter = self.rows
        self.has_inverse = True
        self.factor_flops = 150.0 * self.rows
        self.solve_flops = 300.0 * self.rows
        require_memory(40.0 * self.rows, "the scaling of RelativeEntropy")
        self.g = self.arena.reals(4 * self.rows + self.width)
        self.pivots = self.g + self.rows
        self.others = self.pivots + self.rows
        self.dual = self.others + self.rows
        self.scratch = self.dual + self.rows

    cdef Terms member(self, Py_ssize_t k, const double* s, const double* v, const double* ds,
                      const double* dv) noexcept nogil:
        cdef Py_ssize_t at = k * self.width
        return Terms(
            self.n, s + at, v + at, ds + at, dv + at, self.scratch, self.g + at, self.pivots + at,
            self.others + at + self.n, self.others + at, self.dual + at, self.scratch + self.n,
            v[at], dv[at], self.others[at], 0.0, 0.0, Target(0.0, 0.0, 0.0, 0.0, 0.0, 0.0))

    cdef bint take_point(self, Terms* a) noexcept nogil:
        """Keep psi and the ratios of a member."""
        a.out = a.ratio
        a.g[0] = 1.0
        cdef bint inside = primal_inside(a, 0.0)
        a.ratio[0] = a.psi
        return inside

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.rows):
            point.s[i] = size
        self.barrier(point.s, point.v)
        combine(self.rows, -theta, point.v, 0.0, point.v, point.v)

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Py_ssize_t k
        cdef Terms a
        cdef double outside = 0.0
        for k in range(self.count):
            a = self.member(k, point.s, point.v, point.s, point.v)
            if not (self.take_point(&a) and a.u > 0):
                return False
            scale_terms(a, &outside)
            if outside > 0:
                return False
            a.pivots[0] = a.u / a.psi
        return True

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Py_ssize_t k
        cdef Terms a
        if target.curvature == 0:
            previous = point
        for k in range(self.count):
            a = self.member(k, point.s, point.v, previous.s, previous.v)
            a.out, a.target = g + k * self.width, target[0]
            aim_terms(a)

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        cdef Py_ssize_t k
        cdef Terms a
        for k in range(self.count):
            a = self.member(k, point.s, point.v, direction.s, direction.v)
            limits[0] = exit_rate(primal_inside, &a, limits[0])
            limits[1] = exit_rate(dual_inside, &a, limits[1])

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef Py_ssize_t k
        cdef Terms a
        cdef double shared, total = 0.0, worst = 0.0
        for k in range(self.count):
            a = self.member(k, point.s, point.v, direction.s, direction.v)
            if not (primal_inside(&a, step) and dual_inside(&a, step)):
                return False
            if floor > 0:
                find_eccentricity(a, &total, &worst)
                shared = 1.0 / (a.psi * (a.u + step * a.du))
                # The mean over a long cone would hide a term that is about to leave it.
                if not (floor * (shared + total) <= self.width and floor * worst <= 10.0):
                    return False
        return True

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        cdef Py_ssize_t i, k, member, n = self.n
        cdef const double* g
        cdef const double* pivots
        cdef const double* coupling
        cdef double x, y, along, first
        for member in range(self.count):
            k = member * self.width
            g, pivots, coupling = self.g + k, self.pivots + k, self.others + k + n
            if inverse:
                first = vector[k]
                along = first / pivots[0]
                for i in range(1, n + 1):
                    x = vector[k + i] - first * g[i]
                    y = (vector[k + n + i] - first * g[n + i] - coupling[i] * x) / pivots[n + i]
                    x = x / pivots[i] - coupling[i] * y
                    out[k + i], out[k + n + i] = x, y
                    along -= g[i] * x + g[n + i] * y
            else:
                along = pivots[0] * dot(self.width, g, vector + k)
                for i in range(1, n + 1):
                    x = pivots[i] * (vector[k + i] + coupling[i] * vector[k + n + i])
                    y = coupling[i] * x + pivots[n + i] * vector[k + n + i]
                    out[k + i], out[k + n + i] = x + along * g[i], y + along * g[n + i]
            out[k] = along

    cpdef object term_pattern(self, bint inverse):
        # H has one long term and n on (x, y). Its inverse has n on (t, x) and n on (t, x, y).
        if 2.5 * self.rows >= 2**31:
            raise ValueError("RelativeEntropy is too large for 32-bit indices")
        x = np.arange(1, self.n + 1)
        if inverse:
            sizes = np.tile([2, 3], self.n)
            rows = np.column_stack([0 * x, x, 0 * x, x, x + self.n]).ravel()
        else:
            sizes = np.append(self.width, np.full(self.n, 2))
            rows = np.append(np.arange(self.width), np.column_stack([x, x + self.n]))
        indptr = np.append(0, np.tile(sizes, self.count).cumsum()).astype(np.int32)
        indices = (np.arange(0, self.rows, self.width)[:, None] + rows).astype(np.int32).ravel()
        return indptr, indices, np.ones(len(indptr) - 1, np.int32)

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        cdef Py_ssize_t i, k, member, n = self.n
        cdef const double* g
        cdef const double* pivots
        cdef const double* coupling
        for member in range(self.count):
            k = member * self.width
            g, pivots, coupling = self.g + k, self.pivots + k, self.others + k + n
            for i in range(self.width):
                diagonal[k + i] = pivots[i] if i > n and not inverse else 0.0
            if inverse:
                diagonal[k] = 1.0 / pivots[0]
                for i in range(1, n + 1):
                    weight[0], weight[1] = 1.0 / pivots[i], 1.0 / pivots[n + i]
                    entries[0], entries[1] = -g[i], 1.0
                    entries[2], entries[3], entries[4] = (
                        coupling[i] * g[i] - g[n + i], -coupling[i], 1.0)
                    weight += 2
                    entries += 5
            else:
                for i in range(n + 1):
                    weight[i] = pivots[i]
                for i in range(self.width):
                    entries[i] = g[i]
                entries += self.width
                for i in range(n):
                    entries[2 * i], entries[2 * i + 1] = 1.0, coupling[i + 1]
                weight += n + 1
                entries += 2 * n

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        cdef Py_ssize_t i, k, n = self.n
        cdef Terms a
        cdef double total = 0.0
        for k in range(self.count):
            a = self.member(k, z, z, z, z)
            if not primal_inside(&a, 0.0):
                return INFINITY
            total -= log(a.psi)
            for i in range(1, n + 1):
                total -= log(a.s[i] * a.s[n + i])
            if gradient != NULL:
                a.ratio, a.out, a.target.centre = a.out, gradient + k * self.width, -1.0
                aim_terms(a)
        return total

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef Terms a
        cdef Shadow shadow
        cdef double t, total = -self.degree
        for k in range(self.count):
            # The step -2 from y along y is v = -y.
            a = self.member(k, y, y, y, y)
            if not dual_inside(&a, -2.0):
                return INFINITY
            t = -1.0 / a.u
            total += log(t)
            for i in range(1, self.n + 1):
                shadow = shadow_of(&a, i)
                total += log(shadow.x * shadow.y)
                t += shadow.x * shadow.ratio
                if gradient != NULL:
                    gradient[k * self.width + i] = shadow.x
                    gradient[k * self.width + self.n + i] = shadow.y
            if gradient != NULL:
                gradient[k * self.width] = t
        return total

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        cdef Py_ssize_t k
        cdef Terms a
        for k in range(self.count):
            a = self.member(k, z, z, z, z)
            if not self.take_point(&a):
                return False
            hessian_terms(a)
            a.pivots[0] = 1.0 / (a.psi * a.psi)
        return True
