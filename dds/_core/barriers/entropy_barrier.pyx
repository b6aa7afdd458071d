"""The barrier of the epigraph of a matrix function, from the derivatives of that function."""

from libc.math cimport NAN, log

from dds._core.barriers.matrix_log cimport wright_omega
from dds._core.vectors cimport combine, dot


cdef class EntropyBarrier:
    cdef int allocate(self, MatrixLog x, Py_ssize_t y_packed, Py_ssize_t y_full) except -1:
        self.arena, self.x, self.shape = Arena(), x, x.shape
        self.size = 1 + self.shape.packed + y_packed
        self.frame_size = 1 + self.shape.full + y_full
        self.point = self.arena.reals(self.size)
        self.normal = self.arena.reals(self.frame_size)
        self.normal[0] = 1.0
        self.work[0] = self.arena.reals(self.frame_size)
        self.work[1] = self.arena.reals(self.frame_size)
        return 0

    cdef bint load(self, const double* z, bint in_full) noexcept nogil:
        return False

    cdef void follow(self, EntropyBarrier other) noexcept nogil:
        pass

    cdef bint load_shadow(self, const double* q, const double* guess, Effort effort) noexcept nogil:
        return False

    cdef bint load_conjugate(self, const double* v, const double* guess) noexcept nogil:
        return False

    cdef void gradient(self, double* out) noexcept nogil:
        pass

    cdef void enter(self, const double* vector, double* out) noexcept nogil:
        pass

    cdef void leave(self, const double* vector, double* out) noexcept nogil:
        pass

    cdef void curve(self, double barrier, const double* d, double* out) noexcept nogil:
        pass

    cdef void uncurve(self, const double* d, double* out) noexcept nogil:
        pass

    cdef void add_twist(self, const double* a, const double* b, double* out) noexcept nogil:
        pass

    cdef double reach_y(self, const double* dy, double known) noexcept nogil:
        return known

    cdef void hessian(self, const double* d, double* out) noexcept nogil:
        cdef double rise = dot(self.frame_size, self.normal, d) / self.gap
        out[0] = 0.0
        self.curve(1.0, d + 1, out + 1)
        combine(self.frame_size, 1.0, out, rise / self.gap, self.normal, out)

    cdef void solve(self, const double* d, double* out) noexcept nogil:
        combine(self.frame_size, 1.0, d, -d[0], self.normal, self.work[0])
        self.uncurve(self.work[0] + 1, out + 1)
        out[0] = self.gap * self.gap * d[0] - dot(self.frame_size - 1, self.normal + 1, out + 1)

    cdef void third(self, const double* a, const double* b, double* out) noexcept nogil:
        cdef Py_ssize_t size = self.frame_size
        cdef double rise_a = dot(size, self.normal, a) / self.gap
        cdef double rise_b = dot(size, self.normal, b) / self.gap
        self.work[0][0] = self.work[1][0] = 0.0
        self.curve(0.0, a + 1, self.work[0] + 1)
        self.curve(0.0, b + 1, self.work[1] + 1)
        cdef double along = 2.0 * rise_a * rise_b + dot(size, self.work[0], b)
        combine(size, -rise_b, self.work[0], -rise_a, self.work[1], out)
        combine(size, 1.0, out, -along / self.gap, self.normal, out)
        self.add_twist(a + 1, b + 1, out + 1)

    cdef double reach(self, const double* d, double known) noexcept nogil:
        # The gap is concave, so it ends no later than its tangent.
        known = max(known, -dot(self.frame_size, self.normal, d) / self.gap)
        return self.reach_y(d + 1 + self.shape.full, self.x.reach(d + 1, known))

    cdef double settle_x(self, double u, double shift) noexcept nogil:
        cdef Py_ssize_t i
        cdef double omega, total = 0.0
        shift += 1.0 - log(u)
        for i in range(self.shape.order):
            omega = wright_omega(self.x.values[i] + shift)
            self.x.values[i] = 1.0 / (u * omega)
            total += 1.0 - 1.0 / omega
        return total - self.x.log_determinant() if self.x.accept() else NAN
