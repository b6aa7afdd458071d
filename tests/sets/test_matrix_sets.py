"""The matrix sets as users meet them: arguments, svec, geometry and solves."""

import math
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import dds
from dds import sets
from dds._core.kernels import memory
from dds._data.update import updated
from tests.support.set_list import CONTACTS
from tests.support.solving import both_rules, proven


@pytest.mark.parametrize(
    ("kind", "arguments", "error", "message"),
    [
        (sets.Semidefinite, (-1,), ValueError, "n must not be negative"),
        (sets.Semidefinite, (2.5,), TypeError, "n must be an integer"),
        (sets.Semidefinite, (3, -2), ValueError, "count"),
        (sets.Semidefinite, (10**5,), ValueError, "rows are more than"),
        (sets.MatrixNorm, (2, -3), ValueError, "n must be"),
        (sets.MatrixNorm, (2.0, 3), TypeError, "m must be an integer"),
        (sets.MatrixNorm, (10**4, 10**6), ValueError, "rows are more than"),
        (sets.QuantumEntropy, (0,), ValueError, "at least 1"),
        (sets.QuantumEntropy, (3, 2), TypeError, "hermitian must be True or False"),
        (sets.QuantumRelativeEntropy, ("3",), TypeError, "n must be an integer"),
    ],
)
def test_bad_arguments_name_the_set(kind, arguments, error, message):
    with pytest.raises(error, match=f"^{kind.__name__}: .*{message}"):
        kind(*arguments)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("Semidefinite([])", 0),
        ("Semidefinite(3, count=2)", 12),
        ("Semidefinite([1, 4])", 11),
        ("MatrixNorm(2, 5)", 13),
        ("MatrixNorm(0, 5)", 0),
        ("QuantumEntropy(3)", 7),
        ("QuantumRelativeEntropy(3, hermitian=True)", 19),
    ],
)
def test_repr_rows_and_pickle(text, rows):
    domain = pickle.loads(pickle.dumps(eval(text, vars(sets))))
    assert (repr(domain), domain.rows, domain._member_starts()[-1]) == (text, rows, rows)


@pytest.mark.parametrize(
    "domain",
    [
        sets.Semidefinite(5000),
        sets.MatrixNorm(100, 10**6),
        sets.QuantumEntropy(5000),
        sets.QuantumRelativeEntropy(300),
    ],
    ids=repr,
)
def test_a_block_that_would_not_fit_is_refused(domain, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 1e9)
    with pytest.raises(MemoryError, match=f"^{type(domain).__name__}.* needs .* GB"):
        domain._block()


def test_svec_layout():
    root = math.sqrt(2)
    assert_allclose(
        sets.svec([[1, 2, 3], [2, 4, 5], [3, 5, 6]]), [1, 2 * root, 3 * root, 4, 5 * root, 6]
    )
    assert_allclose(sets.svec([[1, 2 - 3j], [2 + 3j, 4]], True), [1, 2 * root, 3 * root, 4])
    assert_allclose(sets.svec(sp.csr_array([[0, 2], [0, 0]])), [0, root, 0])


@pytest.mark.parametrize("hermitian", [False, True])
def test_svec_keeps_the_trace_product(hermitian):
    x, y = packed = np.random.default_rng(0).normal(size=(2, 36))
    X, Y = matrices = sets.smat(packed, hermitian)
    assert np.trace(X @ Y) == pytest.approx(x @ y)
    assert_allclose(sets.svec(matrices, hermitian), packed)


@pytest.mark.parametrize(
    ("function", "argument", "error", "message"),
    [
        (sets.svec, np.ones((2, 3)), ValueError, "square"),
        (sets.svec, 1j * np.eye(2), TypeError, "hermitian=True"),
        (sets.svec, [["a"]], TypeError, "numbers"),
        (sets.smat, np.ones(4), ValueError, "length"),
    ],
)
def test_bad_svec(function, argument, error, message):
    with pytest.raises(error, match=message):
        function(argument)


