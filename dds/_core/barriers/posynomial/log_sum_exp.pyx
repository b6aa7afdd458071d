"""Posynomials: sum exp(z) <= 1, as terms exp(z) <= t and a half-line sum t <= 1.

The t stay inside the block and are eliminated there, which leaves H = diagonal + gamma a a' for
each posynomial. The private primal is every t, then each sum's slack; the private dual is every
term's share of -y_tau, then each sum's multiplier, which is also the multiplier of its t.
"""

from libc.math cimport isfinite, log

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.posynomial.exp_terms cimport (
    Scaling,
    Terms,
    aim_first_order,
    aim_recentred,
    aim_third_order,
    complete_term,
    project_multiplier,
    rejects_term,
    scale_term,
    shift_aim,
    term_product,
)
from dds._core.barriers.linear.half_lines cimport Lines, aim_lines, lines_interior, reach_lines
from dds._core.barriers.posynomial.posynomial_barrier cimport (
    posynomial_barrier, posynomial_conjugate, posynomial_hessian)
from dds._core.kernels.memory cimport ints_of, new_ints
from dds._core.kernels.simd cimport for_each, max_of, sum_of, vectorized
from dds._core.kernels.vectors cimport copy, dot

# Terms are worked through in runs of whole posynomials that fit the first-level cache.
cdef Py_ssize_t RUN_LENGTH = 256


cdef vectorized scale_run(Terms a, Py_ssize_t first, Py_ssize_t last, double* out) noexcept nogil:
    out[0] = max_of(scale_term, &a, first, last)


cdef vectorized aim_run(Terms a, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    if a.target.trial > 0:
        for_each(aim_recentred, &a, first, last)
    elif a.target.curvature != 0:
        for_each(aim_third_order, &a, first, last)
    else:
        for_each(aim_first_order, &a, first, last)


cdef vectorized shift_run(Terms a, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    for_each(shift_aim, &a, first, last)


cdef vectorized project_run(Terms a, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    for_each(project_multiplier, &a, first, last)


cdef vectorized complete_run(Terms a, Py_ssize_t first, Py_ssize_t last,
                             double* out) noexcept nogil:
    out[0] += sum_of(complete_term, &a, first, last)


cdef vectorized product_run(Terms a, Py_ssize_t count, double* out) noexcept nogil:
    out[0] += sum_of(term_product, &a, 0, count)


cdef vectorized reject_run(Terms a, Py_ssize_t first, Py_ssize_t last, double* out) noexcept nogil:
    out[0] = max_of(rejects_term, &a, first, last)


cdef class LogSumExpBlock(Block):
    cdef Py_ssize_t members, runs, rejected_run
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

    cdef inline Terms terms(self, View point, View direction) noexcept nogil:
        cdef Terms a
        a.point = point
        a.previous = a.direction = direction
        a.lam = point.dual + self.rows
        a.dlam = a.shift = direction.dual + self.rows
        a.owner = self.owner
        a.w = self.w
        a.target = Target(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        a.g = a.scratch = NULL
        a.step = a.floor = 0.0
        return a

    cdef inline Lines sums(self, View point, View direction) noexcept nogil:
        return Lines(self.members, point.primal + self.rows, point.dual + self.rows,
                     direction.primal + self.rows, direction.dual + self.rows)

    cdef inline Py_ssize_t first_term(self, Py_ssize_t run) noexcept nogil:
        return self.starts[self.run_starts[run]]

    cdef inline double total(self, Py_ssize_t member, const double* values) noexcept nogil:
        cdef double result = 0.0
        cdef Py_ssize_t i
        for i in range(self.starts[member], self.starts[member + 1]):
            result += values[i]
        return result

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
        cdef double product = dot(self.members, point.primal + self.rows, point.dual + self.rows)
        product_run(self.terms(point, point), self.rows, &product)
        return product

    cdef double support(self, View point) noexcept nogil:
        cdef double result = 0.0
        cdef Py_ssize_t k
        for k in range(self.members):
            result += self.total(k, point.dual) + point.dual[self.rows + k]
        return result

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Terms a = self.terms(point, point)
        cdef Lines sums = self.sums(point, point)
        cdef Py_ssize_t run, k, i
        cdef double outside = 0.0, norm
        for run in range(self.runs):
            a.scratch = self.scratch - self.first_term(run)
            scale_run(a, self.first_term(run), self.first_term(run + 1), &outside)
            if outside > 0:
                return False
            for k in range(self.run_starts[run], self.run_starts[run + 1]):
                self.gamma[k] = 1.0 / (sums.s[k] / sums.v[k] + self.total(k, a.scratch))
                norm = 1e-300
                for i in range(self.starts[k], self.starts[k + 1]):
                    norm += self.w.slope[i] * self.w.slope[i]
                self.inverse_slope_norm[k] = 1.0 / norm
        return lines_interior(sums)

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Terms a = self.terms(point, previous)
        cdef Lines sums = self.sums(point, direction)
        cdef Py_ssize_t run, k
        a.direction = direction
        a.shift = sums.dv
        a.target = target[0]
        a.step = target.trial / (1.0 + target.trial * target.growth)
        a.g = g
        aim_lines(self.sums(point, previous), target, sums.ds)
        for run in range(self.runs):
            a.scratch = self.scratch - self.first_term(run)
            aim_run(a, self.first_term(run), self.first_term(run + 1))
            for k in range(self.run_starts[run], self.run_starts[run + 1]):
                sums.dv[k] = self.gamma[k] * (
                    sums.ds[k] * sums.s[k] / sums.v[k] + self.total(k, a.scratch))
            shift_run(a, self.first_term(run), self.first_term(run + 1))

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        cdef Terms a = self.terms(point, direction)
        cdef Lines sums = self.sums(point, direction)
        cdef Py_ssize_t run, k
        cdef double change = dot(self.members, sums.s, sums.ds)
        a.g = <double*>g
        for run in range(self.runs):
            a.scratch = self.scratch - self.first_term(run)
            # The step of the sum's multiplier is read off dv: gamma a'ds would magnify rounding.
            project_run(a, self.first_term(run), self.first_term(run + 1))
            for k in range(self.run_starts[run], self.run_starts[run + 1]):
                sums.dv[k] += self.total(k, a.scratch) * self.inverse_slope_norm[k]
                sums.ds[k] = (sums.ds[k] - sums.dv[k]) * sums.s[k] / sums.v[k]
            complete_run(a, self.first_term(run), self.first_term(run + 1), &change)
        return change

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        reach_lines(self.sums(point, direction), limits)
        reach_lines(Lines(self.rows, point.primal, point.v, direction.primal, direction.v), limits)

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef Terms a = self.terms(point, direction)
        cdef Py_ssize_t _tried, run = self.rejected_run
        cdef double rejected = 0.0
        a.step = step
        a.floor = floor
        # The run that rejected the last step is the likeliest to reject this one.
        for _tried in range(self.runs):
            reject_run(a, self.first_term(run), self.first_term(run + 1), &rejected)
            if rejected > 0:
                self.rejected_run = run
                return False
            run = run + 1 if run + 1 < self.runs else 0
        return True

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        cdef Py_ssize_t k, i
        cdef double along
        for k in range(self.members):
            along = 0.0
            for i in range(self.starts[k], self.starts[k + 1]):
                along += self.w.slope[i] * vector[i]
            along *= self.gamma[k]
            for i in range(self.starts[k], self.starts[k + 1]):
                out[i] = self.w.diagonal[i] * vector[i] + along * self.w.slope[i]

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
