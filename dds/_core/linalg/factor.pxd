from dds._core.linalg.cholmod cimport Index, Session, cholmod_factor, cholmod_sparse
from dds._core.kernels.memory cimport Arena

cdef enum Outcome:
    FACTORED
    BAD_PIVOT
    FAILED      # `error` says why


cdef class Factor:
    # One triangle of the ordered matrix, and its factorization L D L'.
    cdef Arena arena
    cdef Session session
    cdef cholmod_sparse* matrix
    cdef readonly Py_ssize_t size
    cdef readonly bint lower        # which triangle is stored
    cdef Index* position            # of each unknown and kept term in the ordering
    cdef double* values
    cdef double* pivots
    cdef public object error

    cdef Outcome factorize(self) noexcept nogil
    # Solve with L, or with L', in place; `other` is a second right-hand side or NULL.
    cdef void forward(self, double* x, double* other) noexcept nogil
    cdef void backward(self, double* x, double* other) noexcept nogil
