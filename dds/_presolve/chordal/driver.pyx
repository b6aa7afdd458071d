"""Which matrices are taken apart, and along which tree."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY

from dds._core.kernels.memory cimport Arena, ints_of
from dds._core.linalg.ordering cimport Graph

from time import perf_counter

from dds._core.linalg.costs import ITERATIONS
from dds._core.linalg.dissection.driver import dissected
from dds._core.linalg.ordering import minimum_degree
from dds._presolve.chordal import costs
from dds.sets import Semidefinite

include "tree.pxi"
include "pattern.pxi"
include "couplers.pxi"
include "sweep.pxi"
include "cliques.pxi"
include "merging.pxi"
include "completion.pxi"
include "homes.pxi"
include "stage.pxi"

cdef int DISSECTION_TRIES = 3


def decompose(model, bint by_free_entries, double deadline=INFINITY):
    """A stage with smaller matrices, by their zeros or by their free entries; or else None.

    Once `time.perf_counter()` is past `deadline`, no further ordering is begun.
    """
    cdef Py_ssize_t members = sum(
        [len(part.orders) for part in model.sets if type(part) is Semidefinite])
    if not members:
        return None
    cdef Pattern pattern = Pattern(model, by_free_entries)
    if by_free_entries and not pattern.find_lone_columns():
        return None
    cdef Arena arena = Arena()
    cdef Tree* trees = <Tree*>arena.take(members, sizeof(Tree))
    cdef const int* orders
    cdef int first = pattern.linear, count = 0, k
    for part in model.sets:
        if type(part) is not Semidefinite:
            first += part.rows
            continue
        orders = ints_of(part.orders)
        for k in range(len(part.orders)):
            trees[count].first_row, trees[count].order = first, orders[k]
            count += choose_tree(pattern, trees + count, arena, deadline)
            first += triangle(orders[k])
    if not count:
        return None
    cdef Decomposed stage = Decomposed.__new__(Decomposed)
    return stage if stage.build(pattern, trees, count, arena) else None


cdef bint choose_tree(Pattern pattern, Tree* tree, Arena arena, double deadline) except -1:
    """Fill in the tree of one matrix. False if the matrix stays as it is."""
    cdef int n = tree.order
    cdef Py_ssize_t edges = pattern.count_edges(tree), pairs = triangle(n - 1)
    if edges == pairs and n > 1:
        return False
    if n < <int>costs.LEAST_ORDER or edges > <double>costs.MOST_DENSITY * pairs or (
        perf_counter() > deadline
    ):
        return pattern.connected_parts(tree, arena)
    PyErr_CheckSignals()
    cdef Graph graph = pattern.graph(tree, edges)
    cdef Couplers couplers = Couplers()
    couplers.collect(pattern, tree)
    cdef Cliques cliques = Cliques(graph, minimum_degree(graph)), others
    cdef double cost = merge(cliques, couplers), other_cost
    for order, price in (swept, costs.SWEEP), (by_dissection, costs.DISSECTION):
        if ITERATIONS * cost < price * (n + edges) or perf_counter() > deadline:
            break
        others = Cliques(graph, order(graph))
        other_cost = merge(others, couplers)
        if other_cost < cost:
            cliques, cost = others, other_cost
    cliques.write(tree, arena)
    return tree.count > 1


def by_dissection(graph):
    return dissected(graph, DISSECTION_TRIES, check_signals)


def check_signals():
    PyErr_CheckSignals()
