# build: glue
"""The term -ln tau of F. Its private dual is kappa, the part of -y_tau that no set holds."""

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.linear.half_lines cimport Lines, aim_lines


cdef class TauBlock(Block):
    def __init__(self):
        self.dual_size = 1
        self.degree = 1.0
        self.has_inverse = True

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        point.dual[0] = theta

    cdef double complementarity(self, View point) noexcept nogil:
        return point.dual[0]

    cdef bint scale(self, View point, double theta) noexcept nogil:
        return point.dual[0] > 0

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef double tau = 1.0, tau_step = 0.0
        aim_lines(Lines(1, &tau, point.dual, &tau_step, previous.dual), target, direction.dual)

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        return direction.dual[0]

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        limits[1] = max(limits[1], -direction.dual[0] / point.dual[0])

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        return True     # `reach` is exact, and correctors keep the products together

    # It has no rows.

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        pass

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        pass
