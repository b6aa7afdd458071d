"""The graph of a matrix: its entries that are not zero, or else those that are not free."""

from libc.math cimport INFINITY

from dds._core.kernels.memory cimport Arena, ints_of, reals_of
from dds._core.linalg.ordering cimport Graph

from dds.sets import LogSumExp, Semidefinite


cdef class Pattern:
    cdef object model           # owns the next four pointers
    cdef const int* indptr
    cdef const int* indices
    cdef const double* data
    cdef const double* b        # of row `linear` first
    cdef Arena arena
    cdef int columns, linear, rows
    cdef bint by_free_entries
    cdef char* is_lone          # by column: free, without cost, and with one entry
    cdef int* part              # scratch, by node
    cdef int most_nodes

    # Made by `index_couplers`. A coupler is a column, or by free entries a row.
    cdef int* reach             # by coupler: through how many entries it meets any matrix
    cdef int* latest            # by coupler: scratch, left as zeros
    cdef int* column_start      # A by columns, by free entries
    cdef int* column_rows
    cdef int* visitor           # by column: marks the last matrix that saw it
    cdef bint has_rows_form     # the Newton system may be reduced by rows

    def __init__(self, model, bint by_free_entries):
        self.model, self.by_free_entries, self.arena = model, by_free_entries, Arena()
        self.columns, self.linear = len(model.c), len(model.row_lower)
        self.rows = self.linear + len(model.b)
        self.indptr, self.indices = ints_of(model.indptr), ints_of(model.indices)
        self.data, self.b = reals_of(model.data), reals_of(model.b)

    cdef bint find_lone_columns(self) except -1:
        """False if there is none."""
        cdef const double* c = reals_of(self.model.c)
        cdef const double* lower = reals_of(self.model.lower)
        cdef const double* upper = reals_of(self.model.upper)
        cdef const int* curved = NULL if self.model.P is None else ints_of(self.model.P.indptr)
        cdef char* uses = <char*>self.arena.take(self.columns, 1)
        cdef bint found = False
        cdef int j, p
        for p in range(self.indptr[self.rows]):
            uses[self.indices[p]] += uses[self.indices[p]] < 2
        for j in range(self.columns):
            uses[j] = (
                uses[j] == 1 and c[j] == 0 and lower[j] == -INFINITY and upper[j] == INFINITY
                and (curved == NULL or curved[j] == curved[j + 1]))
            found |= uses[j]
        self.is_lone = uses
        return found

    cdef inline int lone_entry(self, int row) noexcept nogil:
        """The first entry of the row that is in a lone column, or -1."""
        cdef int p
        for p in range(self.indptr[row], self.indptr[row + 1]):
            if self.is_lone[self.indices[p]]:
                return p
        return -1

    cdef inline bint is_edge(self, int row) noexcept nogil:
        if self.by_free_entries:
            return self.lone_entry(row) < 0
        return self.indptr[row + 1] > self.indptr[row] or self.b[row - self.linear] != 0

    cdef Py_ssize_t count_edges(self, const Tree* tree) noexcept:
        cdef Py_ssize_t edges = 0
        cdef int row = tree.first_row, i, j
        for j in range(tree.order):
            for i in range(1, tree.order - j):
                edges += self.is_edge(row + i)
            row += tree.order - j
        return edges

    cdef Graph graph(self, const Tree* tree, Py_ssize_t edges):
        """Nodes are numbered from the last row of the matrix, so that it is read in order."""
        cdef int n = tree.order, row, i, j
        cdef Graph graph = Graph(n)
        graph.reserve(edges + 1)
        for j in range(n):
            row = tree.first_row + place_of(n, n - 1 - j, n - 1 - j)
            for i in range(1, j + 1):
                if self.is_edge(row + i):
                    graph.index[graph.edges] = j - i
                    graph.edges += 1
            graph.start[j + 1] = graph.edges
        return graph

    cdef bint connected_parts(self, Tree* tree, Arena arena) except -1:
        """Make each part a clique. False, and no tree, for one part that is more than a number."""
        cdef int n = tree.order, row = tree.first_row, count = n, filled = 0, i, j, a, b
        if n > self.most_nodes:
            self.part, self.most_nodes = self.arena.ints(2 * n), 2 * n
        cdef int* part = self.part
        for j in range(n):
            part[j] = j
        for j in range(n):
            for i in range(j + 1, n):
                if self.is_edge(row + i - j):
                    a, b = least_of_part(part, i), least_of_part(part, j)
                    part[max(a, b)] = min(a, b)
                    count -= a != b
            if count == 1 < n:
                return False
            row += n - j
        allocate(tree, count, n, arena)
        count = 0
        for j in range(n):
            if part[j] == j:
                for i in range(j, n):
                    if least_of_part(part, i) == j:
                        tree.node[filled] = i
                        filled += 1
                tree.parent[count], tree.start[count + 1] = -1, filled
                count += 1
        return True

    cdef int index_couplers(self) except -1:
        cdef int first, end = self.linear, i, p
        if self.reach != NULL:
            return 0
        cdef int* uses = self.arena.ints(self.columns)
        self.has_rows_form = self.model.P is None
        for part in self.model.sets:
            first, end = end, end + part.rows
            self.has_rows_form &= type(part) is not LogSumExp
            if type(part) is Semidefinite:
                for p in range(self.indptr[first], self.indptr[end]):
                    uses[self.indices[p]] += 1
        if not self.by_free_entries:
            self.reach, self.latest = uses, self.arena.ints(self.columns)
            return 0
        self.reach, self.latest = self.arena.ints(self.rows), self.arena.ints(self.rows)
        self.visitor = self.arena.ints(self.columns)
        cdef int* start = self.arena.ints(self.columns + 2)
        for p in range(self.indptr[self.rows]):
            start[self.indices[p] + 2] += not self.is_lone[self.indices[p]]
        for i in range(self.columns):
            start[i + 2] += start[i + 1]
        self.column_start, self.column_rows = start, self.arena.ints(start[self.columns + 1])
        for i in range(self.rows):
            for p in range(self.indptr[i], self.indptr[i + 1]):
                if not self.is_lone[self.indices[p]]:
                    self.reach[i] += uses[self.indices[p]] > 0
                    self.column_rows[start[self.indices[p] + 1]] = i
                    start[self.indices[p] + 1] += 1
        return 0


cdef inline int least_of_part(int* part, int node) noexcept nogil:
    while part[node] != node:
        part[node] = part[part[node]]
        node = part[node]
    return node
