from dds._core.barriers.block cimport View
from dds._core.barriers.matrix.dense cimport DenseBlock
from dds._core.barriers.spectral.entropy_barrier cimport EntropyBarrier


cdef class QuantumBlock(DenseBlock):
    # Whole vectors have `size` entries: the rows, then tau or its dual if the set is no cone.
    cdef Py_ssize_t size
    cdef EntropyBarrier here        # p, with W
    cdef EntropyBarrier trial       # the p last assessed
    cdef EntropyBarrier shadow      # -F*'(q) for the q last assessed
    cdef double* p
    cdef double* q
    cdef double* descent            # -F'(p)
    cdef double* trial_q
    cdef double* trial_descent
    cdef bint has_trial
    cdef double* guess              # where a search for the conjugate starts
    cdef double* whole[2]
    cdef double* frame[3]

    cdef int set_barriers(self, list barriers, bint has_tau) except -1
    cdef void interior_point(self, double size, double* z) noexcept nogil
    cdef void widen(self, const double* rows, double last, double* out) noexcept nogil
    cdef void gather(self, View point, double share, View direction, double step, double* p,
                     double* q) noexcept nogil
    cdef bint assess(self, const double* p, const double* q, double floor) noexcept nogil
