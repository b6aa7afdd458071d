from dds._core.linalg.assembly cimport Assembly
from dds._core.linalg.factor cimport Factor, Outcome
from dds._core.linalg.product_form cimport ProductForm
from dds._core.linalg.terms cimport Terms
from dds._core.kernels.memory cimport Arena


cdef class NormalEquations:
    # M u = B'r + e, for the M that the terms sum to. Unknowns are in the factor's order.
    cdef readonly Terms terms
    cdef readonly Factor factor
    cdef readonly bint quasi_definite
    cdef Assembly assembly
    cdef ProductForm dense_part
    cdef Arena arena
    cdef double* diagonal       # as assembled
    cdef int* negative          # where a pivot must be
    cdef double* kept_rhs

    cdef int load(self) except -1
    cdef void assemble(self) noexcept nogil
    # Factor, with each diagonal entry moved away from zero by `relative` of itself and `absolute`.
    cdef Outcome factorize(self, double relative, double absolute) noexcept nogil
    # For one or two right-hand sides: e becomes u, and r becomes B u.
    cdef void solve(self, int count, double** r, double** e) noexcept nogil
