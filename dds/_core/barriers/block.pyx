"""The defaults of a block: those of a cone without private parts."""

from libc.math cimport NAN


cdef class Block:
    def __cinit__(self):
        self.arena = Arena()

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        pass

    cdef double complementarity(self, View point) noexcept nogil:
        cdef double total = 0.0
        cdef Py_ssize_t i
        for i in range(self.rows):
            total += point.s[i] * point.v[i]
        return total

    cdef double support(self, View point) noexcept nogil:
        return 0.0

    cdef bint scale(self, View point, double theta) noexcept nogil:
        return False

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        pass

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        cdef double total = 0.0
        cdef Py_ssize_t i
        for i in range(self.rows):
            total += point.s[i] * direction.v[i] + point.v[i] * direction.s[i]
        return total

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        pass

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        return True

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        pass

    cdef bint take_basis(self) noexcept nogil:
        return False

    cdef void change_basis(self, bint dual, bint back, double* vector) noexcept nogil:
        pass

    cpdef object term_pattern(self, bint inverse):
        return None

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        pass

    cpdef object member_starts(self):
        raise NotImplementedError("only a dense block lists its members")

    cpdef prepare_congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data):
        raise NotImplementedError("only a dense block forms a congruence")

    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil:
        pass

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        return NAN

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        return NAN

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        return False
