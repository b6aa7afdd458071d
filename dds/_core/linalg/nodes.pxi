"""The nodes of an LP or QP. See augmented.pxd."""

from libc.limits cimport INT_MAX
from libc.string cimport memcpy, memset

from dds._core.kernels.memory cimport Arena
from dds._core.kernels.sparse cimport Rows, diagonal_entry
from dds._core.scaling.scaled cimport ScaledProblem


cdef class Nodes:
    def __init__(self, ScaledProblem problem):
        cdef Py_ssize_t inequalities = problem.boxes + problem.half_lines, ranges = 0, i, j, k = 0
        cdef Arena scratch = Arena()
        cdef int* is_bounded = scratch.ints(problem.columns)
        self.arena, self.problem = Arena(), problem
        self.edges = problem.a.start[problem.a.count]
        self.count = problem.columns + problem.a.count
        for i in range(inequalities):
            if problem.source[i] < 0:
                self.count, self.edges = self.count - 1, self.edges - 1
            elif i < problem.boxes:
                ranges += 1
        self.count, self.edges = self.count + ranges, self.edges + ranges
        cdef Py_ssize_t entries = problem.curvature_entries
        if 2 * max(self.edges + entries, self.count) >= INT_MAX:
            raise MemoryError("the Newton system's matrix has too many entries")
        self.column, self.row = self.arena.ints(self.count), self.arena.ints(self.count)
        self.turn = self.arena.reals(self.count)
        self.skew = Rows(self.count, self.arena.ints(self.count + 2),
                         self.arena.ints(2 * self.edges), self.arena.reals(2 * self.edges))
        if entries:
            entries += problem.columns
            self.curvature = Rows(self.count, self.arena.ints(self.count + 1),
                                  self.arena.ints(entries), self.arena.reals(entries))
            self.edges += problem.curvature_entries // 2

        # Among rows of one shape, the problem has the bounds first.
        self.boxes_end = self.bounded_end = problem.boxes
        for k in range(inequalities):
            self.row[k], self.column[k] = k, max(-1 - problem.source[k], -1)
            if self.column[k] >= 0:
                is_bounded[self.column[k]] = True
                self.bounded_end = max(self.bounded_end, k + 1)
        k = self.inequalities_end = inequalities
        for j in range(problem.columns):
            if not is_bounded[j]:
                self.row[k], self.column[k] = -1, j
                k += 1
        self.free_end = k
        for i in range(problem.a.count):
            if i >= inequalities or (i < problem.boxes and problem.source[i] >= 0):
                self.row[k], self.column[k] = i, -1
                k += 1
        self.link()

    cdef int link(self) except -1:
        """Fill `turn`, `skew` and `curvature` from the problem's values."""
        cdef Arena scratch = Arena()
        cdef Rows a = self.problem.a, skew = self.skew
        cdef int* of_column = scratch.ints(self.problem.columns)
        cdef int* of_range = scratch.ints(self.problem.boxes)
        cdef Py_ssize_t i, k, p, boxes = self.problem.boxes
        cdef int* end = skew.start + 1
        with nogil:
            memset(skew.start, 0, (self.count + 2) * sizeof(int))
            for k in range(self.count):
                self.turn[k] = 1.0
                if self.column[k] >= 0:
                    of_column[self.column[k]] = k
                    if self.row[k] >= 0:
                        self.turn[k] = a.value[a.start[self.row[k]]]
                elif k < self.boxes_end:
                    of_range[self.row[k]] = k
                    end[k + 1] = 1
            for k in range(self.bounded_end, self.count):
                if is_row(self, k):
                    i = self.row[k]
                    end[k + 1] = a.start[i + 1] - a.start[i] + (i < boxes)
                    for p in range(a.start[i], a.start[i + 1]):
                        end[of_column[a.index[p]] + 1] += 1
            for k in range(self.count):
                end[k + 1] += end[k]
            for k in range(self.bounded_end, self.count):
                if is_row(self, k):
                    i = self.row[k]
                    for p in range(a.start[i], a.start[i + 1]):
                        add_edge(skew, k, of_column[a.index[p]],
                                 a.value[p] * self.turn[of_column[a.index[p]]])
                    if i < boxes:
                        add_edge(skew, k, of_range[i], -1.0)
            self.link_curvature(of_column)
        return 0

    cdef void link_curvature(self, const int* of_column) noexcept nogil:
        cdef Rows p = self.problem.p, out = self.curvature
        cdef Py_ssize_t j, k, q, filled = 0
        for k in range(out.count):
            j = self.column[k]
            if j >= 0 and p.start[j + 1] > p.start[j]:
                out.index[filled], out.value[filled] = k, diagonal_entry(p, j)
                filled += 1
                for q in range(p.start[j], p.start[j + 1]):
                    if p.index[q] != j:
                        out.index[filled] = of_column[p.index[q]]
                        out.value[filled] = self.turn[k] * self.turn[out.index[filled]] * p.value[q]
                        filled += 1
            out.start[k + 1] = filled

    cdef int sort(self, const int* position) except -1:
        """Put the nodes of each kind in this order, so that solves read them in sequence."""
        cdef Arena scratch = Arena()
        cdef Py_ssize_t n = self.count, j, k
        cdef int* node = scratch.ints(3 * n)
        cdef int* column = <int*>memcpy(node + n, self.column, n * sizeof(int))
        cdef int* row = <int*>memcpy(node + 2 * n, self.row, n * sizeof(int))
        cdef int[5] places
        for k in range(n):
            node[position[k]] = k
        first_of_each_kind(self, places)
        for j in range(n):
            k = kind_of(self, node[j])
            self.column[places[k]], self.row[places[k]] = column[node[j]], row[node[j]]
            places[k] += 1
        return self.link()


cdef inline void add_edge(Rows skew, int row, int variable, double value) noexcept nogil:
    cdef int* end = skew.start + 1
    skew.index[end[row]], skew.value[end[row]] = variable, value
    skew.index[end[variable]], skew.value[end[variable]] = row, -value
    end[row] += 1
    end[variable] += 1


cdef inline int kind_of(Nodes nodes, Py_ssize_t k) noexcept nogil:
    return ((k >= nodes.boxes_end) + (k >= nodes.bounded_end) + (k >= nodes.inequalities_end)
            + (k >= nodes.free_end))


cdef inline void first_of_each_kind(Nodes nodes, int* places) noexcept nogil:
    places[0], places[1], places[2] = 0, nodes.boxes_end, nodes.bounded_end
    places[3], places[4] = nodes.inequalities_end, nodes.free_end
