# The record of a presolve: steps that can be undone from the last, or redone from the first.

from libc.math cimport INFINITY, fabs

from dds._core.kernels.memory cimport Arena
from dds._presolve.linear.matrix cimport Line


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


cdef class Tape:
    cdef Arena arena
    cdef Header* first
    cdef Header* last
    cdef Py_ssize_t steps
    cdef char* spare
    cdef size_t spare_size, chunk_size

    # Room for a step of `size` bytes, which its actions will be given.
    cdef void* push(self, size_t size, Action undo, Action redo) except NULL nogil
    # Copy a line, less its entry at `skipped`.
    cdef int keep(self, Line line, int skipped, Line* copy) except -1 nogil
    cdef void undo(self, Values* point) noexcept nogil
    cdef void redo(self, Values* point) noexcept nogil
    cdef void* take(self, size_t size) except NULL nogil


cdef inline double level(const Values* point, double bound) noexcept nogil:
    """A bound or a side, as it applies to this kind of point."""
    return 0.0 if point.is_ray and fabs(bound) < INFINITY else bound


cdef inline double product(Line line, const double* vector) noexcept nogil:
    cdef int p
    cdef double total = 0
    for p in range(line.length):
        total += line.entries[p].value * vector[line.entries[p].index]
    return total
