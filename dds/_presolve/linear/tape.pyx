"""Storage and replay of the steps of a presolve."""

from dds._presolve.linear.matrix cimport Entry

cdef size_t LARGEST_CHUNK = 1 << 20


cdef class Tape:
    def __cinit__(self):
        self.arena = Arena()
        self.chunk_size = 512

    cdef void* take(self, size_t size) except NULL nogil:
        if size >= self.spare_size:
            self.chunk_size = min(2 * self.chunk_size, LARGEST_CHUNK)
            self.spare_size = size + self.chunk_size
            self.spare = <char*>self.arena.take(self.spare_size, 1)
        self.spare += size
        self.spare_size -= size
        return self.spare - size

    cdef void* push(self, size_t size, Action undo, Action redo) except NULL nogil:
        cdef Header* header = <Header*>self.take(sizeof(Header) + (size + 7) // 8 * 8)
        header[0] = Header(undo, redo, self.last, NULL)
        if self.last == NULL:
            self.first = header
        else:
            self.last.next = header
        self.last = header
        self.steps += 1
        return header + 1

    cdef int keep(self, Line line, int skipped, Line* copy) except -1 nogil:
        cdef int p
        copy[0] = Line(<Entry*>self.take(line.length * sizeof(Entry)), 0, line.length)
        for p in range(line.length):
            if line.entries[p].index != skipped:
                copy.entries[copy.length] = line.entries[p]
                copy.length += 1
        return 0

    cdef void undo(self, Values* point) noexcept nogil:
        cdef Header* header = self.last
        while header != NULL:
            header.undo(header + 1, point)
            header = header.previous

    cdef void redo(self, Values* point) noexcept nogil:
        cdef Header* header = self.first
        while header != NULL:
            if header.redo != NULL:
                header.redo(header + 1, point)
            header = header.next
