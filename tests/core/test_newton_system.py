"""Every way of solving the Newton system follows the same path."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import dds
from dds import sets
from dds._core.linalg.augmented import Elimination
from dds._core.linalg.candidates import candidates_of
from dds._core.linalg.dissection.driver import dissected
from dds._core.linalg.ordering import minimum_degree, natural_order
from dds._core.linalg.plan import _Search
from dds._core.linalg.reduced import Terms, Treatment, pattern_of
from dds._driver.settings import Settings
from dds._driver.workspace import Workspace
from dds._presolve.reduction import Reduction
from dds.sksparse import Cholmod
from tests.support.generators import gate_sizing, multicommodity_flow, sparse_lp
from tests.support.planted import planted_lp
from tests.support.solving import logged


def lp_with_dense_lines(seed=0, m=150, n=260):
    """Three dense columns, two dense rows, free variables, and rows of every kind."""
    rng = np.random.default_rng(seed)
    A = sp.random_array((m, n), density=3 / n, rng=rng).toarray() + np.eye(m, n)
    A[:, -3:] = rng.normal(size=(m, 3))
    A[-2:] = rng.normal(size=(2, n))
    activity, kind = A @ rng.random(n), rng.integers(3, size=m)
    lower = np.where(np.arange(n) < 5, -np.inf, 0.0)
    c = A.T @ (rng.normal(size=m) * (kind < 2)) + rng.random(n) * (lower == 0)
    return dds.lp(c, A, activity - kind, np.where(kind == 2, np.inf, activity + kind), lower)


def long_cones(seed=0, n=200):
    rng = np.random.default_rng(seed)
    A = sp.vstack([sp.csr_array((1, n)), sp.eye_array(n), np.ones((1, n))])
    b = np.concatenate([[3.0], rng.normal(size=n) / 10, [1.0]])
    return dds.Problem(rng.normal(size=n), A, [sets.SecondOrder(n + 1), sets.Zero(1)], b)


def dense_lp(seed=0):
    rng = np.random.default_rng(seed)
    return dds.lp(-rng.random(70), rng.random((300, 70)), None, 1, 0)


PROBLEMS = {
    "dense lines": lp_with_dense_lines,
    "long cone": long_cones,
    "dense": dense_lp,
    "posynomials": lambda: gate_sizing(150),
}


@pytest.fixture
def reduced_forms(monkeypatch):
    """An LP is solved as in a second run."""
    monkeypatch.setattr("dds._driver.workspace._takes_augmented_form", lambda *_: False)


def every_plan(monkeypatch, problem):
    """Solve under each of the planner's candidates in turn."""
    for by_rows, number in itertools.product((False, True), range(3)):
        chosen = []

        def planner(scaled, blocks, by_rows=by_rows, number=number, chosen=chosen, **_):
            by_rows = by_rows and all(block.has_inverse for block in blocks)
            pool = list(candidates_of(Terms(scaled, blocks, by_rows), scaled.linear_rows, False))
            chosen.append(pool[number % len(pool)])
            search = _Search(lambda: None)
            search.analyse(chosen[-1:])
            return search.system(None)

        monkeypatch.setattr("dds._driver.workspace.choose_system", planner)
        yield dds.solve(problem, presolve=False), chosen[0]


def test_all_plans_take_the_same_first_step_and_end_alike(monkeypatch, reduced_forms):
    seen = set()
    for make in PROBLEMS.values():
        problem, first = make(), None
        for result, candidate in every_plan(monkeypatch, problem):
            first = first or result
            assert result.status == "optimal" and dds.verify(problem, result).ok
            assert result.objective == pytest.approx(first.objective, rel=1e-7)
            assert result.history[0].objective == pytest.approx(first.history[0].objective, 1e-3)
            assert abs(result.iterations - first.iterations) <= 4
            seen |= {(candidate.terms.by_rows, kind) for kind in set(candidate.treatment)}
    kinds = (Treatment.ASSEMBLED, Treatment.PANEL, Treatment.KEPT, Treatment.OUTSIDE)
    assert seen >= {(by_rows, kind) for by_rows in (False, True) for kind in kinds}


