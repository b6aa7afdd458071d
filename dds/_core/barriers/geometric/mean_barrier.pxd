# The barrier of one cone |z| <= phi = prod x^alpha, with n entries in x:
#
#     F = -K ln(phi^2 - |z|^2) - sum ln x,    of degree 2K + n.
#
# It is self-concordant for every K >= 1, since phi is 1-compatible with the orthant's barrier.
# With rho = z / phi, r = 2 / (1 - |rho|^2) and q = K r alpha + 1, -F' is (q / x, -K r rho / phi).
# A dual point (v, w) has |w| <= psi = prod (v / alpha)^alpha.

from libc.math cimport exp, fabs, log, sqrt

from dds._core.kernels.simd cimport sum_of


cdef struct Cone:
    Py_ssize_t n
    Py_ssize_t dim
    const double* alpha
    double weight       # K
    double entropy      # -sum alpha ln alpha


cdef struct Place:
    # Where a primal or a dual point lies. For a dual one, r is that of its shadow -F*'.
    double mean         # phi or psi
    double norm
    double r
    double excess       # of a dual point: (psi phi / K r)^2, with the shadow's phi


cdef struct Terms:
    const double* alpha
    const double* x
    double shift


cdef inline Cone cone_of(const double* alpha, Py_ssize_t dim) noexcept nogil:
    """`alpha` is zero in z."""
    cdef Cone c = Cone(0, dim, alpha, 1.0, 0.0)
    while c.n < dim and alpha[c.n] > 0:
        c.entropy -= alpha[c.n] * log(alpha[c.n])
        c.n += 1
    # With K = 1, the slack phi - |z| would be only 1 / n of the gap, and would cut steps short.
    c.weight = max(0.5 * c.n, 1.0)
    return c


cdef inline double inner(Py_ssize_t first, Py_ssize_t last, const double* a,
                         const double* b) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0.0
    for i in range(first, last):
        total += a[i] * b[i]
    return total


cdef inline double log_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    # The vector logarithm is slow outside its domain.
    cdef double term = a.alpha[i] * log(fabs(a.x[i]))
    return term if a.x[i] > 0 else -1e300


cdef inline double excess_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    return a.alpha[i] * log(1.0 + a.shift / a.alpha[i])


cdef inline double slope_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    return a.alpha[i] / (a.alpha[i] + a.shift)


cdef inline double share_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    return a.alpha[i] / (a.shift * a.alpha[i] + 1.0)


cdef inline bint locate(const Cone* c, bint dual, const double* point, Place* at) noexcept nogil:
    """Whether the point is interior. The r of a dual one is left to `find_shadow`."""
    cdef Terms terms = Terms(c.alpha, point, 0.0)
    at.mean = exp(sum_of(log_term, &terms, 0, c.n) + (c.entropy if dual else 0.0))
    at.norm = sqrt(inner(c.n, c.dim, point, point))
    at.r = 2.0 * at.mean / (at.mean - at.norm) * (at.mean / (at.mean + at.norm))
    return at.norm < at.mean < 1e300


cdef inline void find_shadow(const Cone* c, double last_step, Place* at) noexcept nogil:
    """Solve |w / psi|^2 excess + 2 sigma = 1 for sigma = 1 / r, after `locate`.

    The excess is prod (1 + sigma / K alpha)^(2 alpha). Newton's method ends with a relative step
    under `last_step`.
    """
    cdef Terms terms = Terms(c.alpha, NULL, 0.0)
    cdef double square = (at.norm / at.mean) * (at.norm / at.mean), slope, step
    cdef double sigma = 1.0 / (at.r * (1.0 + square * c.n / c.weight))
    for _ in range(20):
        terms.shift = sigma / c.weight
        at.excess = exp(2.0 * sum_of(excess_term, &terms, 0, c.n))
        slope = 2.0 * at.excess * sum_of(slope_term, &terms, 0, c.n) / c.weight
        step = (2.0 / at.r - 2.0 * sigma - square * (at.excess - 1.0)) / (square * slope + 2.0)
        # Rounding must not take the root to zero.
        step = max(step, -0.5 * sigma)
        sigma += step
        at.excess += slope * step
        if not fabs(step) > last_step * sigma + 1e-15:
            break
    at.r = 1.0 / sigma


cdef inline double orthant_share(const Cone* c, double r) noexcept nogil:
    """The sum of alpha / q."""
    cdef Terms terms = Terms(c.alpha, NULL, c.weight * r)
    return sum_of(share_term, &terms, 0, c.n)


cdef inline void put_gradient(const Cone* c, const double* s, Place at, double factor,
                              double* out) noexcept nogil:
    """-F'(s) times a factor."""
    cdef Py_ssize_t i
    cdef double force = c.weight * at.r, across = -factor * force / at.mean / at.mean
    for i in range(c.n):
        out[i] = factor * (force * c.alpha[i] + 1.0) / s[i]
    for i in range(c.n, c.dim):
        out[i] = across * s[i]


cdef inline void put_shadow(const Cone* c, const double* v, Place at, double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef double force = c.weight * at.r, across = -force * at.excess / at.mean / at.mean
    for i in range(c.n):
        out[i] = (force * c.alpha[i] + 1.0) / v[i]
    for i in range(c.n, c.dim):
        out[i] = across * v[i]


cdef inline double barrier_value(const Cone* c, const double* s, double mean,
                                 double r) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = c.weight * (log(0.5 * r) - 2.0 * log(mean))
    for i in range(c.n):
        total -= log(s[i])
    return total
