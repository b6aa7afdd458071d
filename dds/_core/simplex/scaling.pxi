"""Scales that bring the entries near one. They are powers of two, and so lose no digit."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from dds._core.kernels.memory cimport Arena

cdef int SCALING_SWEEPS = 3
# Scaled data must not overflow.
cdef float LARGEST_EXPONENT = 200


cdef struct ColumnLog:
    float scale
    float size      # the sum or the largest over its entries, once their rows are scaled


cdef inline float rough_log(double value) noexcept nogil:
    """log2 |value| within 0.09, and exact at powers of two."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(double))
    return <int>((bits << 1) >> 43) * <float>(1 / 1024.0) - 1023


cdef inline double power_near(float exponent) noexcept nogil:
    exponent = min(max(exponent, -LARGEST_EXPONENT), LARGEST_EXPONENT)
    cdef uint64_t bits = <uint64_t><int>(exponent + <float>1023.5) << 52
    cdef double power
    memcpy(&power, &bits, sizeof(double))
    return power


cdef int find_scales(const Given* given, const int* source, int m, const Line* columns, int n,
                     double* scale, Arena arena) except -1 nogil:
    """Geometric means of one in all rows and columns, then a largest entry of one in each column.

    Only the capacities of `columns` are read. `scale` gets the variables', then the slacks'.
    """
    cdef ColumnLog* logs = <ColumnLog*>arena.take(n, sizeof(ColumnLog))
    cdef int i, j, p, start, end, sweep
    cdef float row_log
    cdef bint is_last
    for sweep in range(SCALING_SWEEPS):
        is_last = sweep == SCALING_SWEEPS - 1
        for j in range(n):
            logs[j].size = -2 * LARGEST_EXPONENT if is_last and columns[j].capacity else 0
        for i in range(m):
            start, end, row_log = given.indptr[source[i]], given.indptr[source[i] + 1], 0
            for p in range(start, end):
                row_log += rough_log(given.data[p]) + logs[given.indices[p]].scale
            row_log /= end - start
            if is_last:
                scale[n + i] = power_near(row_log)
                row_log = rough_log(scale[n + i])
                for p in range(start, end):
                    j = given.indices[p]
                    logs[j].size = max(logs[j].size, rough_log(given.data[p]) - row_log)
            else:
                for p in range(start, end):
                    logs[given.indices[p]].size += rough_log(given.data[p]) - row_log
        for j in range(n):
            logs[j].scale = -logs[j].size / (1 if is_last else max(columns[j].capacity, 1))
    for j in range(n):
        scale[j] = power_near(logs[j].scale)
    return 0
