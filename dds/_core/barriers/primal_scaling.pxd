from dds._core.barriers.block cimport Block


cdef class PrimalScaling(Block):
    cdef Block inner
    cdef double theta
    cdef double support_bound   # set by the step rule
    cdef double* private        # takes the private parts of the inner block's start
    cdef Py_ssize_t terms[2]    # of H and of its inverse
    cdef int* orders[2]         # of each member's congruence

    cdef void multiply(self, bint inverse, Py_ssize_t count, double* values) noexcept nogil
