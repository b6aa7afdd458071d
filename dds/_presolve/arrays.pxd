# New NumPy arrays from raw values.

from libc.string cimport memcpy, memset

from dds._core.kernels.memory cimport new_reals, reals_of


cdef inline object zeros(int count):
    array = new_reals(count)
    memset(reals_of(array), 0, count * sizeof(double))
    return array


cdef inline object copied(const double* values, int count):
    array = new_reals(count)
    memcpy(reals_of(array), values, count * sizeof(double))
    return array


cdef inline object gathered(const double* values, const int* positions, int count):
    cdef int i
    array = new_reals(count)
    cdef double* out = reals_of(array)
    for i in range(count):
        out[i] = values[positions[i]]
    return array
