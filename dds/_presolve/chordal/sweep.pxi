"""An ordering by distance from one end of a graph.

It fills more than the others, but its cliques form a path. On a long, thin graph that beats a tree,
whose forks have three separators in one block of the Newton system.
"""

from dds._core.kernels.memory cimport Arena, ints_of, new_ints
from dds._core.linalg.ordering cimport Graph

from dds._core.linalg.ordering import dense_degree, minimum_degree


def swept(Graph graph):
    """Nodes with very many neighbours would shorten all distances, and come last."""
    cdef int n = graph.size, most_degree = dense_degree(graph), done = 0, last, end, j, p, i
    cdef Arena scratch = Arena()
    cdef int* start = scratch.ints(n + 2)
    cdef int* index = scratch.ints(2 * graph.edges)
    cdef int* visits = scratch.ints(n)
    cdef int* queue = scratch.ints(n)
    for j in range(n):
        start[j + 2] += graph.start[j + 1] - graph.start[j]
        for p in range(graph.start[j], graph.start[j + 1]):
            start[graph.index[p] + 2] += 1
    stages = new_ints(n)
    cdef int* stage = ints_of(stages)
    for j in range(n):
        if start[j + 2] > most_degree:
            visits[j], stage[j] = 2, n - 1
        start[j + 2] += start[j + 1]
    for j in range(n):
        for p in range(graph.start[j], graph.start[j + 1]):
            i = graph.index[p]
            index[start[j + 1]], index[start[i + 1]] = i, j
            start[j + 1] += 1
            start[i + 1] += 1
    for j in range(n):
        if not visits[j]:
            last = queue[search(start, index, j, visits, queue) - 1]
            end = search(start, index, last, visits, queue)
            for p in range(end):
                stage[queue[p]] = done + end - 1 - p
            done += end
    return minimum_degree(graph, stages)


cdef int search(const int* start, const int* index, int root, int* visits,
                int* queue) noexcept nogil:
    """List, breadth first, what the root reaches among the nodes visited as often as it."""
    cdef int before = visits[root], head = 0, end = 1, p
    queue[0], visits[root] = root, before + 1
    while head < end:
        for p in range(start[queue[head]], start[queue[head] + 1]):
            if visits[index[p]] == before:
                queue[end], visits[index[p]] = index[p], before + 1
                end += 1
        head += 1
    return end
