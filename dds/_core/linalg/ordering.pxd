from dds._core.kernels.memory cimport Arena


cdef class Graph:
    # Where a symmetric matrix has entries off its diagonal. Each edge is listed once, unsorted,
    # under the later of its nodes.
    cdef readonly Py_ssize_t size, edges
    cdef int* start
    cdef int* index
    cdef Py_ssize_t capacity

    # Make room for this many edges in all.
    cdef int reserve(self, Py_ssize_t edges) except -1 nogil


cdef class Ordering:
    # An order of elimination, and the factor that it gives. Arrays are by place in that order.
    cdef Arena arena
    cdef readonly Py_ssize_t size
    cdef int* node
    cdef int* parent    # in the elimination tree, or -1
    cdef int* count     # of the column's entries, the diagonal included
    cdef readonly double flops, entries

    cdef void tally(self) noexcept nogil
