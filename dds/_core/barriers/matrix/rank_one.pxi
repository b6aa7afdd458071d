"""Recognizes constraint matrices of rank one."""

from libc.float cimport DBL_EPSILON
from libc.math cimport M_SQRT1_2, M_SQRT2, copysign, fabs, sqrt

from dds._core.kernels.vectors cimport clear

# The outer product, svec, scaling and our own division each round a few times.
cdef double ROUNDING = 32 * DBL_EPSILON


# Whether the svec with these sorted entries is that of +aa' or -aa', to rounding. Returns the sign
# and writes a, or returns zero.
cdef double rank_one_factor(int n, int entries, const int* rows, const double* values,
                            double* vector) noexcept nogil:
    cdef int entry, row, column, head, support = <int>sqrt(2.0 * entries)
    cdef double sign, root, expected
    if entries == 0 or <Py_ssize_t>support * (support + 1) != 2 * <Py_ssize_t>entries:
        return 0.0
    locate(n, rows[0], &row, &head)
    if row != head or values[0] == 0.0:
        return 0.0
    sign, root = copysign(1.0, values[0]), sqrt(fabs(values[0]))
    clear(n, vector)
    vector[head] = root
    for entry in range(1, entries):
        locate(n, rows[entry], &row, &column)
        if (column == head) != (entry < support):
            return 0.0
        if entry < support:
            vector[row] = sign * M_SQRT1_2 * values[entry] / root
        expected = sign * vector[row] * vector[column] * (1.0 if row == column else M_SQRT2)
        if not fabs(values[entry] - expected) < ROUNDING * fabs(expected):
            return 0.0
    return sign