def overlapping_members(n=24, P=None):
    """Scaled submatrices of one matrix variable, in no useful order, and rows of all lengths."""
    rng, size = np.random.default_rng(0), n * (n + 1) // 2
    entries, identity = sp.eye_array(size, format="csr"), sets.svec(np.eye(n))
    masks = [np.isin(np.arange(n), rng.choice(n, 8, replace=False)) for _ in range(12)]
    members = [entries[np.flatnonzero(sets.svec(np.outer(m, m)))] * rng.random() for m in masks]
    short = sp.random_array((10, size), density=0.02, rng=rng)
    long = rng.normal(size=(40, size)) * (np.arange(size) < 80)
    rows = sp.vstack([short, long, entries])
    room = np.repeat([0.0, 1.0], [10, 40 + size])
    centre = rows @ identity
    domain = [sets.Interval(centre - room, centre + room), sets.Semidefinite(8, 12)]
    return dds.Problem(rng.normal(size=size), sp.vstack([rows, *members]), domain, P=P)


def test_overlapping_members_start_and_end_alike_under_all_plans_and_orderings(monkeypatch):
    problem, ends, seen = overlapping_members(), [], set()
    for wide in 0, np.inf:
        monkeypatch.setattr("dds._core.linalg.candidates._WIDE_CLIQUES", wide)
        for result, candidate in every_plan(monkeypatch, problem):
            assert result.status == "optimal" and dds.verify(problem, result).ok
            ends.append([result.history[0].objective, result.objective])
            seen |= set(candidate.treatment)
    assert np.allclose(ends, ends[0], rtol=1e-6)
    assert seen >= {Treatment.CLIQUE, Treatment.PANEL, Treatment.KEPT}


def test_the_ordering_by_cliques_knows_of_a_quadratic_objective(monkeypatch):
    root = sp.random_array((100, 300), density=0.01, rng=np.random.default_rng(1))
    problem, objectives = overlapping_members(P=root.T @ root), []
    for wide in 0, np.inf:
        monkeypatch.setattr("dds._core.linalg.candidates._WIDE_CLIQUES", wide)
        result = dds.solve(problem)
        objectives.append(
            [result.history[0].objective, result.history[1].objective, result.objective]
        )
    assert np.allclose(*objectives, rtol=1e-6)


def test_a_form_that_does_not_fit_gives_way_to_the_one_that_was_to_be_avoided(monkeypatch):
    def pattern(terms, *others):
        if not terms.by_rows:
            raise MemoryError
        return pattern_of(terms, *others)

    monkeypatch.setattr("dds._core.linalg.plan.pattern_of", pattern)
    problem = dds.Problem(sets.svec(np.eye(10)), sp.eye_array(55), [sets.Semidefinite(10)])
    reduction = Reduction(problem, False, np.inf)
    assert Workspace(reduction, Settings(), lambda: None, avoid="rows").system.form == "rows"


@pytest.mark.parametrize(
    "make", [lp_with_dense_lines, dense_lp, lambda: sparse_lp(600), lambda: multicommodity_flow(8)]
)
def test_every_order_of_the_augmented_form_follows_the_same_path(monkeypatch, make):
    """Each order has other supernodes, and other mixtures of signs within them."""
    problem = make()
    reference = dds.solve(problem, presolve=False, linear_solver=DenseCholesky())
    paths = []
    orders = natural_order, minimum_degree, lambda graph: dissected(graph, 1, lambda: None)
    for longest, order in itertools.product([(-1, -1), (3, 3), (40, -1), (-1, 40)], orders):
        plan = "dds._core.linalg.augmented_plan"
        monkeypatch.setattr(f"{plan}._eliminations", lambda n, at=longest: [Elimination(n, *at)])
        monkeypatch.setattr(f"{plan}.minimum_degree", order)
        result = dds.solve(problem, presolve=False)
        assert result.status == "optimal" and dds.verify(problem, result).ok
        assert result.objective == pytest.approx(reference.objective, rel=1e-7)
        assert result.iterations <= reference.iterations + 3
        paths.append([line.objective for line in result.history[:2]])
    assert np.allclose(paths, paths[0], rtol=1e-4)


def chosen_system(problem):
    solver = dds.Solver(problem, presolve=False, max_iter=0)
    solver.solve()
    return solver._memory.workspace.iterate.system


def test_an_lp_takes_the_augmented_form():
    assert chosen_system(dense_lp()).form == "augmented"


