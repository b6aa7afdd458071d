# Scalar kernels for one term z of a posynomial, with its multiplier u = -v.
#
# With lam the sum of the posynomial's u, the term's slack is psi = ln(u / lam) - z, and u psi is
# its product, as s v is a half-line's. A step changes psi by du / u - dlam / lam - dz to first
# order, and the rest is the term's bend. Where psi is too small or negative, a positive `slack`
# stands in for it, and their difference is a private residual.

from libc.math cimport log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from dds._core.barriers.block cimport Target, View

cdef enum:
    # How far below zero a step may take psi. No stand-in is further above zero.
    DEEPEST = 2


cdef struct Terms:
    View point
    View direction          # as far as it is known; its private dual is dlam / lam
    const int* owner
    double* inverse_lam     # by posynomial, as is `shift`
    double* shift
    double* psi
    double* slack
    double* diagonal
    double* out
    const double* vector
    Target target
    double removed          # the share of the private residuals that `direction` removes
    double step
    double floor


cdef inline double log_share(Terms* a, Py_ssize_t i) noexcept nogil:
    return log(-a.point.v[i] * a.inverse_lam[a.owner[i]])


cdef inline double term_support(void* data, Py_ssize_t i) noexcept nogil:
    return -(<Terms*>data).point.v[i] * log_share(<Terms*>data, i)


cdef inline void find_psi(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.psi[i] = log_share(a, i) - a.point.s[i]


cdef inline double scale_term(void* data, Py_ssize_t i) noexcept nogil:
    """The stand-in raises a product to `floor`. Returns 1 if the term is not interior."""
    cdef Terms* a = <Terms*>data
    cdef double u = -a.point.v[i], psi = a.psi[i]
    cdef double slack = max(psi, min(a.floor / u, <double>DEEPEST)), diagonal = u / (1.0 + slack)
    a.slack[i], a.diagonal[i] = slack, diagonal
    return 0.0 if (u > 0) & (diagonal > 0) & (psi == psi) else 1.0


cdef inline double first_order(Terms* a, Py_ssize_t i, double inverse_u) noexcept nogil:
    """The change of the product that the target asks for, over u."""
    return (a.target.centre * inverse_u - a.target.shrink * a.slack[i]
            + a.target.residual * (a.slack[i] - a.psi[i]))


cdef inline void aim_first_order(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.out[i] = -a.diagonal[i] * first_order(a, i, -1.0 / a.point.v[i])


cdef inline double aim_second_order(void* data, Py_ssize_t i) noexcept nogil:
    """Returns what the step adds to the support function beyond the first order."""
    cdef Terms* a = <Terms*>data
    cdef double u = -a.point.v[i], inverse_u = 1.0 / u, slack = a.slack[i]
    cdef double rate = -a.direction.v[i] * inverse_u, lam_rate = a.direction.dual[a.owner[i]]
    cdef double spread = rate - lam_rate
    cdef double dslack = spread - a.direction.s[i] + a.removed * (a.psi[i] - slack)
    cdef double cross = (rate + a.target.growth) * (dslack + a.target.growth * slack)
    cdef double bend = -spread * (lam_rate + 0.5 * spread)
    a.out[i] = -a.diagonal[i] * (first_order(a, i, inverse_u) - a.target.curvature * (cross + bend))
    return 0.5 * u * spread * spread


cdef inline double log_remainder(double new, double old) noexcept nogil:
    """ln(new / old) - (new - old), by Pade's approximation: to fifth order where they are close."""
    cdef double difference = new - old
    return difference * (3.0 * (new + old) / (difference * difference + 6.0 * new * old) - 1.0)


cdef inline double push(double product, double centre) noexcept nogil:
    """As a half-line's, but into a narrower range."""
    return max(min(max(product, 0.5 * centre), 3.0 * centre) - product, -3.0 * centre)


cdef inline void aim_recentred(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    cdef double u = -a.point.v[i], inverse_u = 1.0 / u, psi = a.psi[i], slack = a.slack[i]
    cdef double rate = -a.direction.v[i] * inverse_u, lam_rate = a.direction.dual[a.owner[i]]
    cdef double dpsi = rate - lam_rate - a.direction.s[i]
    cdef double solved = slack * rate + dpsi + a.target.growth * (psi + slack)

    cdef double tau = 1.0 + a.target.trial * a.target.growth, gain = 1.0 + a.step * rate
    # Near and past the boundary, the logarithm is taken to bend no further.
    cdef double bend = log_remainder(max(gain, 0.1), max(1.0 + a.step * lam_rate, 0.1))
    cdef double reached = slack + a.step * (dpsi + a.removed * (psi - slack)) + bend
    cdef double pushed = push(tau * tau * u * gain * reached, a.target.centre)
    a.out[i] = -a.diagonal[i] * (solved + pushed * inverse_u)


cdef inline void shift_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.out[i] += a.diagonal[i] * a.shift[a.owner[i]]


cdef inline void apply_term(void* data, Py_ssize_t i) noexcept nogil:
    cdef Terms* a = <Terms*>data
    a.out[i] = a.diagonal[i] * (a.vector[i] + a.shift[a.owner[i]])


cdef inline double product_change(void* data, Py_ssize_t i) noexcept nogil:
    """The shares of a posynomial add up to 1, so their changes drop out of its sum."""
    cdef Terms* a = <Terms*>data
    return a.point.v[i] * a.direction.s[i] - a.psi[i] * a.direction.v[i]


cdef inline double fall_rate(void* data, Py_ssize_t i) noexcept nogil:
    return -(<Terms*>data).direction.v[i] / (<Terms*>data).point.v[i]


cdef inline double rough_log(double x) noexcept nogil:
    """ln x plus a constant, within 0.03: the bits of x, read as a number."""
    cdef uint64_t bits
    memcpy(&bits, &x, sizeof(double))
    # These are then the low digits of 2^52, since AVX2 cannot convert 64-bit integers.
    bits = bits >> 12 | 0x4330000000000000ULL
    memcpy(&x, &bits, sizeof(double))
    return (x - 4503599627370496.0) * (0.6931471805599453 / 1099511627776.0)


cdef inline double rejects_term(void* data, Py_ssize_t i) noexcept nogil:
    """1 if the step leaves the neighbourhood."""
    cdef Terms* a = <Terms*>data
    cdef double u = -a.point.v[i] - a.step * a.direction.v[i]
    cdef double in_step = -a.point.v[i] * (1.0 + a.step * a.direction.dual[a.owner[i]])
    cdef double psi = a.psi[i] + (rough_log(u) - rough_log(in_step)) - a.step * a.direction.s[i]
    # A term that is at the edge, or beyond it, must not stop every step.
    cdef double room = max(<double>DEEPEST, 0.25 - a.psi[i])
    cdef double floor = min(a.floor, -0.5 * a.point.v[i] * (a.psi[i] + room))
    return 0.0 if u * (psi + room) > floor else 1.0
