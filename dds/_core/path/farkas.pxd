from dds._core.path.directions cimport Directions

# With the current factor, look for a proof of infeasibility next to the iterate, and leave it in
# `iterate.sharpened`. Both vectors are scratch.
cdef void sharpen_farkas(Directions directions, double* step, double* correction) noexcept nogil
