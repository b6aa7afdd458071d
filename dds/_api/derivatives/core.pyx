# build: glue
"""The core's scaling and factorization, for arrays."""

from dds._core.kernels.memory cimport Arena, ints_of, new_reals, reals_of
from dds._core.kernels.vectors cimport copy
from dds._core.linalg.factor cimport FACTORED, Factor, Lift, slot_of
from dds._core.scaling.scaled cimport ScaledProblem

from dds._core.linalg.costs import dissection_tries
from dds._core.linalg.dissection.driver import dissected
from dds._core.linalg.factor import SignedFactor
from dds._core.linalg.ordering import graph_of, minimum_degree

# As in an LP's Newton system.
cdef Lift LIFT = Lift(2e-16, 1e-14)
# With so many tries worth making in a solve, one pays within a single factorization.
cdef int TRIES_THAT_PAY = 3


def scaling_of(model):
    """The factors by which the core would multiply the rows of `model`, and its columns."""
    cdef ScaledProblem scaled = ScaledProblem(model)
    rows, columns = new_reals(len(model.indptr) - 1), new_reals(len(model.c))
    copy(len(rows), scaled.model_row_factor, reals_of(rows))
    copy(len(columns), scaled.column_factor, reals_of(columns))
    return rows, columns


cdef class QuasiDefinite:
    """The factor of a symmetric matrix whose first `positive` pivots are so, and no others."""

    cdef Factor factor
    cdef Arena arena
    cdef int* slot      # of each entry below the diagonal, among the factor's values
    cdef Py_ssize_t entries

    def __init__(self, indptr, indices, Py_ssize_t positive):
        """The pattern is that of the entries below the diagonal, by rows."""
        cdef const int* start = ints_of(indptr)
        cdef const int* index = ints_of(indices)
        cdef Py_ssize_t size = len(indptr) - 1, k, p
        self.entries = start[size]
        graph = graph_of(indptr, indices)
        ordering = minimum_degree(graph)
        if dissection_tries(graph, ordering) >= TRIES_THAT_PAY:
            other = dissected(graph, 1, lambda: None)
            ordering = other if other.flops < ordering.flops else ordering
        self.factor, self.arena = SignedFactor(graph, ordering), Arena()
        self.slot = self.arena.ints(self.entries)
        cdef const int* position = self.factor.position
        with nogil:
            for k in range(size):
                self.factor.sign[position[k]] = 1.0 if k < positive else -1.0
                for p in range(start[k], start[k + 1]):
                    self.slot[p] = slot_of(self.factor, position[k], position[index[p]])

    def factorize(self, below, diagonal):
        """False if a pivot fails."""
        cdef const double* entries = reals_of(below)
        cdef const double* own = reals_of(diagonal)
        cdef Py_ssize_t k
        cdef bint is_sound
        with nogil:
            for k in range(self.entries):
                self.factor.values[self.slot[k]] = entries[k]
            for k in range(self.factor.size):
                self.factor.diagonal[self.factor.position[k]] = own[k]
            is_sound = self.factor.factorize(LIFT) == FACTORED
        return is_sound

    def solve(self, rhs):
        cdef Py_ssize_t size = self.factor.size, k
        ordered, solution = new_reals(size), new_reals(size)
        cdef const double* given = reals_of(rhs)
        cdef double* work = reals_of(ordered)
        cdef double* out = reals_of(solution)
        with nogil:
            for k in range(size):
                work[self.factor.position[k]] = given[k]
            self.factor.solve(work, NULL)
            for k in range(size):
                out[k] = work[self.factor.position[k]]
        return solution
