from dds._core.barriers.block cimport View
from dds._core.barriers.dense cimport DenseBlock
from dds._core.barriers.entropy_barrier cimport EntropyBarrier


cdef class QuantumBlock(DenseBlock):
    # Whole vectors have `size` entries: the rows, then tau or its dual if the set is no cone.
    cdef Py_ssize_t size
    cdef EntropyBarrier middle      # W updates `weight` times the Hessian at this point
    cdef EntropyBarrier here        # p
    cdef EntropyBarrier trial       # the p last assessed
    cdef EntropyBarrier shadow      # -F*'(q) for the q last assessed
    cdef double* p
    cdef double* q
    cdef double* gradient           # F'(p)
    cdef double* trial_q
    cdef double* trial_gradient
    cdef bint has_trial
    cdef double* guess              # where a search for the conjugate starts
    cdef double weight
    # W maps each secant to its image. These are in the middle point's frame.
    cdef int secants
    cdef double* secant[2]
    cdef double* secant_image[2]
    cdef double secant_product[2]
    cdef double* axis[2]            # a basis of the secants, orthonormal under the Hessian
    cdef double* axis_image[2]
    cdef double* tau_column         # W^-1 e_tau, divided by its last entry
    cdef bint has_tau_column
    cdef double* whole[2]
    cdef double* frame[4]

    cdef int set_barriers(self, list barriers, bint has_tau) except -1
    cdef void interior_point(self, double size, double* z) noexcept nogil
    cdef void widen(self, const double* rows, double last, double* out) noexcept nogil
    cdef void gather(self, View point, double share, View direction, double step, double* p,
                     double* q) noexcept nogil
    cdef bint assess(self, const double* p, const double* q, double floor) noexcept nogil
    cdef void add_secant(self, const double* secant, const double* image) noexcept nogil
    cdef void apply_forward(self, double* vector, double* out) noexcept nogil
    cdef void apply_inverse(self, double* vector, double* out) noexcept nogil
