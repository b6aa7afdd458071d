"""The dense blocks on the paths that only larger or special data reach."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import block_diag, eigvalsh

from dds import sets
from dds._core.barriers.probe import Probe
from tests.support.probing import assert_near, matrix_of, off_centre, solved


def definite(rng, order, decades=1.0):
    basis = np.linalg.qr(rng.normal(size=(order, order)))[0]
    return (basis * 10 ** rng.uniform(-decades, 0, order)) @ basis.T


def scaled_semidefinite(rng, order, decades=1.0):
    probe = Probe(sets.Semidefinite(order)._block())
    S, V = definite(rng, order, decades), definite(rng, order, decades)
    point = np.append(sets.svec(S), sets.svec(V))
    assert probe.scale(point)
    return probe, point, S, V


def constraint_matrices(rng, order):
    """Some of each kind that has a formula of its own, in no order."""
    matrices = [np.zeros((order, order))]
    for density in (0.002, 0.02, 0.2, 1.0) * 4:
        matrices.append(rng.normal(size=(order, order)) * (rng.random((order, order)) < density))
    for rows in (1, 2, 5):
        matrices.append(rng.normal(size=(order, order)) * (rng.permutation(order) < rows))
    for sign in rng.choice([-1, 1], order + 3):
        vector = rng.normal(size=order) * (rng.random(order) < 0.8)
        matrices.append(sign * np.outer(vector, vector))
    matrices.append(matrices[-1] * (1 + 1e-6 * np.eye(order)))
    return rng.permutation(sets.svec(matrices)).T


def assert_congruence(probe, inverse, dense):
    images = np.column_stack([probe.apply(column.copy(), inverse) for column in dense.T])
    columns = sp.csc_array(dense)
    product = probe.congruence(0, inverse, columns.indptr, columns.indices, columns.data)
    assert_near(product, np.tril(dense.T @ images), 1e-12)


@pytest.mark.parametrize("order", [2, 7, 25, 70])
@pytest.mark.parametrize("inverse", [False, True])
def test_every_formula_of_the_semidefinite_congruence(order, inverse):
    rng = np.random.default_rng(order)
    probe = scaled_semidefinite(rng, order)[0]
    assert_congruence(probe, inverse, constraint_matrices(rng, order))
    assert_congruence(probe, inverse, np.eye(probe.block.rows)[:, :60])


@pytest.mark.parametrize("count", [64, 65, 150])
def test_full_columns_of_a_congruence(count):
    rng = np.random.default_rng(count)
    probe = scaled_semidefinite(rng, 9)[0]
    columns = rng.normal(size=(45, count)) * (rng.random((45, count)) < rng.random(count) + 0.2)
    columns[:, 5] = sets.svec(np.ones((9, 9)))
    assert_congruence(probe, False, columns)


@pytest.mark.parametrize(("m", "n"), [(12, 40), (20, 3), (3, 0)])
def test_sparse_columns_of_a_matrix_norm(m, n):
    rng = np.random.default_rng(m)
    probe = Probe(sets.MatrixNorm(m, n)._block())
    off_centre(probe, rng)
    shape = probe.block.rows, 40
    assert_congruence(probe, False, rng.normal(size=shape) * (rng.random(shape) < 2 / shape[0]))


@pytest.mark.parametrize(
    ("order", "decades"), [(3, 1), (7, 1), (30, 1), (90, 1), (170, 1), (30, 5)]
)
def test_nesterov_todd_scaling_maps_s_to_v(order, decades):
    probe, _, S, V = scaled_semidefinite(np.random.default_rng(0), order, decades)
    assert_near(probe.apply(sets.svec(S)), sets.svec(V), 1e-9)
    assert_near(probe.apply(sets.svec(V), inverse=True), sets.svec(S), 1e-9)


@pytest.mark.parametrize("order", [7, 12, 40])
@pytest.mark.parametrize("unit", [1e-70, 1.0, 1e70])
def test_scaling_where_eigenvalues_repeat_or_matrices_fall_apart(order, unit):
    rng = np.random.default_rng(order)
    basis, steps = np.linalg.qr(rng.normal(size=(order, order)))[0], np.arange(order)
    for S in (
        np.eye(order),
        np.diag(1.0 + steps % 3),
        (basis * (1.0 + steps % 2)) @ basis.T,
        np.eye(order) + np.ones((order, order)),
        np.eye(order) + 1e-30 * definite(rng, order),
        np.diag(2.0 + abs(steps - order // 2)) + np.eye(order, k=1) + np.eye(order, k=-1),
        block_diag(definite(rng, 3), 1e-4 * definite(rng, order - 3)),
    ):
        probe, s, v = (
            Probe(sets.Semidefinite(order)._block()),
            sets.svec(S),
            sets.svec(np.eye(order)),
        )
        assert probe.scale(np.append(unit * s, unit * v))
        assert_near(probe.apply(s), v, 1e-12)
        assert_near(probe.apply(v, inverse=True), s, 1e-12)


@pytest.mark.parametrize("order", [1, 4, 5, 9, 26, 61])
def test_the_barrier_of_a_definite_matrix_and_of_one_that_is_barely_not(order):
    S = definite(np.random.default_rng(order), order, 3)
    probe = Probe(sets.Semidefinite(order)._block())
    value, gradient = probe.barrier(sets.svec(S))
    assert value == pytest.approx(-np.linalg.slogdet(S)[1])
    assert_near(gradient, -sets.svec(np.linalg.inv(S)))
    assert probe.barrier(sets.svec(S - 1.001 * eigvalsh(S)[0] * np.eye(order)))[0] == np.inf


@pytest.mark.parametrize("order", [1, 5, 20, 50, 150])
def test_semidefinite_reach(order):
    rng = np.random.default_rng(order)
    probe, point, S, V = scaled_semidefinite(rng, order)
    direction = rng.normal(size=len(point)) - point
    dS, dV = sets.smat(direction.reshape(2, -1))
    exact = np.maximum([-eigvalsh(dS, S)[0], -eigvalsh(dV, V)[0]], 0)
    assert probe.reach(point, direction) == pytest.approx(exact, rel=1e-3)
    assert probe.reach(point, -point) == pytest.approx([1, 1])


@pytest.mark.parametrize("kind", [sets.QuantumEntropy, sets.QuantumRelativeEntropy])
@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("spread", [0, 1e-9, 9e-6, 2e-5, 1e-2, 3e-2])
def test_derivatives_at_clustered_eigenvalues(kind, hermitian, spread):
    """The second-order term at the centre is half the derivative of the Hessian."""
    rng, domain = np.random.default_rng(0), kind(4, hermitian)
    values = np.array([1, 1 + spread, 1 + 2 * spread, 0.3])
    matrices = []
    for _ in range(domain._matrices):
        square = rng.normal(size=(4, 4)) + (1j * rng.normal(size=(4, 4)) if hermitian else 0)
        basis = np.linalg.qr(square)[0]
        matrices.append(sets.svec((basis * values) @ basis.conj().T, hermitian))
    z, probe = np.hstack([3.0, *matrices]), Probe(domain._block())
    dz, gradient = 0.1 * rng.normal(size=len(z)), probe.barrier(z)[1]
    share = [probe.block.degree + gradient @ z][: probe.block.dual_size]
    point = np.hstack([z, -gradient, share])

    def derivative(function):
        near, far = ((function(z + h * dz) - function(z - h * dz)) / (2 * h) for h in (1e-3, 2e-3))
        return (4 * near - far) / 3

    def hessian_product(at):
        assert probe.use_hessian(at)
        return probe.apply(dz)

    assert_near(hessian_product(z), derivative(lambda at: probe.barrier(at)[1]), 1e-9)
    assert_near(matrix_of(probe, True) @ matrix_of(probe), np.eye(len(z)))
    third = derivative(hessian_product)
    assert probe.scale(point)
    tangent = solved(probe, point, dz)[0]
    assert_near(probe.aim(point, tangent, curvature=1)[1], -third / 2, 1e-9)


@pytest.mark.parametrize(
    "domain",
    [
        sets.Semidefinite([2, 40]),
        sets.MatrixNorm(2, 3),
        sets.QuantumEntropy(9),
        sets.QuantumRelativeEntropy(2, hermitian=True),
    ],
    ids=repr,
)
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300])
def test_a_broken_point_is_refused_in_silence(domain, value, capfd):
    probe = Probe(domain._block())
    start = probe.start()
    for row in (domain.rows - 1, 2 * domain.rows - 1):
        point = start.copy()
        point[row] = value
        assert not probe.scale(point)
        assert probe.scale(start)
        probe.reach(start, point)
        assert not probe.admits(start, point, 0.5, 0.1)
    assert capfd.readouterr() == ("", "")
