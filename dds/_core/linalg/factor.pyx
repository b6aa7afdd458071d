"""Factorizations of the ordered matrix: CHOLMOD's two, and a user's own.

The triangular solves read CHOLMOD's factor directly. That spares its permutations and workspace,
and a BLAS call for each small supernode.
"""

cimport cython
from libc.math cimport INFINITY, NAN

from dds._core.linalg.cholmod cimport (
    CHOLMOD_NATURAL,
    CHOLMOD_OK,
    CHOLMOD_REAL,
    Index,
    cholmod_factor,
    cholmod_l_free_factor,
    cholmod_l_free_sparse,
    cholmod_l_ptranspose,
    cholmod_l_transpose,
    cholmod_sparse,
)
from dds._core.linalg.pattern cimport Ordering, Pattern
from dds._core.linalg.supernodes cimport Supernode, backward_node, forward_node, supernode
from dds._core.kernels.memory cimport Arena, new_reals, reals_of, require_memory
from dds._core.kernels.vectors cimport copy

import numpy as np
import scipy.sparse


@cython.no_gc_clear
cdef class Factor:
    def __init__(self, Ordering ordering, bint lower):
        cdef Pattern pattern = ordering.pattern
        cdef Index* order = <Index*>ordering.symbolic.Perm
        cdef cholmod_sparse* upper
        cdef Py_ssize_t j
        self.arena = Arena()
        self.session = pattern.session
        self.size = pattern.size
        self.lower = lower
        self.matrix = self.session.checked(
            cholmod_l_ptranspose(&pattern.matrix, 0, order, NULL, 0, &self.session.common))
        if not lower:
            upper = self.session.checked(cholmod_l_transpose(self.matrix, 0, &self.session.common))
            cholmod_l_free_sparse(&self.matrix, &self.session.common)
            self.matrix = upper
        self.values = self.arena.reals(pattern.entries)
        self.pivots = self.arena.reals(self.size)
        self.position = <Index*>self.arena.take(self.size, sizeof(Index))
        for j in range(self.size):
            self.position[order[j]] = j
            self.pivots[j] = 1.0

    def __dealloc__(self):
        if self.matrix != NULL:
            cholmod_l_free_sparse(&self.matrix, &self.session.common)

    cdef Outcome factorize(self) noexcept nogil:
        return BAD_PIVOT

    cdef void forward(self, double* x, double* other) noexcept nogil:
        pass

    cdef void backward(self, double* x, double* other) noexcept nogil:
        pass


@cython.no_gc_clear
cdef class CholmodFactor(Factor):
    cdef cholmod_factor* factor

    def __dealloc__(self):
        if self.factor != NULL:
            cholmod_l_free_factor(&self.factor, &self.session.common)

    cdef Outcome factorize(self) noexcept nogil:
        cdef cholmod_sparse matrix = self.matrix[0]
        matrix.x = self.values
        matrix.xtype = CHOLMOD_REAL
        self.session.factorize(&matrix, self.factor)
        if self.session.common.status < CHOLMOD_OK:
            with gil:
                self.error = MemoryError("the factor of the Newton system does not fit in memory")
            return FAILED
        return FACTORED if self.factor.minor == self.factor.n else BAD_PIVOT


