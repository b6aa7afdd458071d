"""Planted problems whose solutions are differentiable, and central differences to compare with."""

import numpy as np
import scipy.sparse as sp

import dds
from dds import sets
from dds._data.update import updated
from dds._driver.settings import Settings
from dds._driver.solve import solve_problem
from tests.support.contacts import positive
from tests.support.planted import Planted
from tests.support.set_list import CONTACTS


def smooth(seed, kinds, *, size=None, quadratic=False):
    """Of each kind, a member that is tight and one that is slack.

    The objective is strictly convex, by `P` or else by a ball, and the rows are independent.
    """
    rng = np.random.default_rng(seed)
    domain, points, normals = [], [], []
    for name in kinds:
        tight, slack = (CONTACTS[name](rng, size or rng.integers(1, 5)) for _ in range(2))
        domain += [tight.set, slack.set]
        points += [tight.point, slack.interior]
        normals += [positive(rng) * tight.normal, 0 * slack.normal]
    n = sum(map(len, points)) + 2
    A, x = np.linalg.qr(rng.normal(size=(n, n)))[0][2:], rng.normal(size=n)
    P = rng.normal(size=(n, n)) / np.sqrt(n)
    P = P @ P.T + np.eye(n) if quadratic else None
    if not quadratic:
        radial = rng.normal(size=n)
        radius = np.linalg.norm(radial)
        domain.append(sets.SecondOrder(n + 1))
        points.append(np.append(radius, radial))
        normals.append(np.append(-radius, radial))
        A = np.vstack([A, np.zeros(n), np.eye(n)])
    y, sign = np.concatenate(normals), -1 if seed % 2 else 1
    c = -A.T @ y - (P @ x if quadratic else 0)
    b, P = np.concatenate(points) - A @ x, sign * P if quadratic else None
    return Planted(dds.Problem(sign * c, A, domain, b, maximize=sign < 0, P=P), "optimal", x, y)


def data_of(problem):
    """The arguments of `update` that would change nothing."""
    intervals = [part for part in problem.domain if isinstance(part, sets.Interval)]
    data = {"c": problem.c, "b": problem.b, "A": problem.A}
    for side in ("lower", "upper"):
        data[side] = np.concatenate([np.zeros(0), *(getattr(part, side) for part in intervals)])
    return data if problem.P is None else data | {"P": problem.P}


def random_change(problem, seed):
    """Of every number by about its own size, so that it follows the units. Equations stay so."""
    rng, data, change = np.random.default_rng(seed), data_of(problem), {}
    for name, values in data.items():
        if sp.issparse(values):
            change[name] = values.copy()
            change[name].data *= rng.normal(size=values.nnz)
        else:
            change[name] = np.where(np.isfinite(values), values, 0) * rng.normal(size=len(values))
    change["upper"] = np.where(data["lower"] == data["upper"], change["lower"], change["upper"])
    if "P" in change:
        change["P"] = (change["P"] + change["P"].T) / 2
    return change


def central_difference(problem, change, step=1e-4):
    data, ends, settings = data_of(problem), [], Settings(tol=1e-10)
    settings.ends_on_path = True
    for length in (step, -step):
        moved = updated(problem, **{name: data[name] + length * change[name] for name in change})
        result = solve_problem(moved, settings, None, False)
        assert result.status in ("optimal", "inaccurate")
        ends.append(result.x)
    return (ends[0] - ends[1]) / (2 * step)


def paired(gradient, change):
    """The inner product, and the sum of its terms' sizes."""
    terms = []
    for name, values in change.items():
        own = getattr(gradient, name)
        terms.append(own.multiply(values).data if sp.issparse(own) else own * values[: len(own)])
    terms = np.concatenate(terms)
    return terms.sum(), np.abs(terms).sum()
