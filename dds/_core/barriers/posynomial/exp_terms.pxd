# Scalar kernels for one term exp(z) <= t of a posynomial, with multipliers u = -v and lam.
#
# With psi = ln t - z, a step is written in the local coordinates e0 = dpsi / psi, e1 = dtau and
# e2 = dt / t. There F'' = e0^2 + e1^2 + e2^2 + (e2 - e1)^2 / psi, both p and -F' are (1, 1, 1),
# and the dual point is q0 = u psi, q1 = v_tau - u (ln t - 1), q2 = lam t - u.

from libc.math cimport log, sqrt

from dds._core.barriers.block cimport Target, View
from dds._core.barriers.linear.half_lines cimport push


cdef struct Scaling:
    # W after the elimination of t. With P = W[(1, 0, psi), (1, 0, psi)] and the reduced
    # right-hand sides r = (R0 + psi R2) / P and c = P coupling r - R2:
    #     e0 = r - coupling dz - psi t dlam / P,    du = diagonal dz + slope dlam + c
    double* log_t
    double* inverse_pivot   # 1 / P
    double* coupling
    double* slope
    double* diagonal
    double* w10
    double* w12


cdef struct Terms:
    View point              # primal: t; dual: v_tau
    View previous
    View direction
    const double* lam       # these three are by posynomial
    const double* dlam
    const double* shift
    const int* owner
    Scaling w
    Target target
    double* g
    double* scratch
    double step
    double floor


cdef struct Triple:
    double e0
    double e1
    double e2


cdef inline double log_1p(double x) noexcept nogil:
    # log1p has no vector version in older C libraries.
    cdef double rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


cdef inline double rough_root(double d) noexcept nogil:
    """The root of r + ln(1 + r) = d within 1%, and to second order in a small d."""
    return d * (d + 4.0) / (d + 8.0)


cdef inline double root(double d) noexcept nogil:
    """One step of Halley's method takes `rough_root` to 1e-8."""
    cdef double r = rough_root(d)
    cdef double error = r + log_1p(r) - d
    return r - error * (1.0 + r) * (2.0 + r) / ((2.0 + r) * (2.0 + r) + 0.5 * error)


cdef inline Triple local_dual(double u, double v_tau, double lam_t, double log_t,
                              double psi) noexcept nogil:
    return Triple(u * psi, v_tau - u * (log_t - 1.0), lam_t - u)


cdef inline Triple across(double along, double between) noexcept nogil:
    """The covector along (2, -1, -1) + between (0, -1, 1), which vanishes on p."""
    return Triple(2.0 * along, -along - between, between - along)


cdef inline double square(double x) noexcept nogil:
    return x * x


cdef inline double scale_term(void* data, Py_ssize_t i) noexcept nogil:
    """The two-secant W as three weighted squares. Returns 1 if the term is not interior."""
    cdef Terms* a = <Terms*>data
    cdef double t = a.point.primal[i], u = -a.point.v[i]
    cdef double lam_t = a.lam[a.owner[i]] * t
    cdef double log_t = log(t)
    cdef double psi = log_t - a.point.s[i]
    cdef Triple q = local_dual(u, a.point.dual[i], lam_t, log_t, psi)
    cdef double theta = (q.e0 + q.e1 + q.e2) * (1.0 / 3.0)
    cdef double inverse_u = 1.0 / u
    cdef double margin = q.e1 * inverse_u + log_1p(q.e2 * inverse_u)

    # The shadow -F*'(q) is (shadow0, shadow1, shadow1 + excess).
    cdef double ru = root(margin) * u
    cdef double shadow1 = 1.0 / ru
    cdef double excess = shadow1 * (ru - q.e2) / lam_t
    cdef double shadow0 = (3.0 - (q.e1 + q.e2) * shadow1 - q.e2 * excess) / q.e0

    # Across p, F'' = along^2 / 6 + stretch between^2 / 2.
    cdef double stretch = 1.0 + 2.0 / psi
    cdef double q_along = (2.0 * q.e0 - q.e1 - q.e2) * (1.0 / 6.0), q_between = 0.5 * (q.e2 - q.e1)
    cdef double s_along = 2.0 * (shadow0 - shadow1) - excess
    cdef double secant = -theta * (s_along * q_along + excess * q_between)
    cdef double length = s_along * s_along * (1.0 / 6.0) + 0.5 * stretch * excess * excess
    # Next to the path the second secant is noise, and theta F'' takes its place.
    cdef bint central = secant < 1e-6 * theta
    cdef Triple f = across(1.0 if central else q_along, 0.0 if central else q_between)
    cdef Triple h = across(0.0 if central else -excess, 1.0 if central else s_along)
    cdef double weight_q = 1.0 / (3.0 * theta)
    cdef double weight_f = theta * (1.0 / 6.0) if central else 1.0 / secant
    cdef double weight_h = theta * stretch * (0.5 if central else 1.0 / (12.0 * length))

    cdef double q_t = q.e0 + psi * q.e2, f_t = f.e0 + psi * f.e2, h_t = h.e0 + psi * h.e2
    cdef double inverse_pivot = 1.0 / (
        weight_q * q_t * q_t + weight_f * f_t * f_t + weight_h * h_t * h_t)
    a.w.log_t[i] = log_t
    a.w.inverse_pivot[i] = inverse_pivot
    a.w.coupling[i] = inverse_pivot * (
        weight_q * q_t * q.e2 + weight_f * f_t * f.e2 + weight_h * h_t * h.e2)
    a.w.slope[i] = t * inverse_pivot * (
        weight_q * q_t * q.e0 + weight_f * f_t * f.e0 + weight_h * h_t * h.e0)
    # A sum of squared cross products: the plain Schur complement would cancel.
    a.w.diagonal[i] = inverse_pivot * (
        weight_q * weight_f * square(q.e0 * f.e2 - q.e2 * f.e0)
        + weight_q * weight_h * square(q.e0 * h.e2 - q.e2 * h.e0)
        + weight_f * weight_h * square(f.e0 * h.e2 - f.e2 * h.e0))
    a.w.w10[i] = weight_q * q.e1 * q.e0 + weight_f * f.e1 * f.e0 + weight_h * h.e1 * h.e0
    a.w.w12[i] = weight_q * q.e1 * q.e2 + weight_f * f.e1 * f.e2 + weight_h * h.e1 * h.e2
    a.scratch[i] = square(psi * t) * inverse_pivot
    return 0.0 if (psi > 0) & (u > 0) & (margin > 0) & (inverse_pivot > 0) else 1.0


