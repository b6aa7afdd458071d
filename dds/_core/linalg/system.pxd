from dds._core.barriers.linear.interval cimport IntervalBlock
from dds._core.linalg.normal cimport NormalEquations
from dds._core.kernels.memory cimport Arena
from dds._core.scaling.scaled cimport ScaledProblem


cdef struct Equations:
    # ds = A dx + share primal,   A'dv = -share dual,   dv + H ds = g   (ds = 0 on an equality)
    const double* g
    const double* primal
    const double* dual
    double share
    double* dx
    double* ds
    double* dv


cdef class NewtonSystem:
    cdef readonly NormalEquations normal
    cdef readonly object plan
    cdef double seconds         # spent on assembly and factorization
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
    cdef double balance         # how far v has outgrown x, which regularization follows
    cdef readonly int failures  # of pivots; each raises the regularization for good

    # Take new values of A.
    cdef int load(self) except -1
    # Factor with the blocks' current H. Regularization shrinks with `theta`.
    cdef bint factorize(self, double theta) noexcept nogil
    # Solve one or two sets of the regularized equations. The third holds to rounding.
    cdef void solve(self, int count, Equations* equations) noexcept nogil

    cdef void weigh(self, double finite, double infinite) noexcept nogil
    cdef void apply(self, const double* vector, double* out) noexcept nogil
    cdef void reduce(self, Equations q, double* rhs, double* unknown) noexcept nogil
    cdef void recover(self, Equations q, const double* image, const double* unknown) noexcept nogil
