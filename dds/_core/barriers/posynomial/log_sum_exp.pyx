"""Posynomials: sum exp(z) <= 1.

The support function at multipliers u with sum lam is the sum of u ln(u / lam), so the gap of a
posynomial is the sum of its terms' products u psi, with psi = ln(u / lam) - z. The block follows
the path on which all products equal theta, that of the dual barrier -sum ln u. A term is then a
half-line with a curved slack, and H = diagonal + gamma d d' with d the diagonal.

If every psi is positive the posynomial holds. They need not be: the bend of a step would then stop
it far short of the ratio test, wherever u is much larger than theta. What a slack lacks is a
residual, which the next steps remove with the others.

A point has no private state. A direction's private dual is each posynomial's dlam / lam.
"""

from libc.math cimport INFINITY, isfinite, log
from libc.string cimport memset

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.posynomial.posynomial_barrier cimport (
    posynomial_barrier, posynomial_conjugate, posynomial_hessian)
from dds._core.kernels.memory cimport ints_of, new_ints
from dds._core.kernels.team cimport spread_max
from dds._core.kernels.vectors cimport copy

include "runs.pxi"

# Over theta. A smaller product would make too large a weight.
cdef double LEAST_PRODUCT = 0.3
# A term's floor is lower than a cone's, since correctors keep the products together.
cdef double FLOOR_SHARE = 0.25

cdef enum:
    # A direction's private primal:
    REMOVED = 0         # the share of the private residuals that it removes
    DIVERGENCE = 1      # what it is predicted to add to the support function beyond first order


