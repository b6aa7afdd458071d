# build: glue
"""Python access to the methods of a block, for the barrier checker and the tests.

A point or a direction is one vector: s, v, the private primal, then the private dual.
"""

import numpy as np

from dds._core.barriers.block cimport Block, Target, View
from dds._core.kernels.memory cimport reals_of


cdef double* sized(object array, Py_ssize_t size) except NULL:
    if len(array) != size:
        raise ValueError(f"expected {size} entries, not {len(array)}")
    return reals_of(array)


cdef class Probe:
    cdef readonly Block block
    cdef readonly Py_ssize_t size

    def __init__(self, Block block not None):
        self.block = block
        self.size = 2 * block.rows + block.primal_size + block.dual_size

    cdef View view(self, object array) except *:
        cdef double* s = sized(array, self.size)
        cdef double* primal = s + 2 * self.block.rows
        return View(s, s + self.block.rows, primal, primal + self.block.primal_size)

    cdef object checked(self, object result):
        error, self.block.error = self.block.error, None
        if error is not None:
            raise error
        return result

    def start(self, double size=1.0, double theta=1.0):
        point = np.zeros(self.size)
        self.block.start(self.view(point), size, theta)
        return self.checked(point)

    def complementarity(self, point):
        return self.checked(self.block.complementarity(self.view(point)))

    def support(self, point):
        return self.checked(self.block.support(self.view(point)))

    def scale(self, point, double theta=1.0):
        return self.checked(self.block.scale(self.view(point), theta))

    def aim(self, point, previous=None, *, double shrink=0, double centre=0, double curvature=0,
            double growth=0, double residual=0, double trial=0):
        """The unfinished direction, and g."""
        cdef Target target = Target(shrink=shrink, centre=centre, curvature=curvature,
                                    growth=growth, residual=residual, trial=trial)
        direction, g = np.zeros(self.size), np.zeros(self.block.rows)
        if previous is None:
            previous = np.zeros(self.size)
        self.block.aim(self.view(point), &target, self.view(previous), self.view(direction),
                       reals_of(g))
        return self.checked((direction, g))

    def complete(self, point, direction, g):
        return self.checked(
            self.block.complete(self.view(point), self.view(direction), sized(g, self.block.rows)))

    def reach(self, point, direction):
        limits = np.zeros(2)
        self.block.reach(self.view(point), self.view(direction), reals_of(limits))
        return self.checked(limits)

    def admits(self, point, direction, double step, double floor=0.0):
        return self.checked(self.block.admits(self.view(point), self.view(direction), step, floor))

    def apply(self, vector, bint inverse=False):
        out = np.zeros(self.block.rows)
        self.block.apply(inverse, sized(vector, self.block.rows), reals_of(out))
        return self.checked(out)

    def weights(self, bint inverse=False):
        """The diagonal, the entries of the terms, and their weights."""
        pattern = self.block.term_pattern(inverse)
        indices, signs = ((), ()) if pattern is None else pattern[1:]
        parts = np.zeros(self.block.rows), np.zeros(len(indices)), np.zeros(len(signs))
        self.block.weights(inverse, reals_of(parts[0]), reals_of(parts[1]), reals_of(parts[2]))
        return self.checked(parts)

    def congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data):
        """The lower triangle of B'HB."""
        out = np.zeros((len(indptr) - 1, len(indptr) - 1), order="F")
        self.block.prepare_congruence(member, inverse, indptr, indices, data)
        self.block.congruence(member, inverse, reals_of(out))
        return self.checked(np.tril(out))

    def barrier(self, z):
        """The value and the gradient."""
        gradient = np.zeros(self.block.rows)
        value = self.block.barrier(sized(z, self.block.rows), reals_of(gradient))
        return self.checked((value, gradient))

    def conjugate(self, y):
        """The value and the gradient."""
        gradient = np.zeros(self.block.rows)
        value = self.block.conjugate(sized(y, self.block.rows), reals_of(gradient))
        return self.checked((value, gradient))

    def use_hessian(self, z):
        return self.checked(self.block.use_hessian(sized(z, self.block.rows)))
