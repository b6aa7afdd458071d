"""The loops of the posynomials' block.

Terms are worked through in runs of whole posynomials that fit the first-level cache. Threads share
out the runs, and split those that are a single long posynomial.
"""

from dds._core.barriers.linear.half_lines cimport Lines
from dds._core.barriers.posynomial.exp_terms cimport (
    Terms, aim_first_order, aim_recentred, aim_third_order, complete_term, project_multiplier,
    rejects_term, scale_term, shift_aim, term_product,
)
from dds._core.kernels.simd cimport for_each, max_of, sum_of, vectorized
from dds._core.kernels.team cimport spread
from dds._core.kernels.vectors cimport dot

cdef enum:
    RUN_LENGTH = 256
    LONG_RUN = 2048

# Nanoseconds for a term in a typical loop.
cdef double TERM_COST = 10.0


cdef enum Loop:
    SCALE
    AIM
    SHIFT
    PROJECT
    COMPLETE
    PRODUCT
    REJECT
    SUM_SCRATCH
    SUM_SUPPORT


cdef struct Work:
    Terms terms
    Loop loop
    Lines sums
    const int* starts       # of each posynomial's terms
    const int* run_starts   # of each run's posynomials
    double* gamma
    double* inverse_slope_norm
    const double* vector
    double* out


