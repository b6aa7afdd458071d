"""Every set's barrier, and what its block promises to the path."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from dds import sets
from dds._core.barriers.probe import Probe
from tests.support.probing import assert_near, central, matrix_of, off_centre, short_step, solved
from tests.support.set_list import EXAMPLES

every_set = pytest.mark.parametrize("domain", EXAMPLES, ids=repr)
# The slacks of posynomials are curved, and may be negative. See test_posynomial_block.py.
every_plain_set = pytest.mark.parametrize(
    "domain", [each for each in EXAMPLES if not isinstance(each, sets.LogSumExp)], ids=repr
)


@pytest.fixture
def random():
    return np.random.default_rng(0)


@every_set
def test_barrier_derivatives_and_conjugate(domain):
    report = sets.check_barrier(domain, tol=1e-10)
    assert report.ok, report


@every_set
@pytest.mark.parametrize(("size", "theta"), [(1.0, 1.0), (30.0, 0.01)])
def test_start_is_on_the_path(domain, size, theta):
    probe = Probe(domain._block())
    point, rows = probe.start(size, theta), probe.block.rows
    assert probe.complementarity(point) == pytest.approx(theta * probe.block.degree, rel=1e-12)
    assert probe.scale(point, theta)
    assert_near(
        solved(probe, point, np.zeros(rows), shrink=1, centre=theta)[0], np.zeros(len(point))
    )
    assert probe.admits(point, point, 0.0, 0.98 * theta)
    assert probe.support(point) >= -point[:rows] @ point[rows : 2 * rows]


@every_set
@pytest.mark.parametrize("classic", [False, True])
def test_every_form_of_the_scaling_agrees(domain, classic, random):
    probe = Probe(domain._block())
    block, point = probe.block, off_centre(probe, random)
    assert not classic or probe.use_hessian(point[: block.rows])
    for inverse in (False, True)[: 1 + block.has_inverse]:
        matrix = matrix_of(probe, inverse)
        assert_near(matrix, matrix.T)
        assert np.linalg.eigvalsh(matrix)[0] > 0
        if inverse:
            assert_near(matrix @ matrix_of(probe), np.eye(block.rows), 1e-10)
        (check_congruences if block.is_dense else check_terms)(probe, inverse, matrix, random)


def check_terms(probe, inverse, matrix, random):
    diagonal, entries, weights = probe.weights(inverse)
    indptr, indices, signs = probe.block.term_pattern(inverse) or ([0], [], [])
    terms = sp.csr_array((entries, indices, indptr), shape=(len(weights), len(matrix))).toarray()
    assert (weights * signs >= 0).all()
    assert_near(np.diag(diagonal) + terms.T * weights @ terms, matrix)
    least = np.linalg.eigvalsh(np.diag(diagonal) + terms.T * np.minimum(weights, 0) @ terms)[0]
    assert least >= -1e-14 * diagonal.max()


def check_congruences(probe, inverse, matrix, random):
    starts = probe.block.member_starts()
    for member, rows in enumerate(map(slice, starts[:-1], starts[1:])):
        shape = rows.stop - rows.start, 5
        dense = random.normal(size=shape) * (random.random(shape) < [0.2, 0.2, 0.5, 1, 1])
        columns = sp.csc_array(dense)
        product = probe.congruence(member, inverse, columns.indptr, columns.indices, columns.data)
        assert_near(product, np.tril(dense.T @ matrix[rows, rows] @ dense))


@every_plain_set
def test_complete_returns_the_change_of_complementarity(domain, random):
    probe = Probe(domain._block())
    point = central(probe, random)
    ds = short_step(probe, random, 0.5)
    direction, change = solved(probe, point, ds, shrink=0.7, centre=0.2)
    ahead, behind = (probe.complementarity(point + t * direction) for t in (1, -1))
    assert change == pytest.approx((ahead - behind) / 2, rel=1e-9)
    assert change == pytest.approx(-0.5 * probe.block.degree, rel=1e-9)
    assert not solved(probe, point, 0 * ds)[0].any()


@every_set
def test_third_order_term_is_the_curvature_of_the_path(domain, random):
    probe = Probe(domain._block())
    point, still = central(probe, random), np.zeros(probe.block.rows)
    tangent, _ = solved(probe, point, short_step(probe, random, 1.0))
    bend, _ = solved(probe, point, still, tangent, curvature=1)

    def miss(step):
        assert probe.scale(point + step * tangent)
        return solved(probe, point + step * tangent, still, shrink=1, centre=1)[0]

    def second_difference(step):
        return (miss(step) + miss(-step)) / (2 * step**2)

    rows = slice(probe.block.rows, 2 * probe.block.rows)
    expected = (4 * second_difference(0.002) - second_difference(0.004)) / 3
    # A user's set has no third derivative but that from differences.
    assert_near(bend[rows], expected[rows], 2e-3 if isinstance(domain, sets.Barrier) else 1e-7)


@every_set
def test_growth_adds_a_multiple_of_the_point(domain, random):
    probe = Probe(domain._block())
    point, still = central(probe, random), np.zeros(probe.block.rows)
    ds = short_step(probe, random, 1.0)
    previous, _ = solved(probe, point, ds, shrink=0.3)
    grown, _ = solved(probe, point, still, previous, curvature=1, growth=0.5)
    plain, _ = solved(probe, point, still, previous, curvature=1)
    # F'''(p)[p] = -2 F'', so the difference is -growth (dq + F'' dp) - growth^2 q.
    assert_near(grown - plain, solved(probe, point, still, shrink=0.25 - 0.5 * 0.3)[0], 1e-9)


@every_plain_set
def test_steps_end_at_the_boundary(domain, random):
    probe = Probe(domain._block())
    point, rows = off_centre(probe, random), probe.block.rows
    for _ in range(5):
        assert probe.scale(point)
        direction, _ = solved(probe, point, short_step(probe, random, 30.0), shrink=1)
        longest = 1 / max(probe.reach(point, direction).max(), 1)
        for step in longest * np.linspace(0.1, 0.99, 6):
            moved = point + step * direction
            if probe.admits(point, direction, step):
                assert probe.barrier(moved[:rows])[0] < np.inf
                assert probe.conjugate(-moved[rows : 2 * rows])[0] < np.inf
                assert probe.scale(moved)
                mean = probe.complementarity(moved) / probe.block.degree
                assert probe.scale(point)
                assert not probe.admits(point, direction, step, 1.5 * mean)


CONES = [
    sets.SecondOrder(7),
    sets.RotatedSecondOrder(4),
    sets.ExpCone(2),
    sets.PowerCone([0.2, 0.6]),
]


@pytest.mark.parametrize("domain", CONES, ids=repr)
def test_secant_equations(domain, random):
    probe = Probe(domain._block())
    s, v = off_centre(probe, random).reshape(2, -1)
    assert_near(probe.apply(s), v)
    assert_near(probe.apply(probe.conjugate(-v)[1]), -probe.barrier(s)[1])


@pytest.mark.parametrize("domain", [*CONES, sets.RelativeEntropy(4), sets.Exp(20)], ids=repr)
def test_reach_is_exact(domain, random):
    probe = Probe(domain._block())
    point = off_centre(probe, random)
    direction, _ = solved(probe, point, short_step(probe, random, 30.0), shrink=2)
    longest = 1 / probe.reach(point, direction).max()
    assert probe.admits(point, direction, 0.9999 * longest)
    assert not probe.admits(point, direction, 1.0005 * longest)


@pytest.mark.parametrize(
    ("epigraph", "cone", "order", "sign"),
    [
        (sets.Exp(1), sets.ExpCone(1), [0, 2, 1], 1),
        (sets.NegLog(1), sets.ExpCone(1), [2, 0, 1], -1),
        (sets.Entropy(1), sets.ExpCone(1), [1, 0, 2], -1),
        (sets.Power(4), sets.PowerCone([0.25]), [2, 0, 1], 1),
    ],
    ids=repr,
)
def test_an_epigraph_is_its_conic_hull_at_tau_one(epigraph, cone, order, sign, random):
    probe, hull = Probe(epigraph._block()), Probe(cone._block())
    point = off_centre(probe, random)
    lift = (np.eye(3) * [sign, 1, 1])[:, order]
    assert hull.scale(np.append(lift @ [*point[:2], 1], lift @ point[2:]))
    direction, _ = solved(probe, point, random.normal(size=2))
    assert_near(lift @ direction[2:], -hull.apply(lift @ [*direction[:2], 0]))


def test_a_rotated_cone_keeps_its_digits_when_unbalanced():
    probe = Probe(sets.RotatedSecondOrder(3)._block())
    s, v = np.array([1e9, 1e-9, 1.4]), np.array([2e-9, 1e9, -1.9])
    assert probe.scale(np.append(s, v))
    assert_allclose(probe.apply(s), v, rtol=1e-11)
    assert_allclose(probe.apply(v, inverse=True), s, rtol=1e-11)
