"""The choice of the variable that a simplex step puts right.

It has the largest error for the length of its edge. Lengths are estimated as in devex, but the
length of a chosen edge is known exactly, and the choice is made again if it was far off.
"""

cimport cython

from dds._core.kernels.memory cimport Arena

# A choice stands unless its squared length is this many times the estimate.
cdef double MISJUDGED = 4

ctypedef double (*Error)(Tableau t, int j) noexcept nogil


@cython.final
cdef class Pricing:
    """For one of the two methods. It lists the variables in error, so no step looks at all."""

    cdef Arena arena
    cdef int count
    cdef int* listed
    cdef char* is_listed
    cdef double* weights    # squared lengths; zero before there is an estimate
    cdef double* excused    # errors that no step could remove

    def __init__(self, int variables):
        self.arena = Arena()
        self.listed = self.arena.ints(variables)
        self.is_listed = <char*>self.arena.take(variables, 1)
        self.weights, self.excused = self.arena.reals(variables), self.arena.reals(variables)

    cdef inline void notice(self, int j, double error, double tolerance) noexcept nogil:
        if error > tolerance and not self.is_listed[j] and error > self.excused[j]:
            self.listed[self.count], self.is_listed[j] = j, True
            self.count += 1

    cdef inline int choose(self, Tableau t, Error error_of, double tolerance) noexcept nogil:
        """-1 if no variable is in error."""
        cdef int j, k, chosen = -1, kept = 0
        cdef double error, merit, best = -1
        for k in range(self.count):
            j = self.listed[k]
            error = error_of(t, j)
            self.is_listed[j] = error > tolerance and error > self.excused[j]
            if self.is_listed[j]:
                self.listed[kept] = j
                kept += 1
                merit = error * error / (self.weights[j] or 1.0)
                if merit > best:
                    chosen, best = j, merit
        t.meter.work += 2 * self.count
        self.count = kept
        return chosen

    cdef bint confirms(self, int j, double weight) noexcept nogil:
        cdef double estimate = self.weights[j] or 1.0
        self.weights[j] = weight
        return not weight > MISJUDGED * estimate

    cdef void spread(self, int chosen, Line line, int other, double pivot) noexcept nogil:
        """After an exchange with `other`. `line` crosses the edge of `chosen` at the pivot."""
        cdef double weight = self.weights[chosen] / (pivot * pivot)
        cdef Entry entry
        cdef int p
        for p in range(line.length):
            entry = line.entries[p]
            self.weights[entry.index] = max(self.weights[entry.index] or 1.0,
                                            weight * entry.value * entry.value)
        self.weights[other] = weight

    cdef void excuse(self, int j, double error) noexcept nogil:
        self.excused[j] = 2 * error
