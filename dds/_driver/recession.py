"""A problem with the same rays as a given one, but whose iterates reach them sooner.

Along a ray of the epigraph of z ln z or of |z|^p, z / t must vanish. It does so only like 1 / ln t,
or like a small power of 1 / t, while the recession cone is the plain half-line z = 0, t >= 0.
"""

import numpy as np

from dds._data.problem import Problem
from dds.sets import Entropy, Interval, Power, Set


def straightened(problem: Problem) -> Problem | None:
    """None if no set has slow rays. The new problem is feasible at x = 0."""
    if not any(isinstance(part, Entropy | Power) for part in problem.domain):
        return None
    domain = [piece for part in problem.domain for piece in _pieces(part)]
    b = np.concatenate([part._near_point(np.zeros(part.rows)) for part in domain])
    return Problem(problem.c, problem.A, domain, b, maximize=problem.maximize)


def _pieces(part: Set) -> list[Set]:
    if isinstance(part, Entropy):
        return [_half_lines(part.count)]
    if isinstance(part, Power) and part.count:
        runs = np.split(part.p, np.flatnonzero(np.diff(part.p > 1)) + 1)
        return [_half_lines(len(p)) if p[0] > 1 else Power(p) for p in runs]
    return [part]


def _half_lines(count: int) -> Interval:
    return Interval(np.zeros(2 * count), np.tile([0.0, np.inf], count))
