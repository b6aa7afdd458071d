# The roots behind the conjugates of the entropy barriers.

from libc.math cimport exp, fabs, log


cdef inline double log_1p(double x) noexcept nogil:
    # log1p has no vector version in older C libraries.
    cdef double rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded


cdef inline double halley_step(double r, double d) noexcept nogil:
    cdef double error = r + log_1p(r) - d
    return r - error * (1.0 + r) * (2.0 + r) / ((2.0 + r) * (2.0 + r) + 0.5 * error)


cdef inline double shifted_omega(double d) noexcept nogil:
    """The root of r + ln(1 + r) = d > 0. The first guess is within 1%."""
    return halley_step(halley_step(d * (d + 4.0) / (d + 8.0), d), d)


cdef inline double wright_omega(double d) noexcept nogil:
    """The root of r + ln r = d."""
    if d > 1.0:
        return 1.0 + shifted_omega(d - 1.0)
    cdef double r, step, logarithm = d
    # Newton's method on a convex function, from the right.
    for _ in range(20):
        r = exp(logarithm)
        step = (r + logarithm - d) / (r + 1.0)
        logarithm -= step
        if fabs(step) < 1e-9:
            break
    return exp(logarithm)
