"""Points and directions of one block, reached through its `Probe`."""

import numpy as np
from numpy.testing import assert_allclose


def solved(probe, point, ds, previous=None, **target):
    """The direction with this ds, and what `complete` returns for it."""
    rows = probe.block.rows
    direction, g = probe.aim(point, previous, **target)
    direction[:rows], direction[rows : 2 * rows] = ds, g - probe.apply(ds)
    return direction, probe.complete(point, direction, g)


def short_step(probe, random, length):
    step = random.normal(size=probe.block.rows)
    return length * step / np.sqrt(step @ probe.apply(step))


def off_centre(probe, random):
    """A scaled point that is neither symmetric nor on the path."""
    point = probe.start()
    for _ in range(4):
        assert probe.scale(point)
        direction, _ = solved(probe, point, short_step(probe, random, 1.0))
        step = 1.0
        while not (step * probe.reach(point, direction).max() < 0.7):
            step *= 0.7
        while not probe.admits(point, direction, step, 0.1):
            step *= 0.7
        point = point + step * direction
    assert probe.scale(point)
    return point


def central(probe, random):
    """A scaled point of the path at theta = 1, away from the symmetric start."""
    point = off_centre(probe, random)
    for _ in range(40):
        direction, _ = solved(probe, point, np.zeros(probe.block.rows), shrink=1, centre=1)
        point = point + 0.75 * direction
        assert probe.scale(point)
    return point


def matrix_of(probe, inverse=False):
    return np.column_stack([probe.apply(unit, inverse) for unit in np.eye(probe.block.rows)])


def assert_near(actual, expected, tol=1e-11):
    assert_allclose(actual, expected, rtol=0, atol=tol * max(np.abs(expected).max(), 1))
