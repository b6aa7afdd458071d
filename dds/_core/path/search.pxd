from dds._core.path.directions cimport Direction
from dds._core.path.iterate cimport Iterate

# Steps are those of the homogeneous point: 1 is the full Newton step.

# The longest step that stays interior.
cdef double boundary_step(Iterate iterate, const Direction* direction) noexcept nogil
# The step to take, which keeps clear of the boundary; zero if it would be under `shortest`.
cdef double safe_step(Iterate iterate, const Direction* direction, double shortest) noexcept nogil
# Take a safe step and divide by the new tau, which is returned.
cdef double take_step(Iterate iterate, const Direction* direction, double step) noexcept nogil
