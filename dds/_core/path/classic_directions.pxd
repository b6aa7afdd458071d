from dds._core.path.directions cimport Direction, Directions
from dds._core.path.iterate cimport Iterate


cdef class ClassicDirections(Directions):
    cdef double degree          # xi times the parameter of Phi
    # Written by the step rule before `find`: Phi'(s), and Phi*'(-v / theta).
    cdef double* gradient
    cdef double* shadow
    cdef double* image          # H (s - shadow)
    cdef double* signed_residual
    cdef Direction half
    cdef double sign

    # After a factorization: the predictor and, unless NULL, the corrector.
    cdef void find(self, Iterate it, Direction* predictor, Direction* corrector) noexcept nogil
    # The change of ln mu along a direction.
    cdef double mu_rate(self, const Direction* direction) noexcept nogil

    cdef void add_half(self, Iterate it, Direction* predictor, Direction* corrector) noexcept nogil
    cdef void add(self, Iterate it, double along, Direction* total) noexcept nogil
