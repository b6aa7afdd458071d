# build: glue
"""The base of the blocks. A method with no default that suits a cone reports its absence."""

from libc.math cimport NAN


cdef class Block:
    def __cinit__(self):
        self.arena = Arena()
        self.start_room = 1.0

    cdef void missing(self, const char* method) noexcept nogil:
        with gil:
            self.error = NotImplementedError(f"{type(self).__name__} lacks {method.decode()}")

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        self.missing("start")

    cdef double complementarity(self, View point) noexcept nogil:
        cdef double total = 0.0
        cdef Py_ssize_t i
        for i in range(self.rows):
            total += point.s[i] * point.v[i]
        return total

    cdef double support(self, View point) noexcept nogil:
        return 0.0

    cdef bint scale(self, View point, double theta) noexcept nogil:
        self.missing("scale")
        return False

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        self.missing("aim")

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        cdef double total = 0.0
        cdef Py_ssize_t i
        for i in range(self.rows):
            total += point.s[i] * direction.v[i] + point.v[i] * direction.s[i]
        return total

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        self.missing("reach")

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        self.missing("admits")
        return False

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        self.missing("apply")

    cdef bint take_basis(self) noexcept nogil:
        return False

    cdef void change_basis(self, bint dual, bint back, double* vector) noexcept nogil:
        pass

    cpdef object term_pattern(self, bint inverse):
        return None

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        self.missing("weights")

    cpdef object member_starts(self):
        raise NotImplementedError("only a dense block lists its members")

    cpdef prepare_congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data):
        raise NotImplementedError("only a dense block forms a congruence")

    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil:
        self.missing("congruence")

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        self.missing("barrier")
        return NAN

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        self.missing("conjugate")
        return NAN

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        self.missing("use_hessian")
        return False
