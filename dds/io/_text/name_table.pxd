cimport cython
from libc.stdint cimport uint32_t

from dds.io._text.buffer cimport Buffer
from dds.io._text.words cimport Word

ctypedef struct Slot:
    uint32_t code
    int number  # the name's index plus one; zero in a free slot


@cython.final
cdef class NameTable:
    # Names numbered from zero in the order of their arrival.
    cdef Buffer text, starts
    cdef Slot* slots
    cdef Py_ssize_t capacity
    cdef int count

    cdef int find(self, Word name) noexcept nogil
    cdef int add(self, Word name) except -1 nogil
    cdef Word name(self, int index) noexcept nogil
    cdef Slot* slot_of(self, Word name, uint32_t code) noexcept nogil
    cdef int grow(self) except -1
    cdef object release(self)
