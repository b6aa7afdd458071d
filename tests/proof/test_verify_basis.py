"""`verify` refuses each way in which a basis can be wrong."""

from dataclasses import replace

import numpy as np
import pytest

import dds

INF = np.inf
# At x = (1, 1) the first three rows hold, and the first two are parallel.
PROBLEM = dds.lp(
    [1, 1],
    [[1, 1], [0.3, 0.3], [1, -1]],
    [2, 0.6, 0],
    [INF, INF, 5],
    [0, -INF],
    row_names=["sum", "share", "gap"],
)
GOOD = dds.Result(
    status="optimal",
    reason="converged",
    x=np.ones(2),
    y=np.array([-1.0, 0, 0, 0, 0]),
    objective=2.0,
    dual_objective=2.0,
    basis=np.array([-1, 0, -1, 0, 0], np.int8),
)


def test_a_right_basis_passes_and_is_measured():
    assert dds.verify(PROBLEM, GOOD).ok
    assert dds.verify(PROBLEM, GOOD).measures["basis_residual"] == 0
    assert "basis_residual" not in dds.verify(PROBLEM, replace(GOOD, basis=None)).measures


@pytest.mark.parametrize(
    ("basis", "failure"),
    [
        ([-1, 0, -1, 0], "must have 5 entries"),
        ([-1, 0, 3, 0, 0], "each -1, 0, 1 or 2"),
        ("basis", "must have 5 entries"),
        ([-1, 0, 0, 0, 0], "holds 1 rows, but there are 2"),
        ([-1, -1, -1, 0, 0], "holds 3 rows"),
        ([-1, -1, 0, 0, 0], "not independent"),
        ([0, -1, -1, 0, 0], "sum has a multiplier, but is held by no bound"),
        ([1, 0, -1, 0, 0], "sum is held at a bound that it does not have"),
        ([-1, 0, 2, 0, 0], "gap is held at zero, but is not free"),
        ([-1, 0, 1, 0, 0], "basis_residual is 2.50e+00 at gap"),
        ([-1, 0, 0, 0, 2], "basis_residual is 5.00e-01 at x[1]"),
    ],
)
def test_a_wrong_basis_fails(basis, failure):
    failures = dds.verify(PROBLEM, replace(GOOD, basis=basis)).failures
    assert any(failure in each for each in failures), failures


def test_a_tiny_multiplier_fails_off_the_basis_or_on_the_wrong_side():
    for row, flaw in ((1, "held by no bound"), (2, "multiplier of its other bound")):
        y = GOOD.y + 1e-30 * np.eye(5)[row]
        assert flaw in dds.verify(PROBLEM, replace(GOOD, y=y)).failures[0]


def at_origin(A):
    """The report on a basis that holds all rows of Ax = 0."""
    n = len(A)
    zeros = {"x": np.zeros(n), "y": np.zeros(n), "objective": 0.0, "dual_objective": 0.0}
    problem = dds.Problem(np.zeros(n), A, dds.sets.Zero(n))
    return dds.verify(problem, replace(GOOD, basis=np.ones(n, np.int8), **zeros))


@pytest.mark.parametrize("seed", range(5))
def test_rank_is_judged_in_any_units(seed):
    rng = np.random.default_rng(seed)
    A, units = rng.normal(size=(20, 20)), np.outer(*10 ** rng.uniform(-10, 10, (2, 20)))
    assert at_origin(A * units).ok
    A[7] = rng.normal(size=7) @ A[:7]
    assert not at_origin(A * units).ok


def test_rank_by_structure_alone():
    assert at_origin(np.eye(200) - 10 * np.eye(200, k=1)).ok
    assert not at_origin(np.array([[1, 0, 0], [2, 0, 0], [1, 1, 1]])).ok


def test_only_a_linear_program_has_a_basis():
    problem = dds.qp([[1]], [0], lower=1)
    result = replace(dds.solve(problem), basis=np.array([-1], np.int8))
    assert dds.verify(problem, result).failures == ["only a linear program has a basis"]
