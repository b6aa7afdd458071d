"""Factorizations of the ordered matrix: CHOLMOD's two, and a user's own.

The triangular solves read CHOLMOD's factor directly. That spares its permutations and workspace,
and a BLAS call for each small supernode.
"""

cimport cython
from libc.math cimport INFINITY, NAN

from dds._core.blas cimport dgemv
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
from dds._core.memory cimport Arena, new_reals, reals_of, require_memory
from dds._core.vectors cimport copy

import numpy as np
import scipy.sparse

# A supernode is solved this many columns at a time, which a second right-hand side finds in cache.
cdef enum:
    STRIP = 16
    BLAS_FROM = 160     # entries of a strip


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


cdef struct Supernode:
    int first
    int columns
    int height
    const Index* row
    const double* entry


cdef inline Supernode supernode(cholmod_factor* factor, Py_ssize_t k) noexcept nogil:
    cdef const Index* first = <Index*>factor.super
    cdef const Index* rows = <Index*>factor.pi
    return Supernode(first[k], first[k + 1] - first[k], rows[k + 1] - rows[k],
                     <Index*>factor.s + rows[k], <double*>factor.x + (<Index*>factor.px)[k])


cdef inline void forward_strip(Supernode node, int first, int last, double* work) noexcept nogil:
    cdef int below = node.height - last, width = last - first, one = 1, i, j
    cdef int reach = last if below * width >= BLAS_FROM else node.height
    cdef const double* column
    cdef double value, plus = 1.0, minus = -1.0
    for j in range(first, last):
        column = node.entry + <Py_ssize_t>j * node.height
        value = work[j] / column[j]
        work[j] = value
        for i in range(j + 1, reach):
            work[i] -= column[i] * value
    if reach < node.height:
        dgemv("N", &below, &width, &minus, node.entry + <Py_ssize_t>first * node.height + last,
              &node.height, work + first, &one, &plus, work + last, &one)


cdef inline void backward_strip(Supernode node, int first, int last, double* work) noexcept nogil:
    cdef int below = node.height - last, width = last - first, one = 1, i, j
    cdef int reach = last if below * width >= BLAS_FROM else node.height
    cdef const double* column
    cdef double value, plus = 1.0, minus = -1.0
    if reach < node.height:
        dgemv("T", &below, &width, &minus, node.entry + <Py_ssize_t>first * node.height + last,
              &node.height, work + last, &one, &plus, work + first, &one)
    for j in range(last - 1, first - 1, -1):
        column = node.entry + <Py_ssize_t>j * node.height
        value = work[j]
        for i in range(reach - 1, j, -1):
            value -= column[i] * work[i]
        work[j] = value / column[j]


cdef inline void gather(Supernode node, const double* x, double* work) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(node.height):
        work[i] = x[node.row[i]]


cdef inline void scatter(Supernode node, int count, const double* work, double* x) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        x[node.row[i]] = work[i]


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
        cdef double* other_work = self.work + self.size
        cdef Supernode node
        cdef Py_ssize_t k
        cdef int first
        for k in range(<Py_ssize_t>self.factor.nsuper):
            node = supernode(self.factor, k)
            gather(node, x, self.work)
            if other != NULL:
                gather(node, other, other_work)
            first = 0
            while first < node.columns:
                forward_strip(node, first, min(first + STRIP, node.columns), self.work)
                if other != NULL:
                    forward_strip(node, first, min(first + STRIP, node.columns), other_work)
                first += STRIP
            scatter(node, node.height, self.work, x)
            if other != NULL:
                scatter(node, node.height, other_work, other)

    cdef void backward(self, double* x, double* other) noexcept nogil:
        cdef double* other_work = self.work + self.size
        cdef Supernode node
        cdef Py_ssize_t k
        cdef int last
        for k in range(<Py_ssize_t>self.factor.nsuper - 1, -1, -1):
            node = supernode(self.factor, k)
            gather(node, x, self.work)
            if other != NULL:
                gather(node, other, other_work)
            last = node.columns
            while last > 0:
                backward_strip(node, max(last - STRIP, 0), last, self.work)
                if other != NULL:
                    backward_strip(node, max(last - STRIP, 0), last, other_work)
                last -= STRIP
            scatter(node, node.columns, self.work, x)
            if other != NULL:
                scatter(node, node.columns, other_work, other)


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
