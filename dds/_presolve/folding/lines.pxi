"""An LP as a weighted graph between its rows and its columns, with classes on both."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from dds._core.kernels.memory cimport Arena, ints_of, reals_of
from dds._presolve.hashing cimport bits_of, mixed


cdef struct Class:
    int start, size     # in `members`
    int touched         # so many of its last members may have a key other than zero


cdef struct Lines:
    # The rows, or the columns.
    int count
    const int* indptr
    const int* indices
    const double* data
    const double* lower
    const double* upper
    const double* cost      # NULL for rows
    uint64_t* keys          # lines of one class that differ in these are about to be parted
    int* colours            # the class of each line
    int* members            # the lines, class by class
    int* places             # the inverse of `members`
    Class* classes
    int class_count
    int announced           # the crossing lines have been split by the classes before this one


cdef struct Graph:
    Lines rows, columns
    int nonzeros
    Py_ssize_t most_classes     # with more, folding is not worth it


cdef Graph graph_of(model) except *:
    """The columns get their entries only from `index_columns`."""
    cdef Graph graph
    memset(&graph, 0, sizeof(Graph))
    graph.rows.count, graph.columns.count = len(model.row_lower), len(model.c)
    graph.rows.indptr, graph.rows.indices = ints_of(model.indptr), ints_of(model.indices)
    graph.rows.data, graph.columns.cost = reals_of(model.data), reals_of(model.c)
    graph.rows.lower, graph.rows.upper = reals_of(model.row_lower), reals_of(model.row_upper)
    graph.columns.lower, graph.columns.upper = reals_of(model.lower), reals_of(model.upper)
    graph.nonzeros = graph.rows.indptr[graph.rows.count]
    return graph


cdef int index_columns(Graph* graph, Arena arena) except -1 nogil:
    cdef const Lines* rows = &graph.rows
    cdef int* indptr = arena.ints(<Py_ssize_t>graph.columns.count + 2)
    cdef int* ends = indptr + 1
    cdef int* indices = arena.ints(graph.nonzeros)
    cdef double* data = arena.reals(graph.nonzeros)
    cdef int i, j, p
    for p in range(graph.nonzeros):
        ends[rows.indices[p] + 1] += 1
    for j in range(graph.columns.count):
        ends[j + 1] += ends[j]
    for i in range(rows.count):
        for p in range(rows.indptr[i], rows.indptr[i + 1]):
            j = rows.indices[p]
            indices[ends[j]], data[ends[j]] = i, rows.data[p]
            ends[j] += 1
    graph.columns.indptr, graph.columns.indices, graph.columns.data = indptr, indices, data
    return 0


cdef inline int length_of(const Lines* lines, int line) noexcept nogil:
    return lines.indptr[line + 1] - lines.indptr[line]


cdef inline uint64_t scrambled(uint64_t bits) noexcept nogil:
    """A hash whose low bits are as good as its high ones, so that it can be summed."""
    bits = mixed(bits ^ (bits >> 32))
    return bits ^ (bits >> 29)


cdef inline uint64_t weight_of(double entry) noexcept nogil:
    """An entry as a whole number, so that sums do not depend on the order of their terms."""
    cdef uint64_t bits = bits_of(entry)
    bits = (bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL
    return bits ^ (bits >> 32)
