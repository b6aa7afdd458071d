"""Half-line kernels, shared by every block that has plain inequalities inside."""

from dds._core.barriers.block cimport Target
from dds._core.kernels.simd cimport for_each, max_of, vectorized
from dds._core.kernels.team cimport spread, spread_max

# Nanoseconds for a ratio test.
cdef double LINE_COST = 1.5


cdef struct Aim:
    Lines lines
    Target target
    double* out


cdef inline double outside(void* data, Py_ssize_t i) noexcept nogil:
    cdef Lines* lines = <Lines*>data
    return (0.0 if lines.s[i] > 0 else 1.0) + (0.0 if lines.v[i] > 0 else 1.0)


cdef inline void first_order(void* data, Py_ssize_t i) noexcept nogil:
    cdef Aim* a = <Aim*>data
    a.out[i] = a.target.centre / a.lines.s[i] - a.target.shrink * a.lines.v[i]


cdef inline void second_order(void* data, Py_ssize_t i) noexcept nogil:
    cdef Aim* a = <Aim*>data
    cdef double s = a.lines.s[i], v = a.lines.v[i], growth = a.target.growth
    cdef double cross = (a.lines.ds[i] + growth * s) * (a.lines.dv[i] + growth * v)
    a.out[i] = (a.target.centre - a.target.curvature * cross) / s - a.target.shrink * v


cdef inline void recentred(void* data, Py_ssize_t i) noexcept nogil:
    cdef Aim* a = <Aim*>data
    cdef double s = a.lines.s[i], v = a.lines.v[i], ds = a.lines.ds[i], dv = a.lines.dv[i]
    cdef double trial = a.target.trial, tau = 1.0 + a.target.trial * a.target.growth
    cdef double product = (tau * s + trial * ds) * (tau * v + trial * dv)
    a.out[i] = dv + 2.0 * a.target.growth * v + (v * ds + push(product, a.target.centre)) / s


cdef inline double primal_rate(void* data, Py_ssize_t i) noexcept nogil:
    return -(<Lines*>data).ds[i] / (<Lines*>data).s[i]


cdef vectorized find_outside(Lines lines, Py_ssize_t first, Py_ssize_t last,
                             double* found) noexcept nogil:
    found[0] = max_of(outside, &lines, first, last)


cdef vectorized aim_loop(Aim a, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    if a.target.trial > 0:
        for_each(recentred, &a, first, last)
    elif a.target.curvature != 0:
        for_each(second_order, &a, first, last)
    else:
        for_each(first_order, &a, first, last)


cdef vectorized find_rate(Lines lines, Py_ssize_t first, Py_ssize_t last,
                          double* rate) noexcept nogil:
    rate[0] = max_of(primal_rate, &lines, first, last)


cdef double aim_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    aim_loop((<Aim*>data)[0], first, last)
    return 0.0


cdef double rate_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef double rate = 0.0
    find_rate((<Lines*>data)[0], first, last, &rate)
    return rate


cdef bint lines_interior(Lines lines) noexcept nogil:
    cdef double found = 0.0
    find_outside(lines, 0, lines.count, &found)
    return found == 0


cdef void aim_lines(Lines lines, const Target* target, double* out) noexcept nogil:
    cdef Aim a
    a.lines, a.target, a.out = lines, target[0], out
    spread(aim_span, &a, 0, lines.count, 2.0 * LINE_COST)


cdef void reach_lines(Lines lines, double* limits) noexcept nogil:
    cdef Lines dual = Lines(lines.count, lines.v, lines.s, lines.dv, lines.ds)
    if lines.count:
        limits[0] = max(limits[0], spread_max(rate_span, &lines, 0, lines.count, LINE_COST))
        limits[1] = max(limits[1], spread_max(rate_span, &dual, 0, lines.count, LINE_COST))