ctypedef double (*RunTask)(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil


cdef struct Runs:
    Work* work
    RunTask task


cdef inline double scratch_term(void* data, Py_ssize_t i) noexcept nogil:
    return (<Terms*>data).scratch[i]


cdef inline double support_term(void* data, Py_ssize_t i) noexcept nogil:
    return (<Terms*>data).point.dual[i]


cdef vectorized run_loop(Terms a, Loop loop, Py_ssize_t first, Py_ssize_t last,
                         double* out) noexcept nogil:
    if loop == SCALE:
        out[0] = max_of(scale_term, &a, first, last)
    elif loop == AIM and a.target.trial > 0:
        for_each(aim_recentred, &a, first, last)
    elif loop == AIM and a.target.curvature != 0:
        for_each(aim_third_order, &a, first, last)
    elif loop == AIM:
        for_each(aim_first_order, &a, first, last)
    elif loop == SHIFT:
        for_each(shift_aim, &a, first, last)
    elif loop == PROJECT:
        for_each(project_multiplier, &a, first, last)
    elif loop == COMPLETE:
        out[0] = sum_of(complete_term, &a, first, last)
    elif loop == PRODUCT:
        out[0] = sum_of(term_product, &a, first, last)
    elif loop == REJECT:
        out[0] = max_of(rejects_term, &a, first, last)
    elif loop == SUM_SCRATCH:
        out[0] = sum_of(scratch_term, &a, first, last)
    else:
        out[0] = sum_of(support_term, &a, first, last)


cdef double loop_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef double result = 0.0
    run_loop((<Work*>data).terms, (<Work*>data).loop, first, last, &result)
    return result


cdef inline double over_terms(Work* work, Loop loop, Py_ssize_t first,
                              Py_ssize_t last) noexcept nogil:
    """The terms of the posynomials [first, last). A positive flag stays so in the sum."""
    work.loop = loop
    return spread(loop_span, work, work.starts[first], work.starts[last], TERM_COST)


cdef inline double scratch_total(Work* work, Py_ssize_t member) noexcept nogil:
    cdef double result = 0.0
    cdef Py_ssize_t i
    if work.starts[member + 1] - work.starts[member] > RUN_LENGTH:
        return over_terms(work, SUM_SCRATCH, member, member + 1)
    for i in range(work.starts[member], work.starts[member + 1]):
        result += work.terms.scratch[i]
    return result


cdef inline double slope_product(const Work* work, Py_ssize_t member,
                                 const double* vector) noexcept nogil:
    cdef Py_ssize_t first = work.starts[member], last = work.starts[member + 1], i
    cdef double result = 0.0
    if last - first > RUN_LENGTH:
        return dot(last - first, work.terms.w.slope + first, vector + first)
    for i in range(first, last):
        result += work.terms.w.slope[i] * vector[i]
    return result


cdef double scale_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Positive if a term is outside."""
    cdef Py_ssize_t k
    if over_terms(work, SCALE, first, last) > 0:
        return 1.0
    for k in range(first, last):
        work.gamma[k] = 1.0 / (work.sums.s[k] / work.sums.v[k] + scratch_total(work, k))
        work.inverse_slope_norm[k] = 1.0 / (1e-300 + slope_product(work, k, work.terms.w.slope))
    return 0.0


cdef double aim_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Lines sums = work.sums
    cdef Py_ssize_t k
    over_terms(work, AIM, first, last)
    for k in range(first, last):
        sums.dv[k] = work.gamma[k] * (sums.ds[k] * sums.s[k] / sums.v[k] + scratch_total(work, k))
    return over_terms(work, SHIFT, first, last)


cdef double complete_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Lines sums = work.sums
    cdef Py_ssize_t k
    # The step of the sum's multiplier is read off dv: gamma a'ds would magnify rounding.
    over_terms(work, PROJECT, first, last)
    for k in range(first, last):
        sums.dv[k] += scratch_total(work, k) * work.inverse_slope_norm[k]
        sums.ds[k] = (sums.ds[k] - sums.dv[k]) * sums.s[k] / sums.v[k]
    return over_terms(work, COMPLETE, first, last)


cdef double find_rejected(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """One more than the start of some terms that reject the step, or zero."""
    while first < last:
        if loop_span(data, first, min(first + RUN_LENGTH, last)) > 0:
            return first + 1.0
        first += RUN_LENGTH
    return 0.0


cdef struct Image:
    const double* diagonal
    const double* slope
    const double* vector
    double* out
    double along


cdef inline double image_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Image a = (<Image*>data)[0]
    cdef Py_ssize_t i
    for i in range(first, last):
        a.out[i] = a.diagonal[i] * a.vector[i] + a.along * a.slope[i]
    return 0.0


cdef double apply_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Image a = Image(work.terms.w.diagonal, work.terms.w.slope, work.vector, work.out, 0.0)
    cdef Py_ssize_t k
    for k in range(first, last):
        a.along = work.gamma[k] * slope_product(work, k, work.vector)
        if work.starts[k + 1] - work.starts[k] > LONG_RUN:
            spread(image_span, &a, work.starts[k], work.starts[k + 1], 0.3 * TERM_COST)
        else:
            image_span(&a, work.starts[k], work.starts[k + 1])
    return 0.0


cdef inline bint is_long(const Work* work, Py_ssize_t run) noexcept nogil:
    return work.starts[work.run_starts[run + 1]] - work.starts[work.run_starts[run]] > LONG_RUN


cdef inline double do_run(Work* work, RunTask task, Py_ssize_t run, double* scratch) noexcept nogil:
    work.terms.scratch = scratch - work.starts[work.run_starts[run]]
    return task(work, work.run_starts[run], work.run_starts[run + 1])


cdef double short_runs(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Work work = (<Runs*>data).work[0]
    cdef double[LONG_RUN] scratch
    cdef double total = 0.0
    cdef Py_ssize_t run
    for run in range(first, last):
        if not is_long(&work, run):
            total += do_run(&work, (<Runs*>data).task, run, scratch)
    return total


cdef double over_runs(Work* work, RunTask task, Py_ssize_t count, double* scratch) noexcept nogil:
    """The sum of what `task` returns. `scratch` holds the longest run."""
    cdef Runs runs = Runs(work, task)
    cdef double total = spread(short_runs, &runs, 0, count, TERM_COST * RUN_LENGTH)
    cdef Py_ssize_t run
    for run in range(count):
        if is_long(work, run):
            total += do_run(work, task, run, scratch)
    return total
