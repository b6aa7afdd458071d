# Kernels for one term x ln(x / y) of a relative entropy cone.
#
# A member's vectors are (t, x, y). With psi = t - sum of the terms, the gradient of psi is (1, g),
# where g = (-ln(x / y) - 1, x / y). With u the dual of t and (X, Y) = v - u g, the path is
#
#     u psi = theta,    x X = theta,    y Y = theta.
#
# W is the Jacobian of these equations, and the second-order term is theirs too. Since X and Y may
# be negative off the path, W takes them from the dual point's shadow.

from libc.math cimport fabs, log

from dds._core.barriers.block cimport Target
from dds._core.barriers.omega cimport shifted_omega


cdef struct Terms:
    Py_ssize_t n
    # Term i, from 1 to n, has x at i and y at n + i.
    const double* s
    const double* v
    const double* ds
    const double* dv
    double* out
    double* g
    double* pivots      # of the 2 x 2 matrices, with `coupling` below the diagonal
    double* coupling
    double* ratio       # l at the point
    double* dual        # X and Y
    double* spread      # scratch
    # The dual entry of t, and its step.
    double u
    double du
    double psi
    double dpsi
    double step
    Target target


cdef struct Shadow:
    double x
    double y
    double ratio
    double margin


cdef inline double moved(const double* point, const double* direction, double step,
                         Py_ssize_t i) noexcept nogil:
    return point[i] + step * direction[i]


cdef inline double primal_term(void* data, Py_ssize_t i) noexcept nogil:
    """The term at the step, huge outside its domain. Writes `out` = ln(x / y)."""
    cdef Terms* a = <Terms*>data
    cdef double x = moved(a.s, a.ds, a.step, i), y = moved(a.s, a.ds, a.step, a.n + i)
    # The vector logarithm is slow outside its domain.
    cdef double ratio = log(fabs(x / y))
    a.out[i] = ratio
    return x * ratio if (x > 0) & (y > 0) else 1e308


cdef inline double dual_margin(Terms* a, Py_ssize_t i, double* level) noexcept nogil:
    cdef double u = a.u + a.step * a.du, w = moved(a.v, a.dv, a.step, a.n + i)
    level[0] = log(fabs(w / u))
    return moved(a.v, a.dv, a.step, i) / u + 1.0 + level[0] if w > 0 else 0.0


cdef inline double dual_outside(void* data, Py_ssize_t i) noexcept nogil:
    cdef double level = 0.0
    return 0.0 if dual_margin(<Terms*>data, i, &level) > 0 else 1.0


cdef inline Shadow shadow_of(Terms* a, Py_ssize_t i) noexcept nogil:
    """This term's part of -F*'(v) at the step. Its psi is 1 / u."""
    cdef double level = 0.0
    cdef double margin = dual_margin(a, i, &level), omega = shifted_omega(fabs(margin))
    cdef double x = 1.0 / ((a.u + a.step * a.du) * omega)
    cdef double y = (1.0 + 1.0 / omega) / moved(a.v, a.dv, a.step, a.n + i)
    return Shadow(x, y, log(fabs(x / y)), margin)


cdef inline double eccentricity(void* data, Py_ssize_t i) noexcept nogil:
    """The term's share of <F*'(v), F'(s)> at the step, given psi and `out` of `primal_term`."""
    cdef Terms* a = <Terms*>data
    cdef Shadow shadow = shadow_of(a, i)
    cdef double x = moved(a.s, a.ds, a.step, i), y = moved(a.s, a.ds, a.step, a.n + i)
    cdef double gap = shadow.x * (shadow.ratio - a.out[i] - 1.0) + shadow.y * x / y
    cdef double share = shadow.x / x + shadow.y / y + gap / a.psi
    a.spread[i] = share if shadow.margin > 0 else 1e308
    return a.spread[i]


cdef inline double spread(void* data, Py_ssize_t i) noexcept nogil:
    return (<Terms*>data).spread[i]


cdef inline void put_matrix(Terms* a, Py_ssize_t i, double on_x, double on_y,
                            double across) noexcept nogil:
    """Factor diag(on_x, on_y) + across (1, -1)(1, -1)', which acts on (dx / x, dy / y)."""
    cdef double x = a.s[i], y = a.s[a.n + i], share = across / (on_x + across)
    a.g[i], a.g[a.n + i] = -1.0 - a.ratio[i], x / y
    a.pivots[i] = (on_x + across) / (x * x)
    a.pivots[a.n + i] = (on_y + on_x * share) / (y * y)
    a.coupling[i] = -share * x / y


cdef inline double scale_term(void* data, Py_ssize_t i) noexcept nogil:
    """Returns 1 outside the dual cone."""
    cdef Terms* a = <Terms*>data
    cdef Shadow shadow = shadow_of(a, i)
    a.dual[i], a.dual[a.n + i] = 1.0 / shadow.x, 1.0 / shadow.y
    put_matrix(a, i, a.s[i] * a.dual[i], a.s[a.n + i] * a.dual[a.n + i], a.u * a.s[i])
    return 0.0 if shadow.margin > 0 else 1.0


cdef inline void hessian_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    put_matrix(a, i, 1.0, 1.0, a.s[i] / a.psi)


cdef inline double psi_rate(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    return a.ds[a.n + i] * a.s[i] / a.s[a.n + i] - (a.ratio[i] + 1.0) * a.ds[i]


cdef inline double aim_term(void* data, Py_ssize_t i) noexcept nogil:
    """Write R less its part along the gradient of psi, and return the term's share of that."""
    cdef Terms* a = <Terms*>data
    cdef double x = a.s[i], y = a.s[a.n + i], growth = a.target.growth
    cdef double du = a.du + growth * a.u, ahead = a.u + du
    cdef double h_x = a.ds[i] / x + growth, h_y = a.ds[a.n + i] / y + growth, h = h_x - h_y
    cdef double bend = a.u * x * h
    # The steps of X and Y, from the values that W assumes, times x and y.
    cdef double k_x = bend + x * (moved(a.dv, a.v, 1.0 + growth, i) - ahead * a.g[i] - a.dual[i])
    cdef double k_y = y * (moved(a.dv, a.v, 1.0 + growth, a.n + i) - a.dual[a.n + i]) - (
        ahead * x + bend)
    cdef double share = a.target.curvature
    a.out[i] = (a.target.centre - share * (h_x * k_x + du * x * h - 0.5 * bend * (h_x + h_y))) / x
    a.out[a.n + i] = (a.target.centre - share * (h_y * k_y - du * x * h + bend * h_y)) / y
    return -0.5 * bend * h


cdef inline void image_term(void* data, Py_ssize_t i) noexcept nogil:
    """Add v - Ws."""
    cdef Terms* a = <Terms*>data
    a.out[i] += a.v[i] - a.u * a.g[i] - a.dual[i]
    a.out[a.n + i] += a.v[a.n + i] - a.u * a.g[a.n + i] - a.dual[a.n + i]


cdef inline void centre_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.out[i], a.out[a.n + i] = a.target.centre / a.s[i], a.target.centre / a.s[a.n + i]


cdef inline void finish_term(void* data, Py_ssize_t i) noexcept nogil:
    """Add `step` times the gradient of psi, less the share of v to be removed."""
    cdef Terms* a = <Terms*>data
    a.out[i] -= a.step * (a.ratio[i] + 1.0) + a.target.shrink * a.v[i]
    a.out[a.n + i] += a.step * a.s[i] / a.s[a.n + i] - a.target.shrink * a.v[a.n + i]
