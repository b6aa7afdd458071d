from dds._core.barriers.block cimport Target
from dds._core.linalg.system cimport Equations
from dds._core.kernels.memory cimport Arena
from dds._core.path.iterate cimport Iterate

cdef enum:
    MOST_REFINEMENTS = 10


cdef struct Direction:
    # The step of the homogeneous point is vector + growth point, so that tau moves by `growth`.
    double* vector
    double growth
    double share    # of the residuals that `vector` removes


cdef class Directions:
    cdef Iterate iterate
    cdef Arena arena
    cdef Direction tau_column
    cdef double tau_slope
    cdef double* g[2]
    cdef double* error
    cdef Direction corrections[MOST_REFINEMENTS]
    cdef double* images[MOST_REFINEMENTS]
    cdef double* weighted
    cdef readonly Py_ssize_t solves
    cdef readonly double first_error, last_error    # of the latest refinement, over its tolerance
    cdef public double strictness   # refinement aims this far below the error that it reports

    cdef Direction new_direction(self) except *
    # After a factorization: the tau column, and in the same solve the affine direction.
    cdef void predict(self, Direction* out) noexcept nogil
    # `target.growth` is taken from `previous`.
    cdef void solve(self, Target target, const Direction* previous, Direction* out) noexcept nogil
    # Make the linear equations hold to `accuracy` times the residuals. True if it changed anything.
    cdef bint refine(self, Direction* direction, double accuracy) noexcept nogil

    cdef Equations aim(self, const Target* target, double* previous, double* vector,
                       double* g) noexcept nogil
    cdef double complete(self, double* vector, const double* g, double share) noexcept nogil
    cdef void free_tau(self, Direction* direction, double gap) noexcept nogil
    cdef void find_error(self, const Direction* direction, double* out) noexcept nogil
    cdef void forget_small_errors(self) noexcept nogil


cdef void mix(Py_ssize_t length, double a, const Direction* first, double b,
              const Direction* second, Direction* out) noexcept nogil
