"""The steps of folding, each of which may give up."""

from cpython.exc cimport PyErr_CheckSignals

from dds._core.kernels.memory cimport Arena, require_memory

from time import perf_counter

include "lines.pxi"
include "screening.pxi"
include "refinement.pxi"
include "equitable.pxi"
include "stage.pxi"

# Below this many nonzeros a step is shorter than a wait for the GIL.
cdef int LONG_WORK = 5000

ctypedef bint (*Step)(Graph* graph, Arena arena) except -1 nogil


def fold(model, double least_gain, deadline=None):
    """A stage that removes at least this share of an LP's rows and columns, or else None.

    Once `time.perf_counter()` is past `deadline`, no further step is begun.
    """
    if model.sets or model.P is not None or not len(model.data):
        return None
    cdef Graph graph = graph_of(model)
    cdef Arena arena = Arena()
    cdef double lines = <double>graph.rows.count + graph.columns.count
    graph.most_classes = <Py_ssize_t>((1 - least_gain) * lines)
    require_memory(30.0 * graph.nonzeros + 100.0 * lines, "presolve")
    if not (
        run(screen, &graph, arena, deadline)
        and run(refine, &graph, arena, deadline)
        and run(is_equitable, &graph, arena, deadline)
    ):
        return None
    cdef Folded stage = Folded.__new__(Folded)
    return stage if stage.build(&graph, arena, model.constant) else None


cdef bint run(Step step, Graph* graph, Arena arena, deadline) except -1:
    PyErr_CheckSignals()
    if deadline is not None and perf_counter() > deadline:
        return False
    if graph.nonzeros < LONG_WORK:
        return step(graph, arena)
    with nogil:
        return step(graph, arena)
