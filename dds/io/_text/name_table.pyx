"""A hash table of names that makes no Python object per name."""

cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy

from dds._core.kernels.memory cimport require_memory

import numpy as np

from dds.io._text.names import Names


cdef inline uint32_t code_of(Word name) noexcept nogil:
    cdef uint64_t code = 0
    cdef Py_ssize_t i
    for i in range(name.size):
        code = (code + <unsigned char>name.text[i]) * 0x9E3779B97F4A7C15ULL
    return <uint32_t>(((code ^ (code >> 29)) * 0xBF58476D1CE4E5B9ULL) >> 32)


@cython.final
cdef class NameTable:
    def __cinit__(self):
        self.text, self.starts = Buffer(), Buffer()
        (<int64_t*>self.starts.extend(sizeof(int64_t)))[0] = 0
        self.grow()

    def __dealloc__(self):
        free(self.slots)

    cdef int find(self, Word name) noexcept nogil:
        """The index of `name`, or -1."""
        return self.slot_of(name, code_of(name)).number - 1

    cdef int add(self, Word name) except -1 nogil:
        """The index of `name`, which is appended if it is new."""
        if 2 * <Py_ssize_t>self.count >= self.capacity:
            with gil:
                self.grow()
        cdef uint32_t code = code_of(name)
        cdef Slot* slot = self.slot_of(name, code)
        if slot.number == 0:
            memcpy(self.text.extend(name.size), name.text, name.size)
            (<int64_t*>self.starts.extend(sizeof(int64_t)))[0] = self.text.size
            self.count += 1
            slot[0] = Slot(code, self.count)
        return slot.number - 1

    cdef Word name(self, int index) noexcept nogil:
        cdef int64_t* start = <int64_t*>self.starts.data + index
        return Word(self.text.data + start[0], start[1] - start[0])

    cdef Slot* slot_of(self, Word name, uint32_t code) noexcept nogil:
        cdef Py_ssize_t at = code & (self.capacity - 1)
        cdef Word held
        while self.slots[at].number:
            if self.slots[at].code == code:
                held = self.name(self.slots[at].number - 1)
                if held.size == name.size and memcmp(held.text, name.text, name.size) == 0:
                    break
            at = (at + 1) & (self.capacity - 1)
        return &self.slots[at]

    cdef int grow(self) except -1:
        cdef Py_ssize_t i, at, capacity = max(2 * self.capacity, 256)
        if self.count >= 1 << 30:
            raise MemoryError("the file has more names than 32-bit indices can number")
        require_memory(<double>capacity * sizeof(Slot), "the table of names")
        cdef Slot* slots = <Slot*>calloc(capacity, sizeof(Slot))
        if slots == NULL:
            raise MemoryError("the table of names needs more memory than is available")
        for i in range(self.capacity):
            if self.slots[i].number:
                at = self.slots[i].code & (capacity - 1)
                while slots[at].number:
                    at = (at + 1) & (capacity - 1)
                slots[at] = self.slots[i]
        free(self.slots)
        self.slots, self.capacity = slots, capacity
        return 0

    cdef object release(self):
        """The names as a sequence. The table cannot be used afterwards."""
        starts = self.starts.release(np.int64)
        return Names(self.text.release(np.uint8).tobytes(), starts[:starts.size - 1], starts[1:])
