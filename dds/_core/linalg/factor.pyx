"""Factorizations of an ordered matrix: a supernodal signed LDL', and a user's own."""

from libc.math cimport NAN

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of, require_memory
from dds._core.kernels.team cimport team_size
from dds._core.kernels.vectors cimport copy
from dds._core.linalg.ordering cimport Graph, Ordering

import numpy as np
import scipy.sparse

from dds._core.linalg.ordering import graph_of, minimum_degree

include "supernodes.pxi"
include "symbolic.pxi"
include "numeric.pxi"
include "triangular.pxi"


cdef class Factor:
    def __init__(self, Graph graph):
        cdef Py_ssize_t j
        self.arena = Arena()
        self.size = graph.size
        self.position, self.start = self.arena.ints(self.size), self.arena.ints(self.size + 2)
        self.index, self.values = self.arena.ints(graph.edges), self.arena.reals(graph.edges)
        self.diagonal = self.arena.reals(3 * self.size)
        self.sign, self.inverse_pivots = self.diagonal + self.size, self.diagonal + 2 * self.size
        for j in range(self.size):
            self.sign[j] = self.inverse_pivots[j] = 1.0

    cdef int lay_out(self, Graph graph, int* row_start, int* row_index) except -1:
        """Given `position`, list the entries by columns, and in the zeroed arguments by rows."""
        cdef Py_ssize_t n = self.size, i, j, k, p
        cdef const int* position = self.position
        cdef int* start = self.start
        with nogil:
            for k in range(n):
                for p in range(graph.start[k], graph.start[k + 1]):
                    i, j = position[k], position[graph.index[p]]
                    row_start[max(i, j) + 2] += 1
                    start[min(i, j) + 2] += 1
            for k in range(n):
                row_start[k + 2] += row_start[k + 1]
                start[k + 2] += start[k + 1]
            for k in range(n):
                for p in range(graph.start[k], graph.start[k + 1]):
                    i, j = position[k], position[graph.index[p]]
                    row_index[row_start[max(i, j) + 1]] = min(i, j)
                    row_start[max(i, j) + 1] += 1
            for i in range(n):
                for p in range(row_start[i], row_start[i + 1]):
                    self.index[start[row_index[p] + 1]] = i
                    start[row_index[p] + 1] += 1
        return 0

    cdef Outcome factorize(self, Lift lift) noexcept nogil:
        return BAD_PIVOT

    cdef void forward(self, double* x, double* other) noexcept nogil:
        pass

    cdef void backward(self, double* x, double* other) noexcept nogil:
        pass

    cdef void solve(self, double* x, double* other) noexcept nogil:
        pass


cdef class SignedFactor(Factor):
    """For a quasi-definite matrix: any order of pivots will do, and their signs are known."""

    cdef Supernodes s

    def __init__(self, Graph graph, Ordering ordering):
        require_memory(8.0 * ordering.entries, "the factor of the Newton system")
        super().__init__(graph)
        cdef Arena scratch = Arena()
        cdef int* row_start = scratch.ints(self.size + 2)
        cdef int* row_index = scratch.ints(graph.edges)
        self.s.size, self.s.group_count, self.s.flops = self.size, team_size(), ordering.flops
        self.s.start, self.s.index, self.s.values = self.start, self.index, self.values
        self.s.diagonal, self.s.sign = self.diagonal, self.sign
        self.s.inverse_pivots = self.inverse_pivots
        cdef Tree tree
        with nogil:
            arrange(&self.s, &tree, ordering, self.position, self.arena, scratch)
        self.lay_out(graph, row_start, row_index)
        with nogil:
            analyse(&self.s, &tree, row_start, row_index, self.arena, scratch)
        require_memory(8.0 * self.s.stored, "the factor of the Newton system")
        allocate(&self.s, self.arena)

    cdef Outcome factorize(self, Lift lift) noexcept nogil:
        return FACTORED if factorize_all(&self.s, lift) else BAD_PIVOT

    cdef void forward(self, double* x, double* other) noexcept nogil:
        forward_all(&self.s, x, other)

    cdef void backward(self, double* x, double* other) noexcept nogil:
        backward_all(&self.s, x, other, False)

    cdef void solve(self, double* x, double* other) noexcept nogil:
        forward_all(&self.s, x, other)
        backward_all(&self.s, x, other, True)


