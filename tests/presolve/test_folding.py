"""Folding: the classes that it finds, and that every kind of proof comes back through it."""

import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import dds
from dds._presolve.folding.driver import fold
from dds._presolve.model import Kind
from dds._presolve.reduction import Reduction
from dds.sets import LogSumExp
from tests.support.reducible import (
    INF,
    error_of,
    matrix_of,
    model_of,
    problem_of,
    reducible,
    solved_by_peer,
)


def shape_of(model):
    return len(model.row_lower), len(model.c)


def unfolded(seed, size=10):
    """A shuffled LP with one to six copies of each row and column of a smaller one."""
    small, rng = reducible(seed, size), np.random.default_rng(seed)
    heights, widths = (rng.choice([1, 2, 3, 6], k) for k in shape_of(small))

    def block(entry, height, width):
        period = np.gcd(height, width)
        offsets = np.subtract.outer(np.arange(height), np.arange(width) + rng.integers(6))
        return entry * period / width * (offsets % period == 0)

    A = np.block(
        [
            [block(entry, height, width) for entry, width in zip(row, widths, strict=True)]
            for row, height in zip(matrix_of(small).toarray(), heights, strict=True)
        ]
    )
    row_order, column_order = (rng.permutation(k) for k in A.shape)
    rows = np.repeat(np.arange(len(heights)), heights)[row_order]
    columns = np.repeat(np.arange(len(widths)), widths)[column_order]
    return small, model_of(
        (small.c / widths)[columns],
        A[row_order][:, column_order],
        small.row_lower[rows],
        small.row_upper[rows],
        small.lower[columns],
        small.upper[columns],
    )


def plainly_refined(model):
    """The numbers of classes of rows and of columns, by refinement without hashes."""
    A = matrix_of(model).toarray()

    def numbered(keys):
        numbers = {}
        return [numbers.setdefault(key, len(numbers)) for key in keys]

    def refined(colours, lines, crossing):
        meets = (sorted((crossing[k], line[k]) for k in np.flatnonzero(line)) for line in lines)
        return numbered(zip(colours, map(tuple, meets), strict=True))

    rows = numbered(zip(model.row_lower, model.row_upper, strict=True))
    columns = numbered(zip(model.c, model.lower, model.upper, strict=True))
    while True:
        before = rows, columns
        rows = refined(rows, A, columns)
        columns = refined(columns, A.T, rows)
        if (rows, columns) == before:
            return max(rows) + 1, max(columns) + 1


def covering(edges, count):
    """The vertex cover LP of a graph."""
    first, second = np.transpose(edges)
    unit = sparse.eye_array(count, format="csr")
    A = unit[first] + unit[second]
    return model_of(np.ones(count), A, 1, INF, 0, 1)


def path(count):
    return covering(np.c_[np.arange(count - 1), np.arange(1, count)], count)


@pytest.mark.parametrize("seed", range(40))
def test_the_classes_are_the_coarsest(seed):
    rng = np.random.default_rng(seed)
    tree = [(rng.integers(max(0, k - 1 - seed % 4), k), k) for k in range(1, 70)]
    for model in (covering(tree, 70), unfolded(seed)[1]):
        if len(model.data):
            assert shape_of(fold(model, 0).reduced) == plainly_refined(model)


def test_a_long_path_folds_at_its_middle():
    """It takes as many rounds as it has edges, so rounds may not read the whole matrix."""
    assert shape_of(fold(path(200_001), 0.4).reduced) == (100_000, 100_001)


def test_solutions_and_certificates_come_back():
    kinds = Counter()
    for seed in range(200):
        small, model = unfolded(seed)
        if (stage := fold(model, 0)) is None:
            continue
        assert sum(shape_of(stage.reduced)) <= sum(shape_of(small))
        assert matrix_of(stage.reduced).has_canonical_format
        point, kind = solved_by_peer(stage.reduced)
        kinds[kind] += 1
        if kind is None:
            continue
        restored = stage.restore(point, kind)
        assert error_of(model, restored, kind) <= error_of(stage.reduced, point, kind) + 1e-11
        if kind is Kind.SOLUTION:
            assert_allclose(np.concatenate(stage.reduce(restored)), np.concatenate(point))
    assert min(kinds[kind] for kind in Kind) > 10


