"""Files of each format version are still read whole. Those in `stored` must never change."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import dds
from dds import sets
from dds._cli import main
from tests.support.file_samples import assert_same

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STORED = Path(__file__).parent / "stored"
INF = math.inf


def linear_program():
    """The problem of v1.mps, with every kind of row and of bound."""
    A = [[1, 1, 0, 0, 1, 0], [0, 1, -1, 0, 0, 1], [1, 0, 0.1, 1, 0, 0], [0, 1, 1, 0, 0, 2], [1] * 6]
    return dds.lp(
        [1, 2, -1, 0.5, 1 / 3, -1],
        A,
        [-INF, -4, 2, -1, -INF],
        [6, INF, 2, 5, INF],
        [0, -INF, -2, 1.5, -INF, 1],
        [INF, INF, 3, 1.5, 4, INF],
        constant=2.5,
        maximize=True,
        row_names=["most", "least", "equal", "ranged", "free"],
        column_names=["plain", "any", "boxed", "fixed", "capped", "raised"],
    )


def conic_program():
    """The problem of v1.cbf, with every cone of the format."""
    domain = [
        sets.Interval([0, 0, -INF, -INF], [0, INF, 0, INF]),
        sets.SecondOrder(3),
        sets.RotatedSecondOrder(3),
        sets.ExpCone(1),
        sets.PowerCone([0.25]),
        sets.Semidefinite(2),
    ]
    rows = np.arange(19)
    A = np.eye(3)[rows % 3] * (rows[:, None] + 1) / 8
    b = (rows - 6.0) * (rows % 2)
    # The file holds a matrix's entries, so that one beside the diagonal is 1 and 2 there.
    A[17], b[17] = [0, 0, math.sqrt(2)], 2 * math.sqrt(2)
    return dds.Problem([1, 0, -2], A, domain, b, constant=-1.5, maximize=True)


def quadratic_program():
    """The problem of v2.qps and v2.lp."""
    P = [[2, -1, 0], [-1, 1 / 1.5, 0], [0, 0, 0]]
    A, bounds = [[1, 1, 1], [1, -1, 0]], ([0, -INF, -2], [INF, 4, 3])
    names = {"row_names": ["most", "equal"], "column_names": ["plain", "capped", "boxed"]}
    return dds.qp(P, [1, -2, 0.1], A, [-INF, 0.5], [6, 0.5], *bounds, constant=2.5, **names)


@pytest.mark.parametrize("name", ["v2.qps", "v2.lp"])
def test_the_files_with_a_quadratic_objective(name):
    problem, expected = dds.read(STORED / name), quadratic_program()
    assert_same(problem, expected)
    assert (problem.P != expected.P).nnz == 0
    assert list(problem.row_names) == list(expected.row_names)


def test_the_mps_file():
    problem, expected = dds.read(STORED / "v1.mps"), linear_program()
    assert_same(problem, expected)
    assert list(problem.row_names) == list(expected.row_names)
    assert list(problem.column_names) == list(expected.column_names)


def test_the_cbf_file():
    problem = dds.read(STORED / "v1.cbf")
    assert_same(problem, conic_program())
    assert problem.domain[4].alphas.tolist() == [0.25]


def test_the_cbf_file_with_generalized_power_cones():
    A, b = np.eye(3)[np.arange(9) % 3] / 4, np.arange(9.0)
    domain = [
        sets.GeneralizedPowerCone([0.5, 0.25, 0.25], 5),
        sets.GeneralizedPowerCone([0.75, 0.25], 4),
    ]
    problem = dds.read(STORED / "v2.cbf")
    assert_same(problem, dds.Problem([1, 0, -2], A, domain, b))
    assert [part.alphas.tolist() for part in problem.domain] == [[0.5, 0.25, 0.25], [0.75, 0.25]]


@pytest.mark.parametrize("name", ["v1.mps", "v1.eo"])
def test_the_json_result_keeps_its_keys_and_their_meaning(name, capsys):
    assert main(["solve", str(STORED / name), "--json", "--quiet"]) == 0
    now = json.loads(capsys.readouterr().out)
    then = json.loads((STORED / f"{name}.json").read_text())
    assert {key: type(now[key]) for key in then} == {key: type(then[key]) for key in then}
    assert set(then["times"]) <= set(now["times"])
    for key in set(then) - {"times", "iterations"}:
        is_real = np.asarray(then[key]).dtype == float
        assert now[key] == (pytest.approx(then[key], 1e-3, 1e-6) if is_real else then[key]), key
