# build: glue
"""Buffers for compiled code, and the check that a large one would fit."""

cimport numpy as cnp
from libc.stdlib cimport calloc, free, realloc

from dds._core.kernels.limits import available_memory

cdef extern from * nogil:
    """
    #include <sys/mman.h>
    /* Large buffers then take far fewer page faults, as NumPy's own do. */
    static void dds_advise_huge_pages(void* buffer, size_t size) {
    #ifdef MADV_HUGEPAGE
        if (buffer && size >= 4 << 20)
            madvise((char*)buffer + (-(size_t)buffer & 4095), size - 4096, MADV_HUGEPAGE);
    #endif
    }
    """
    void advise_huge_pages "dds_advise_huge_pages"(void* buffer, size_t size)

cnp.import_array()

# Asking the system takes longer than a small solve, and this much is never the problem.
cdef double UNCHECKED_BYTES = 64e6


cdef void* data_of(object array, int type_number, str type_name) except NULL:
    if not (
        cnp.PyArray_Check(array)
        and cnp.PyArray_TYPE(array) == type_number
        and cnp.PyArray_ISONESEGMENT(array)
        and cnp.PyArray_ISBEHAVED_RO(array)
    ):
        raise TypeError(f"expected a contiguous {type_name} array")
    return cnp.PyArray_DATA(array)


cdef double* reals_of(object array) except NULL:
    return <double*>data_of(array, cnp.NPY_FLOAT64, "float64")


cdef int* ints_of(object array) except NULL:
    return <int*>data_of(array, cnp.NPY_INT32, "int32")


cdef object new_reals(Py_ssize_t size):
    cdef cnp.npy_intp length = size
    return cnp.PyArray_EMPTY(1, &length, cnp.NPY_FLOAT64, 0)


cdef object new_ints(Py_ssize_t size):
    cdef cnp.npy_intp length = size
    return cnp.PyArray_EMPTY(1, &length, cnp.NPY_INT32, 0)


cpdef int require_memory(double size, str what) except -1:
    if size > UNCHECKED_BYTES:
        available = available_memory()
        if size > available:
            raise MemoryError(
                f"{what} needs {size / 1e9:.3g} GB, and {available / 1e9:.3g} GB are available"
            )
    return 0


cdef class Arena:
    def __dealloc__(self):
        cdef Py_ssize_t i
        for i in range(self.count):
            free(self.buffers[i])
        free(self.buffers)

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL nogil:
        cdef void* buffer = NULL
        cdef void** grown
        if self.count == self.capacity:
            grown = <void**>realloc(self.buffers, (2 * self.capacity + 32) * sizeof(void*))
            if grown != NULL:
                self.buffers = grown
                self.capacity = 2 * self.capacity + 32
        if self.count < self.capacity and count >= 0:
            buffer = calloc(max(count, 1), item_size)
            advise_huge_pages(buffer, count * item_size)
        if buffer == NULL:
            with gil:
                raise MemoryError(f"cannot allocate {<double>count * item_size / 1e9:.3g} GB")
        self.buffers[self.count] = buffer
        self.count += 1
        return buffer

    cdef double* reals(self, Py_ssize_t count) except NULL nogil:
        return <double*>self.take(count, sizeof(double))

    cdef int* ints(self, Py_ssize_t count) except NULL nogil:
        return <int*>self.take(count, sizeof(int))