KINDS = ["Semidefinite", "MatrixNorm", "QuantumEntropy", "QuantumRelativeEntropy"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("hinted", [False, True])
def test_near_points_are_tight_on_the_boundary(kind, hinted):
    rng = np.random.default_rng(0)
    for _ in range(5):
        domain, point, normal, *_ = CONTACTS[kind](rng, 3)
        noise = rng.uniform(-1e-10, 1e-10, len(point))
        assert np.abs(domain._near_point(point + noise) - point).max() < 1e-8
        y, support = domain._near_dual(normal + noise, point if hinted else None)
        assert np.abs(y - normal).max() < 1e-8
        assert support == pytest.approx(normal @ point, abs=1e-7)


@pytest.mark.parametrize("negative", [0, 1, 60, 120])
def test_the_projection_of_large_matrices(negative):
    rng = np.random.default_rng(negative)
    basis, values = np.linalg.qr(rng.normal(size=(120, 120)))[0], 0.1 + rng.random((2, 1, 120))
    values[1, 0, :negative] *= -1
    given, nearest = (
        sets.svec(basis * each @ basis.T).ravel() for each in (values, values.clip(0))
    )
    assert np.allclose(sets.Semidefinite(120, 2)._near_point(given), nearest, rtol=0, atol=1e-13)


def test_the_projection_of_a_large_matrix_in_parts():
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(np.arange(62), [110, 30] + [1, 2, 3] * 20))
    given = sets.svec(rng.normal(size=(260, 260)) * (labels[:, None] == labels))
    values, vectors = np.linalg.eigh(sets.smat(given))
    nearest = sets.svec(vectors * values.clip(0) @ vectors.T)
    assert np.allclose(sets.Semidefinite(260)._near_point(given), nearest, rtol=0, atol=1e-12)


@pytest.mark.parametrize("order", [20, 50])
@pytest.mark.parametrize("seed", range(3))
def test_a_matrix_variable_whose_rows_lie_decades_apart(order, seed):
    rng = np.random.default_rng(seed)
    identity, units = sets.svec(np.eye(order)), 10 ** rng.uniform(-3, 3, order)
    weights = sum(np.diag(rng.normal(size=order - k), k) for k in (1, 2))
    rows = np.eye(len(identity))
    A, domain = np.vstack([rows, rows[identity > 0]]), [sets.Semidefinite(order), sets.Zero(order)]
    plain, graded = (
        dds.Problem(
            sets.svec(weights * each * each[:, None]), A, domain, np.r_[0 * identity, -(each**-2)]
        )
        for each in (np.ones(order), units)
    )
    result = dds.solve(graded, max_iter=30)
    assert result.status == "optimal" and dds.verify(graded, result).ok
    assert result.objective == pytest.approx(dds.solve(plain).objective, rel=1e-7)


def test_a_wrong_witness_cannot_pass_a_wrong_multiplier(monkeypatch):
    rng = np.random.default_rng(0)
    domain, point, normal, interior, _ = CONTACTS["QuantumRelativeEntropy"](rng, 3)
    outside = normal + 1e-3 * point
    pairs = [(-outside[0] / np.abs(outside).max(), z[1:]) for z in (interior, -point, 0 * point)]
    monkeypatch.setattr(type(domain), "_witnesses", lambda *_: pairs)
    assert domain._near_dual(outside, point)[0] @ point <= 1e-12


@both_rules
def test_lovasz_number_of_an_odd_cycle(method):
    """As a matrix variable with few equations, which is solved by rows."""
    n, units = 21, np.eye(21)
    edges = sets.svec([np.outer(units[k], units[k - 1]) for k in range(n)])
    A = sp.vstack([sp.identity(edges.shape[1]), edges, [sets.svec(units)]])
    domain = [sets.Semidefinite(n), sets.Zero(n), sets.Interval(1, 1)]
    problem = dds.Problem(sets.svec(np.ones((n, n))), A, domain, maximize=True)
    cosine = math.cos(math.pi / n)
    assert proven(problem, "optimal", method).objective == pytest.approx(n * cosine / (1 + cosine))


