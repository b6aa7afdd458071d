"""Decides, on the user's data, whether a point proves a status.

The criteria are those of `verify`, set out in docs/certificates.md. Solutions are measured here a
second time, in compiled code, because every solve pays for that test.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite

from dds._core.gauges cimport Gauge, Placed
from dds._core.kernels.memory cimport Arena, ints_of, new_reals, reals_of
from dds._core.kernels.sparse cimport Rows

import numpy as np

from dds._common import floats
from dds._common.budget import Allowance
from dds._proof import criteria
from dds._proof.certificates import Certifier
from dds._proof.cleaning import cleaned_farkas, cleaned_ray
from dds._proof.flat import flattened
from dds._proof.geometry import Geometry

cdef double ROUNDING = floats.ROUNDING
cdef double SHARE_OF_TERMS = criteria.SHARE_OF_TERMS
cdef double SHARE_OF_GRADIENT = criteria.SHARE_OF_GRADIENT
cdef double LARGEST_ROUNDING = criteria.LARGEST_ROUNDING
cdef double MODEST_DATA = criteria.MODEST_DATA
cdef double SHARE_OF_DATA = criteria.SHARE_OF_DATA
cdef double HIDDEN_ERROR_FACTOR = criteria.HIDDEN_ERROR_FACTOR
cdef double LARGEST_EXCUSED_TERMS = criteria.LARGEST_EXCUSED_TERMS


cdef struct Span:
    # The rows of one set that has a gauge.
    void* gauge
    Py_ssize_t first
    bint has_units


cdef class Verdict:
    """How good a solution is. It is optimal at a tolerance of `error` or more."""

    cdef readonly double objective, dual_objective
    cdef readonly double primal_residual, dual_residual, gap, hidden_error, error
    cdef public object y


cdef inline double beyond(double error, double excused) noexcept nogil:
    if error <= excused:
        return 0.0
    return error - excused if isfinite(error) else INFINITY


cdef inline double shared(double size) noexcept nogil:
    return max(min(size, MODEST_DATA), SHARE_OF_DATA * size)


cdef const double* checked(object vector, Py_ssize_t size) except NULL:
    if len(vector) != size:
        raise ValueError(f"expected {size} entries, not {len(vector)}")
    return reals_of(vector)


cdef class Judge:
    """Measures points of one problem. It keeps scratch space, so threads may not share it."""

    cdef object problem, arrays, certifier, ray_certifier
    cdef list gauges
    cdef list is_gauged         # for each set: whether its gauge is complete
    cdef bint has_others        # sets with no gauge at all
    cdef object others          # the Geometry of the sets that are not gauged, made on first use
    cdef object other_rows
    cdef Arena arena
    cdef Py_ssize_t m, n, span_count
    cdef Span* spans
    cdef const int* indptr
    cdef const int* indices
    cdef const double* data
    cdef const double* b
    cdef const double* c
    cdef Rows p
    cdef double sign, constant, linear_size, data_size, floor
    cdef bint is_empty

    # Of the last point: Ax + b, a point of the domain near it, and |A||x|.
    cdef object row_vectors
    cdef double* z
    cdef double* near
    cdef double* terms
    cdef double reached_size
    cdef double* residual
    cdef double* column_terms
    cdef double* gradient
    cdef double* gradient_terms
    cdef double cost_size, curvature, curvature_terms

    def __init__(self, problem):
        cdef Py_ssize_t j
        matrix = problem.A
        self.problem = problem
        self.arrays = indptr, indices, data = matrix.indptr, matrix.indices, matrix.data
        self.indptr, self.indices, self.data = ints_of(indptr), ints_of(indices), reals_of(data)
        self.b, self.c = reals_of(problem.b), reals_of(problem.c)
        self.m, self.n = len(problem.b), len(problem.c)
        self.sign = -1.0 if problem.maximize else 1.0
        self.constant = problem.constant
        self.arena = Arena()
        self.row_vectors = new_reals(3 * self.m)
        self.z = reals_of(self.row_vectors)
        self.near, self.terms = self.z + self.m, self.z + 2 * self.m
        self.residual = self.arena.reals(4 * self.n)
        self.column_terms = self.residual + self.n
        self.gradient, self.gradient_terms = self.residual + 2 * self.n, self.residual + 3 * self.n
        for j in range(self.n):
            self.linear_size = max(self.linear_size, fabs(self.c[j]))
        self.read_domain(problem.domain)
        self.data_size = self.data_size or 1.0
        self.floor = min(self.data_size, 1.0)
        if (P := problem.P) is not None:
            self.p = Rows(self.n, ints_of(P.indptr), ints_of(P.indices), reals_of(P.data))
            self.linear_size = self.linear_size or self.floor * floats.largest(P.data)
        self.linear_size = self.linear_size or 1.0

    cdef read_domain(self, tuple domain):
        cdef Py_ssize_t first = 0, rows, i
        cdef Gauge gauge
        cdef bint has_units
        self.gauges, self.is_gauged = [], []
        self.spans = <Span*>self.arena.take(len(domain), sizeof(Span))
        for part in domain:
            rows, gauge = part.rows, part._gauge()
            self.is_gauged.append(gauge is not None and gauge.is_complete)
            if rows == 0:
                continue
            has_units = part._has_units
            self.data_size = max(self.data_size, has_units)
            if gauge is None:
                self.has_others = True
                for i in range(first, first + rows):
                    self.data_size = max(self.data_size, fabs(self.b[i]))
            else:
                self.data_size = max(self.data_size, gauge.data_size(self.b + first))
                self.is_empty |= gauge.is_empty
                self.gauges.append(gauge)
                self.spans[self.span_count] = Span(<void*>gauge, first, has_units)
                self.span_count += 1
            first += rows

    cdef geometry(self):
        if self.others is None:
            self.others = Geometry(self.problem.domain, skipped=self.is_gauged)
            self.other_rows = np.concatenate([group[1] for group in self.others.groups])
        return self.others

    cdef inline Placed placed(self, Span span) noexcept nogil:
        return Placed(self.b + span.first, self.z + span.first, self.terms + span.first,
                      self.near + span.first)

    def feasibility(self, x):
        """The relative primal residual of `x`, by the stricter test for a point beside a ray."""
        return self.place(checked(x, self.n), 0.0, LARGEST_ROUNDING)

    def solution(self, x, y):
        """Measure a primal point and its multipliers, which are first moved into their domain."""
        cdef const double* point = checked(x, self.n)
        cdef const double* given = checked(y, self.m)
        cdef Verdict verdict = Verdict.__new__(Verdict)
        cdef double support = 0.0
        cdef bint is_finite = True
        cdef Py_ssize_t i
        verdict.primal_residual = self.place(point, SHARE_OF_TERMS, INFINITY)
        verdict.y = new_reals(self.m)
        cdef double* repaired = reals_of(verdict.y)
        for i in range(self.m):
            repaired[i] = given[i]
            is_finite &= isfinite(given[i]) != 0
        if not is_finite:
            support = NAN
        elif not self.repair(repaired, &support) or self.has_others:
            with np.errstate(all="ignore"):
                hint = self.row_vectors[self.m:2 * self.m]
                verdict.y, others_support = self.geometry().near_dual(verdict.y, hint)
            repaired = reals_of(verdict.y)
            support += <double>others_support
        with nogil:
            verdict.dual_residual = self.price(point, repaired) if is_finite else INFINITY
            self.compare(point, repaired, support, verdict)
        return verdict

    def last_rows(self):
        """Ax + b and |A||x| at the point that was measured last, until the next is."""
        return self.row_vectors[:self.m], self.row_vectors[2 * self.m:]

    def last_correction(self):
        """What would bring Ax + b into the domain, at the point that was measured last."""
        return self.row_vectors[self.m:2 * self.m] - self.row_vectors[:self.m]

    def farkas(self, y, allowance=None):
        """Clean `y`, within `allowance`, and measure it as a proof of infeasibility."""
        checked(y, self.m)
        with np.errstate(all="ignore"):
            return cleaned_farkas(self.certificates(), y, allowance or Allowance())

    def ray(self, direction, allowance=None):
        """Clean `direction`, within `allowance`, and measure it as a ray."""
        checked(direction, self.n)
        with np.errstate(all="ignore"):
            return cleaned_ray(self.rays(), direction, allowance or Allowance())

    def margin(self, proof, x):
        """The relative change of its rows at `x` that would undo a proof of infeasibility."""
        self.feasibility(x)
        return self.certificates().margin(proof, self.last_rows()[1])

    def certificates(self):
        if self.certifier is None:
            self.certifier = Certifier(self.problem)
        return self.certifier

    cdef rays(self):
        if self.ray_certifier is None:
            P = self.problem.P
            self.ray_certifier = (
                self.certificates() if P is None else Certifier(flattened(self.problem), P))
        return self.ray_certifier

    # --- The primal side ---

    cdef double place(self, const double* x, double share, double most_rounding) except -1:
        # Fills the row vectors, and returns the primal residual.
        cdef Py_ssize_t k
        cdef bint is_finite, is_placed = not self.has_others
        cdef double worst = 0.0
        with nogil:
            is_finite = self.multiply(x)
            self.reached_size = 0.0
            for k in range(self.span_count):
                is_placed &= (<Gauge>self.spans[k].gauge).place(
                    self.placed(self.spans[k]), &self.reached_size)
        if not is_placed:
            with np.errstate(all="ignore"):
                worst = self.place_others(share, most_rounding)
        for k in range(self.span_count):
            if (<Gauge>self.spans[k].gauge).is_complete:
                worst = max(worst, self.worst_row(self.spans[k], share, most_rounding))
        return worst if is_finite and not self.is_empty else INFINITY

    cdef bint multiply(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i, at
        cdef double value, size, term
        cdef bint is_finite = True
        for i in range(self.n):
            is_finite &= isfinite(x[i]) != 0
        for i in range(self.m):
            value = size = 0.0
            for at in range(self.indptr[i], self.indptr[i + 1]):
                term = self.data[at] * x[self.indices[at]]
                value += term
                size += fabs(term)
            if not isfinite(size + fabs(self.b[i])):
                is_finite = False
                value = size = 0.0
            self.z[i] = self.near[i] = value + self.b[i]
            self.terms[i] = size
        return is_finite

    cdef double place_others(self, double share, double most_rounding) except -1:
        geometry, rows = self.geometry(), self.other_rows
        z, near, variable_terms = self.row_vectors.reshape(3, self.m)
        near[rows] = geometry.near_point(z)[rows]
        offsets = np.abs(self.problem.b)
        terms = variable_terms + offsets
        member_offsets = geometry.over_members(offsets)[rows]
        member_terms = geometry.over_members(terms)[rows]
        reached = np.minimum(member_offsets, geometry.over_members(variable_terms)[rows])
        self.reached_size = max(self.reached_size, reached.max())
        scale = np.where(
            geometry.has_units[rows],
            (share * terms[rows]).clip(1.0),
            np.maximum(member_offsets, share * member_terms).clip(self.common_scale()),
        )
        excused = np.minimum(ROUNDING * member_terms, most_rounding * scale)
        return beyond(((np.abs(z - near)[rows] - excused) / scale).max(), 0.0)

    cdef inline double common_scale(self) noexcept nogil:
        return max(self.floor, shared(self.reached_size))

    cdef double worst_row(self, Span span, double share, double most_rounding) noexcept nogil:
        cdef Py_ssize_t i
        cdef double terms, scale, excused, worst = 0.0
        for i in range(span.first, span.first + (<Gauge>span.gauge).rows):
            if self.z[i] != self.near[i]:
                terms = self.terms[i] + fabs(self.b[i])
                scale = 1.0
                if not span.has_units:
                    scale = max(self.common_scale(), fabs(self.near[i] - self.b[i]))
                scale = max(scale, share * terms)
                excused = min(ROUNDING * terms, most_rounding * scale)
                worst = max(worst, beyond(fabs(self.z[i] - self.near[i]), excused) / scale)
        return worst

    # --- The dual side ---

    cdef bint repair(self, double* y, double* support) noexcept:
        # Moves the gauged multipliers into their domain. False if some are left to NumPy.
        cdef Py_ssize_t k
        cdef long double total = 0.0
        cdef bint is_priced = True
        with nogil:
            for k in range(self.span_count):
                is_priced &= (<Gauge>self.spans[k].gauge).price(
                    self.placed(self.spans[k]), max(self.floor, self.reached_size),
                    y + self.spans[k].first, &total)
        support[0] = <double>total
        return is_priced

    cdef void find_gradient(self, const double* x) noexcept nogil:
        # That of the objective which is minimized.
        cdef Py_ssize_t j, at
        cdef double term, terms
        cdef long double slope, curvature = 0.0
        self.cost_size, self.curvature_terms = self.linear_size, 0.0
        for j in range(self.n):
            slope = terms = 0.0
            if self.p.count:
                for at in range(self.p.start[j], self.p.start[j + 1]):
                    term = self.sign * self.p.value[at] * x[self.p.index[at]]
                    slope += term
                    terms += fabs(term)
                curvature += slope * x[j]
                self.curvature_terms += terms * fabs(x[j])
                self.cost_size = max(self.cost_size, fabs(<double>slope))
            self.gradient[j] = <double>slope + self.sign * self.c[j]
            self.gradient_terms[j] = terms + fabs(self.c[j])
        self.curvature = <double>curvature

    cdef double price(self, const double* x, const double* y) noexcept nogil:
        # Fills the column vectors, and returns the dual residual.
        cdef Py_ssize_t i, j, at
        cdef double term, terms, own, scale, worst = 0.0
        self.find_gradient(x)
        cdef double common = shared(self.cost_size)
        for j in range(self.n):
            self.residual[j] = self.column_terms[j] = 0.0
        for i in range(self.m):
            for at in range(self.indptr[i], self.indptr[i + 1]):
                term = self.data[at] * y[i]
                self.residual[self.indices[at]] += term
                self.column_terms[self.indices[at]] += fabs(term)
        for j in range(self.n):
            self.residual[j] += self.gradient[j]
            terms = self.column_terms[j] + self.gradient_terms[j]
            if not isfinite(terms):
                return INFINITY
            own = fabs(self.gradient[j])
            scale = max(common, own, SHARE_OF_TERMS * (self.column_terms[j] + own),
                        SHARE_OF_GRADIENT * self.gradient_terms[j])
            worst = max(worst, beyond(fabs(self.residual[j]), ROUNDING * terms) / scale)
        return worst

    cdef void compare(self, const double* x, const double* y, double support,
                      Verdict verdict) noexcept nogil:
        cdef Py_ssize_t i
        cdef long double cost = 0.0, offset = 0.0, hidden_primal = 0.0, hidden_dual = 0.0
        cdef double cost_terms = self.curvature, row_terms = 0.0
        for i in range(self.n):
            cost += <double>(self.c[i] * x[i])
            cost_terms += fabs(self.c[i] * x[i])
            hidden_dual += <double>(x[i] * self.residual[i])
        for i in range(self.m):
            offset += <double>(self.b[i] * y[i])
            row_terms += fabs(y[i]) * (self.terms[i] + fabs(self.b[i]))
            hidden_primal += <double>(y[i] * (self.z[i] - self.near[i]))
        cdef double half = 0.5 * self.sign * self.curvature
        cdef double primal = <double>cost + half
        cdef double dual = self.sign * (<double>offset - support) - half
        verdict.objective = primal + self.constant
        verdict.dual_objective = dual + self.constant

        cdef double floor = min(1.0, max(self.cost_size * self.data_size, cost_terms))
        cdef double unit = max(floor, min(fabs(primal), fabs(verdict.objective)))
        cdef double excused = ROUNDING * min(
            cost_terms + row_terms + self.curvature_terms,
            LARGEST_EXCUSED_TERMS * (
                self.cost_size * max(self.reached_size, self.floor) + self.curvature),
        )
        cdef double hidden = fabs(<double>hidden_primal) + fabs(<double>hidden_dual)
        verdict.gap = beyond(beyond(fabs(primal - dual), excused) / unit, 0.0)
        verdict.hidden_error = beyond(beyond(hidden, excused) / unit, 0.0)
        verdict.error = max(
            verdict.primal_residual,
            verdict.dual_residual,
            verdict.gap,
            verdict.hidden_error / HIDDEN_ERROR_FACTOR,
        )
