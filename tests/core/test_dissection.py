"""Nested dissection: its fill, and that it leaves the host alone."""

import ctypes
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds._core.kernels.team import Team
from dds._core.linalg.augmented import Elimination, Nodes
from dds._core.linalg.dissection.driver import dissected
from dds._core.linalg.ordering import minimum_degree
from dds._core.scaling.scaled import ScaledProblem
from dds._presolve.reduction import Reduction

LIBC = ctypes.CDLL(None)


def flow_problem(first, second):
    """Its normal equations have these edges."""
    rng = np.random.default_rng(0)
    arcs, nodes = np.arange(len(first)), max(first.max(), second.max()) + 1
    signs = np.repeat([1.0, -1.0], len(arcs))
    A = sp.csr_array((signs, (np.r_[first, second], np.r_[arcs, arcs])), (nodes, len(arcs)))
    supply = A @ rng.random(len(arcs))
    return dds.lp(rng.random(len(arcs)), A, supply - 0.1, np.inf, 0, 1)


def grid_edges(*shape):
    node = np.arange(np.prod(shape)).reshape(shape)
    ends = [[np.delete(node, end, axis).ravel() for axis in range(node.ndim)] for end in (-1, 0)]
    return np.concatenate(ends[0]), np.concatenate(ends[1])


def graph_of(first, second):
    model = Reduction(flow_problem(first, second), False, np.inf).model
    return Elimination(Nodes(ScaledProblem(model)), 2, -1).graph()


def dissect(graph):
    return dissected(graph, 2, lambda: None)


def test_a_cube_takes_far_fewer_flops_than_by_minimum_degree():
    graph = graph_of(*grid_edges(22, 22, 22))
    assert dissect(graph).flops < 0.7 * minimum_degree(graph).flops


def test_threads_do_not_change_the_ordering():
    graph = graph_of(*grid_edges(16, 16, 16))
    alone = dissect(graph)
    with Team(3):
        shared = dissect(graph)
    assert (shared.flops, shared.entries) == (alone.flops, alone.entries)


AWKWARD = {
    "one edge": lambda: (np.array([0]), np.array([1])),
    "path": lambda: grid_edges(3000),
    "clique": lambda: np.triu_indices(250, 1),
    "stars": lambda: (np.arange(40, 3640), np.arange(3600) // 90),
    "linked stars": lambda: (np.arange(1, 4000), np.arange(3999) // 60),
    "islands": lambda: tuple(np.r_[end, end + 900, end + 5000] for end in grid_edges(30, 30)),
    "random": lambda: (
        np.arange(3000) % 1000,
        1000 + np.random.default_rng(1).permutation(3000) // 6,
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_a_graph_without_good_cuts_is_still_ordered_well(name):
    graph = graph_of(*AWKWARD[name]())
    ordering = dissect(graph)
    assert graph.edges + graph.size <= ordering.entries <= 1.6 * minimum_degree(graph).entries


@pytest.fixture
def dissections(monkeypatch):
    """Every solve dissects, and calls what is in this list between its rounds."""
    calls, plan = [], "dds._core.linalg.augmented_plan"
    monkeypatch.setattr(f"{plan}.costs.dissection_tries", lambda *_: 1)
    monkeypatch.setattr(
        f"{plan}.dissected",
        lambda graph, *_: dissected(graph, 1, lambda: [call() for call in calls]),
    )
    return calls


def handlers():
    actions = [ctypes.create_string_buffer(256) for _ in range(2)]
    for number, action in zip((signal.SIGTERM, signal.SIGABRT), actions, strict=True):
        assert LIBC.sigaction(number, None, action) == 0
    # The handler comes first, and its flags follow a mask of which only a word is set.
    return [(action.raw[:16], action.raw[136:140]) for action in actions]


def test_a_solve_leaves_handlers_and_the_c_generator_to_the_host(dissections):
    rounds, drawn = [], []
    dissections.append(lambda: rounds.append(1))
    previous = signal.signal(signal.SIGTERM, lambda *_: None)
    try:
        before = handlers()
        LIBC.srand(7)
        with ThreadPoolExecutor(1) as pool:
            solve = pool.submit(dds.solve, flow_problem(*grid_edges(18, 18, 18)), max_iter=0)
            while not solve.done():
                assert handlers() == before
                drawn.append(LIBC.rand())
        assert solve.result().reason == "iteration_limit" and rounds and handlers() == before
    finally:
        signal.signal(signal.SIGTERM, previous)
    LIBC.srand(7)
    assert drawn == [LIBC.rand() for _ in drawn]


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_forked_during_another_threads_ordering_can_order(dissections):
    problem, exits = flow_problem(*grid_edges(8, 8, 8)), []

    def fork_and_solve():
        dissections.clear()
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os._exit(int(dds.solve(problem).status != "optimal"))
        exits.append(os.waitpid(child, 0)[1])

    with ThreadPoolExecutor(1) as pool:
        dissections.append(lambda: pool.submit(fork_and_solve).result())
        assert dds.solve(problem).status == "optimal"
    assert exits == [0]
