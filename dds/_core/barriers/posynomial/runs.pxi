"""The loops of the posynomials' block.

Terms are worked through in runs of whole posynomials that fit the first-level cache. Threads share
out the runs, and split those that are a single long posynomial.
"""

from libc.math cimport INFINITY

from dds._core.barriers.block cimport View
from dds._core.barriers.posynomial.exp_terms cimport (
    Terms, aim_first_order, aim_recentred, aim_second_order, apply_term, fall_rate, find_psi,
    product_change, rejects_term, scale_term, shift_term, term_support,
)
from dds._core.kernels.simd cimport for_each, max_of, sum_of, vectorized
from dds._core.kernels.team cimport spread
from dds._core.kernels.vectors cimport dot

cdef enum:
    RUN_LENGTH = 512
    LONG_RUN = 2048
    # A longer posynomial is added up in vector instructions.
    LONG_SUM = 32
    # A step is tested on this many terms at a time.
    TESTED = 128

# Nanoseconds for a term in a typical loop.
cdef double TERM_COST = 3.0


cdef enum Loop:
    PSI
    SCALE
    AIM
    SHIFT
    APPLY
    CHANGE
    SUPPORT
    FALL
    REJECT
    SUM


cdef struct Work:
    Terms terms
    Loop loop
    const int* starts       # of each posynomial's terms
    const int* run_starts   # of each run's posynomials
    double* gamma


