"""A rough sort, which keeps neighbours together and so the work on them in the cache."""

from libc.string cimport memset

cdef enum:
    EXPONENTS = 128     # from 2^-64 to 2^63


cdef inline int size_class(double value, bint ascends) noexcept nogil:
    cdef int exponent = min(max(<int>(rough_log(value) + EXPONENTS // 2), 0), EXPONENTS - 1)
    return exponent if ascends else EXPONENTS - 1 - exponent


cdef void sort_by_size(Line line, bint ascends, int* indices) noexcept nogil:
    """The indices of a line, by the binary exponents of their values."""
    cdef int[EXPONENTS + 1] starts
    cdef int k, p
    memset(starts, 0, sizeof(starts))
    for p in range(line.length):
        starts[size_class(line.entries[p].value, ascends) + 1] += 1
    for k in range(EXPONENTS):
        starts[k + 1] += starts[k]
    for p in range(line.length):
        k = size_class(line.entries[p].value, ascends)
        indices[starts[k]] = line.entries[p].index
        starts[k] += 1
