# Raw pointers into NumPy arrays and into owned buffers. Typed memoryviews would cost a
# microsecond each, which small solves cannot afford.

# These raise TypeError unless the array is contiguous and of exactly that type.
cdef double* reals_of(object array) except NULL
cdef int* ints_of(object array) except NULL

# New uninitialized float64 and int32 arrays.
cdef object new_reals(Py_ssize_t size)
cdef object new_ints(Py_ssize_t size)

# Raises MemoryError, naming `what`, if this process could not hold `size` more bytes.
cpdef int require_memory(double size, str what) except -1


cdef class Arena:
    # Zeroed buffers that live as long as the arena.
    cdef void** buffers
    cdef Py_ssize_t count, capacity

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL nogil
    cdef double* reals(self, Py_ssize_t count) except NULL nogil
    cdef int* ints(self, Py_ssize_t count) except NULL nogil
