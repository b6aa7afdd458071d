# build: glue
"""The block of a set written in Python. It takes the GIL, and keeps any exception for the path."""

import numpy as np

from libc.math cimport NAN

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.boundary cimport exit_rate
from dds._core.kernels.memory cimport new_reals, reals_of, require_memory
from dds._core.kernels.vectors cimport clear, combine, copy, dot

from dds._core.barriers.custom.user_scaling import UserScaling


cdef struct Ray:
    void* block
    View point
    View direction


cdef bint primal_inside(void* data, double step) noexcept with gil:
    cdef Ray* ray = <Ray*>data
    cdef UserBlock block = <UserBlock>ray.block
    s = block.moved(ray.point.s, step, ray.direction.s)
    value = block.ask(block.scaling.oracles.value, (s,))
    return value is None or value < np.inf


cdef class UserBlock(Block):
    cdef object scaling
    cdef list columns       # B of the congruence, for H and for its inverse

    def __init__(self, oracles):
        require_memory(80.0 * oracles.dim**2, f"the Hessian of {oracles.name}")
        self.scaling = UserScaling(oracles)
        self.columns = [None, None]
        self.rows = oracles.dim
        self.dual_size = 1
        self.parameter = oracles.theta
        self.degree = self.scaling.degree
        self.has_inverse = self.is_dense = True
        # A call into Python is worth some thousands of flops.
        self.factor_flops = 5e5 + 3.0 * oracles.dim**3
        self.solve_flops = 2e6 + 10.0 * oracles.dim**3

    cdef object ask(self, function, tuple arguments):
        """The answer, or None once anything has been raised."""
        if self.error is None:
            try:
                with np.errstate(all="ignore"):
                    return function(*arguments)
            except BaseException as error:
                self.error = error
        return None

    cdef object moved(self, const double* point, double step, const double* direction):
        array = new_reals(self.rows)
        combine(self.rows, 1.0, point, step, direction, reals_of(array))
        return array

    cdef object read(self, const double* values):
        return self.moved(values, 0.0, values)

    cdef void write(self, array, double* out) noexcept:
        if array is None:
            clear(self.rows, out)
        else:
            copy(self.rows, reals_of(array), out)

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        with gil:
            s, v = self.ask(self.scaling.start, (theta,)) or (None, None)
            self.write(s, point.s)
            self.write(v, point.v)
        point.dual[0] = theta * self.degree - dot(self.rows, point.s, point.v)

    cdef double complementarity(self, View point) noexcept nogil:
        return dot(self.rows, point.s, point.v) + point.dual[0]

    cdef double support(self, View point) noexcept nogil:
        return point.dual[0]

    cdef bint scale(self, View point, double theta) noexcept nogil:
        with gil:
            return bool(self.ask(self.scaling.scale, (
                self.read(point.s), self.read(point.v), self.complementarity(point))))

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        with gil:
            rhs, along = self.ask(self.scaling.aim, (target.shrink, target.centre)) or (None, NAN)
            if target.curvature != 0:
                term = self.ask(self.scaling.curvature, (
                    self.read(previous.s), self.read(previous.v), previous.dual[0], target.growth))
                if term is not None:
                    rhs += target.curvature * term[0]
                    along += target.curvature * term[1]
            self.write(rhs, g)
            direction.dual[0] = along

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        # Wp = q turns the row of tau into <q, dp> + <p, dq> = <p, R>, which `aim` left in `dual`.
        cdef double along = direction.dual[0]
        direction.dual[0] -= Block.complete(self, point, direction, g)
        return along

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        # A test of the dual point costs several Hessians, and is left to `admits`.
        cdef Ray ray = Ray(<void*>self, point, direction)
        limits[0] = exit_rate(primal_inside, &ray, limits[0])

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        with gil:
            return bool(self.ask(self.scaling.admits, (
                self.moved(point.s, step, direction.s), self.moved(point.v, step, direction.v),
                point.dual[0] + step * direction.dual[0], floor)))

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        with gil:
            self.write(self.ask(self.scaling.apply, (inverse, self.read(vector))), out)

    cpdef object member_starts(self):
        return np.array([0, self.rows], np.int32)

    cpdef prepare_congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data):
        count = len(indptr) - 1
        require_memory(8.0 * count * (2 * self.rows + count), self.scaling.oracles.name)
        columns = np.zeros((self.rows, count))
        entries = slice(indptr[0], indptr[count])
        columns[indices[entries], np.arange(count).repeat(np.diff(indptr))] = data[entries]
        self.columns[inverse] = columns

    def _congruence(self, bint inverse):
        columns = self.columns[inverse]
        return np.asfortranarray(columns.T @ self.scaling.apply(inverse, columns))

    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil:
        with gil:
            product = self.ask(self._congruence, (inverse,))
            if product is not None:
                copy(product.size, reals_of(product), out)

    cdef double evaluate(self, function, const double* point, double* gradient) noexcept:
        value, slope = self.ask(function, (self.read(point), gradient != NULL)) or (NAN, None)
        if gradient != NULL:
            self.write(slope, gradient)
        return value

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        with gil:
            return self.evaluate(self.scaling.barrier, z, gradient)

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        with gil:
            return self.evaluate(self.scaling.conjugate, y, gradient)

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        with gil:
            return bool(self.ask(self.scaling.use_hessian, (self.read(z),)))
