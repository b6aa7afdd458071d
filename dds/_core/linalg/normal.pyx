"""The reduced Newton system: assembled, factored and solved as a plan lays it out."""

from dds._core.linalg.assembly cimport Assembly
from dds._core.linalg.factor cimport BAD_PIVOT, FACTORED, Factor, Outcome
from dds._core.linalg.pattern cimport Pattern
from dds._core.linalg.product_form cimport ProductForm
from dds._core.linalg.terms cimport OUTSIDE, Terms, is_negative
from dds._core.kernels.memory cimport Arena, ints_of
from dds._core.kernels.sparse cimport Rows, add_transposed, multiply


cdef class NormalEquations:
    def __init__(self, Pattern pattern, Factor factor):
        cdef const int* kind = ints_of(pattern.treatment)
        cdef Terms terms = pattern.terms
        cdef Py_ssize_t k
        self.arena = Arena()
        self.terms = terms
        self.factor = factor
        terms.permute(factor.position, factor.size)
        self.assembly = Assembly(terms, pattern.treatment, factor)
        positive, negative = [], []
        for k in range(terms.rows.count):
            if kind[k] == OUTSIDE:
                (negative if is_negative(terms, k) else positive).append(k)
        self.dense_part = ProductForm(factor, positive + negative)
        self.quasi_definite = pattern.kept > 0
        self.diagonal = self.arena.reals(factor.size)
        self.negative = self.arena.ints(factor.size)
        self.kept_rhs = self.arena.reals(2 * pattern.kept)
        for k in range(pattern.kept):
            self.negative[self.assembly.kept_node[k]] = not is_negative(
                terms, self.assembly.kept_term[k])
        self.load()

    cdef int load(self) except -1:
        self.terms.load()
        return self.assembly.prepare_blocks()

    cdef void assemble(self) noexcept nogil:
        cdef Py_ssize_t j
        self.terms.mix()
        self.assembly.assemble()
        for j in range(self.factor.size):
            self.diagonal[j] = self.factor.values[self.assembly.diagonal[j]]

    cdef Outcome factorize(self, double relative, double absolute) noexcept nogil:
        cdef Py_ssize_t j
        cdef Outcome outcome
        if self.factor.size == 0:
            return FACTORED
        for j in range(self.factor.size):
            self.factor.values[self.assembly.diagonal[j]] = self.diagonal[j] + (
                relative * self.diagonal[j] + (0.0 if self.negative[j] else absolute))
        outcome = self.factor.factorize()
        if outcome != FACTORED:
            return outcome
        for j in range(self.factor.size):
            if (self.factor.pivots[j] < 0) != self.negative[j]:
                return BAD_PIVOT
        return FACTORED if self.dense_part.update(self.terms.rows, self.terms.weight) else BAD_PIVOT

    cdef void solve(self, int count, double** r, double** e) noexcept nogil:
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
            add_transposed(b, r[side], e[side])
        if self.factor.size > 0:
            self.factor.forward(e[0], e[1] if count == 2 else NULL)
            for side in range(count):
                self.dense_part.solve(e[side])
            self.factor.backward(e[0], e[1] if count == 2 else NULL)
        for side in range(count):
            multiply(b, e[side], r[side])
            for k in range(kept):
                term = kept_term[k]
                # Under a large weight the term's own unknown is the more accurate.
                if term < b.count and weight[term] > 1:
                    r[side][term] = (
                        self.kept_rhs[side * kept + k] + e[side][kept_node[k]] / weight[term])
