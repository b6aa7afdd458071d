"""The record of a presolve: steps that can be undone from the last, or redone from the first."""

cimport cython
from libc.math cimport INFINITY, fabs

from dds._core.kernels.memory cimport Arena
from dds._presolve.linear.lines cimport Entry, Line

cdef size_t LARGEST_CHUNK = 1 << 20


cdef struct Values:
    # A point, indexed as the original model is. What has been removed starts at zero.
    double* x
    double* y
    double* z
    bint is_ray         # finite bounds and sides count as zero
    double cost_weight  # zero for a Farkas certificate, otherwise one


ctypedef void (*Action)(const void* step, Values* point) noexcept nogil


cdef struct Header:
    Action undo
    Action redo         # may be NULL; it keeps x and y, and not z
    Header* previous
    Header* next


cdef inline double level(const Values* point, double bound) noexcept nogil:
    """A bound or a side, as it applies to this kind of point."""
    return 0.0 if point.is_ray and fabs(bound) < INFINITY else bound


cdef inline double product(Line line, const double* vector) noexcept nogil:
    cdef int p
    cdef double total = 0
    for p in range(line.length):
        total += line.entries[p].value * vector[line.entries[p].index]
    return total


@cython.final
cdef class Tape:
    cdef Arena arena
    cdef Header* first
    cdef Header* last
    cdef Py_ssize_t steps
    cdef char* spare
    cdef size_t spare_size, chunk_size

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
        """Room for a step of `size` bytes, which its actions will be given."""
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
        """Copy a line, less its entry at `skipped`."""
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