ctypedef double (*RunTask)(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil


cdef struct Runs:
    Work* work
    RunTask task
    double* scratch         # for a long run's psi, or NULL if that is to be kept


cdef inline double vector_entry(void* data, Py_ssize_t i) noexcept nogil:
    return (<Terms*>data).vector[i]


cdef vectorized run_loop(const Terms* terms, Loop loop, Py_ssize_t first, Py_ssize_t last,
                         double* out) noexcept nogil:
    cdef Terms a = terms[0]
    if loop == PSI:
        for_each(find_psi, &a, first, last)
    elif loop == SCALE:
        out[0] = sum_of(scale_term, &a, first, last)
    elif loop == AIM and a.target.trial > 0:
        for_each(aim_recentred, &a, first, last)
    elif loop == AIM and a.target.curvature != 0:
        out[0] = sum_of(aim_second_order, &a, first, last)
    elif loop == AIM:
        for_each(aim_first_order, &a, first, last)
    elif loop == SHIFT:
        for_each(shift_term, &a, first, last)
    elif loop == APPLY:
        for_each(apply_term, &a, first, last)
    elif loop == CHANGE:
        out[0] = sum_of(product_change, &a, first, last)
    elif loop == SUPPORT:
        out[0] = sum_of(term_support, &a, first, last)
    elif loop == FALL:
        out[0] = max_of(fall_rate, &a, first, last)
    elif loop == REJECT:
        out[0] = sum_of(rejects_term, &a, first, last)
    else:
        out[0] = sum_of(vector_entry, &a, first, last)


cdef double loop_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef double result = 0.0
    run_loop(&(<Work*>data).terms, (<Work*>data).loop, first, last, &result)
    return result


cdef inline double over_terms(Work* work, Loop loop, Py_ssize_t first,
                              Py_ssize_t last) noexcept nogil:
    """The terms of the posynomials [first, last)."""
    work.loop, first, last = loop, work.starts[first], work.starts[last]
    if last - first <= LONG_RUN:
        return loop_span(work, first, last)
    return spread(loop_span, work, first, last, TERM_COST)


cdef inline double member_sum(Work* work, Py_ssize_t member, const double* values) noexcept nogil:
    cdef Py_ssize_t first = work.starts[member], last = work.starts[member + 1], i
    cdef double result = values[first]
    if last - first > LONG_SUM:
        work.terms.vector = values
        return over_terms(work, SUM, member, member + 1)
    for i in range(first + 1, last):
        result += values[i]
    return result


cdef inline double member_dot(const Work* work, Py_ssize_t member, const double* a,
                              const double* b) noexcept nogil:
    cdef Py_ssize_t first = work.starts[member], last = work.starts[member + 1], i
    cdef double result = a[first] * b[first]
    if last - first > LONG_SUM:
        return dot(last - first, a + first, b + first)
    for i in range(first + 1, last):
        result += a[i] * b[i]
    return result


cdef void find_lams(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(first, last):
        work.terms.inverse_lam[k] = -1.0 / member_sum(work, k, work.terms.point.v)


cdef double product_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """A posynomial whose products add up to less than zero counts as zero."""
    cdef Py_ssize_t k
    cdef double total = 0.0, product
    find_lams(work, first, last)
    over_terms(work, PSI, first, last)
    for k in range(first, last):
        product = -member_dot(work, k, work.terms.point.v, work.terms.psi)
        total += 0.0 if product < 0 else product
    return total


cdef double support_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    find_lams(work, first, last)
    return over_terms(work, SUPPORT, first, last)


cdef double scale_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """What `product_run` leaves out, or -inf if a term is not interior."""
    cdef Py_ssize_t k
    cdef double deficit = 0.0
    find_lams(work, first, last)
    over_terms(work, PSI, first, last)
    if over_terms(work, SCALE, first, last) > 0:
        return -INFINITY
    for k in range(first, last):
        work.gamma[k] = 1.0 / member_dot(work, k, work.terms.diagonal, work.terms.slack)
        deficit -= max(member_dot(work, k, work.terms.point.v, work.terms.psi), 0.0)
    return deficit


cdef double aim_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t k
    cdef double divergence = over_terms(work, AIM, first, last)
    for k in range(first, last):
        work.terms.shift[k] = work.gamma[k] * member_sum(work, k, work.terms.out)
    over_terms(work, SHIFT, first, last)
    return divergence


cdef double complete_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef View direction = work.terms.direction
    cdef Py_ssize_t k
    for k in range(first, last):
        direction.dual[k] = -work.terms.inverse_lam[k] * member_sum(work, k, direction.v)
    return over_terms(work, CHANGE, first, last)


cdef double apply_run(Work* work, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(first, last):
        work.terms.shift[k] = work.gamma[k] * member_dot(
            work, k, work.terms.diagonal, work.terms.vector)
    return over_terms(work, APPLY, first, last)


cdef double find_rejected(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """One more than the start of some terms that reject the step, or zero."""
    while first < last:
        if loop_span(data, first, min(first + TESTED, last)) > 0:
            return first + 1.0
        first += TESTED
    return 0.0


cdef inline bint is_long(const Work* work, Py_ssize_t run) noexcept nogil:
    return work.starts[work.run_starts[run + 1]] - work.starts[work.run_starts[run]] > LONG_RUN


cdef inline double do_run(Work* work, const Runs* runs, Py_ssize_t run,
                          double* scratch) noexcept nogil:
    if runs.scratch != NULL:
        work.terms.psi = scratch - work.starts[work.run_starts[run]]
    return runs.task(work, work.run_starts[run], work.run_starts[run + 1])


cdef double short_runs(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef Work work = (<Runs*>data).work[0]
    cdef double[LONG_RUN] scratch
    cdef double total = 0.0
    cdef Py_ssize_t run
    for run in range(first, last):
        if not is_long(&work, run):
            total += do_run(&work, <Runs*>data, run, scratch)
    return total


cdef double over_runs(Work* work, RunTask task, Py_ssize_t count, double* scratch) noexcept nogil:
    """The sum of what `task` returns. With `scratch` for the longest run, psi is not kept."""
    cdef Runs runs = Runs(work, task, scratch)
    cdef double total = spread(short_runs, &runs, 0, count, TERM_COST * RUN_LENGTH)
    cdef Py_ssize_t run
    for run in range(count):
        if is_long(work, run):
            total += do_run(work, &runs, run, scratch)
    return total
