"""Near points and support functions in compiled code. They share nothing with the barriers."""

from libc.math cimport INFINITY, exp, fabs, isfinite, log

from dds._core.kernels.memory cimport ints_of, reals_of

# A bound this many times farther away than anything else would only magnify its multiplier's noise.
cdef double IDLE_DISTANCE = 1e3
cdef double SMALLEST_SHARE = 2.2250738585072014e-308


cdef class Gauge:
    cdef double data_size(self, const double* b) noexcept nogil:
        cdef Py_ssize_t i
        cdef double size = 0.0
        for i in range(self.rows):
            size = max(size, fabs(b[i]))
        return size

    cdef bint place(self, Placed at, double* reached) noexcept nogil:
        return False

    cdef bint price(self, Placed at, double size, double* y, long double* support) noexcept nogil:
        return False


cdef class IntervalGauge(Gauge):
    cdef tuple arrays
    cdef const double* lower
    cdef const double* upper

    def __init__(self, lower, upper):
        cdef Py_ssize_t i
        self.arrays = lower, upper
        self.lower, self.upper = reals_of(lower), reals_of(upper)
        self.rows, self.is_complete = len(lower), True
        for i in range(self.rows):
            self.is_empty |= self.lower[i] > self.upper[i]

    cdef double data_size(self, const double* b) noexcept nogil:
        cdef Py_ssize_t i
        cdef double size = 0.0
        for i in range(self.rows):
            if isfinite(self.lower[i] - b[i]):
                size = max(size, fabs(self.lower[i] - b[i]))
            if isfinite(self.upper[i] - b[i]):
                size = max(size, fabs(self.upper[i] - b[i]))
        return size

    cdef bint place(self, Placed at, double* reached) noexcept nogil:
        cdef Py_ssize_t i
        cdef double near, bound, size = reached[0]
        for i in range(self.rows):
            at.near[i] = near = min(max(at.z[i], self.lower[i]), self.upper[i])
            # An infinite bound gives NaN, which fails the comparison.
            bound = fabs(self.lower[i] - at.b[i]) - (near - self.lower[i])
            if bound > size:
                size = bound
            bound = fabs(self.upper[i] - at.b[i]) - (self.upper[i] - near)
            if bound > size:
                size = bound
        reached[0] = size
        return True

    cdef bint price(self, Placed at, double size, double* y, long double* support) noexcept nogil:
        cdef Py_ssize_t i
        cdef double bound
        cdef long double total = 0.0
        for i in range(self.rows):
            bound = self.upper[i] if y[i] > 0.0 else self.lower[i]
            if fabs(bound - at.near[i]) / IDLE_DISTANCE > max(size, at.terms[i]):
                y[i] = 0.0
            else:
                total += <double>(y[i] * bound)
        support[0] += total
        return True


cdef class PosynomialGauge(Gauge):
    cdef object array
    cdef const int* sizes
    cdef Py_ssize_t count

    def __init__(self, sizes):
        cdef Py_ssize_t k
        self.array, self.sizes, self.count = sizes, ints_of(sizes), len(sizes)
        self.is_complete = True
        for k in range(self.count):
            self.rows += self.sizes[k]

    cdef bint place(self, Placed at, double* reached) noexcept nogil:
        cdef Py_ssize_t i, k, first, last = 0
        cdef double peak, scaled_sum, excess
        for k in range(self.count):
            first, last = last, last + self.sizes[k]
            peak, scaled_sum = -INFINITY, 0.0
            for i in range(first, last):
                peak = max(peak, at.z[i])
            for i in range(first, last):
                scaled_sum += exp(at.z[i] - peak)
            excess = peak + log(scaled_sum)
            if excess > 0.0:
                for i in range(first, last):
                    at.near[i] -= excess
        return True

    cdef bint price(self, Placed at, double size, double* y, long double* support) noexcept nogil:
        cdef Py_ssize_t i, k, first, last = 0
        cdef double weight
        cdef long double total = 0.0
        for k in range(self.count):
            first, last = last, last + self.sizes[k]
            weight = 0.0
            for i in range(first, last):
                y[i] = max(y[i], 0.0)
                weight += y[i]
            for i in range(first, last):
                if y[i] > 0.0:
                    total += <double>(y[i] * log(max(y[i] / weight, SMALLEST_SHARE)))
        support[0] += total
        return True


cdef inline bint is_below_log_ratio(double x, double y, double z) noexcept nogil:
    # x <= y ln(z / y), away from the edges of the exponential cone
    return y > 0.0 and 1e-300 < z / y < 1e300 and x <= y * log(z / y)


cdef class ExpConeGauge(Gauge):
    def __init__(self, Py_ssize_t count):
        self.rows = 3 * count

    cdef bint place(self, Placed at, double* reached) noexcept nogil:
        cdef Py_ssize_t i
        cdef double offset, terms
        for i in range(0, self.rows, 3):
            if not is_below_log_ratio(at.z[i], at.z[i + 1], at.z[i + 2]):
                return False
            offset = max(fabs(at.b[i]), fabs(at.b[i + 1]), fabs(at.b[i + 2]))
            terms = max(at.terms[i], at.terms[i + 1], at.terms[i + 2])
            reached[0] = max(reached[0], min(offset, terms))
        return True

    cdef bint price(self, Placed at, double size, double* y, long double* support) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(0, self.rows, 3):
            if not is_below_log_ratio(y[i + 1] - y[i], y[i], -y[i + 2]):
                return False
        return True
