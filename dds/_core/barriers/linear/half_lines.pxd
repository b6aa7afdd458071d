# The combined step on an array of half-lines s >= 0 with multipliers v >= 0.

from dds._core.barriers.block cimport Target


cdef struct Lines:
    Py_ssize_t count
    double* s
    double* v
    double* ds
    double* dv


cdef bint lines_interior(Lines lines) noexcept nogil
# Write R of dv + (v / s) ds = R; `lines` holds the previous direction.
cdef void aim_lines(Lines lines, const Target* target, double* out) noexcept nogil
cdef void reach_lines(Lines lines, double* limits) noexcept nogil


cdef inline double push(double product, double centre) noexcept nogil:
    """Gondzio's correction: what brings a product back into [0.1, 10] times the centre."""
    return max(min(max(product, 0.1 * centre), 10.0 * centre) - product, -10.0 * centre)