@both_rules
def test_many_tiny_matrices(method):
    orders = np.tile([1, 2, 3], 100)
    rng = np.random.default_rng(0)
    given = [rng.normal(size=order * (order + 1) // 2) for order in orders]
    A = sp.block_diag([sets.svec(np.eye(order))[:, None] for order in orders])
    problem = dds.Problem(np.ones(len(orders)), A, [sets.Semidefinite(orders)], -np.hstack(given))
    largest = [np.linalg.eigvalsh(sets.smat(packed))[-1] for packed in given]
    assert_allclose(proven(problem, "optimal", method).x, largest, atol=1e-5)
    proven(updated(problem, c=-problem.c), "unbounded", method)


@pytest.mark.parametrize("seed", range(6))
def test_an_infimum_that_is_not_attained(seed):
    """The dual lies in a face of the cone, and the Newton matrix outruns double precision."""
    rng, order, inner, count = np.random.default_rng(seed), 12, 8, 30
    face, rest = np.split(np.linalg.qr(rng.normal(size=(order, order)))[0], [inner], axis=1)
    dual = sets.svec(face[:, :3] @ face[:, :3].T)
    exposing = sets.svec(rest @ rest.T)
    A = np.column_stack([exposing, rng.normal(size=(len(dual), count - 1))])
    A = A @ rng.normal(size=(count, count))
    b = sets.svec(face[:, 3:] @ face[:, 3:].T + 0.3 * face @ rng.normal(size=(inner, 4)) @ rest.T)
    c = A.T @ dual
    problem = dds.Problem(c, A, [sets.Semidefinite(order)], b - 30 * A @ c / (c @ c))
    assert proven(problem, "optimal").objective == pytest.approx(30, rel=3e-7)


@pytest.mark.parametrize("temperature", [1e-3, 0.1, 100])
def test_gibbs_state_from_cold_to_hot(temperature):
    energy = sets.smat(np.random.default_rng(0).normal(size=78))
    A = sp.vstack([sp.identity(79), [[0, *sets.svec(np.eye(12))]]])
    domain = [sets.QuantumEntropy(12), sets.Interval(1, 1)]
    result = proven(dds.Problem([temperature, *sets.svec(energy)], A, domain), "optimal")
    levels = np.linalg.eigvalsh(energy) / temperature
    assert result.objective == pytest.approx(-temperature * np.logaddexp.reduce(-levels), rel=1e-7)


@pytest.mark.parametrize("rank", [1, 2, 5])
def test_relative_entropy_of_coherence(rank):
    """The nearest diagonal state to a given one, which may be singular, is its diagonal."""
    factor = np.random.default_rng(rank).normal(size=(5, rank, 2)) @ [1, 1j]
    state = factor @ factor.conj().T / np.linalg.norm(factor) ** 2
    diagonal = sets.svec([np.diag(unit) for unit in np.eye(5)], True).T
    A = sp.block_diag([[[1]], np.vstack([0 * diagonal, diagonal, np.ones(5)])])
    b = np.hstack([0, sets.svec(state, True), np.zeros(25), -1])
    domain = [sets.QuantumRelativeEntropy(5, hermitian=True), sets.Zero(1)]
    result = proven(dds.Problem(np.eye(6)[0], A, domain, b), "optimal")
    values, shares = np.linalg.eigvalsh(state)[-rank:], state.diagonal().real
    expected = values @ np.log(values) - shares @ np.log(shares)
    assert result.objective == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("shape", [(3, 5), (5, 3), (1, 4)])
def test_nuclear_norm_of_a_determined_matrix(shape):
    rng = np.random.default_rng(0)
    X = rng.normal(size=shape)
    A = rng.normal(size=(X.size + 2, X.size))
    answer = dds.minimize_nuclear_norm(A, A @ X.ravel(), shape)
    assert answer.status == "optimal" and dds.verify(answer.problem, answer.result).ok
    assert_allclose(answer.X, X, atol=1e-6)
    assert [answer.norm, answer.result.objective] == pytest.approx([np.linalg.norm(X, "nuc")] * 2)


@both_rules
def test_nuclear_norm_under_one_equation(method):
    C = np.random.default_rng(0).normal(size=(4, 30))
    answer = dds.minimize_nuclear_norm([C.ravel()], [3], C.shape, method=method)
    assert answer.norm == pytest.approx(3 / np.linalg.norm(C, 2), abs=1e-7)


def test_nuclear_norm_without_equations_or_solutions():
    assert dds.minimize_nuclear_norm(np.zeros((0, 6)), [], (2, 3)).norm == pytest.approx(0)
    answer = dds.minimize_nuclear_norm(np.ones((2, 6)), [1, 2], (2, 3))
    assert (answer.status, answer.norm) == ("infeasible", math.inf)
    with pytest.raises(ValueError, match="A has 5 columns"):
        dds.minimize_nuclear_norm(np.ones((2, 5)), [1, 2], (2, 3))
    with pytest.raises(TypeError, match="shape"):
        dds.minimize_nuclear_norm(np.ones((2, 6)), [1, 2], 6)
