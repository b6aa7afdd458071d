# Vector loops around scalar kernels.
#
# A kernel is a `cdef inline` function of (void* data, Py_ssize_t i), without loops or side
# effects outside element i; `data` points to a struct on the caller's stack. A caller that
# returns `vectorized` (that is, nothing) is compiled once per instruction set.

ctypedef void (*Kernel)(void* data, Py_ssize_t i) noexcept nogil
ctypedef double (*ValueKernel)(void* data, Py_ssize_t i) noexcept nogil

cdef extern from "kernels/simd.h" nogil:
    ctypedef void vectorized "DDS_VECTORIZED"
    void for_each "DDS_FOR_EACH"(Kernel kernel, void* data, Py_ssize_t first, Py_ssize_t last)
    double sum_of "DDS_SUM_OF"(ValueKernel kernel, void* data, Py_ssize_t first, Py_ssize_t last)
    # At least zero; NaN is skipped.
    double max_of "DDS_MAX_OF"(ValueKernel kernel, void* data, Py_ssize_t first, Py_ssize_t last)