def test_whole_solves_are_verified_and_unchanged():
    statuses = Counter()
    for seed in range(100):
        problem = problem_of(unfolded(seed, 16)[1])
        result, plain = dds.solve(problem), dds.solve(problem, presolve=False)
        statuses[result.status] += 1
        assert dds.verify(problem, result).ok, seed
        assert plain.status in (result.status, "unknown"), seed
        if plain.status == "optimal":
            assert result.objective == pytest.approx(plain.objective, rel=1e-6, abs=1e-6), seed
    assert min(statuses[name] for name in ("optimal", "infeasible", "unbounded")) >= 5


def test_any_solution_is_averaged_into_one_of_the_folded_problem():
    model = covering([(k, (k + 1) % 6) for k in range(6)], 6)
    stage = fold(model, 0.5)
    point, kind = solved_by_peer(model)
    averaged = stage.reduce(point._replace(x=np.array([1.0, 0] * 3)))
    assert error_of(stage.reduced, averaged, kind) < 1e-8


def fleet(costs, copies=4):
    """Copies of one plant that meet a common demand."""
    rng = np.random.default_rng(0)
    plant = rng.random((15, len(costs)))
    A = np.vstack([np.kron(np.eye(copies), plant), np.tile(rng.random((5, len(costs))), copies)])
    upper = np.r_[np.full(15 * copies, 4.0), np.full(5, 3.5 * copies)]
    return dds.lp(np.tile(costs, copies), A, None, upper, 0, 1)


@pytest.mark.parametrize("keeps_symmetry", [True, False])
def test_a_warm_start_passes_through(keeps_symmetry):
    rng = np.random.default_rng(1)
    problem = fleet(-rng.random(30))
    assert len(Reduction(problem, True, INF).model.c) <= 30
    solver = dds.Solver(problem)
    cold = solver.solve()
    change = rng.uniform(0.9999, 1.0001, 120)
    solver.update(c=problem.c * (np.tile(change[:30], 4) if keeps_symmetry else change))
    warm = solver.solve()
    assert dds.verify(solver.problem, warm).ok
    assert warm.iterations < cold.iterations or not keeps_symmetry
    assert warm.objective == pytest.approx(dds.solve(solver.problem, presolve=False).objective)


def test_symmetry_that_presolve_uncovers_is_found():
    problem = fleet(-np.random.default_rng(1).random(30))
    A = problem.A[:65]
    marks = sparse.diags_array(np.arange(1.0, 66))
    upper = np.r_[np.ones(120), np.zeros(65)]
    marked = dds.lp(np.r_[problem.c, np.ones(65)], sparse.hstack([A, marks]), None, 4, 0, upper)
    assert len(Reduction(marked, True, INF).model.c) <= 30


@pytest.mark.parametrize("field", ["c", "lower", "upper", "row_lower", "data"])
def test_the_last_bit_breaks_a_symmetry(field):
    model = path(9)
    values = getattr(model, field).copy()
    values[0] = np.nextafter(values[0], 2)
    assert fold(model, 0.1) is not None
    assert fold(replace(model, **{field: values}), 0.1) is None


@pytest.mark.parametrize(("side", "status"), [(0, "optimal"), (1, "infeasible")])
def test_entries_that_cancel_leave_an_empty_row(side, status):
    A = sum(a * np.roll(np.eye(7), k, 1) for k, a in enumerate([0.1, 0.2, -0.1, -0.2]))
    model = model_of(np.ones(7), A, side, side, 1, 2)
    assert len(fold(model, 0.5).reduced.data) == 0
    result = dds.solve(problem_of(model))
    assert result.status == status
    assert dds.verify(problem_of(model), result).ok


def test_when_it_gives_up():
    model = path(9)
    assert fold(model, 0.5) is None
    assert fold(model, 0.1, deadline=time.perf_counter() - 1) is None
    assert fold(replace(model, c=np.full(9, 1e308)), 0.1) is None
    assert fold(model_of([1, 1], [[1e308, 1e308]], 0, 1), 0.1) is None
    ends = {"row_lower": model.row_lower[2:], "row_upper": model.row_upper[2:]}
    assert fold(replace(model, **ends, b=np.zeros(2), sets=(LogSumExp([2]),)), 0) is None


def test_the_bits_repeat():
    first, second = (fold(unfolded(3, 30)[1], 0).reduced for _ in range(2))
    for field in ("c", "indices", "data", "row_lower"):
        assert_array_equal(getattr(first, field), getattr(second, field))
