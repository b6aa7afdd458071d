"""Sparse rows, columns and vectors, and the memory that they live in."""

cimport cython
from libc.string cimport memcpy, memset

from dds._core.kernels.memory cimport Arena

cdef size_t SMALLEST_CHUNK = 1 << 14


cdef packed struct Entry:
    int index
    double value


cdef struct Line:
    Entry* entries
    int length, capacity


cdef struct Chunk:
    Chunk* next
    size_t size


@cython.final
cdef class Pool:
    """Memory that is not cleared, and is all given back at once to be used again."""

    cdef Arena arena
    cdef Chunk* first
    cdef Chunk* current
    cdef size_t used, total

    def __cinit__(self):
        self.arena = Arena()

    cdef void reset(self) noexcept nogil:
        self.current, self.used = self.first, 0

    cdef inline void* take(self, size_t size) except NULL nogil:
        size = (size + 7) & ~<size_t>7
        if self.current == NULL or self.used + size > self.current.size:
            self.move_on(size)
        self.used += size
        return <char*>(self.current + 1) + self.used - size

    cdef int move_on(self, size_t size) except -1 nogil:
        cdef Chunk** link = &self.first if self.current == NULL else &self.current.next
        while link[0] != NULL and link[0].size < size:
            link = &link[0].next
        if link[0] == NULL:
            size = max(size, max(SMALLEST_CHUNK, self.total // 2))
            link[0] = <Chunk*>self.arena.take(sizeof(Chunk) + size, 1)
            link[0][0] = Chunk(NULL, size)
            self.total += size
        self.current, self.used = link[0], 0
        return 0

    cdef void* zeros(self, size_t size) except NULL nogil:
        return memset(self.take(size), 0, size)

    cdef int* ints(self, size_t count) except NULL nogil:
        return <int*>self.take(count * sizeof(int))

    cdef inline Entry* entries(self, size_t count) except NULL nogil:
        return <Entry*>self.take(count * sizeof(Entry))


cdef inline void put(Line* line, int index, double value) noexcept nogil:
    """Add an entry to a line that has room for it."""
    line.entries[line.length] = Entry(index, value)
    line.length += 1


cdef inline int reserve(Line* line, int extra, Pool pool) except -1 nogil:
    cdef Entry* moved
    if line.length + extra > line.capacity:
        line.capacity = line.length + extra + line.length // 2 + 2
        moved = pool.entries(line.capacity)
        if line.length:
            memcpy(moved, line.entries, line.length * sizeof(Entry))
        line.entries = moved
    return 0


cdef int lay_out(Line* lines, int count, Pool pool) except -1 nogil:
    """Make the lines empty and adjacent, with the capacities that they state."""
    cdef size_t total = 0
    cdef int k
    for k in range(count):
        total += lines[k].capacity
    cdef Entry* entries = pool.entries(total)
    for k in range(count):
        lines[k].entries, lines[k].length = entries, 0
        entries += lines[k].capacity
    return 0


cdef int transpose(const Line* lines, int count, Line* out, Pool pool) except -1 nogil:
    """Of a square matrix."""
    cdef int k, p
    memset(out, 0, count * sizeof(Line))
    for k in range(count):
        for p in range(lines[k].length):
            out[lines[k].entries[p].index].capacity += 1
    lay_out(out, count, pool)
    for k in range(count):
        for p in range(lines[k].length):
            put(&out[lines[k].entries[p].index], k, lines[k].entries[p].value)
    return 0


cdef inline double product(Line line, const double* vector) noexcept nogil:
    cdef double total = 0
    cdef int p
    for p in range(line.length):
        total += line.entries[p].value * vector[line.entries[p].index]
    return total


cdef inline double value_at(Line line, int index) noexcept nogil:
    cdef int p
    for p in range(line.length):
        if line.entries[p].index == index:
            return line.entries[p].value
    return 0


cdef inline double squared_norm(Line line) noexcept nogil:
    cdef double total = 0
    cdef int p
    for p in range(line.length):
        total += line.entries[p].value * line.entries[p].value
    return total
