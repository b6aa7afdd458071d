from dds._core.path.iterate cimport Iterate

# Put the iterate at a point suggested by least squares, at the cost of one factorization.
cdef bint cold_start(Iterate iterate) noexcept nogil