def test_the_reduced_form_follows_the_shape(reduced_forms):
    assert chosen_system(dense_lp()).form == "columns"
    assert chosen_system(multicommodity_flow(8)).form == "rows"


def test_a_dense_column_and_a_long_posynomial_stay_out_of_the_factor():
    n = 20_000
    A = sp.hstack([sp.eye_array(n), sp.eye_array(n, k=1), np.ones((n, 1))])
    lp = dds.lp(np.append(np.ones(2 * n), 0.9 * n), A, 1, 1, 0)
    gp = dds.gp([2 * n], sp.vstack([sp.eye_array(n), -sp.eye_array(n)]), np.zeros(2 * n))
    for problem, optimum in ((lp, 0.9 * n), (gp, np.log(2 * n))):
        assert chosen_system(problem).factor_cost < 1e3 * n
        assert dds.solve(problem, presolve=False).objective == pytest.approx(optimum, rel=1e-8)


def test_the_accurate_plan_reaches_the_same_answer(monkeypatch, reduced_forms):
    monkeypatch.setattr("dds._driver.run._POOR_SOLVES", 0)
    for case in map(planted_lp, range(10)):
        lines = []
        log = type("Lines", (), {"write": staticmethod(lines.append)})
        assert case.fault(dds.solve(case.problem, presolve=False, verbose=log)) is None
        assert any("more accurate factorization" in line for line in lines)


@pytest.mark.parametrize("make", [*PROBLEMS.values(), lambda: multicommodity_flow(8)])
def test_rotated_fronts_give_the_steps_of_the_summed_matrix(make, monkeypatch, reduced_forms):
    problem = make()
    summed = dds.solve(problem, presolve=False, max_iter=1)
    monkeypatch.setattr("dds._driver.run._POOR_SOLVES", 0)
    rotated, log = logged(problem, presolve=False, max_iter=1)
    assert "more accurate factorization" in log
    assert np.allclose(rotated.x, summed.x, rtol=1e-5, atol=1e-6)


class DenseCholesky:
    def __init__(self):
        self.analyses = self.factorizations = 0

    def analyze(self, pattern):
        self.analyses += 1
        return self.factorize

    def factorize(self, matrix):
        self.factorizations += 1
        assert abs(matrix - matrix.T).max() == 0
        factor = scipy.linalg.cho_factor(matrix.toarray())
        return lambda rhs: scipy.linalg.cho_solve(factor, rhs)


@pytest.mark.parametrize("make", [*PROBLEMS.values(), lambda: sparse_lp(200)])
def test_scikit_sparse_agrees_with_the_core(make):
    problem = make()
    ours, theirs = dds.solve(problem), dds.solve(problem, linear_solver=Cholmod())
    assert theirs.status == "optimal"
    assert theirs.objective == pytest.approx(ours.objective, rel=1e-7)
    assert abs(theirs.iterations - ours.iterations) <= 3


def test_a_users_factorization_is_analysed_once():
    mine = DenseCholesky()
    result = dds.solve(gate_sizing(10), linear_solver=mine)
    assert result.status == "optimal"
    assert (mine.analyses, mine.factorizations) == (1, result.iterations + 1)


def test_a_failed_pivot_is_retried_with_more_regularization():
    class Picky(DenseCholesky):
        def factorize(self, matrix):
            solve = super().factorize(matrix)
            if self.factorizations in (2, 3):
                raise np.linalg.LinAlgError
            return solve

    assert dds.solve(sparse_lp(40), linear_solver=Picky()).status == "optimal"


@pytest.mark.parametrize(
    ("factorize", "error"),
    [
        (lambda matrix: 1 / 0, ZeroDivisionError),
        (lambda matrix: lambda rhs: 1 / 0, ZeroDivisionError),
        (lambda matrix: lambda rhs: rhs[1:], ValueError),
    ],
)
def test_a_users_error_reaches_the_caller(factorize, error):
    broken = DenseCholesky()
    broken.factorize = factorize
    with pytest.raises(error):
        dds.solve(sparse_lp(40), linear_solver=broken)


def test_a_wrong_factorization_proves_nothing():
    useless = DenseCholesky()
    useless.factorize = lambda matrix: lambda rhs: np.full(len(rhs), np.nan)
    assert dds.solve(sparse_lp(40), linear_solver=useless).status == "unknown"
