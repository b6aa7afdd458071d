# Kernels for one term x ln(x / y) of a relative entropy cone.
#
# A member's vectors are (t, x, y). With psi = t - sum of the terms, the gradient of psi is
# (1, g(l)), where l = ln(x / y) and g(l) = (-l - 1, exp l). Like F'', the scaling is
# gamma (1, g)(1, g)' plus a 2 x 2 matrix per term, but with each l between that of the point and
# that of the dual point's shadow. Then Ws = v, and the second secant holds to second order.

from libc.math cimport exp, fabs, log, sqrt

from dds._core.barriers.block cimport Target
from dds._core.barriers.omega cimport shifted_omega


cdef struct Terms:
    Py_ssize_t n
    double weight       # of -ln psi in the barrier; `psi` and `dpsi` are divided by it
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


cdef inline void put_matrix(Terms* a, Py_ssize_t i, double along_x, double along_y, double total,
                            double across) noexcept nogil:
    """Factor rr' / total + across (1, -1)(1, -1)', which acts on (dx / x, dy / y)."""
    cdef double x = a.s[i], y = a.s[a.n + i]
    cdef double pivot = along_x * along_x / total + across
    a.pivots[i] = pivot / (x * x)
    a.pivots[a.n + i] = across * total / (pivot * y * y)
    a.coupling[i] = (along_x * along_y / total - across) * x / (pivot * y)


cdef inline double scale_term(void* data, Py_ssize_t i) noexcept nogil:
    """Returns what the term adds to (1, g)'s beyond psi, huge outside the dual cone."""
    cdef Terms* a = <Terms*>data
    cdef Shadow shadow = shadow_of(a, i)
    cdef double x = a.s[i], y = a.s[a.n + i]
    cdef double near = sqrt(x / a.psi), far = sqrt(fabs(shadow.x * a.u))
    cdef double shift = (shadow.ratio - a.ratio[i]) * far / (near + far), growth = exp(shift)
    a.g[i], a.g[a.n + i] = -1.0 - a.ratio[i] - shift, growth * x / y
    cdef double along_x = x * (a.v[i] - a.u * a.g[i])
    cdef double along_y = y * (a.v[a.n + i] - a.u * a.g[a.n + i])
    cdef double theta_x = x / shadow.x, theta_y = y / shadow.y
    # By convexity the first sum is the larger, but for rounding.
    put_matrix(a, i, along_x, along_y, max(along_x + along_y, theta_x + theta_y),
               near * far * sqrt(fabs(theta_x * theta_y)) + theta_x * theta_y / (theta_x + theta_y))
    return x * max(growth - 1.0 - shift, 0.0) if shadow.margin > 0 else 1e308


cdef inline void hessian_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.g[i], a.g[a.n + i] = -1.0 - a.ratio[i], a.s[i] / a.s[a.n + i]
    put_matrix(a, i, 1.0, 1.0, 2.0, a.s[i] / a.psi + 0.5)


cdef inline double psi_rate(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    return a.ds[a.n + i] * a.s[i] / a.s[a.n + i] - (a.ratio[i] + 1.0) * a.ds[i]


cdef inline double aim_term(void* data, Py_ssize_t i) noexcept nogil:
    """Write R less its part along the gradient of psi, and return the term's share of that."""
    cdef Terms* a = <Terms*>data
    cdef double x = a.s[i], y = a.s[a.n + i], r = x / a.psi, growth = a.target.growth
    # The steps h = dp and k = F''^-1 dq, relative to psi, x and y.
    cdef double h_psi = a.dpsi / a.psi + growth, du = a.du + growth * a.u
    cdef double h_x = a.ds[i] / x + growth, h_y = a.ds[a.n + i] / y + growth
    cdef double dual_x = x * (moved(a.dv, a.v, growth, i) + du * (a.ratio[i] + 1.0))
    cdef double dual_y = y * moved(a.dv, a.v, growth, a.n + i) - du * x
    cdef double h = h_x - h_y, k = (dual_x - dual_y) / (1.0 + 2.0 * r)
    cdef double k_x = 0.5 * (dual_x + dual_y + k), k_y = k_x - k
    cdef double bend = 0.5 * r * h * k
    cdef double twist = 0.5 * r * (h * (du * a.psi + (k_x + 2.0 * k_y) * (1.0 / 3.0))
                                   + k * (h_psi + (h_x + 2.0 * h_y) * (1.0 / 3.0)))
    cdef double share = a.target.curvature
    a.out[i] = (a.target.centre - share * (h_x * k_x + twist + bend * (1.0 / 3.0))) / x
    a.out[a.n + i] = (a.target.centre - share * (h_y * k_y - twist + bend * (2.0 / 3.0))) / y
    return bend


cdef inline void centre_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.out[i], a.out[a.n + i] = a.target.centre / a.s[i], a.target.centre / a.s[a.n + i]


cdef inline void finish_term(void* data, Py_ssize_t i) noexcept nogil:
    """Add `step` times the gradient of psi, less the share of v to be removed."""
    cdef Terms* a = <Terms*>data
    a.out[i] -= a.step * (a.ratio[i] + 1.0) + a.target.shrink * a.v[i]
    a.out[a.n + i] += a.step * a.s[i] / a.s[a.n + i] - a.target.shrink * a.v[a.n + i]
