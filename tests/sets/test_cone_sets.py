"""The public set classes: arguments, copies, and the geometry behind `verify`."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dds import sets
from dds._core.barriers.probe import Probe
from tests.support.set_list import EXAMPLES

every_set = pytest.mark.parametrize("domain", EXAMPLES, ids=repr)


@pytest.mark.parametrize(
    ("kind", "arguments", "error", "message"),
    [
        (sets.SecondOrder, (-1,), ValueError, "dim must be at least 1"),
        (sets.SecondOrder, (2.5,), TypeError, "dim must be an integer"),
        (sets.SecondOrder, (3, -2), ValueError, "count"),
        (sets.SecondOrder, (10**6, 10**6), ValueError, "rows are more than"),
        (sets.RotatedSecondOrder, ([3, 1],), ValueError, "dim must be at least 2"),
        (sets.ExpCone, (1.5,), TypeError, "count"),
        (sets.ExpCone, (2 * 10**9,), ValueError, "rows are more than"),
        (sets.Exp, (-1,), ValueError, "count"),
        (sets.PowerCone, ([0.5, 1.0],), ValueError, "strictly between 0 and 1"),
        (sets.PowerCone, ([math.nan],), ValueError, "finite"),
        (sets.Power, (0.5, 3), ValueError, "p must be at least 1"),
        (sets.Power, (math.inf, 3), ValueError, "finite"),
        (sets.RelativeEntropy, (None,), TypeError, "n must be an integer"),
    ],
)
def test_bad_arguments_name_the_set(kind, arguments, error, message):
    with pytest.raises(error, match=f"^{kind.__name__}: .*{message}"):
        kind(*arguments)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("SecondOrder(3)", 3),
        ("SecondOrder([])", 0),
        ("RotatedSecondOrder(4, count=2)", 8),
        ("RotatedSecondOrder([2, 5])", 7),
        ("ExpCone(0)", 0),
        ("PowerCone([0.25, 0.5])", 6),
        ("Entropy(4)", 8),
        ("Power(1.5, count=3)", 6),
        ("RelativeEntropy(3, count=2)", 14),
    ],
)
def test_repr_rows_and_pickle(text, rows):
    domain = pickle.loads(pickle.dumps(eval(text, vars(sets))))
    assert (repr(domain), domain.rows, domain._member_starts()[-1]) == (text, rows, rows)
    assert len(domain._near_point(np.ones(rows))) == len(domain._near_dual(np.ones(rows), None)[0])


@every_set
def test_merging_keeps_the_members(domain):
    if domain._merge_key() is not None:
        merged = type(domain)._merged([domain, domain])
        z = np.random.default_rng(0).normal(size=domain.rows)
        assert_allclose(merged._near_point(np.tile(z, 2)), np.tile(domain._near_point(z), 2))


@every_set
def test_geometry_agrees_with_the_barrier(domain):
    probe, random = Probe(domain._block()), np.random.default_rng(0)
    inside = probe.start()[: domain.rows]
    multiplier = probe.barrier(inside)[1]
    assert_allclose(domain._near_point(inside), inside, atol=1e-14)
    same, support = domain._near_dual(multiplier, None)
    assert_allclose(same, multiplier, atol=1e-13)
    assert -1e-12 <= support - multiplier @ inside <= probe.block.parameter * (1 + 1e-9)
    for scale in (0.1, 1.0, 10.0):
        z = scale * random.normal(size=domain.rows)
        point, ray, (y, support) = (
            domain._near_point(z),
            domain._near_ray(z),
            domain._near_dual(z, None),
        )
        assert probe.barrier(point + 1e-6 * (inside - point))[0] < math.inf
        assert probe.barrier(inside + 100 * ray)[0] < math.inf
        assert y @ point <= support + 1e-10
        assert y @ ray <= 1e-9


EDGES = [
    (sets.ExpCone(1), [-1.0, 0.0, 0.0]),
    (sets.ExpCone(1), [0.0, 0.0, 1.0]),
    (sets.ExpCone(1), [3e-8, 1e-9, 1e-9 * math.exp(30)]),
    (sets.ExpCone(1), [-30.0, 1.0, math.exp(-30)]),
    (sets.PowerCone([0.01]), [0.0, 1.0, 0.0]),
    (sets.PowerCone([0.01]), [1e-30, 1.0, 1e-30**0.01]),
    (sets.PowerCone([0.5]), [1e-12, 1e4, -1e-4]),
    (sets.RelativeEntropy(2), [1e-9 * math.log(1e21), 1e-9, 1.0, 1e-30, 1.0]),
    (sets.RotatedSecondOrder(3), [1e4, 5e-13, 1e-4]),
    (sets.SecondOrder(3), [0.0, 0.0, 0.0]),
    (sets.Exp(1), [10.0, math.exp(10)]),
    (sets.Entropy(1), [0.0, 0.0]),
    (sets.NegLog(1), [math.exp(-40), 40.0]),
    (sets.Power(20), [1.5, 1.5**20]),
]


@pytest.mark.parametrize(("domain", "edge"), EDGES, ids=repr)
def test_near_points_are_tight_at_the_edges(domain, edge):
    for noise in np.random.default_rng(0).uniform(-1e-10, 1e-10, (30, len(edge))):
        assert np.abs(domain._near_point(edge + noise) - edge).max() < 3e-10


@pytest.mark.parametrize(
    ("domain", "edge"),
    [
        (sets.ExpCone(1), [0.0, -1.0, 0.0]),
        (sets.ExpCone(1), [0.0, 0.0, -1.0]),
        (sets.ExpCone(1), [1.0, -29.0, -math.exp(-30)]),
        (sets.PowerCone([0.01]), [0.0, -1.0, 0.0]),
        (sets.PowerCone([0.01]), [-1e-32, -0.99, 1e-30**0.01]),
    ],
    ids=repr,
)
def test_near_multipliers_are_tight_at_the_edges(domain, edge):
    for noise in np.random.default_rng(0).uniform(-1e-10, 1e-10, (30, 3)):
        assert np.abs(domain._near_dual(edge + noise, None)[0] - edge).max() < 3e-10


def test_a_point_outside_is_not_forgiven():
    assert np.abs(sets.ExpCone(1)._near_point(np.array([1e-6, 1, 1])) - [1e-6, 1, 1]).max() > 3e-7
    assert_allclose(sets.SecondOrder(3)._near_point(np.array([1.0, 3, 4])), [3, 1.8, 2.4])
    assert_array_equal(sets.Power([1, 2])._near_ray(np.array([1.0, 2, 1, 2])), [1, 2, 0, 2])


@pytest.mark.parametrize(
    ("domain", "y", "support"),
    [
        (sets.Exp(2), [2, -1, 0, -1], 2 * math.log(2) - 2),
        (sets.Entropy(2), [4, -2, -1, 0], 2 * math.e),
        (sets.NegLog(2), [-1, -2, -1, 0], 2 * math.log(2) - 2),
        (sets.Power([2, 1, 3]), [-4, -1, 1, -1, 0, 0], 4),
    ],
    ids=repr,
)
def test_support_functions(domain, y, support):
    near, value = domain._near_dual(np.array(y, dtype=float), None)
    assert_array_equal(near, y)
    assert value == pytest.approx(support, rel=1e-14)