cdef class SimplicialFactor(CholmodFactor):
    """Takes a quasi-definite matrix too; the caller checks the signs of the pivots."""

    def __init__(self, Ordering ordering):
        cdef Py_ssize_t j
        require_memory(16.0 * ordering.factor_entries, "the factor of the Newton system")
        super().__init__(ordering, False)
        # The matrix is now stored in this order, so the analysis holds for it as it stands.
        self.factor, ordering.symbolic = ordering.symbolic, NULL
        self.factor.ordering = CHOLMOD_NATURAL
        for j in range(self.size):
            (<Index*>self.factor.Perm)[j] = j

    cdef Outcome factorize(self) noexcept nogil:
        cdef Outcome outcome = CholmodFactor.factorize(self)
        cdef Py_ssize_t j
        if outcome == FACTORED:
            for j in range(self.size):
                self.pivots[j] = (<double*>self.factor.x)[(<Index*>self.factor.p)[j]]
        return outcome

    cdef void forward(self, double* x, double* other) noexcept nogil:
        cdef const Index* start = <Index*>self.factor.p
        cdef const Index* count = <Index*>self.factor.nz
        cdef const Index* row = <Index*>self.factor.i
        cdef const double* entry = <double*>self.factor.x
        cdef Py_ssize_t j, p
        cdef double first, second
        for j in range(self.size):
            first = x[j]
            if other != NULL:
                second = other[j]
                for p in range(start[j] + 1, start[j] + count[j]):
                    x[row[p]] -= entry[p] * first
                    other[row[p]] -= entry[p] * second
            elif first != 0:
                for p in range(start[j] + 1, start[j] + count[j]):
                    x[row[p]] -= entry[p] * first

    cdef void backward(self, double* x, double* other) noexcept nogil:
        cdef const Index* start = <Index*>self.factor.p
        cdef const Index* count = <Index*>self.factor.nz
        cdef const Index* row = <Index*>self.factor.i
        cdef const double* entry = <double*>self.factor.x
        cdef Py_ssize_t j, p
        cdef double first, second
        # Each sum runs upwards, so that it needs the value found last only at its end.
        for j in range(self.size - 1, -1, -1):
            first = x[j]
            p = start[j] + count[j] - 1
            if other != NULL:
                second = other[j]
                while p > start[j]:
                    first -= entry[p] * x[row[p]]
                    second -= entry[p] * other[row[p]]
                    p -= 1
                other[j] = second
            else:
                second = 0.0
                while p > start[j] + 1:
                    first -= entry[p] * x[row[p]]
                    second -= entry[p - 1] * x[row[p - 1]]
                    p -= 2
                first += second
                if p > start[j]:
                    first -= entry[p] * x[row[p]]
            x[j] = first


cdef class SupernodalFactor(CholmodFactor):
    cdef double* work

    def __init__(self, Ordering ordering):
        require_memory(8.0 * ordering.factor_entries, "the factor of the Newton system")
        super().__init__(ordering, True)
        self.factor = self.session.analyze(self.matrix, CHOLMOD_NATURAL, True)
        require_memory(8.0 * (self.factor.xsize + self.factor.maxcsize),
                       "the factor of the Newton system")
        self.work = self.arena.reals(2 * self.size)

    cdef Outcome factorize(self) noexcept nogil:
        cdef Outcome outcome = CholmodFactor.factorize(self)
        cdef Supernode node
        cdef Py_ssize_t k
        if outcome == FACTORED:
            # CHOLMOD reports no NaN, but one reaches the last pivot of its supernode.
            for k in range(<Py_ssize_t>self.factor.nsuper):
                node = supernode(self.factor, k)
                if not node.entry[(node.columns - 1) * <Py_ssize_t>(node.height + 1)] < INFINITY:
                    return BAD_PIVOT
        return outcome

    cdef void forward(self, double* x, double* other) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(<Py_ssize_t>self.factor.nsuper):
            forward_node(supernode(self.factor, k), x, other, self.work)

    cdef void backward(self, double* x, double* other) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(<Py_ssize_t>self.factor.nsuper - 1, -1, -1):
            backward_node(supernode(self.factor, k), x, other, self.work)


cdef class UserFactor(Factor):
    """Hands the matrix to a `linear_solver`, whose whole solve stands in for `forward`."""

    cdef object factorizer, indptr, indices, solver

    def __init__(self, Ordering ordering, linear_solver):
        cdef Py_ssize_t entries = ordering.pattern.entries, k
        super().__init__(ordering, False)
        self.indptr = np.array([(<Index*>self.matrix.p)[k] for k in range(self.size + 1)])
        self.indices = np.empty(entries, np.int64)
        for k in range(entries):
            self.indices[k] = (<Index*>self.matrix.i)[k]
        self.factorizer = linear_solver.analyze(self.symmetric(np.ones(entries)))

    def symmetric(self, values):
        columns = np.repeat(np.arange(self.size), np.diff(self.indptr))
        above = self.indices != columns
        kind = np.int32 if 2 * len(values) < 2**31 else np.int64
        rows = np.concatenate([self.indices, columns[above]], dtype=kind)
        columns = np.concatenate([columns, self.indices[above]], dtype=kind)
        return scipy.sparse.csc_array(
            (np.concatenate([values, values[above]]), (rows, columns)), (self.size, self.size))

    cdef Outcome factorize(self) noexcept nogil:
        with gil:
            try:
                values = new_reals(len(self.indices))
                copy(len(values), self.values, reals_of(values))
                self.solver = self.factorizer(self.symmetric(values))
            except np.linalg.LinAlgError:
                return BAD_PIVOT
            except BaseException as error:
                self.error = error
                return FAILED
        return FACTORED

    cdef void forward(self, double* x, double* other) noexcept nogil:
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
            self.forward(other, NULL)
