"""The order of the reductions of a geometric program, and when to stop."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint64_t

from time import perf_counter

from dds.sets import LogSumExp

include "../linear/matrix.pxi"
include "tape.pxi"
include "program.pxi"
include "screening.pxi"
include "terms.pxi"
include "duplicates.pxi"
include "elimination.pxi"
include "alternatives.pxi"
include "stage.pxi"

cdef int MOST_ROUNDS = 30
# Shares of the rows: in sight before the first round, and removed by each round but the last.
cdef double PROMISING = 0.01
cdef double WORTHWHILE = 0.002
# Eliminations that add few nonzeros come first, up to this many.
cdef Py_ssize_t MOST_FILL = 256
# Below this many nonzeros a round is shorter than a wait for the GIL.
cdef Py_ssize_t LONG_WORK = 2000


def presolve_posynomials(model, deadline=None):
    """A stage with a smaller model, or None if there is nothing to gain.

    Once `time.perf_counter()` is past `deadline`, no further round is begun.
    """
    if len(model.sets) != 1 or type(model.sets[0]) is not LogSumExp or model.P is not None:
        return None
    if is_past(deadline):
        return None
    cdef Screen screen = Screen(model)
    # A single equation costs the Newton system its finite weights.
    if screen.openings <= PROMISING * len(model.indptr) and not screen.has_equation:
        return None
    cdef Program w = Program(model, screen.alternatives)
    if screen.alternatives:
        join_alternatives(w, screen)
    cdef uint64_t* keys = <uint64_t*>w.arena.take(w.constraint_count, sizeof(uint64_t))
    cdef Py_ssize_t before
    for _ in range(MOST_ROUNDS):
        PyErr_CheckSignals()
        if is_past(deadline):
            break
        before = w.removed
        if w.nonzeros < LONG_WORK:
            do_round(w, keys)
        else:
            with nogil:
                do_round(w, keys)
        if w.has_postponed and w.most_fill < MOST_FILL:
            w.most_fill = max(4 * w.most_fill, 4)
        elif w.removed - before <= WORTHWHILE * w.row_count:
            break
    if w.removed == 0:
        return None
    cdef PresolvedProgram stage = PresolvedProgram(w)
    return stage if stage.is_finite else None


cdef bint is_past(deadline) except -1:
    return deadline is not None and perf_counter() > deadline


cdef int do_round(Program w, uint64_t* keys) except -1 nogil:
    cdef int j, k, i
    w.has_postponed = False
    for k in range(w.constraint_count):
        i = w.constraints[k].first
        if w.constraints[k].terms == 1 and w.row[i].lower == w.row[i].upper:
            substitute_equation(w, i)
    for j in range(w.column_count):
        if w.states[j] == CHANGED:
            examine_column(w, j)
    for k in range(w.constraint_count):
        if w.constraints[k].has_changed and w.constraints[k].terms:
            tidy(w, k)
    return remove_duplicates(w, keys)
