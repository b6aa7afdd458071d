"""The epigraph of tr X ln X, homogenized as f(X, tau) = tr X ln (X / tau)."""

from libc.math cimport exp, expm1, isnan, log

from dds._core.barriers.block cimport View
from dds._core.kernels.eigen cimport Eigensolver
from dds._core.kernels.matrices cimport pack_identity
from dds._core.kernels.memory cimport require_memory
from dds._core.kernels.vectors cimport combine, copy


cdef class QuantumEntropyBarrier(EntropyBarrier):
    cdef double tau
    cdef double tau_dual        # Z for tau
    cdef double trace
    cdef Py_ssize_t stride      # between diagonal entries of a whole matrix
    cdef double* diagonal

    def __init__(self, int order, bint hermitian, Eigensolver eigen):
        self.allocate(MatrixLog(order, hermitian, eigen, False), 1, 1)
        self.degree = order + 2
        self.stride = self.shape.width * (order + 1)
        self.diagonal = self.arena.reals(order)

    cdef double trace_of(self, const double* a) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0.0
        for i in range(self.shape.order):
            total += a[i * self.stride]
        return total

    cdef void add_identity(self, double value, double* a) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.shape.order):
            a[i * self.stride] += value

    cdef double entropy(self) noexcept nogil:
        """f, and with it the normal."""
        cdef Py_ssize_t i
        cdef double total = 0.0, shift = log(self.tau)
        self.trace, self.tau_dual = 0.0, 1.0 / self.tau
        for i in range(self.shape.order):
            total += self.x.values[i] * (self.x.logs[i] - shift)
            self.trace += self.x.values[i]
            self.normal[1 + i * self.stride] = shift - 1.0 - self.x.logs[i]
        self.normal[self.frame_size - 1] = self.trace / self.tau
        return total

    cdef bint load(self, const double* z, bint in_full) noexcept nogil:
        copy(self.size, z, self.point)
        self.tau = z[self.size - 1]
        return (
            self.tau > 0.0 and self.x.decompose(z + 1, in_full) and self.x.accept()
            and self.set_gap(z[0] - self.entropy(), log(self.tau))
        )

    cdef void follow(self, EntropyBarrier other) noexcept nogil:
        self.x.follow(other.x)
        self.tau = other.point[self.size - 1]
        self.entropy()
        self.set_gap(other.gap, log(self.tau))

    cdef bint decompose_dual(self, const double* v, bint vectors) noexcept nogil:
        if not v[0] > 0.0:
            return False
        combine(self.shape.packed, 1.0 / v[0], v + 1, 0.0, v + 1, self.work)
        return self.x.decompose(self.work, vectors)

    cdef bint settle(self, double u, double tau) noexcept nogil:
        self.tau = tau
        if isnan(self.settle_x(u, -log(tau))):
            return False
        self.point[0] = self.entropy() + 1.0 / u
        self.x.compose(self.x.values, self.point + 1)
        self.point[self.size - 1] = tau
        return self.set_gap(1.0 / u, log(tau))

    cdef bint load_conjugate(self, const double* v, const double* guess) noexcept nogil:
        return self.decompose_dual(v, True) and self.settle(v[0], 1.0)

    cdef bint load_shadow(self, const double* q, const double* guess, Effort effort) noexcept nogil:
        """With X settled, kappa = 1 / tau solves a concave equation; Newton climbs to its root."""
        cdef Py_ssize_t i, n = self.shape.order
        cdef double slack = q[self.size - 1], kappa, excess, slope, omega, d
        if not self.decompose_dual(q, effort.decrement < 1.0):
            return False
        cdef double shift = 1.0 - log(q[0])
        for i in range(n):
            self.diagonal[i] = exp(-self.x.values[i] - shift)
            slack -= self.diagonal[i]
        if not slack > 0.0 or effort.decrement >= 1.0:
            return slack > 0.0
        kappa = slack / (n + 1)
        for _ in range(60):
            excess, slope, d = kappa - slack, 1.0, shift + log(kappa)
            for i in range(n):
                omega = wright_omega(self.x.values[i] + d)
                if omega < 1.0:
                    excess += self.diagonal[i] * expm1(omega)
                else:
                    excess += kappa / omega - self.diagonal[i]
                slope += 1.0 / (1.0 + omega)
            kappa -= excess / slope
            if -excess <= 1e-8 * slope * kappa:
                break
        return self.settle(q[0], 1.0 / kappa)

    cdef void image(self, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.shape.order):
            self.diagonal[i] = self.pull * self.normal[1 + i * self.stride] + self.x.dual(i)
        out[0] = self.pull
        self.x.compose(self.diagonal, out + 1)
        out[self.size - 1] = self.pull * self.trace / self.tau + self.tau_dual

    cdef void enter(self, const double* vector, double* out) noexcept nogil:
        out[0], out[self.frame_size - 1] = vector[0], vector[self.size - 1]
        self.x.enter(vector + 1, out + 1)

    cdef void leave(self, const double* vector, double* out) noexcept nogil:
        out[0], out[self.size - 1] = vector[0], vector[self.frame_size - 1]
        self.x.leave(vector + 1, out + 1)

    cdef void take_dual_y(self, EntropyBarrier shadow) noexcept nogil:
        self.tau_dual = (<QuantumEntropyBarrier>shadow).tau_dual

    cdef void curve(self, double barrier, const double* d, double* out) noexcept nogil:
        cdef double growth = d[self.shape.full] / self.tau
        self.x.apply_first(self.pull, barrier, False, d, out)
        self.add_identity(-self.pull * growth, out)
        out[self.shape.full] = barrier * growth * self.tau_dual + (
            self.pull * (growth * self.trace - self.trace_of(d)) / self.tau
        )

    cdef void uncurve(self, const double* d, double* out) noexcept nogil:
        self.x.apply_first(self.pull, 1.0, True, d, out)
        out[self.shape.full] = 0.0

    cdef void add_twist(self, double weight, const double* d, double* out) noexcept nogil:
        cdef double growth = d[self.shape.full] / self.tau
        self.x.add_square(weight, d, out)
        self.add_identity(weight * growth * growth, out)
        out[self.shape.full] += (
            2.0 * weight * growth * (self.trace_of(d) - growth * self.trace) / self.tau
        )

    cdef void add_product_term_y(self, const double* dy, double* z, double* out) noexcept nogil:
        out[0] -= dy[0] * (z[0] - self.tau_dual) / self.tau


