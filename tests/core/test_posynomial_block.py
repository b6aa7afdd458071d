"""The posynomials' block against its formulas in NumPy, at points with negative slacks too."""

import numpy as np
import pytest

from dds import sets
from dds._core.barriers.probe import Probe
from tests.support.probing import assert_near, solved

# Short, summed in vector instructions, and longer than a run.
every_shape = pytest.mark.parametrize("sizes", [[2, 7, 3], [3, 40, 2], [2, 2500, 5]], ids=str)


class Terms:
    """A scaled point with the given range of slacks."""

    def __init__(self, sizes, lowest, highest):
        self.random = np.random.default_rng(0)
        self.probe = Probe(sets.LogSumExp(sizes)._block())
        self.owner = np.repeat(np.arange(len(sizes)), sizes)
        self.rows = rows = len(self.owner)
        self.u = self.random.uniform(1, 5, rows)
        self.psi = self.random.uniform(lowest, highest, rows)
        self.point = np.zeros(self.probe.size)
        self.point[: 2 * rows] = np.r_[self.log_shares(self.u) - self.psi, -self.u]
        assert self.probe.scale(self.point, 1.0)

    def log_shares(self, u):
        return np.log(u / np.bincount(self.owner, u)[self.owner])

    def slacks(self, point):
        return self.log_shares(-point[self.rows : 2 * self.rows]) - point[: self.rows]

    def products(self, point):
        return -point[self.rows : 2 * self.rows] * self.slacks(point)

    def slope(self, function, direction):
        ahead, behind = (function(self.point + t * direction) for t in (1e-5, -1e-5))
        return (ahead - behind) / 2e-5

    def direction(self, length=0.1, **target):
        return solved(self.probe, self.point, length * self.random.normal(size=self.rows), **target)


@every_shape
def test_gap_and_support(sizes):
    terms = Terms(sizes, -0.6, 0.5)
    sums = np.bincount(terms.owner, terms.u * terms.psi)
    assert sums.min() < 0
    assert terms.probe.complementarity(terms.point) == pytest.approx(sums.clip(0).sum(), rel=1e-12)
    support = sets.LogSumExp(sizes)._near_dual(terms.u, None)[1]
    assert terms.probe.support(terms.point) == pytest.approx(support, rel=1e-12)


@every_shape
def test_a_direction_changes_each_product_as_asked(sizes):
    terms = Terms(sizes, 0.4, 3)
    direction, change = terms.direction(shrink=0.7, centre=0.2)
    expected = 0.2 - 0.7 * terms.u * terms.psi
    assert_near(terms.slope(terms.products, direction), expected, 1e-8)
    assert change == pytest.approx(expected.sum(), rel=1e-10)


@every_shape
def test_what_a_slack_lacks_is_removed_as_a_residual(sizes):
    terms = Terms(sizes, -0.6, 0.5)
    direction, change = terms.direction(shrink=1, centre=0.2, residual=0.8)
    stand_in = np.maximum(terms.psi, 0.3 / terms.u)
    moved = terms.slope(terms.slacks, direction) - 0.8 * (stand_in - terms.psi)
    du = -direction[terms.rows : 2 * terms.rows]
    assert_near(stand_in * du + terms.u * moved, 0.2 - terms.u * stand_in, 1e-8)
    left_out = terms.products(terms.point).sum() - terms.probe.complementarity(terms.point)
    true_change = terms.slope(terms.products, direction).sum()
    assert change == pytest.approx(true_change + 0.8 * left_out, rel=1e-7)


@every_shape
def test_steps_keep_the_multipliers_positive_and_the_slacks_shallow(sizes):
    terms = Terms(sizes, 0.1, 1)
    probe, point = terms.probe, terms.point
    direction, _ = terms.direction(10.0, shrink=1)
    longest = 1 / probe.reach(point, direction).max()
    assert (point + longest * direction)[terms.rows : 2 * terms.rows].max() == pytest.approx(0)
    verdicts = set()
    for step in longest * np.linspace(0.02, 0.999, 30):
        lowest = terms.slacks(point + step * direction).min()
        verdicts.add(is_admitted := probe.admits(point, direction, step))
        assert is_admitted == (lowest > -2) or abs(lowest + 2) < 0.07
    assert verdicts == {True, False}


def test_a_term_beyond_the_edge_allows_a_short_step():
    terms = Terms([2, 7, 3], -3, 1)
    assert terms.psi.min() < -2
    assert terms.probe.admits(terms.point, terms.direction(shrink=1)[0], 0.01, 100.0)


def test_measuring_another_point_leaves_the_scaling():
    terms = Terms([2, 2500, 5], 0.1, 1)
    before = terms.probe.aim(terms.point, terms.point, shrink=1)[1]
    other = terms.probe.start()
    terms.probe.complementarity(other), terms.probe.support(other)
    assert (terms.probe.aim(terms.point, terms.point, shrink=1)[1] == before).all()


@pytest.mark.parametrize(("entry", "value"), [(0, np.nan), (12, 0.0), (12, 1.0), (12, np.nan)])
def test_a_point_without_a_scaling_is_refused(entry, value):
    terms = Terms([2, 7, 3], 0.1, 1)
    terms.point[entry] = value
    assert not terms.probe.scale(terms.point)