def is_definite(indptr, indices, data, diagonal):
    """Whether a symmetric matrix by rows, with `diagonal` for its own, has a Cholesky factor."""
    cdef const int* start = ints_of(indptr)
    cdef const int* index = ints_of(indices)
    cdef const double* value = reals_of(data)
    cdef Py_ssize_t n = len(diagonal), i, j, p
    graph = graph_of(indptr, indices)
    cdef Factor factor = SignedFactor(graph, minimum_degree(graph))
    cdef Arena scratch = Arena()
    cdef int* node = scratch.ints(n)
    cdef int* filled = scratch.ints(n)
    for i in range(n):
        node[factor.position[i]] = i
        factor.diagonal[factor.position[i]] = reals_of(diagonal)[i]
    with nogil:
        for i in range(n):
            for p in range(start[node[i]], start[node[i] + 1]):
                j = factor.position[index[p]]
                if j < i:
                    factor.values[factor.start[j] + filled[j]] = value[p]
                    filled[j] += 1
        outcome = factor.factorize(Lift(0.0, 0.0))
    return outcome == FACTORED


cdef class UserFactor(Factor):
    """Hands a definite matrix to a `linear_solver`."""

    cdef object factorizer, rows, columns, solver

    def __init__(self, Graph graph, Ordering ordering, linear_solver):
        super().__init__(graph)
        cdef Arena scratch = Arena()
        cdef Py_ssize_t j, p
        for j in range(self.size):
            self.position[ordering.node[j]] = j
        self.lay_out(graph, scratch.ints(self.size + 2), scratch.ints(graph.edges))
        below, above, own = new_ints(graph.edges), new_ints(graph.edges), np.arange(self.size)
        for j in range(self.size):
            for p in range(self.start[j], self.start[j + 1]):
                ints_of(below)[p], ints_of(above)[p] = self.index[p], j
        self.rows = np.concatenate([below, above, own], dtype=np.int32)
        self.columns = np.concatenate([above, below, own], dtype=np.int32)
        self.factorizer = linear_solver.analyze(self.symmetric(np.ones(len(self.rows))))

    cdef object symmetric(self, values):
        return scipy.sparse.csc_array((values, (self.rows, self.columns)), (self.size, self.size))

    cdef Outcome factorize(self, Lift lift) noexcept nogil:
        cdef Py_ssize_t edges = self.start[self.size], j
        cdef double* entries
        with gil:
            try:
                values = new_reals(len(self.rows))
                entries = reals_of(values)
                copy(edges, self.values, entries)
                copy(edges, self.values, entries + edges)
                for j in range(self.size):
                    entries[2 * edges + j] = self.diagonal[j] + lift.relative * self.diagonal[j]
                self.solver = self.factorizer(self.symmetric(values))
            except np.linalg.LinAlgError:
                return BAD_PIVOT
            except BaseException as error:
                self.error = error
                return FAILED
        return FACTORED

    cdef void solve(self, double* x, double* other) noexcept nogil:
        with gil:
            try:
                if self.error is None:
                    rhs = new_reals(self.size)
                    copy(self.size, x, reals_of(rhs))
                    solution = np.array(self.solver(rhs), np.float64).ravel()
                    if len(solution) != self.size:
                        raise ValueError(
                            f"linear_solver returned {len(solution)} values for {self.size} rows")
                    copy(self.size, reals_of(solution), x)
            except BaseException as error:
                self.error = error
                x[0] = NAN
        if other != NULL:
            self.solve(other, NULL)