cdef class LogSumExpBlock(Block):
    cdef Py_ssize_t members, runs
    cdef Py_ssize_t rejected    # as `find_rejected` last returned it
    cdef int* starts        # of each posynomial's terms
    cdef int* run_starts    # of each run's posynomials
    cdef int* owner
    cdef double* psi
    cdef double* slack
    cdef double* diagonal
    cdef double* gamma
    cdef double* inverse_lam
    cdef double deficit     # the true sum of the products, less `complementarity`
    cdef double* shift
    cdef double* scratch

    def __init__(self, sizes):
        cdef const int* size = ints_of(sizes)
        cdef Py_ssize_t k, i, longest_run = 0
        self.starts = self.arena.ints(len(sizes) + 1)
        self.run_starts = self.arena.ints(len(sizes) + 1)
        for k in range(len(sizes)):
            if size[k] > 0:
                self.starts[self.members + 1] = self.starts[self.members] + size[k]
                self.members += 1
        self.rows = self.starts[self.members]
        self.owner = self.arena.ints(self.rows)
        for k in range(self.members):
            for i in range(self.starts[k], self.starts[k + 1]):
                self.owner[i] = k
            i = self.starts[k + 1] - self.starts[self.run_starts[self.runs]]
            if i >= RUN_LENGTH or k + 1 == self.members:
                self.runs += 1
                self.run_starts[self.runs] = k + 1
                longest_run = max(longest_run, i)
        self.primal_size, self.dual_size = 2, self.members
        self.degree = self.rows
        self.parameter = 2.0 * self.rows + self.members
        self.factor_flops = 200.0 * self.rows
        self.solve_flops = 200.0 * self.rows
        self.psi, self.slack = self.arena.reals(self.rows), self.arena.reals(self.rows)
        self.diagonal, self.gamma = self.arena.reals(self.rows), self.arena.reals(self.members)
        self.inverse_lam = self.arena.reals(self.members)
        self.shift, self.scratch = self.arena.reals(self.members), self.arena.reals(longest_run)

    cdef inline Work work(self, View point, View direction) noexcept nogil:
        cdef Work work
        memset(&work, 0, sizeof(Work))
        work.terms.point, work.terms.direction = point, direction
        work.terms.owner, work.terms.inverse_lam = self.owner, self.inverse_lam
        work.terms.psi, work.terms.slack = self.psi, self.slack
        work.terms.diagonal, work.terms.shift = self.diagonal, self.shift
        work.starts, work.run_starts, work.gamma = self.starts, self.run_starts, self.gamma
        return work

    cdef double measure(self, View point, RunTask task) noexcept nogil:
        """Leaves the scaling as it is, which may be that of another point."""
        cdef Work work = self.work(point, point)
        work.terms.inverse_lam = self.shift
        return over_runs(&work, task, self.runs, self.scratch)

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        """A term that the estimate puts far below an even share keeps that distance."""
        cdef Py_ssize_t k, i
        cdef double lam, even
        for k in range(self.members):
            lam, even = 0.0, -log(self.starts[k + 1] - self.starts[k])
            for i in range(self.starts[k], self.starts[k + 1]):
                point.s[i] = max(size, even - point.s[i])
                point.v[i] = -theta / point.s[i]
                lam -= point.v[i]
            for i in range(self.starts[k], self.starts[k + 1]):
                point.s[i] = log(-point.v[i] / lam) - point.s[i]

    cdef double complementarity(self, View point) noexcept nogil:
        return self.measure(point, product_run)

    cdef double support(self, View point) noexcept nogil:
        return self.measure(point, support_run)

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Work work = self.work(point, point)
        work.terms.floor = LEAST_PRODUCT * theta
        self.deficit = over_runs(&work, scale_run, self.runs, NULL)
        return self.deficit > -INFINITY

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Work work = self.work(point, previous)
        work.terms.target, work.terms.out = target[0], g
        work.terms.removed = previous.primal[REMOVED]
        work.terms.step = target.trial / (1.0 + target.trial * target.growth)
        cdef double divergence = target.curvature * over_runs(&work, aim_run, self.runs, NULL)
        direction.primal[DIVERGENCE] = previous.primal[DIVERGENCE] if target.trial else divergence
        direction.primal[REMOVED] = target.residual

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        cdef Work work = self.work(point, direction)
        return (over_runs(&work, complete_run, self.runs, NULL) + direction.primal[DIVERGENCE]
                + direction.primal[REMOVED] * self.deficit)

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        cdef Work work = self.work(point, direction)
        work.loop = FALL
        limits[1] = max(limits[1], spread_max(loop_span, &work, 0, self.rows, 0.3 * TERM_COST))

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef Work work = self.work(point, direction)
        work.terms.step, work.terms.floor, work.loop = step, FLOOR_SHARE * floor, REJECT
        # The terms that rejected the last step are the likeliest to reject this one.
        if self.rejected > 0 and loop_span(
            &work, self.rejected - 1, min(self.rejected - 1 + TESTED, self.rows)
        ) > 0:
            return False
        cdef Py_ssize_t found = <Py_ssize_t>spread_max(
            find_rejected, &work, 0, self.rows, 0.5 * TERM_COST)
        self.rejected = found or self.rejected
        return not found

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        cdef View nothing = View(NULL, NULL, NULL, NULL)
        cdef Work work = self.work(nothing, nothing)
        work.terms.vector, work.terms.out = vector, out
        over_runs(&work, apply_run, self.runs, NULL)

    cpdef object term_pattern(self, bint inverse):
        indptr, indices = new_ints(self.members + 1), new_ints(self.rows)
        signs = new_ints(self.members)
        cdef int* start = ints_of(indptr)
        cdef int* index = ints_of(indices)
        cdef int* sign = ints_of(signs)
        cdef Py_ssize_t i
        start[0] = 0
        for i in range(self.members):
            start[i + 1] = self.starts[i + 1]
            sign[i] = 1
        for i in range(self.rows):
            index[i] = i
        return indptr, indices, signs

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        copy(self.rows, self.diagonal, diagonal)
        copy(self.rows, self.diagonal, entries)
        copy(self.members, self.gamma, weight)

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        cdef Py_ssize_t k, at
        cdef double value = 0.0
        for k in range(self.members):
            at = self.starts[k]
            value += posynomial_barrier(self.starts[k + 1] - at, z + at,
                                        self.scratch if gradient == NULL else gradient + at)
        return value

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        cdef Py_ssize_t k, at
        cdef double value = 0.0
        for k in range(self.members):
            at = self.starts[k]
            value += posynomial_conjugate(self.starts[k + 1] - at, y + at,
                                          NULL if gradient == NULL else gradient + at)
        return value

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        cdef Py_ssize_t k, at
        if not isfinite(self.barrier(z, self.diagonal)):
            return False
        for k in range(self.members):
            at = self.starts[k]
            self.gamma[k] = posynomial_hessian(self.starts[k + 1] - at, self.diagonal + at)
        return True
