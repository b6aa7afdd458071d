from dds._core.barriers.block cimport Block, View


cdef class IntervalBlock(Block):
    # Rows in order: boxes 0 <= s <= width, half-lines s >= 0, equalities s = 0.
    cdef readonly Py_ssize_t boxes, inequalities
    cdef const double* width
    cdef object owner           # keeps `width` alive
    cdef double* h              # the diagonal of H, infinite for an equality
    cdef double* box_residual   # width - s - (distance to the upper bound)

    # Make H the given weights of the inequalities, or `factor` times what it is.
    cdef void use_weights(self, const double* weights) noexcept nogil
    cdef void multiply_weights(self, double factor) noexcept nogil
    cdef double box_violation(self, View point) noexcept nogil
