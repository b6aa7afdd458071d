from dds._core.kernels.sparse cimport Rows

# Powers of two that bring the entries of `groups` near 1. Each of its rows stands for the rows of
# A that share a factor; where `pinned`, that factor stays 1.
cdef int equilibrate(Rows groups, const int* pinned, Py_ssize_t columns, double* group_factor,
                     double* column_factor) except -1

cdef double power_of_two(double value) noexcept nogil
