"""Degenerate shapes get the right status, and ill-posed problems never get a wrong one."""

import numpy as np
import pytest

import dds
from dds import Problem, gp, lp, sets

NOTHING = np.zeros((0, 2))
R2 = np.sqrt(2)

# A number is the optimal value.
SHAPES = {
    "nothing at all": (lp([], constant=3), 3),
    "no rows": (Problem([0, 0], NOTHING, []), 0),
    "no rows, a cost": (Problem([0, 1], NOTHING, []), "unbounded"),
    "only bounds": (lp([1, -1], lower=1, upper=4), -3),
    "only free rows": (lp([1, 0], [[1, 1]]), "unbounded"),
    "no variables": (Problem([], NOTHING.T, [sets.Nonnegative(2)], [0, 1]), 0),
    "no variables, violated": (Problem([], NOTHING.T, [sets.Zero(2)], [0, 1]), "infeasible"),
    "no variables, a cone": (Problem([], NOTHING.T, [sets.SecondOrder(2)], [2, 1]), 0),
    "no variables, outside a cone": (
        Problem([], NOTHING.T, [sets.SecondOrder(2)], [1, 2]),
        "infeasible",
    ),
    "a zero row": (lp([1, 1], [[0, 0], [1, 2]], [0, 2], [0, None], 0), 1),
    "a violated zero row": (lp([1, 1], [[0, 0], [1, 2]], [1, 2], None, 0), "infeasible"),
    "a zero column": (lp([1, 0], [[1, 0]], 2), 2),
    "a zero column with a cost": (lp([1, 1], [[1, 0]], 2), "unbounded"),
    "a zero matrix": (Problem([0, 0], np.zeros((2, 2)), [sets.Zero(2)]), 0),
    "no cost": (lp([0, 0], [[1, 1], [1, -1]], [1, 0], None, 0), 0),
    "no cost, infeasible": (lp([0, 0], [[1, 1]], None, -1, 0), "infeasible"),
    "all fixed": (lp([1, 2], [[1, 1]], 3, 3, [1, 2], [1, 2]), 5),
    "all fixed, violated": (lp([1, 2], [[1, 1]], 4, 4, [1, 2], [1, 2]), "infeasible"),
    "sets of size zero": (
        Problem(
            [1],
            [[1]],
            [sets.Zero(0), sets.LogSumExp([0]), sets.Nonnegative(1), sets.Exp(0)]
            + [sets.Interval([], []), sets.Semidefinite(0), sets.SecondOrder(0)],
            [-2],
        ),
        2,
    ),
    "crossed bounds": (lp([1, 1], lower=[0, 2], upper=[1, 1]), "infeasible"),
    "a crossed row": (lp([-1, 1], [[1, 1]], 2, 1), "infeasible"),
    "bounds crossed by two rows": (lp([1], [[2]], 3, None, upper=1), "infeasible"),
    "repeated equalities": (lp([1, 2], [[1, 1], [1, 1], [2, 2]], [1, 1, 2], [1, 1, 2], 0), 1),
    "contradictory equalities": (lp([1, 2], [[1, 1], [2, 2]], [1, 3], [1, 3]), "infeasible"),
    "only equalities": (lp([1, 1], [[1, 1], [1, -1]], [3, 1], [3, 1]), 3),
    "a line of optima": (lp([1, 1], [[1, 1]], 3, 3), 3),
    "a line of descent": (lp([1, 2], [[1, 1]], 3, 3), "unbounded"),
    "an empty interior": (lp([1, 2], [[1, 1], [1, 1]], [1, None], [None, 1], 0), 1),
    "a single point": (lp([-1, -2, -3], [[1, 1, 1]], None, 0, 0), 0),
    "primal and dual infeasible": (lp([-1, -1], [[1, -1], [-1, 1]], 1, None, 0), "infeasible"),
    "an infimum that is not attained": (gp([2], [[0], [-1]], [np.log(2), 0]), np.log(2)),
    "a constant cost": (gp([2], np.zeros((2, 0)), [0, 0]), np.log(2)),
    "a cost that falls to zero": (gp([2], [[1], [2]], [0, 0]), "unbounded"),
    "an empty posynomial": (gp([2, 0], [[1], [-1]], [0, 0]), np.log(2)),
    "a violated constant posynomial": (gp([1, 2], [[1], [0], [0]], [0, 0, 0]), "infeasible"),
    "monomials that meet": (gp([1, 1, 1], [[1], [1], [-1]], [0, -2, 2]), 2),
}

ILL_POSED = {
    "weakly infeasible cone": Problem([0], [[1], [1], [0]], [sets.SecondOrder(3)], [0, 0, 1]),
    "weakly infeasible matrix": Problem([1], [[1], [0], [0]], [sets.Semidefinite(2)], [0, R2, 0]),
    "weakly infeasible posynomial": gp([1, 2], [[-1], [0], [1]], [0, 0, 0]),
    "weakly infeasible exponential": Problem([0], [[1], [0]], [sets.Exp(1)]),
    "a duality gap": Problem(
        [1, 0],
        [[0, 0], [R2, 0], [0, 0], [0, 1], [0, 0], [1, 0]],
        [sets.Semidefinite(3)],
        np.eye(6)[5],
    ),
    "no primal interior": Problem([1], [[0], [0], [1]], [sets.SecondOrder(3)], [1, 1, 0]),
    "no dual interior": Problem([1, 0], np.eye(3, 2), [sets.RotatedSecondOrder(3)], [0, 0, 1]),
    "a posynomial with one point": gp([1, 2], [[1], [1], [-1]], np.log([1, 0.5, 0.5])),
    "unbounded along no ray": Problem([0, 1], np.eye(2), [sets.NegLog(1)]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", SHAPES)
def test_degenerate_shapes(name, presolve):
    problem, expected = SHAPES[name]
    result = dds.solve(problem, presolve=presolve)
    assert result.status == (expected if isinstance(expected, str) else "optimal")
    if result.status == "optimal":
        assert result.objective == pytest.approx(expected, abs=1e-7)
    assert dds.verify(problem, result).ok
    assert (len(result.y), len(result.x)) == problem.A.shape
    assert result.status in repr(result)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", ILL_POSED)
def test_ill_posed_problems_give_a_reason_or_a_certificate(name, presolve):
    result = dds.solve(ILL_POSED[name], presolve=presolve)
    if result.status in ("inaccurate", "unknown"):
        assert result.reason in ("ill_posed", "stalled", "iteration_limit")
    else:
        assert dds.verify(ILL_POSED[name], result).ok


def barely_infeasible(seed, miss):
    """The last row is a mixture of the others, and contradicts them by `miss`."""
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(5, 12)), rng.random(12)
    A = np.vstack([A, -rng.random(5) @ A])
    b = A @ x - miss * (np.arange(6) == 5)
    return rng.random(12), A, b


@pytest.mark.parametrize("miss", [1e-4, 1e-5, 1e-6])
@pytest.mark.parametrize("equations", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_a_narrow_contradiction_is_proved_and_so_is_the_ray_of_its_dual(seed, equations, miss):
    c, A, b = barely_infeasible(seed, miss)
    primal = dds.lp(c, A, b if equations else None, b, 0)
    dual = dds.lp(b, A.T, -c, None, None if equations else 0)
    for problem, status in ((primal, "infeasible"), (dual, "unbounded")):
        result = dds.solve(problem)
        assert result.status == status and dds.verify(problem, result).ok
        assert result.iterations <= 45