cdef inline Triple current_dual(Terms* a, Py_ssize_t i) noexcept nogil:
    return local_dual(-a.point.v[i], a.point.dual[i], a.lam[a.owner[i]] * a.point.primal[i],
                      a.w.log_t[i], a.w.log_t[i] - a.point.s[i])


cdef inline Triple previous_dual(Terms* a, Py_ssize_t i) noexcept nogil:
    return local_dual(-a.previous.v[i], a.previous.dual[i], a.dlam[a.owner[i]] * a.point.primal[i],
                      a.w.log_t[i], a.w.log_t[i] - a.point.s[i])


cdef inline void store_aim(Terms* a, Py_ssize_t i, Triple rhs) noexcept nogil:
    cdef double psi = a.w.log_t[i] - a.point.s[i]
    cdef double joined = rhs.e0 + psi * rhs.e2
    cdef double reduced = joined * a.w.inverse_pivot[i]
    a.direction.primal[i] = reduced
    a.direction.dual[i] = rhs.e1
    a.g[i] = rhs.e2 - a.w.coupling[i] * joined
    a.scratch[i] = a.point.primal[i] * psi * reduced


cdef inline Triple first_order(Terms* a, Triple q) noexcept nogil:
    cdef double centre = a.target.centre, shrink = a.target.shrink
    return Triple(centre - shrink * q.e0, centre - shrink * q.e1, centre - shrink * q.e2)


