"""Second-order cones with Nesterov-Todd scaling. The barrier is -ln s'Js, of degree 2."""

import numpy as np

from libc.math cimport INFINITY, M_LN2, M_SQRT1_2, log, sqrt

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.linear.half_lines cimport push
from dds._core.barriers.quadratic.lorentz cimport (
    Cone, determinant, determinant_along, exit_rate, form, from_frame, inner, jordan_divide,
    jordan_product, mirror, settle, spectral_terms, to_frame, triangular_terms)
from dds._core.kernels.memory cimport ints_of

# Up to this size a triangular factor costs the assembly no more than two full terms.
cdef enum:
    SMALL = 5


cdef inline void push_eigenvalues(Py_ssize_t n, double centre, double* product) noexcept nogil:
    """Replace a Jordan product by the change that brings its eigenvalues near `centre`."""
    cdef Py_ssize_t i
    cdef double radius = sqrt(inner(n - 1, product + 1, product + 1))
    cdef double high = push(product[0] + radius, centre), low = push(product[0] - radius, centre)
    cdef double share = 0.5 * (high - low) / radius if radius > 0 else 0.0
    product[0] = 0.5 * (high + low)
    for i in range(1, n):
        product[i] *= share


cdef class SecondOrderBlock(Block):
    cdef object owner
    cdef const int* starts
    cdef Py_ssize_t count
    cdef bint rotated
    cdef double* w
    cdef double* eta
    cdef double* balance
    cdef double* height
    cdef double* scaled     # Gs = G^-T v
    cdef double* inverse_determinant
    cdef double* first      # two vectors as long as the largest cone
    cdef double* second

    def __init__(self, starts, bint rotated):
        """`starts` holds the first row of each cone, then the number of rows."""
        cdef Py_ssize_t k, largest = 0
        self.owner = starts
        self.starts = ints_of(starts)
        self.count = len(starts) - 1
        self.rotated = rotated
        self.rows = self.starts[self.count]
        self.degree = self.parameter = 2 * self.count
        self.has_inverse = True
        self.factor_flops = 30.0 * self.rows
        self.solve_flops = 60.0 * self.rows
        for k in range(self.count):
            largest = max(largest, self.starts[k + 1] - self.starts[k])
        self.w = self.arena.reals(2 * self.rows + 4 * self.count + 2 * largest)
        self.scaled = self.w + self.rows
        self.eta = self.scaled + self.rows
        self.balance = self.eta + self.count
        self.height = self.balance + self.count
        self.inverse_determinant = self.height + self.count
        self.first = self.inverse_determinant + self.count
        self.second = self.first + largest

    cdef inline Cone cone(self, Py_ssize_t k) noexcept nogil:
        return Cone(self.starts[k + 1] - self.starts[k], self.rotated, self.w + self.starts[k],
                    self.eta + k, self.balance + k, self.height + k)

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef double axis = 1.0 if self.rotated else 1.0 / M_SQRT1_2
        for k in range(self.count):
            for i in range(self.starts[k], self.starts[k + 1]):
                point.s[i] = axis * size if i - self.starts[k] <= self.rotated else 0.0
                point.v[i] = point.s[i] * theta / (size * size)

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Py_ssize_t k
        cdef Cone c
        cdef const double* s
        cdef const double* v
        cdef double s_size, v_size, normal
        for k in range(self.count):
            c, s, v = self.cone(k), point.s + self.starts[k], point.v + self.starts[k]
            s_size, v_size = determinant(c, s), determinant(c, v)
            if not (s_size > 0 and v_size > 0):
                return False
            self.inverse_determinant[k] = 1.0 / s_size
            s_size, v_size = sqrt(s_size), sqrt(v_size)
            normal = 1.0 / sqrt(2.0 + 2.0 * max(inner(c.n, s, v) / (s_size * v_size), 1.0))
            mirror(c, normal / s_size, s, normal / v_size, v, c.w)
            c.eta[0] = sqrt(v_size / s_size)
            settle(c)
            to_frame(c, False, s, self.scaled + self.starts[k])
        return True

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Py_ssize_t i, k, at
        cdef Cone c
        cdef const double* scaled
        cdef double* ds = self.first
        cdef double* dv = self.second
        for k in range(self.count):
            c, at = self.cone(k), self.starts[k]
            if target.trial > 0:
                self.recentre(c, at, target, previous, g + at)
                continue
            mirror(c, 2.0 * target.centre * self.inverse_determinant[k], point.s + at,
                   -target.shrink, point.v + at, g + at)
            if target.curvature == 0:
                continue
            # Mehrotra's term, which is the third-order term on the path and symmetric off it.
            scaled = self.scaled + at
            self.scale_direction(c, at, previous, target.growth)
            jordan_product(c.n, ds, dv)
            jordan_divide(c.n, scaled, dv)
            from_frame(c, dv)
            for i in range(c.n):
                g[at + i] -= target.curvature * dv[i]

    cdef inline void scale_direction(self, Cone c, Py_ssize_t at, View previous,
                                     double growth) noexcept nogil:
        cdef Py_ssize_t i
        to_frame(c, False, previous.s + at, self.first)
        to_frame(c, True, previous.v + at, self.second)
        for i in range(c.n):
            self.first[i] += growth * self.scaled[at + i]
            self.second[i] += growth * self.scaled[at + i]

    cdef inline void recentre(self, Cone c, Py_ssize_t at, const Target* target, View previous,
                              double* g) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* scaled = self.scaled + at
        cdef double* s = self.first
        cdef double* v = self.second
        self.scale_direction(c, at, previous, target.growth)
        for i in range(c.n):
            g[i] = s[i] + v[i]
            s[i] = scaled[i] + target.trial * s[i]
            v[i] = scaled[i] + target.trial * v[i]
        jordan_product(c.n, s, v)
        push_eigenvalues(c.n, 2.0 * target.centre, v)
        jordan_divide(c.n, scaled, v)
        for i in range(c.n):
            g[i] += v[i]
        from_frame(c, g)

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        return inner(self.rows, point.s, g)

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        cdef Py_ssize_t k, at
        cdef Cone c
        cdef double primal = limits[0], dual = limits[1]
        for k in range(self.count):
            c, at = self.cone(k), self.starts[k]
            primal = max(primal, exit_rate(c, point.s + at, direction.s + at, self.first))
            dual = max(dual, exit_rate(c, point.v + at, direction.v + at, self.second))
        limits[0], limits[1] = primal, dual

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef Py_ssize_t k, at
        cdef Cone c
        cdef double primal, dual
        for k in range(self.count):
            c, at = self.cone(k), self.starts[k]
            primal = determinant_along(c, point.s + at, step, direction.s + at, self.first)
            dual = determinant_along(c, point.v + at, step, direction.v + at, self.second)
            if not (primal > 0 and dual > 0
                    and primal * dual >= 2.0 * floor * inner(c.n, self.first, self.second)):
                return False
        return True

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef Cone c
        cdef const double* x
        cdef double scale, along
        for k in range(self.count):
            c, x = self.cone(k), vector + self.starts[k]
            scale = c.eta[0] * c.eta[0]
            if inverse:
                along = 2.0 * form(c, c.w, x)
                for i in range(c.n):
                    self.first[i] = along * c.w[i] - x[i]
                mirror(c, 1.0 / scale, self.first, 0.0, self.first, out + self.starts[k])
            else:
                mirror(c, -scale, x, 2.0 * scale * inner(c.n, c.w, x), c.w, out + self.starts[k])

    cpdef object term_pattern(self, bint inverse):
        cdef Py_ssize_t i, j, k, n, term = 0, entry = 0
        for k in range(self.count):
            n = self.cone(k).n
            term += n - 1 if n <= SMALL else 2
            entry += n * (n + 1) // 2 - 1 if n <= SMALL else 2 * n
        if entry >= 2**31:
            raise ValueError("the second-order cones are too large for 32-bit indices")
        pattern = np.zeros(term + 1, np.int32), np.empty(entry, np.int32), np.ones(term, np.int32)
        cdef int* indptr = ints_of(pattern[0])
        cdef int* indices = ints_of(pattern[1])
        cdef int* signs = ints_of(pattern[2])
        term = entry = 0
        for k in range(self.count):
            n = self.cone(k).n
            for j in range(n - 1 if n <= SMALL else 2):
                for i in range(j if n <= SMALL else 0, n):
                    indices[entry] = self.starts[k] + i
                    entry += 1
                term += 1
                indptr[term] = entry
            if n > SMALL:
                signs[term - 1] = -1
        return pattern

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        cdef Py_ssize_t k
        cdef Cone c
        cdef double scale
        for k in range(self.count):
            c = self.cone(k)
            scale = 1.0 / (c.eta[0] * c.eta[0]) if inverse else c.eta[0] * c.eta[0]
            if c.n > SMALL:
                spectral_terms(c, inverse, scale, diagonal, entries, weight)
                entries += 2 * c.n
                weight += 2
            else:
                if inverse:
                    mirror(c, 1.0, c.w, 0.0, c.w, self.first)
                triangular_terms(c, self.first if inverse else c.w, scale, diagonal, entries,
                                 weight)
                entries += c.n * (c.n + 1) // 2 - 1
                weight += c.n - 1
            diagonal += c.n

    cdef double signed_barrier(self, double sign, const double* z,
                               double* gradient) noexcept nogil:
        """The barrier of the cones (sign 1) or of their negatives (-1)."""
        cdef Py_ssize_t k
        cdef Cone c
        cdef const double* x
        cdef double size, total = 0.0
        for k in range(self.count):
            c, x = self.cone(k), z + self.starts[k]
            size = form(c, x, x)
            if not (size > 0 and sign * x[0] > 0):
                return INFINITY
            total -= log(size)
            if gradient != NULL:
                mirror(c, -2.0 / size, x, 0.0, x, gradient + self.starts[k])
        return total

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        return self.signed_barrier(1.0, z, gradient)

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        return self.signed_barrier(-1.0, y, gradient) + self.degree * (M_LN2 - 1.0)

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        cdef Py_ssize_t k
        cdef Cone c
        cdef double size
        for k in range(self.count):
            c = self.cone(k)
            size = determinant(c, z + self.starts[k])
            if not size > 0:
                return False
            mirror(c, 1.0 / sqrt(size), z + self.starts[k], 0.0, z + self.starts[k], c.w)
            c.eta[0] = sqrt(2.0 / size)
            settle(c)
        return True
