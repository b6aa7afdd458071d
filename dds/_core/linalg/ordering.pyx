# build: glue
"""Orderings by minimum degree, and their analysis, by CHOLMOD."""

from libc.limits cimport INT_MAX
from libc.math cimport sqrt
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

from dds._core.kernels.memory cimport Arena, ints_of, require_memory
from dds._core.linalg.cholmod cimport (
    CHOLMOD_DOUBLE, CHOLMOD_GIVEN, CHOLMOD_INT, CHOLMOD_PATTERN, cholmod_amd,
    cholmod_analyze_ordering, cholmod_camd, cholmod_colamd, cholmod_common, cholmod_finish,
    cholmod_sparse, cholmod_start,
)

# The graph, its ordering's workspace, its permuted copy and the values.
cdef double BYTES_PER_EDGE = 40.0
# AMD rereads a node's neighbours whenever one of them goes. It may read this many for each edge.
cdef double READS_PER_EDGE = 50.0
cdef int LEAST_DENSE_DEGREE = 100


cdef enum Method:
    NATURAL
    BY_EDGES
    BY_CLIQUES


cdef class Graph:
    def __init__(self, Py_ssize_t size):
        self.size = size
        self.start = <int*>calloc(size + 1, sizeof(int))
        if self.start == NULL:
            raise MemoryError("the Newton system's matrix does not fit in memory")
        self.reserve(1)

    def __dealloc__(self):
        free(self.start)
        free(self.index)

    cdef int reserve(self, Py_ssize_t edges) except -1 nogil:
        # AMD counts both triangles, and a fifth more, in 32 bits.
        cdef Py_ssize_t capacity = min(2 * edges + 1024, INT_MAX // 3 - 4 * self.size)
        cdef void* grown = NULL
        if edges > self.capacity:
            with gil:
                require_memory(BYTES_PER_EDGE * edges, "the Newton system's matrix")
                if edges <= capacity:
                    grown = realloc(self.index, capacity * sizeof(int))
                if grown == NULL:
                    raise MemoryError("the Newton system's matrix does not fit in memory")
            self.index, self.capacity = <int*>grown, capacity
        return 0


cdef class Ordering:
    def __init__(self, Py_ssize_t size):
        self.arena, self.size = Arena(), size
        self.node = self.arena.ints(3 * size)
        self.parent, self.count = self.node + size, self.node + 2 * size

    cdef void tally(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            self.entries += self.count[j]
            self.flops += <double>self.count[j] * self.count[j]


def graph_of(indptr, indices):
    """The graph of the entries below the diagonal of a square matrix, given by rows in int32."""
    cdef const int* start = ints_of(indptr)
    cdef const int* index = ints_of(indices)
    cdef Py_ssize_t n = len(indptr) - 1, edges = 0, i, p
    cdef Graph graph = Graph(n)
    for i in range(n):
        for p in range(start[i], start[i + 1]):
            edges += index[p] < i
    graph.reserve(edges)
    for i in range(n):
        for p in range(start[i], start[i + 1]):
            if index[p] < i:
                graph.index[graph.edges] = index[p]
                graph.edges += 1
        graph.start[i + 1] = graph.edges
    return graph


cpdef int dense_degree(Graph graph) except -1:
    """The degree above which AMD leaves a node for the end.

    Its own choice, 10 sqrt(n), lets the linking variables of a stochastic program take most of a
    solve. Nodes are set aside from the top, while their own dense block stays cheap.
    """
    cdef Py_ssize_t n = graph.size, j, p
    cdef Arena scratch = Arena()
    cdef int* degree = scratch.ints(2 * n)
    cdef int* having = degree + n
    cdef double reads = 0.0, dense = 0.0
    for j in range(n):
        degree[j] += graph.start[j + 1] - graph.start[j]
        for p in range(graph.start[j], graph.start[j + 1]):
            degree[graph.index[p]] += 1
    for j in range(n):
        having[degree[j]] += 1
        reads += <double>degree[j] * degree[j]
    for j in range(n - 1, LEAST_DENSE_DEGREE, -1):
        dense += having[j]
        if j <= 10 * sqrt(n) and (
            reads <= READS_PER_EDGE * graph.edges or dense * dense > graph.edges
            or j * n < 4 * graph.edges
        ):
            return j
        reads -= <double>having[j] * j * j
    return LEAST_DENSE_DEGREE


def natural_order(Graph graph):
    return analysed(matrix_of(graph), NATURAL, 0.0, NULL)


def minimum_degree(Graph graph, stages=None):
    """With `stages`, a node comes after all of a lower stage."""
    if graph.edges == 0 or stages is None and 2 * graph.edges == graph.size * (graph.size - 1):
        return natural_order(graph)
    return analysed(matrix_of(graph), BY_EDGES, dense_degree(graph),
                    NULL if stages is None else ints_of(stages))


def minimum_degree_of_cliques(Py_ssize_t size, indptr, indices):
    """For the graph that is the union of these cliques. Its edges are never read.

    Where the cliques are large, every node has a degree that `minimum_degree` takes for dense.
    """
    return analysed(
        pattern(size, len(indptr) - 1, ints_of(indptr), ints_of(indices), 0), BY_CLIQUES, size, NULL
    )


cdef cholmod_sparse matrix_of(Graph graph) noexcept:
    return pattern(graph.size, graph.size, graph.start, graph.index, 1)


cdef cholmod_sparse pattern(Py_ssize_t rows, Py_ssize_t columns, int* start, int* index,
                            int symmetry) noexcept:
    cdef cholmod_sparse matrix
    memset(&matrix, 0, sizeof(matrix))
    matrix.nrow, matrix.ncol = rows, columns
    matrix.nzmax, matrix.p, matrix.i = max(start[columns], 1), start, index
    matrix.stype, matrix.packed = symmetry, True
    matrix.itype, matrix.xtype, matrix.dtype = CHOLMOD_INT, CHOLMOD_PATTERN, CHOLMOD_DOUBLE
    return matrix


cdef Ordering analysed(cholmod_sparse matrix, Method method, double dense, int* stage):
    cdef Py_ssize_t n = matrix.nrow, j
    cdef Ordering ordering = Ordering(n)
    cdef Arena arena = Arena()
    cdef int* work = arena.ints(3 * n)
    cdef cholmod_common common
    cdef bint is_done = True
    if n == 0:
        return ordering
    cholmod_start(&common)
    common.print, common.method[0].prune_dense = 0, dense / sqrt(n)
    try:
        with nogil:
            if method == NATURAL:
                for j in range(n):
                    ordering.node[j] = j
            elif method == BY_CLIQUES:
                is_done = cholmod_colamd(&matrix, NULL, 0, False, ordering.node, &common)
            elif stage == NULL:
                is_done = cholmod_amd(&matrix, NULL, 0, ordering.node, &common)
            else:
                is_done = cholmod_camd(&matrix, NULL, 0, stage, ordering.node, &common)
            is_done = is_done and cholmod_analyze_ordering(
                &matrix, CHOLMOD_GIVEN, ordering.node, NULL, 0, ordering.parent, work,
                ordering.count, work + n, work + 2 * n, &common)
            ordering.tally()
        if not is_done:
            raise MemoryError(f"CHOLMOD could not order the matrix (status {common.status})")
    finally:
        cholmod_finish(&common)
    return ordering