cdef inline void aim_first_order(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    store_aim(a, i, first_order(a, current_dual(a, i)))


cdef inline Triple third_order(Terms* a, Py_ssize_t i) noexcept nogil:
    """R with F'''[h, k] / 2, for the previous steps h = dp and k = F''^-1 dq."""
    cdef double psi = a.w.log_t[i] - a.point.s[i], growth = a.target.growth
    cdef double inverse_psi = 1.0 / psi
    cdef Triple q = current_dual(a, i), dq = previous_dual(a, i)
    cdef double h_spread = a.previous.primal[i] / a.point.primal[i]
    cdef Triple h = Triple(
        growth + (h_spread - a.previous.s[i]) * inverse_psi, growth, growth + h_spread)
    cdef double k_sum = dq.e1 + dq.e2 + growth * (q.e1 + q.e2)
    cdef double k_spread = (dq.e2 - dq.e1 + growth * (q.e2 - q.e1)) * psi / (psi + 2.0)
    cdef Triple k = Triple(
        dq.e0 + growth * q.e0, 0.5 * (k_sum - k_spread), 0.5 * (k_sum + k_spread))
    cdef double mixed = h_spread * k.e0 + k_spread * h.e0
    cdef double half = 0.5 * a.target.curvature
    cdef Triple rhs = first_order(a, q)
    rhs.e0 -= half * (2.0 * h.e0 * k.e0 + h_spread * k_spread * inverse_psi)
    rhs.e1 += half * (
        (mixed + h.e2 * k_spread + h_spread * k.e1) * inverse_psi - 2.0 * h.e1 * k.e1)
    rhs.e2 -= half * (
        (mixed + h.e2 * k_spread + h_spread * k.e2) * inverse_psi + 2.0 * h.e2 * k.e2)
    return rhs


cdef inline void aim_third_order(void* data, Py_ssize_t i) noexcept nogil:
    store_aim(<Terms*>data, i, third_order(<Terms*>data, i))


cdef inline Triple trial_push(Terms* a, Py_ssize_t i) noexcept nogil:
    """What brings the term's local dual point at the trial step back near the centre."""
    cdef double tau = 1.0 + a.target.trial * a.target.growth
    cdef double step = a.step, centre = a.target.centre
    cdef double t = a.point.primal[i]
    cdef double ratio = 1.0 + step * a.previous.primal[i] / t
    # Past the boundary the logarithm goes on along its tangent.
    cdef double clamped = max(ratio, 0.1)
    cdef double log_t = a.w.log_t[i] + log(clamped) + (ratio - clamped) * 10.0
    cdef double psi = log_t - a.point.s[i] - step * a.previous.s[i]
    cdef double u = -a.point.v[i] - step * a.previous.v[i]
    cdef double lam = a.lam[a.owner[i]] + step * a.dlam[a.owner[i]]
    cdef Triple q = local_dual(
        u, a.point.dual[i] + step * a.previous.dual[i], lam * t * ratio, log_t, psi)
    cdef double q0 = tau * tau * q.e0
    cdef double mean = 0.5 * tau * tau * (q.e1 + q.e2), spread = 0.5 * tau * tau * (q.e2 - q.e1)
    cdef double push0 = push(q0, centre), push_mean = push(mean, centre)
    cdef double allowed = 0.7 * sqrt(
        (mean + push_mean) * (mean + push_mean + 2.0 * max(tau * tau * u, 0.0)))
    cdef double push_spread = min(max(spread, -allowed), allowed) - spread
    return Triple(push0, push_mean - push_spread, push_mean + push_spread)


cdef inline void aim_recentred(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    cdef Triple q = current_dual(a, i), dq = previous_dual(a, i), rhs = trial_push(a, i)
    cdef double twice = 2.0 * a.target.growth
    store_aim(a, i, Triple(rhs.e0 + twice * q.e0, rhs.e1 + twice * q.e1, rhs.e2 + twice * q.e2))

    # Add dq + W dp of the previous direction, in reduced form.
    cdef double t = a.point.primal[i], psi = a.w.log_t[i] - a.point.s[i]
    cdef double dz = a.previous.s[i], dlam = a.dlam[a.owner[i]]
    cdef double e2 = a.previous.primal[i] / t
    cdef double e0 = (e2 - dz) / psi
    cdef double reduced = e0 + a.w.coupling[i] * dz + psi * t * dlam * a.w.inverse_pivot[i]
    a.direction.primal[i] += reduced
    a.direction.dual[i] += dq.e1 + a.w.w10[i] * e0 + a.w.w12[i] * e2
    a.g[i] += a.previous.v[i] + a.w.diagonal[i] * dz + a.w.slope[i] * dlam
    a.scratch[i] += t * psi * reduced


cdef inline void shift_aim(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.g[i] -= a.w.slope[i] * a.shift[a.owner[i]]


cdef inline void project_multiplier(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.scratch[i] = a.w.slope[i] * (a.g[i] - a.direction.v[i] - a.w.diagonal[i] * a.direction.s[i])


cdef inline double complete_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    cdef double t = a.point.primal[i], psi = a.w.log_t[i] - a.point.s[i]
    cdef double dz = a.direction.s[i], du = -a.direction.v[i], t_dlam = t * a.dlam[a.owner[i]]
    cdef double e0 = (
        a.direction.primal[i] - a.w.coupling[i] * dz - psi * t_dlam * a.w.inverse_pivot[i])
    cdef double e2 = psi * e0 + dz
    cdef double dq1 = a.direction.dual[i] - a.w.w10[i] * e0 - a.w.w12[i] * e2
    cdef Triple q = current_dual(a, i)
    a.direction.primal[i] = t * e2
    a.direction.dual[i] = dq1 + du * (a.w.log_t[i] - 1.0)
    return q.e0 * e0 + q.e2 * e2 + psi * du + dq1 + (t_dlam - du)


cdef inline double term_product(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    return (a.point.dual[i] + a.point.v[i] * a.point.s[i]) + a.lam[a.owner[i]] * a.point.primal[i]


cdef inline double rejects_term(void* data, Py_ssize_t i) noexcept nogil:
    """1 if the step leaves the cones, or the neighbourhood that `floor` sets."""
    cdef Terms* a = <Terms*>data
    cdef double step = a.step
    cdef double t = a.point.primal[i] + step * a.direction.primal[i]
    cdef double u = -a.point.v[i] - step * a.direction.v[i]
    cdef double lam_t = (a.lam[a.owner[i]] + step * a.dlam[a.owner[i]]) * t
    cdef double log_t = log(t)
    cdef double psi = log_t - (a.point.s[i] + step * a.direction.s[i])
    cdef Triple q = local_dual(u, a.point.dual[i] + step * a.direction.dual[i], lam_t, log_t, psi)
    cdef double inverse_u = 1.0 / u
    cdef double margin = q.e1 * inverse_u + log(lam_t * inverse_u)
    cdef double ru = rough_root(margin) * u
    # The shadow's three coordinates add up to <F*', F'>; here all are times ru q0.
    cdef double excess = (ru - q.e2) / lam_t
    cdef double shadow0 = max(3.0 * ru - (q.e1 + q.e2) - q.e2 * excess, ru)
    cdef double total = shadow0 + (2.0 + excess) * q.e0
    return 0.0 if (psi > 0) & (margin > 0) & (3.0 * ru * q.e0 >= a.floor * total) else 1.0
