from dds._core.path.iterate cimport Iterate

# Put the iterate at a point suggested by least squares, at the cost of one factorization.
# `primal` and `dual` are scratch vectors of the iterate's length.
cdef bint cold_start(Iterate iterate, double* primal, double* dual) noexcept nogil