cdef class QuantumEntropyBlock(QuantumBlock):
    def __init__(self, int order, bint hermitian):
        cdef double entries = (1.0 + hermitian) * order * order
        require_memory(8.0 * 45.0 * entries, f"QuantumEntropy of order {order}")
        eigen = Eigensolver(order, hermitian)
        self.set_barriers([QuantumEntropyBarrier(order, hermitian, eigen) for _ in range(3)], True)
        self.factor_flops = 40.0 * (1.0 + hermitian) * entries * (order + 10.0)
        self.solve_flops = self.corrector_flops = 2.0 * self.factor_flops

    cdef void interior_point(self, double size, double* z) noexcept nogil:
        z[0] = z[self.size - 1] = 1.0
        pack_identity(self.here.shape, 1.0, z + 1)

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        # Tau's row of W dp is a multiple of t's row, less u tr dX.
        cdef Py_ssize_t j, at = 1
        cdef double trace = 0.0
        for j in range(self.here.shape.order):
            trace += direction.s[at]
            at += 1 + self.here.shape.width * (self.here.shape.order - 1 - j)
        direction.dual[0] += self.here.pull * trace - (
            self.here.normal[self.here.frame_size - 1] * (g[0] - direction.v[0])
        )
        return QuantumBlock.complete(self, point, direction, g) + direction.dual[0]
