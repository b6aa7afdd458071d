# build: glue
"""The base of the Newton systems. See system.pxd."""


cdef class NewtonSystem:
    def __cinit__(self):
        if type(self) is NewtonSystem:
            raise TypeError("NewtonSystem is abstract")

    cdef int load(self) except -1:
        raise NotImplementedError

    cdef bint factorize(self, double theta, double balance) noexcept nogil:
        return False

    cdef void solve(self, int count, Equations* equations) noexcept nogil:
        pass

    cpdef object take_error(self):
        return None
