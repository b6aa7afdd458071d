"""A sparse Hermitian variable, in its real form, is taken apart."""

import numpy as np
import pytest

import dds
from dds import sets
from dds._presolve.model import Kind
from dds._presolve.reduction import Reduction
from dds.sets import smat, svec
from tests.support.solving import proven

N = 14
DIAGONAL = svec(np.eye(N), hermitian=True)


def real_form(x):
    X = smat(x, hermitian=True)
    return svec(np.block([[X.real, -X.imag], [X.imag, X.real]]))


def phases(diagonal=1.0, spoil=0.0, **more):
    """Minimize <C, X> on a ring, with a given diagonal, or with none if that is None."""
    rng = np.random.default_rng(0)
    C = np.roll(np.diag(rng.normal(size=N) + 1j * rng.normal(size=N)), 1, axis=0)
    units = np.eye(N * N)
    A, b = np.column_stack([real_form(unit) for unit in units]), np.zeros(N * (2 * N + 1))
    b[5] = spoil
    sides = sets.Interval(*np.full((2, N), [[0], [np.inf]] if diagonal is None else diagonal))
    A, b = np.vstack([A, units[DIAGONAL > 0]]), np.append(b, np.zeros(N))
    return dds.Problem(svec(C, hermitian=True), A, [sets.Semidefinite(2 * N), sides], b, **more)


def largest_order(problem):
    return Reduction(problem, True, np.inf).model.sets[0].orders.max()


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (phases(), "optimal"),
        (phases(P=np.diag(1.0 * (np.arange(N * N) == 1))), "optimal"),
        (phases(-1.0), "infeasible"),
        (phases(None), "unbounded"),
    ],
    ids=["optimal", "quadratic", "infeasible", "unbounded"],
)
def test_the_cliques_prove_what_the_whole_does(problem, status):
    assert largest_order(problem) < 2 * N
    result = proven(problem, status)
    assert sum(row.step == 0 for row in result.history) <= 1 + (status == "unbounded")
    assert result.objective == pytest.approx(dds.solve(problem, presolve=False).objective, 1e-7)


def test_a_matrix_that_is_not_quite_of_that_form_stays_whole():
    assert largest_order(phases(spoil=0.1)) == 2 * N


def test_a_point_comes_back_as_it_went():
    problem = phases()
    result, reduction = proven(problem, "optimal"), Reduction(problem, True, np.inf)
    x, _ = reduction.restore(reduction.reduce(result.x, result.y), Kind.SOLUTION)
    assert problem.c @ x == pytest.approx(result.objective)
    assert np.linalg.eigvalsh(smat(x, hermitian=True))[0] > -1e-7
