from dds._core.barriers.linear.interval cimport IntervalBlock
from dds._core.linalg.normal cimport NormalEquations
from dds._core.linalg.system cimport Equations, NewtonSystem
from dds._core.kernels.memory cimport Arena
from dds._core.scaling.scaled cimport ScaledProblem


cdef class ReducedSystem(NewtonSystem):
    cdef NormalEquations normal
    cdef ScaledProblem problem
    cdef IntervalBlock linear
    cdef list blocks
    cdef void** block
    cdef Py_ssize_t block_count
    cdef Arena arena
    cdef double* rhs[2]
    cdef double* unknown[2]
    cdef double* damping        # by columns: the factor by which regularization lowers each weight
    cdef double* work
    cdef double floor           # the inverse of the cap on finite weights
    cdef int failures           # of pivots; each raises the regularization for good

    cdef void weigh(self, double finite, double infinite) noexcept nogil
    cdef void apply(self, const double* vector, double* out) noexcept nogil
    cdef void reduce(self, Equations q, double* rhs, double* unknown) noexcept nogil
    cdef void recover(self, Equations q, const double* image, const double* unknown) noexcept nogil
