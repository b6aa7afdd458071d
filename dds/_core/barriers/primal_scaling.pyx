# build: glue
"""Any block with H = theta Phi''(s) and no private parts, as the classic step needs it."""

from dds._core.barriers.block cimport Block, Target, View
from dds._core.kernels.vectors cimport clear, combine


cdef class PrimalScaling(Block):
    def __init__(self, Block inner not None):
        self.inner = inner
        self.rows = inner.rows
        self.degree = self.parameter = inner.parameter
        self.has_inverse, self.is_dense = inner.has_inverse, inner.is_dense
        self.factor_flops, self.solve_flops = inner.factor_flops, inner.solve_flops
        self.private = self.arena.reals(inner.primal_size + inner.dual_size)
        if inner.is_dense:
            members = len(inner.member_starts())
            self.orders[0], self.orders[1] = self.arena.ints(members), self.arena.ints(members)

    cdef void multiply(self, bint inverse, Py_ssize_t count, double* values) noexcept nogil:
        combine(count, 1.0 / self.theta if inverse else self.theta, values, 0.0, values, values)

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        self.theta = theta
        self.support_bound = 0.0
        point.primal, point.dual = self.private, self.private + self.inner.primal_size
        self.inner.start(point, size, theta)

    cdef double complementarity(self, View point) noexcept nogil:
        return self.degree * self.theta

    cdef double support(self, View point) noexcept nogil:
        return self.support_bound

    cdef bint scale(self, View point, double theta) noexcept nogil:
        self.theta = theta
        return self.inner.use_hessian(point.s)

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        # Only refinement aims, and at nothing.
        clear(self.rows, g)

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        self.inner.apply(inverse, vector, out)
        self.multiply(inverse, self.rows, out)

    cpdef object term_pattern(self, bint inverse):
        pattern = self.inner.term_pattern(inverse)
        self.terms[inverse] = 0 if pattern is None else len(pattern[2])
        return pattern

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        self.inner.weights(inverse, diagonal, entries, weight)
        self.multiply(inverse, self.rows, diagonal)
        self.multiply(inverse, self.terms[inverse], weight)

    cpdef object member_starts(self):
        return self.inner.member_starts()

    cpdef prepare_congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data):
        self.inner.prepare_congruence(member, inverse, indptr, indices, data)
        self.orders[inverse][member] = len(indptr) - 1

    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil:
        cdef Py_ssize_t j, order = self.orders[inverse][member]
        self.inner.congruence(member, inverse, out)
        for j in range(order):
            self.multiply(inverse, order - j, out + j * (order + 1))

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        return self.inner.barrier(z, gradient)

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        return self.inner.conjugate(y, gradient)
