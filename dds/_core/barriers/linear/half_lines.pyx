"""Half-line kernels, shared by every block that has plain inequalities inside."""

from dds._core.barriers.block cimport Target
from dds._core.kernels.simd cimport for_each, max_of, vectorized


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


cdef inline double dual_rate(void* data, Py_ssize_t i) noexcept nogil:
    return -(<Lines*>data).dv[i] / (<Lines*>data).v[i]


cdef vectorized find_outside(Lines lines, double* found) noexcept nogil:
    found[0] = max_of(outside, &lines, 0, lines.count)


cdef vectorized aim_loop(Aim a) noexcept nogil:
    if a.target.trial > 0:
        for_each(recentred, &a, 0, a.lines.count)
    elif a.target.curvature != 0:
        for_each(second_order, &a, 0, a.lines.count)
    else:
        for_each(first_order, &a, 0, a.lines.count)


cdef vectorized reach_loop(Lines lines, double* limits) noexcept nogil:
    cdef double primal = max_of(primal_rate, &lines, 0, lines.count)
    cdef double dual = max_of(dual_rate, &lines, 0, lines.count)
    limits[0] = max(limits[0], primal)
    limits[1] = max(limits[1], dual)


cdef bint lines_interior(Lines lines) noexcept nogil:
    cdef double found = 0.0
    find_outside(lines, &found)
    return found == 0


cdef void aim_lines(Lines lines, const Target* target, double* out) noexcept nogil:
    cdef Aim a
    a.lines, a.target, a.out = lines, target[0], out
    aim_loop(a)


cdef void reach_lines(Lines lines, double* limits) noexcept nogil:
    reach_loop(lines, limits)
