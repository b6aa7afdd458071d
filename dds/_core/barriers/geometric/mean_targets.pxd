# The right-hand side of one generalized power cone. With lambda = u phi, its path is
#
#     x v = theta + lambda alpha,    phi w + u z = 0,    lambda + z'w = 2 K theta,
#
# and off the path u is that of the shadow of (v, w). The second-order term is that of these
# equations. Large multiples of the normal N = (alpha / x, -z / phi^2) arise, and W is stiff along
# a slightly different vector, N - skew. So they are moved onto that one. The skew itself gets the
# weight lambda, with which a step evens out x v / alpha wholly; W alone would do half of that.

from libc.math cimport sqrt

from dds._core.barriers.block cimport Target
from dds._core.barriers.geometric.mean_barrier cimport Cone, Place, inner, put_gradient
from dds._core.barriers.geometric.mean_scaling cimport Scaling


cdef struct Pair:
    # What is kept of the point that was scaled.
    Place primal
    Place dual
    double u
    double share        # the `orthant_share` of the shadow
    double* skew


cdef inline void settle_pair(const Cone* c, const Scaling* w, const double* s,
                             Pair* p) noexcept nogil:
    """N - skew lies in the plane of W, and the skew is orthogonal to s."""
    cdef Py_ssize_t i
    cdef double on_z = inner(c.n, c.dim, w.axes, s), on_x = 0.0, rest = 1.0
    cdef double inverse = 1.0 / p.primal.mean
    p.u = p.dual.mean / sqrt(p.dual.excess)
    for i in range(c.n, c.dim):
        p.skew[i] = (on_z * w.axes[i] - s[i]) * inverse * inverse
        rest += p.skew[i] * s[i]
    for i in range(c.n):
        on_x += w.axes[i] * w.root[i] * s[i]
    rest /= on_x
    for i in range(c.n):
        p.skew[i] = c.alpha[i] / s[i] - rest * w.axes[i] * w.root[i]


cdef inline double add_second_order(const Cone* c, const Pair* p, const double* s, const double* v,
                                    const double* ds, const double* dv, double factor,
                                    double* out) noexcept nogil:
    """Returns the multiple of N among what is added."""
    cdef Py_ssize_t i
    cdef double phi = p.primal.mean, psi = p.dual.mean
    # The relative changes of phi, psi and u. Twice what phi loses by its bend is the variance.
    cdef double phi_rate = 0.0, psi_rate = 0.0, variance = 0.0, deviation
    for i in range(c.n):
        phi_rate += c.alpha[i] * ds[i] / s[i]
        psi_rate += c.alpha[i] * dv[i] / v[i]
    for i in range(c.n):
        deviation = ds[i] / s[i] - phi_rate
        variance += c.alpha[i] * deviation * deviation
    cdef double square = (p.dual.norm / psi) * (p.dual.norm / psi)
    cdef double slope = p.dual.r * p.share * p.dual.excess
    cdef double u_rate = psi_rate + slope / (1.0 + square * slope) * (
        inner(c.n, c.dim, v, dv) / (psi * psi) - square * psi_rate)
    cdef double du = u_rate * p.u / phi, bend = p.u * phi * (variance - phi_rate * u_rate)
    cdef double force = 0.5 * p.primal.r * (
        phi_rate * inner(c.n, c.dim, s, dv) + du * inner(c.n, c.dim, s, ds)
        - inner(c.n, c.dim, ds, dv) + (p.primal.norm / phi) * (p.primal.norm / phi) * bend)
    for i in range(c.n):
        out[i] += factor * (force * c.alpha[i] - ds[i] * dv[i]) / s[i]
    bend = (force + bend) / (phi * phi)
    for i in range(c.n, c.dim):
        out[i] -= factor * (phi_rate * dv[i] + du * ds[i] + bend * s[i])
    return factor * force


cdef inline void put_target(const Cone* c, const Pair* p, const Target* target, const double* s,
                            const double* v, const double* ds, const double* dv,
                            double* out) noexcept nogil:
    """`ds` and `dv` include the growth."""
    cdef Py_ssize_t i
    cdef double force = target.centre * c.weight * p.primal.r
    put_gradient(c, s, p.primal, target.centre, out)
    if target.curvature != 0:
        force += add_second_order(c, p, s, v, ds, dv, target.curvature, out)
    # The column of tau is v + Ws, which is 2v as it stands.
    if target.shrink != 2:
        force -= target.shrink * p.u * p.primal.mean
    for i in range(c.dim):
        out[i] -= target.shrink * v[i] + force * p.skew[i]
