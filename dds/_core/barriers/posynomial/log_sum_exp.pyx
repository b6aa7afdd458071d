"""Posynomials: sum exp(z) <= 1, as terms exp(z) <= t and a half-line sum t <= 1.

The t stay inside the block and are eliminated there, which leaves H = diagonal + gamma a a' for
each posynomial. The private primal is every t, then each sum's slack; the private dual is every
term's share of -y_tau, then each sum's multiplier, which is also the multiplier of its t.
"""

from libc.math cimport isfinite, log
from libc.string cimport memset

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.linear.half_lines cimport Lines, aim_lines, lines_interior, reach_lines
from dds._core.barriers.posynomial.exp_terms cimport Scaling
from dds._core.barriers.posynomial.posynomial_barrier cimport (
    posynomial_barrier, posynomial_conjugate, posynomial_hessian)
from dds._core.kernels.memory cimport ints_of, new_ints
from dds._core.kernels.team cimport spread, spread_max
from dds._core.kernels.vectors cimport copy, dot

include "runs.pxi"


cdef class LogSumExpBlock(Block):
    cdef Py_ssize_t members, runs
    cdef Py_ssize_t rejected    # as `find_rejected` last returned it
    cdef int* starts        # of each posynomial's terms
    cdef int* run_starts    # of each run's posynomials
    cdef int* owner
    cdef Scaling w
    cdef double* gamma
    cdef double* inverse_slope_norm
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
        self.primal_size = self.dual_size = self.rows + self.members
        self.degree = 3.0 * self.rows + self.members
        self.parameter = 2.0 * self.rows + self.members
        self.factor_flops = 400.0 * self.rows
        self.solve_flops = 400.0 * self.rows
        self.w = Scaling(
            self.arena.reals(self.rows), self.arena.reals(self.rows), self.arena.reals(self.rows),
            self.arena.reals(self.rows), self.arena.reals(self.rows), self.arena.reals(self.rows),
            self.arena.reals(self.rows))
        self.gamma = self.arena.reals(self.members)
        self.inverse_slope_norm = self.arena.reals(self.members)
        self.scratch = self.arena.reals(longest_run)

    cdef inline Work work(self, View point, View direction) noexcept nogil:
        cdef Work work
        memset(&work, 0, sizeof(Work))
        work.terms.point = point
        work.terms.previous = work.terms.direction = direction
        work.terms.lam = point.dual + self.rows
        work.terms.dlam = work.terms.shift = direction.dual + self.rows
        work.terms.owner, work.terms.w = self.owner, self.w
        work.sums = self.sums(point, direction)
        work.starts, work.run_starts = self.starts, self.run_starts
        work.gamma, work.inverse_slope_norm = self.gamma, self.inverse_slope_norm
        return work

    cdef inline Lines sums(self, View point, View direction) noexcept nogil:
        return Lines(self.members, point.primal + self.rows, point.dual + self.rows,
                     direction.primal + self.rows, direction.dual + self.rows)

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        cdef Py_ssize_t k, i
        cdef double t, log_t
        for k in range(self.members):
            t = 1.0 / (self.starts[k + 1] - self.starts[k] + 0.5)
            log_t = log(t)
            point.primal[self.rows + k] = 0.5 * t
            point.dual[self.rows + k] = 2.0 * theta / t
            for i in range(self.starts[k], self.starts[k + 1]):
                point.s[i] = log_t - 1.0
                point.v[i] = -theta
                point.primal[i] = t
                point.dual[i] = theta * log_t

    cdef double complementarity(self, View point) noexcept nogil:
        cdef Work work = self.work(point, point)
        return (dot(self.members, work.sums.s, work.sums.v)
                + over_terms(&work, PRODUCT, 0, self.members))

    cdef double support(self, View point) noexcept nogil:
        cdef Work work = self.work(point, point)
        work.loop = SUM_SUPPORT
        return spread(loop_span, &work, 0, self.dual_size, 0.1 * TERM_COST)

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Work work = self.work(point, point)
        return (over_runs(&work, scale_run, self.runs, self.scratch) == 0
                and lines_interior(work.sums))

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Work work = self.work(point, direction)
        work.terms.previous, work.terms.dlam = previous, previous.dual + self.rows
        work.terms.target, work.terms.g = target[0], g
        work.terms.step = target.trial / (1.0 + target.trial * target.growth)
        aim_lines(self.sums(point, previous), target, work.sums.ds)
        over_runs(&work, aim_run, self.runs, self.scratch)

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        cdef Work work = self.work(point, direction)
        cdef double change = dot(self.members, work.sums.s, work.sums.ds)
        work.terms.g = <double*>g
        return change + over_runs(&work, complete_run, self.runs, self.scratch)

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        reach_lines(self.sums(point, direction), limits)
        reach_lines(Lines(self.rows, point.primal, point.v, direction.primal, direction.v), limits)

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef Work work = self.work(point, direction)
        work.terms.step, work.terms.floor, work.loop = step, floor, REJECT
        # The terms that rejected the last step are the likeliest to reject this one.
        if self.rejected > 0 and loop_span(
            &work, self.rejected - 1, min(self.rejected - 1 + RUN_LENGTH, self.rows)
        ) > 0:
            return False
        cdef Py_ssize_t found = <Py_ssize_t>spread_max(
            find_rejected, &work, 0, self.rows, TERM_COST)
        self.rejected = found or self.rejected
        return not found

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        cdef View nothing = View(self.scratch, self.scratch, self.w.slope, self.w.slope)
        cdef Work work = self.work(nothing, nothing)
        work.vector, work.out = vector, out
        over_runs(&work, apply_run, self.runs, self.scratch)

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
        copy(self.rows, self.w.diagonal, diagonal)
        copy(self.rows, self.w.slope, entries)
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
        if not isfinite(self.barrier(z, self.w.diagonal)):
            return False
        for k in range(self.members):
            at = self.starts[k]
            self.gamma[k] = posynomial_hessian(
                self.starts[k + 1] - at, self.w.diagonal + at, self.w.slope + at)
        return True
