"""The paper's claims about its algorithm, checked on the iterates of method="classic"."""

import io
import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dds
from dds import sets
from dds._core.barriers.probe import Probe
from dds._core.path.combined import CombinedRule
from dds._presolve.model import Kind, Point
from dds._presolve.reduction import Reduction
from tests.support.literal import Literal
from tests.support.planted import STATUSES, planted_gp, planted_lp

DOMAIN = [sets.SecondOrder(4), sets.Entropy(2), sets.LogSumExp([3]), sets.PowerCone([0.3])]


def mixed_problem():
    """Strictly feasible on both sides, and a start that is neither."""
    random = np.random.default_rng(1)
    inside = np.concatenate([Probe(part._block()).start()[: part.rows] for part in DOMAIN])
    z0 = np.concatenate([Probe(part._block()).start(3.0)[: part.rows] for part in DOMAIN])
    A = np.column_stack([inside, random.normal(size=(len(inside), 4))])
    problem = dds.Problem(np.zeros(5), A, DOMAIN)
    return dds.Problem(-3 * A.T @ Literal(problem, inside, 2).y0, A, DOMAIN), z0


@pytest.fixture(scope="module", params=[(2.0, False), (1.3, False), (3.0, True)])
def run(request):
    """The literal algorithm, the history, and the iterates (x, tau, y) up to mu = 1e4."""
    (xi, short_step), (problem, z0) = request.param, mixed_problem()
    reduction, points = Reduction(problem, False, math.inf, z0), []

    def keep(row):
        point = Point(*solver._memory.workspace.iterate.model_point(False))
        x, y = reduction.restore(point, Kind.SOLUTION)
        points.append((x, row.tau, row.tau * y))
        return row.mu > 1e4

    solver = dds.Solver(
        problem,
        method="classic",
        xi=xi,
        z0=z0,
        short_step=short_step,
        delta1=0.04,
        delta2=0.19,
        max_iter=1000,
        callback=keep,
    )
    history = solver.solve().history
    assert history[-1].mu > 1e4
    return Literal(problem, z0, xi), history, points


def test_iterates_stay_in_the_feasible_set_of_the_path(run):
    paper, history, points = run
    assert_allclose(points[0][2], paper.y0, atol=1e-14)
    for row, (x, tau, y) in zip(history, points, strict=True):
        assert paper.oracle("barrier", paper.inner_point(x, tau))[0] < math.inf
        assert paper.oracle("conjugate", y)[0] < math.inf
        assert_allclose(paper.A.T @ (y - paper.y0), (1 - tau) * paper.c, atol=1e-9 * tau)
        assert row.mu == pytest.approx(paper.mu(x, tau, y), rel=1e-5)
        assert row.proximity == pytest.approx(paper.omega(x, tau, y), abs=1e-5)


def test_a_corrector_keeps_mu_and_a_predictor_stays_near(run):
    kinds = set()
    for before, after in pairwise(run[1]):
        kinds.add(before.proximity > 0.04)
        if before.proximity > 0.04:
            assert after.mu == before.mu
            assert after.proximity < before.proximity
        else:
            assert after.mu > before.mu
            assert after.proximity <= 0.19 + 1e-9
    assert kinds == {True, False}


def test_steps_are_those_of_the_literal_system(run):
    paper, history, points = run
    for (before, after), (point, reached) in zip(pairwise(history), pairwise(points), strict=True):
        if before.mu < 100:
            expected = paper.step(*point, after.step, before.proximity <= 0.04)
            assert_allclose(np.hstack(reached), np.hstack(expected), rtol=1e-7, atol=1e-8)


def test_duality_gap_bounds(run):
    paper, _, points = run
    for x, tau, y in points:
        mu, xi, theta = paper.mu(x, tau, y), paper.xi, paper.theta
        shadow = paper.oracle("conjugate", tau / mu * y)[1]
        offset = paper.inner_point(x, tau) - shadow
        spread = math.sqrt(theta * abs(offset @ paper.hessian(shadow) @ offset))
        pairs = zip(DOMAIN, np.split(y / tau, paper.cuts), strict=True)
        gap = paper.c @ x + sum(part._near_dual(piece, None)[1] for part, piece in pairs)
        excess = (-paper.y_tau0 / tau - gap) * tau**2 / mu
        assert (xi - 1) * theta - spread - 1e-5 <= excess <= xi * theta + spread + 1e-5


def test_short_steps_raise_mu_at_the_rate_of_the_theory():
    rates = []
    for n in (4, 36, 324):
        c = np.random.default_rng(n).uniform(1, 2, n)
        problem = dds.lp(c, np.ones((1, n)), 1, np.inf, 0, np.inf)
        result = dds.solve(
            problem, method="classic", short_step=True, presolve=False, max_iter=5000
        )
        assert result.objective == pytest.approx(c.min(), rel=1e-7)
        growth = [b.mu / a.mu - 1 for a, b in pairwise(result.history) if b.mu > a.mu]
        assert len(growth) > 0.3 * result.iterations
        rates += [min(growth) * math.sqrt(n + 1), max(growth) * math.sqrt(n + 1)]
    assert 0.25 < min(rates) < max(rates) < 0.45


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("generator", [planted_lp, planted_gp])
def test_planted_answers(generator, status):
    for seed in range(8):
        case = generator(seed, status, degenerate=seed % 2)
        assert case.fault(dds.solve(case.problem, method="classic", max_iter=1000)) is None


def test_a_start_for_linear_rows_of_every_shape():
    problem = dds.lp([-1, -2], [[1, 1], [1, -1]], [-np.inf, 1], [4, 1], [0, -np.inf], [3, np.inf])
    solver = dds.Solver(problem, method="classic", z0=[-2, 0, 2.5, 7])
    assert solver.solve().objective == pytest.approx(-5.5)
    solver.update(c=[1, 1])
    assert solver.solve().objective == pytest.approx(-1)


def test_a_stall_of_the_combined_rule_falls_back_on_this_one(monkeypatch):
    class Stalling(CombinedRule):
        def step(self):
            return False

    monkeypatch.setattr("dds._driver.workspace.CombinedRule", Stalling)
    monkeypatch.setattr("dds._driver.run.rebased", lambda *_: None)
    result = dds.solve(mixed_problem()[0])
    assert result.status == "optimal"
    assert math.isnan(result.history[0].proximity)
    assert result.history[-1].proximity >= 0
    assert dds.solve(mixed_problem()[0], max_iter=5).reason == "stalled"


def test_the_log_shows_omega():
    stream = io.StringIO()
    result = dds.solve(mixed_problem()[0], method="classic", verbose=stream)
    assert "Omega" in stream.getvalue()
    assert f"{result.history[1].proximity:.1e}" in stream.getvalue()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"xi": 1}, "xi must be finite and above 1"),
        ({"delta1": 0}, "delta1 must be finite and positive"),
        ({"delta1": 2, "delta2": 1}, "less than delta2"),
        ({"z0": [1, 2]}, "one entry per row"),
        ({"z0": np.full(14, np.nan)}, "z0 must be finite"),
        ({"z0": np.ones(14)}, r"z0 is not in the interior of domain\[0\], SecondOrder"),
        ({"method": "combined", "xi": 2}, "setting of method='classic'"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        dds.solve(mixed_problem()[0], **{"method": "classic"} | settings)
