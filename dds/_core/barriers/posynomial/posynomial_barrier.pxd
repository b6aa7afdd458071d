# The barrier of sum exp(z) <= 1 in z alone, for one posynomial of n terms.
#
# It is the least value of -ln(1 - sum t) - sum (ln(ln t - z) + ln t) over t, and has that barrier's
# parameter 2n + 1. At the minimum its gradient is u = 1 / (ln t - z), and t = (1 + u) / lam with
# lam = 1 + sum (1 + u) = 1 / (1 - sum t).

from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p


cdef inline double weight_of(double level, double guess) noexcept nogil:
    """The u with ln(1 + u) - 1 / u = level, by Newton's method in ln u, where that is concave."""
    cdef double step, u = guess
    for _ in range(50):
        step = (level - log1p(u) + 1.0 / u) / (u / (1.0 + u) + 1.0 / u)
        u *= exp(step)
        if not fabs(step) > 1e-8:
            break
    return u


cdef inline double posynomial_barrier(Py_ssize_t n, const double* z, double* u) noexcept nogil:
    """The value, with the gradient in `u`."""
    cdef Py_ssize_t i
    cdef double level, total, slope, step, log_lam, value, gap = 1.0
    for i in range(n):
        gap -= exp(z[i])
    if not gap > 0:
        return INFINITY
    # The equation of lam as lam gap = 1 + sum (1 + u)(1 - exp(-1 / u)), whose terms are near 1.
    log_lam = log((1.0 + 1.1 * n) / gap)
    for i in range(n):
        level = z[i] + log_lam
        u[i] = 1.0 / log1p(exp(-level)) if level > -30.0 else -1.0 / level
    for _ in range(20):
        total, slope = 1.0, 0.0
        for i in range(n):
            u[i] = weight_of(z[i] + log_lam, u[i])
            level = expm1(-1.0 / u[i])
            total -= (1.0 + u[i]) * level
            slope -= (1.0 + u[i]) * (level + (1.0 + u[i]) / (1.0 + u[i] + u[i] * u[i]))
        step = (log(total / gap) - log_lam) / (1.0 - slope / total)
        log_lam += step
        if not fabs(step) > 1e-8:
            break
    value = log_lam
    for i in range(n):
        u[i] = weight_of(z[i] + log_lam, u[i])
        value += log_lam - log1p(1.0 / u[i])
    return value


cdef inline double posynomial_conjugate(Py_ssize_t n, const double* u, double* z) noexcept nogil:
    """The value, with the gradient in `z` unless that is NULL."""
    cdef Py_ssize_t i
    cdef double log_t, value, lam = 1.0 + n
    for i in range(n):
        if not u[i] > 0:
            return INFINITY
        lam += u[i]
    value = -log(lam) - n
    for i in range(n):
        log_t = log((1.0 + u[i]) / lam)
        value += (1.0 + u[i]) * log_t - log(u[i])
        if z != NULL:
            z[i] = log_t - 1.0 / u[i]
    return value


cdef inline double posynomial_hessian(Py_ssize_t n, double* u) noexcept nogil:
    """Turn the gradient into the diagonal d, and return gamma of diag d + gamma dd'."""
    cdef Py_ssize_t i
    cdef double share, total = 1.0
    for i in range(n):
        share = (1.0 + u[i]) / (1.0 + u[i] + u[i] * u[i])
        total += (1.0 + u[i]) * share
        u[i] = u[i] * u[i] * share
    return 1.0 / total
