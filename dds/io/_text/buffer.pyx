"""Storage for data whose size is known only once it has been read."""

cimport cython
from libc.stdlib cimport free, realloc

from dds._core.kernels.memory cimport require_memory

import numpy as np


@cython.final
cdef class Buffer:
    def __dealloc__(self):
        free(self.data)

    cdef void* extend(self, Py_ssize_t size) except NULL nogil:
        """Appends `size` uninitialized bytes and returns their address."""
        cdef Py_ssize_t capacity
        cdef char* grown
        if self.size + size >= self.capacity:
            capacity = 2 * (self.size + size) + 256
            with gil:
                require_memory(capacity - self.capacity, "reading the file")
                grown = <char*>realloc(self.data, capacity)
                if grown == NULL:
                    raise MemoryError("reading the file needs more memory than is available")
            self.data, self.capacity = grown, capacity
        self.size += size
        return self.data + self.size - size

    cdef int push_int(self, int value) except -1 nogil:
        (<int*>self.extend(sizeof(int)))[0] = value
        return 0

    cdef int push_real(self, double value) except -1 nogil:
        (<double*>self.extend(sizeof(double)))[0] = value
        return 0

    cdef object release(self, object dtype):
        """The content as a read-only array; the buffer is left empty."""
        content = self.data[:self.size] if self.size else b""
        free(self.data)
        self.data, self.size, self.capacity = NULL, 0, 0
        return np.frombuffer(content, dtype)
