"""The reduced Newton system: assembled, factored and solved as a plan lays it out."""

from dds._core.kernels.memory cimport Arena, ints_of
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.vectors cimport add_transposed, copy, multiply
from dds._core.linalg.factor cimport BAD_PIVOT, FACTORED, Factor, Lift, Outcome


cdef class NormalEquations:
    # M u = B'r + e, for the M that the terms sum to. Unknowns are in the factor's order.
    cdef readonly Terms terms
    cdef readonly Factor factor
    cdef readonly bint quasi_definite
    cdef Assembly assembly
    cdef ProductForm dense_part
    cdef Arena arena
    cdef double* diagonal       # as assembled
    cdef double* kept_rhs

    def __init__(self, Terms terms, treatment, Factor factor):
        cdef const int* kind = ints_of(treatment)
        cdef Py_ssize_t k
        self.arena = Arena()
        self.terms = terms
        self.factor = factor
        terms.permute(factor.position, factor.size)
        self.assembly = Assembly(terms, treatment, factor)
        positive, negative = [], []
        for k in range(terms.rows.count):
            if kind[k] == OUTSIDE:
                (negative if is_negative(terms, k) else positive).append(k)
        if positive or negative:
            self.dense_part = ProductForm(factor, positive + negative)
        self.quasi_definite = self.assembly.kept > 0
        self.diagonal = self.arena.reals(factor.size)
        self.kept_rhs = self.arena.reals(2 * self.assembly.kept)
        for k in range(self.assembly.kept):
            if not is_negative(terms, self.assembly.kept_term[k]):
                factor.sign[self.assembly.kept_node[k]] = -1.0
        self.load()

    cdef int load(self) except -1:
        self.terms.load()
        return self.assembly.prepare_blocks()

    cdef void assemble(self) noexcept nogil:
        self.terms.mix()
        self.assembly.assemble()
        copy(self.factor.size, self.factor.diagonal, self.diagonal)

    cdef Outcome factorize(self, Lift lift, double absolute) noexcept nogil:
        """Factor, with `absolute` added to each positive diagonal entry."""
        cdef Py_ssize_t j
        for j in range(self.factor.size):
            self.factor.diagonal[j] = self.diagonal[j] + absolute * (self.factor.sign[j] > 0)
        cdef Outcome outcome = self.factor.factorize(lift) if self.factor.size else FACTORED
        if outcome != FACTORED or self.dense_part is None:
            return outcome
        return FACTORED if self.dense_part.update(self.terms.rows, self.terms.weight) else BAD_PIVOT

    cdef void solve(self, int count, double** r, double** e) noexcept nogil:
        """For one or two right-hand sides: e becomes u, and r becomes B u."""
        cdef Rows b = self.terms.rows
        cdef const int* kept_term = self.assembly.kept_term
        cdef const int* kept_node = self.assembly.kept_node
        cdef const double* weight = self.terms.weight
        cdef Py_ssize_t kept = self.assembly.kept, side, k, term
        b.count = self.terms.base
        for side in range(count):
            # A kept row's part of the right-hand side goes to its own equation, without its weight.
            for k in range(kept):
                term = kept_term[k]
                if term < b.count and weight[term] > 0:
                    self.kept_rhs[side * kept + k] = e[side][kept_node[k]] = (
                        r[side][term] / weight[term])
                    r[side][term] = 0.0
            add_transposed(b, self.factor.size, r[side], e[side])
        if self.dense_part is not None:
            self.factor.forward(e[0], e[1] if count == 2 else NULL)
            for side in range(count):
                self.dense_part.solve(e[side])
            self.factor.backward(e[0], e[1] if count == 2 else NULL)
        elif self.factor.size > 0:
            self.factor.solve(e[0], e[1] if count == 2 else NULL)
        for side in range(count):
            multiply(b, e[side], r[side])
            for k in range(kept):
                term = kept_term[k]
                # Under a large weight the term's own unknown is the more accurate.
                if term < b.count and weight[term] > 1:
                    r[side][term] = (
                        self.kept_rhs[side * kept + k] + e[side][kept_node[k]] / weight[term])
