"""Partial reductions: nodes that go first, no two of them neighbours, and the graph they leave."""

from dds._core.kernels.memory cimport Arena
from dds._core.kernels.sparse cimport Rows
from dds._core.linalg.ordering cimport Graph, Ordering


cdef class Elimination:
    cdef Nodes nodes
    cdef Arena arena
    cdef int* number    # of each node among those that are left, or -1
    cdef int* left
    cdef readonly Py_ssize_t size           # of what is left
    cdef readonly double flops, entries     # of the eliminated columns
    cdef readonly double work               # of `graph`, and a bound on its edges

    def __init__(self, Nodes nodes, int longest_variable, int longest_row):
        """Nodes with at most so many entries go, variables before rows, unless P couples them."""
        cdef Rows skew = nodes.skew
        cdef Py_ssize_t k, p, length
        cdef int rows
        self.nodes, self.arena = nodes, Arena()
        self.number, self.left = self.arena.ints(nodes.count), self.arena.ints(nodes.count)
        with nogil:
            for rows in range(2):
                for k in range(nodes.count):
                    length = skew.start[k + 1] - skew.start[k]
                    if is_row(nodes, k) != rows or coupled(nodes, k) or length > (
                        longest_row if rows else longest_variable
                    ):
                        continue
                    for p in range(skew.start[k], skew.start[k + 1] if rows else 0):
                        if self.number[skew.index[p]] < 0:
                            break
                    else:
                        self.number[k] = -1
                        self.entries += length + 1
                        self.flops += (length + 1.0) * (length + 1.0)
                        self.work += 0.5 * length * (length - 3.0)
            for k in range(nodes.count):
                if self.number[k] == 0:
                    self.number[k], self.left[self.size] = self.size, k
                    self.size += 1
        self.work += nodes.edges

    def graph(self):
        cdef Graph graph = Graph(self.size)
        cdef Rows skew = self.nodes.skew, curvature = self.nodes.curvature
        cdef Arena scratch = Arena()
        cdef int* seen = scratch.ints(self.size)
        cdef const int* number = self.number
        cdef Py_ssize_t filled = 0, i, j, k, p, q
        cdef int* index
        with nogil:
            for j in range(self.size):
                graph.reserve(filled + j + 1)
                index, k = graph.index, self.left[j]
                for p in range(coupled(self.nodes, k)):
                    i = index[filled] = number[curvature.index[curvature.start[k] + 1 + p]]
                    filled += i < j
                    seen[i] = j + 1
                for p in range(skew.start[self.left[j]], skew.start[self.left[j] + 1]):
                    k = skew.index[p]
                    if number[k] >= 0:
                        index[filled] = number[k]
                        filled += number[k] < j
                        continue
                    for q in range(skew.start[k], skew.start[k + 1]):
                        i = index[filled] = number[skew.index[q]]
                        filled += (i < j) & (seen[i] != j + 1)
                        seen[i] = j + 1
                graph.start[j + 1] = filled
        graph.edges = filled
        return graph

    def followed_by(self, Ordering rest):
        """An ordering of all nodes, from one of `graph`."""
        cdef Ordering whole = Ordering(self.nodes.count)
        cdef Rows skew = self.nodes.skew
        cdef Arena scratch = Arena()
        cdef int* place = scratch.ints(whole.size)
        cdef int first = whole.size - rest.size, j, k, p, parent
        with nogil:
            for j in range(rest.size):
                whole.node[first + j] = self.left[rest.node[j]]
                whole.parent[first + j] = -1 if rest.parent[j] < 0 else first + rest.parent[j]
                whole.count[first + j] = rest.count[j]
                place[whole.node[first + j]] = first + j
            j = 0
            for k in range(whole.size):
                if self.number[k] < 0:
                    parent = whole.size
                    for p in range(skew.start[k], skew.start[k + 1]):
                        parent = min(parent, place[skew.index[p]])
                    whole.node[j], whole.count[j] = k, skew.start[k + 1] - skew.start[k] + 1
                    whole.parent[j] = parent if parent < whole.size else -1
                    j += 1
            whole.tally()
        return whole


cdef Graph whole_graph(Nodes nodes):
    """Each edge of A is listed under its row, as a factor allows."""
    cdef Graph graph = Graph(nodes.count)
    cdef Py_ssize_t k, p
    graph.reserve(nodes.edges + 1)
    for k in range(nodes.count):
        for p in range(coupled(nodes, k)):
            graph.index[graph.edges] = nodes.curvature.index[nodes.curvature.start[k] + 1 + p]
            graph.edges += graph.index[graph.edges] < k
        for p in range(nodes.skew.start[k], nodes.skew.start[k + 1] if is_row(nodes, k) else 0):
            graph.index[graph.edges] = nodes.skew.index[p]
            graph.edges += 1
        graph.start[k + 1] = graph.edges
    return graph
