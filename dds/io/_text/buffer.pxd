cimport cython


@cython.final
cdef class Buffer:
    # Bytes that grow at the end. Growing moves them, so keep no pointer across `extend`.
    cdef char* data
    cdef Py_ssize_t size, capacity

    cdef void* extend(self, Py_ssize_t size) except NULL nogil
    cdef int push_int(self, int value) except -1 nogil
    cdef int push_real(self, double value) except -1 nogil
    cdef object release(self, object dtype)
