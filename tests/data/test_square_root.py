"""Square roots of semidefinite matrices, and the cones that stand for quadratic constraints."""

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds._data.square_root import NotConvexError, Terms, quadratic_cones, square_root

RNG = np.random.default_rng(0)


def gram(factor):
    return sp.csr_array(factor.T @ factor)


def differences(n, stencil):
    shape = n - len(stencil) + 1, n
    return sp.csr_array(sp.diags(stencil, range(len(stencil)), shape, dtype=float))


def arrow(n):
    return sp.csr_array(sp.hstack([np.ones((n, 1)), sp.identity(n)]))


# The matrix, its rank if rounding leaves that clear, and the most entries that its root may have.
MATRICES = {
    "zero": (sp.csr_array((3, 3)), 0, 0),
    "diagonal": (sp.csr_array(sp.diags([4.0, 0, 1e-300, 1e300])), 3, 3),
    "blocks": (gram(sp.block_diag(RNG.normal(size=(200, 1, 3)))), 200, 600),
    "first differences": (gram(differences(3000, [1, -1])), 2999, 6000),
    "second differences": (gram(differences(3000, [0.1, -0.2, 0.1])), None, 9000),
    "arrow": (gram(arrow(500)), 500, 1000),
    "dense of low rank": (gram(RNG.normal(size=(5, 80))), 5, 400),
    "dense in mixed units": (gram(RNG.normal(size=(9, 30)) * np.logspace(-90, 90, 30)), 9, 270),
    "graded": (gram(np.vander(np.linspace(0, 1, 40), 25)), None, 625),
    "sparse and singular": (gram(sp.random(150, 200, 0.015, random_state=1)), None, 5000),
}


@pytest.mark.parametrize("name", MATRICES)
def test_the_root_is_exact_and_sparse(name):
    Q, rank, most = MATRICES[name]
    F, pivots = square_root(Q)
    scales, error = np.sqrt(Q.diagonal()), sp.coo_array(F.T @ F - Q)
    assert (np.abs(error.data) <= 1e-11 * scales[error.row] * scales[error.col]).all()
    assert F.nnz <= most and rank in (None, F.shape[0])
    assert sp.tril(F[:, pivots], -1).nnz == 0 and F[:, pivots].diagonal().all()


@pytest.mark.parametrize("order", [6, 40])
def test_data_of_ten_digits_is_convex_enough(order):
    Q = np.round(gram(RNG.uniform(1, 2, size=(2, order))).toarray(), 9)
    assert np.linalg.eigvalsh(Q)[0] < -1e-11
    F = square_root(sp.csr_array(Q)).F
    np.testing.assert_allclose((F.T @ F).toarray(), Q, 3e-8)


@pytest.mark.parametrize(
    "block",
    [
        [[-1e-30]],
        [[0, 1], [1, 1]],
        [[1, 1.000001], [1.000001, 1]],
        [[1e-300, 1e300], [1e300, 1e-300]],
        [[1, 1, 1], [1, 1, -1], [1, -1, 1]],
        np.ones((20, 20)) - 1e-6 * np.eye(20),
    ],
)
def test_an_indefinite_block_is_found(block):
    with pytest.raises(NotConvexError) as error:
        square_root(sp.csr_array(sp.block_diag([np.eye(3), np.array(block, float)])))
    assert error.value.index >= 3


def cones_of(constraints, lower=-np.inf, upper=np.inf):
    matrices, slopes, limits = (np.array(part, float) for part in zip(*constraints, strict=True))
    terms = Terms(*matrices.nonzero(), matrices[matrices.nonzero()])
    bounds = (np.broadcast_to(bound, slopes.shape[1]) for bound in (lower, upper))
    return quadratic_cones(terms, sp.csr_array(slopes), limits, *bounds)


def test_each_cone_is_its_constraint():
    hyperbola = np.diag([1.0, 2, 0, 0])
    hyperbola[2, 3] = 3
    constraints = [
        (np.diag([1, 1, -4, 0]), [0, 0, 0, 0], 0),
        (np.diag([1, 0, 0, -1]), [-2, 0, 0, 0], -5),
        (hyperbola, [0, 0, 0, 0], -1),
        (np.zeros((4, 4)), [1, 2, 0, 0], 1),
        (np.eye(4), [0, 0, 0, 0], -1),
    ]
    for rank in [1, 2, 3, 4] * 5:
        F = RNG.normal(size=(rank, 4))
        slope = [np.zeros(4), RNG.normal(size=4), F.T @ RNG.normal(size=rank)][RNG.integers(3)]
        constraints.append((F.T @ F, slope, RNG.normal()))
    cones = cones_of(constraints, [-9, -9, 0, -9], [9, 9, 9, 0])
    x = np.array([0.3, -1.1, 0.7, -1.9])
    z, first = cones.A @ x + cones.b, 0
    assert sorted(set(cones.owners)) == list(range(len(constraints)))
    for part in cones.domain:
        head = 2 if isinstance(part, dds.sets.RotatedSecondOrder) else 1
        for size in part.dims:
            Q, a, r = constraints[cones.owners[first]]
            member = z[first : (first := first + size)]
            excess = member[head:] @ member[head:] - head * member[0] * member[head - 1]
            assert excess == pytest.approx(x @ Q @ x + a @ x - r, abs=1e-10)
            assert member[head - 1] >= 0


def test_a_small_ball_far_away_keeps_its_radius():
    cones = cones_of([(np.eye(2), [-2e6, 0], 4 - 1e12)])
    assert (list(cones.b), repr(cones.domain)) == ([2, -1e6, 0], "(SecondOrder(3),)")


@pytest.mark.parametrize(
    ("Q", "a", "r", "lower"),
    [
        (np.diag([1, -1, 0]), [0, 0, 0], 0, -1),
        (np.diag([1, -1, 0]), [0, 0, 0], 1, 0),
        (np.diag([1, -1, 0]), [0, 0, 1], 0, 0),
        (np.diag([1, -1, 0]), [0, 1, 0], 0, 0),
        (np.diag([1, -1, -1]), [0, 0, 0], 0, 0),
        ([[1, 0, 0], [0, 0, 1], [0, 0, 0]], [0, 0, 0], 0, 0),
        ([[1, 0, 0], [0, 0, -1], [0, 0, 0]], [0, 0, 0], 0, [0, 0, -1]),
        ([[1, -1, 0], [0, 0, 0], [0, 0, 0]], [0, 0, 0], 0, 0),
        ([[0, -1, -1], [0, 0, 0], [0, 0, 0]], [0, 0, 0], 0, 0),
        ([[1, 3, 0], [0, 1, 0], [0, 0, 0]], [0, 0, 0], 1, 0),
    ],
)
def test_the_constraint_that_is_not_convex_is_named(Q, a, r, lower):
    with pytest.raises(NotConvexError, match="not convex") as error:
        cones_of([(np.eye(3), [0, 0, 0], 1), (Q, a, r)], lower)
    assert error.value.index == 1
