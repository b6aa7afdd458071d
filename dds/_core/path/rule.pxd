from dds._core.kernels.watch cimport Watch
from dds._core.path.iterate cimport Iterate


cdef class Rule:
    # A way to follow the path. Both methods leave the iterate measured, and return false on a
    # numerical breakdown.
    cdef readonly Iterate iterate
    cdef readonly double mu, tau, proximity, step_length
    cdef public int poor_solves         # the latest steps whose refinement fell short
    cdef readonly double patience       # steps that it takes to match one of the combined rule
    cdef readonly bint has_proximity    # it measures the paper's Omega
    cdef readonly bint can_rebase       # `rebased` can take over from it
    cdef public Watch watch             # or None. Only the combined step can be cut short

    cdef void before_step(self) noexcept
    # Raises what was met without the GIL.
    cdef int after_step(self) except -1
    cdef bint begin(self) noexcept nogil
    cdef bint advance(self) noexcept nogil


cdef class HomogeneousRule(Rule):
    # The combined step, in either form. It keeps the point divided by its tau.
    cdef double first_theta, homogeneous_tau
    cdef int correctors, affordable
    cdef bint inexact       # the factor is too poor to compare directions unrefined

    # Both follow a measurement of the iterate.
    cdef void reset(self, int extra_correctors) noexcept nogil
    cdef void record_step(self, double step, double growth) noexcept nogil
