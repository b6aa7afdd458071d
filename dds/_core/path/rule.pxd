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

    cdef bint begin(self) noexcept nogil
    cdef bint advance(self) noexcept nogil
