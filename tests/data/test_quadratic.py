"""What is accepted as the matrix of a quadratic objective."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds import sets


def low_rank(n=30, rank=4):
    root = np.random.default_rng(0).normal(size=(rank, n))
    return root.T @ root


@pytest.mark.parametrize("form", [np.array, list, sp.coo_array, sp.csc_matrix, sp.dia_array])
def test_any_form_becomes_a_frozen_copy(form):
    given = np.array([[2.0, 1.0], [1.0, 3.0]])
    problem = dds.qp(form(given), [1, 1])
    assert np.array_equal(problem.P.toarray(), given)
    assert not problem.P.data.flags.writeable
    assert "quadratic, with 4 nonzeros" in repr(problem)
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).P.toarray(), given)


@pytest.mark.parametrize("P", [None, np.zeros((2, 2)), sp.csr_array((2, 2))])
def test_a_matrix_of_zeros_is_a_linear_objective(P):
    assert dds.qp(P, [1, 1]).P is None


@pytest.mark.parametrize(
    ("P", "maximize", "message"),
    [
        ([[2, 1], [0, 2]], False, r"entry \(0, 1\) is 1 and \(1, 0\) is 0; give the whole matrix"),
        ([[2, 1], [0.99, 2]], False, "must be symmetric"),
        ([[1, 0], [0, -1e-9]], False, r"not convex.*entry \(1, 1\) is -1e-09"),
        ([[1, 1.000001], [1.000001, 1]], False, "not convex.*eigenvalue"),
        ([[1e8, 0.02], [0.02, 0]], True, "not concave"),
        ([[0, 1], [1, 0]], False, "not convex"),
        ([[1e6, 2], [2, 1e-6]], False, "not convex"),
        ([[1, 0]], False, "P has 1 rows for 2 variables"),
        (np.eye(3), False, "P has 3 columns for 2 variables"),
        ([[1, 0], [0, np.nan]], False, "P must be finite"),
    ],
)
def test_a_wrong_matrix_is_refused_with_its_cause(P, maximize, message):
    with pytest.raises(ValueError, match=message):
        dds.qp(P, [1, 1], maximize=maximize)


def test_a_hidden_negative_eigenvalue_is_found_in_a_sparse_matrix():
    n = 500
    chain = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
    least = 2 - 2 * np.cos(np.pi / (n + 1))
    assert dds.qp(chain - 0.99 * least * sp.identity(n), np.ones(n)).P is not None
    with pytest.raises(ValueError, match="not convex"):
        dds.qp(chain - 1.01 * least * sp.identity(n), np.ones(n))


NOISY = {
    "asymmetric": lambda P: P * (1 + 1e-13 * np.random.default_rng(1).normal(size=P.shape)),
    "shifted": lambda P: P - 1e-13 * np.eye(len(P)),
    "ten digits": lambda P: np.array([[float(f"{entry:.9e}") for entry in row] for row in P]),
    "single precision": lambda P: P.astype(np.float32),
}


@pytest.mark.parametrize("noise", NOISY)
def test_rounding_in_a_singular_matrix_is_accepted_and_harmless(noise):
    P, c = low_rank(), np.linspace(-1, 1, 30)
    exact = dds.solve(dds.qp(P, c, lower=-1, upper=1))
    problem = dds.qp(NOISY[noise](P), c, lower=-1, upper=1)
    assert (problem.P != problem.P.T).nnz == 0
    result = dds.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(exact.objective, rel=1e-6)


def test_only_rows_of_negative_noise_are_cleared():
    problem = dds.qp(np.diag([1.0, -1e-17, 1e-20]), [0, 1, 0])
    assert np.array_equal(problem.P.diagonal(), [1.0, 0.0, 1e-20])
    assert dds.solve(problem).status == "unbounded"


def test_a_separable_constraint_keeps_the_objective():
    problem = dds.qp([[1.0]], [-3.0])
    bounded = dds.add_separable(problem, [(1.0, sets.Exp(1), [[1.0]], 0.0)], gamma=-np.e)
    assert dds.solve(bounded).objective == pytest.approx(-2.5, rel=1e-7)
