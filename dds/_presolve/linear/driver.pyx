"""The order of the reductions, and when to stop."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport isfinite

from dds._core.kernels.memory cimport Arena, ints_of, reals_of

from time import perf_counter

include "matrix.pxi"
include "tape.pxi"
include "working_model.pxi"
include "pivots.pxi"
include "columns.pxi"
include "rows.pxi"
include "substitution.pxi"
include "parallel.pxi"
include "prices.pxi"
include "propagation.pxi"
include "dominance.pxi"
include "idle_bounds.pxi"
include "cancellation.pxi"
include "dependence.pxi"
include "differences.pxi"
include "noise.pxi"
include "quadratic.pxi"
include "stage.pxi"

cdef int MOST_ROUNDS = 10
# A pass is repeated while it removes this share of the rows and columns.
cdef double WORTHWHILE = 0.01
# Below this many nonzeros a pass is shorter than a wait for the GIL.
cdef Py_ssize_t LONG_WORK = 2000

ctypedef int (*Pass)(WorkingModel w) except -1 nogil


cdef enum:
    SCHEDULED = 5


cdef struct Schedule:
    Pass reduction
    Py_ssize_t removed      # in all, after its last run; -1 before the first
    Py_ssize_t gain         # of its last run


def presolve(model, deadline=None):
    """A stage with a smaller model, or None if there is nothing to gain.

    Once `time.perf_counter()` is past `deadline`, no further pass is begun.
    """
    if not is_promising(model):
        return None
    cdef WorkingModel w = WorkingModel(model)
    cdef Py_ssize_t nonzeros = w.nonzeros
    reduce_all(w, deadline)
    if w.outcome == CONFLICT:
        keep_evidence(w)
    if w.outcome == ABANDONED:
        return None
    if w.removed == 0 and w.opened == 0 and w.nonzeros == nonzeros:
        return None
    try:
        stage = Presolved(w, model)
    except OverflowError:
        return None
    return stage if isfinite(w.constant) else None


cdef bint is_promising(model) except -1:
    """False for a mostly nonlinear model with no equation, and no fixed or linear column."""
    cdef int n = len(model.c), linear = len(model.row_lower), m = len(model.indptr) - 1, p
    cdef const int* indptr = ints_of(model.indptr)
    cdef const int* indices = ints_of(model.indices)
    if indptr[linear] >= indptr[m] - indptr[linear]:
        return True
    if has_point(model.lower, model.upper) or has_point(model.row_lower, model.row_upper):
        return True
    cdef Arena arena = Arena()
    cdef int* is_nonlinear = arena.ints(n)
    for p in range(indptr[linear], indptr[m] if linear else 0):
        is_nonlinear[indices[p]] = True
    for p in range(indptr[linear]):
        if not is_nonlinear[indices[p]]:
            return True
    return False


cdef bint has_point(lower_array, upper_array) except -1:
    cdef const double* lower = reals_of(lower_array)
    cdef const double* upper = reals_of(upper_array)
    cdef Py_ssize_t i
    for i in range(len(lower_array)):
        if lower[i] == upper[i]:
            return True
    return False


cdef int reduce_all(WorkingModel w, deadline) except -1:
    cdef Schedule schedule[SCHEDULED]
    cdef Schedule* item
    cdef int k
    schedule[0].reduction = merge_parallel_columns
    schedule[1].reduction = merge_parallel_rows
    schedule[2].reduction = fix_by_prices
    schedule[3].reduction = drop_implied_rows
    schedule[4].reduction = substitute_free_columns
    for k in range(SCHEDULED):
        schedule[k].removed, schedule[k].gain = -1, 0
    run(w, reduce_lines, deadline)
    for k in range(SCHEDULED * MOST_ROUNDS):
        item = &schedule[k % SCHEDULED]
        # Again if it paid the last time, or if the others have changed much since.
        if item.removed < 0 or is_worthwhile(w, item.gain + (w.removed - item.removed) // 10):
            item.gain = run(w, item.reduction, deadline)
            item.removed = w.removed
    cdef Py_ssize_t before = w.removed
    run(w, drop_dominated_rows, deadline)
    # Late, since the other reductions lean on these bounds.
    run(w, open_idle_bounds, deadline)
    if w.opened:
        run(w, merge_parallel_columns, deadline)
        run(w, fix_by_prices, deadline)
    run(w, cancel_nonzeros, deadline)
    if is_worthwhile(w, w.removed - before):
        run(w, substitute_free_columns, deadline)
    run(w, remove_dependent_equations, deadline)
    run(w, difference_rows, deadline)
    return 0


cdef bint is_worthwhile(WorkingModel w, Py_ssize_t gain) noexcept:
    return gain > WORTHWHILE * (<double>w.row_count + w.column_count - w.removed)


cdef Py_ssize_t run(WorkingModel w, Pass reduction, deadline) except -1:
    """Run a pass and the simple reductions that it opens. Return the lines removed."""
    cdef Py_ssize_t before = w.removed
    PyErr_CheckSignals()
    if not w.is_active() or deadline is not None and perf_counter() > deadline:
        return 0
    if w.nonzeros < LONG_WORK:
        run_and_follow(w, reduction)
    else:
        with nogil:
            run_and_follow(w, reduction)
    return w.removed - before


cdef int run_and_follow(WorkingModel w, Pass reduction) except -1 nogil:
    reduction(w)
    w.begin_round()
    return follow_changes(w, True)


cdef int reduce_lines(WorkingModel w) except -1 nogil:
    """The reductions that make no fill come first; then each doubleton gets its turn."""
    cdef int i
    allow_for_noise(w)
    follow_changes(w, False)
    for i in range(w.linear_count):
        if w.rows[i].length == 2 and w.is_equation(i):
            enqueue(&w.row_queue, i)
    return 0


cdef int follow_changes(WorkingModel w, bint substitutes) except -1 nogil:
    """Look at each changed row and column, until none is left."""
    cdef int i, j
    while (w.row_queue.count or w.column_queue.count) and w.is_active():
        while w.column_queue.count and w.is_active():
            j = dequeue(&w.column_queue)
            if not w.column_states[j].is_removed:
                reduce_column(w, j)
                if w.columns[j].length == 1:
                    reduce_singleton(w, j)
        while w.row_queue.count and w.is_active():
            i = dequeue(&w.row_queue)
            if not w.row_states[i].is_removed:
                reduce_row(w, i)
                if substitutes and w.rows[i].length == 2 and w.is_equation(i) and w.is_active():
                    substitute_doubleton(w, i)
    return 0
