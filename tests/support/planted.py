"""Seeded random problems whose answers are known, because the certificate is drawn first."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

import dds
from dds import sets
from dds._data.problem import layout_of
from dds._data.update import updated
from tests.support.contacts import Contact, interval, log_sum_exp, positive, probabilities, zero
from tests.support.set_list import CONTACTS

STATUSES = ("optimal", "infeasible", "unbounded")
SHAPES = ("diagonal", "sparse", "dense", "low rank")
LINEAR = ("Interval", "Nonnegative", "Zero")


@dataclass(frozen=True)
class Planted:
    """A problem and a certificate of its status, which need not be the only one."""

    problem: dds.Problem
    status: str
    x: np.ndarray
    y: np.ndarray
    ray: np.ndarray | None = None

    @property
    def objective(self):
        problem = self.problem
        curvature = 0.0 if problem.P is None else self.x @ (problem.P @ self.x)
        return float(curvature / 2 + problem.c @ self.x + problem.constant)

    def result(self, **changes):
        """The planted answer, as a solver would report it."""
        fields = {"x": self.x, "y": self.y, "ray": self.ray, "status": dds.Status(self.status)}
        fields |= {"objective": self.objective, "dual_objective": self.objective}
        return dds.Result(
            reason=dds.Reason.CONVERGED, _layout=layout_of(self.problem), **(fields | changes)
        )

    def fault(self, result, accuracy=1e-6):
        """What is wrong with a result, or None if it proves the planted answer."""
        if result.status != self.status:
            return f"{result.status} ({result.reason}), not {self.status}"
        error = abs(result.objective - self.objective) if self.status == "optimal" else 0.0
        if not error <= accuracy * max(1.0, abs(self.objective)):
            return f"objective {result.objective!r}, not {self.objective!r}"
        return "; ".join(dds.verify(self.problem, result).failures) or None


def planted(seed, status="optimal", kinds=LINEAR, *, members=4, degenerate=False):
    """A problem over at least `members` random sets, among them each of `kinds`.

    A degenerate one has repeated and empty rows and columns, active constraints without
    multipliers, and often no interior; if infeasible, its dual may be infeasible too.
    """
    rng = np.random.default_rng(seed)
    names = [*kinds, *rng.choice(kinds, max(members - len(kinds), 0))]
    parts = [CONTACTS[name](rng, rng.integers(1, 7)) for name in rng.permutation(names)]
    parts = some_inactive(rng, parts, degenerate)
    point, y, interior, recession = stacked(parts)
    A = _matrix(rng, len(y), rng.integers(2, len(y) + 3), degenerate)
    x, ray = rng.normal(size=A.shape[1]), None
    if status == "infeasible":
        A = annulled(rng, A, y)
        b = point - A @ x + y * positive(rng) / np.linalg.norm(y)
        c = rng.normal(size=len(x)) if degenerate else -A.T @ (y * positive(rng, len(y)))
    elif status == "unbounded":
        ray = _direction(rng, len(x))
        A = annulled(rng, A.T, ray, recession).T
        b, c = (point if degenerate else interior) - A @ x, descent(rng, ray)
    else:
        if not degenerate:
            A[:, 0] = interior - point
        b, c = point - A @ x, -A.T @ y
    maximize = rng.random() < 0.25
    problem = dds.Problem(
        -c if maximize else c,
        A,
        [part.set for part in parts],
        b,
        constant=rng.normal(),
        maximize=maximize,
    )
    case = Planted(problem, status, x, y, ray)
    return _with_redundancy(rng, case) if degenerate else case


def planted_lp(seed, status="optimal", m=8, n=10, *, degenerate=False):
    """A problem from `dds.lp`, with bounds of every kind on its rows and variables."""
    rng = np.random.default_rng(seed)
    rows, bounds = interval(rng, m), interval(rng, n)
    A = _matrix(rng, m, n, degenerate)
    x, ray = bounds.point, None
    y = np.concatenate([rows.normal, bounds.normal])
    if degenerate:
        y *= rng.random(m + n) < 0.6
    margin = 0.0
    if status == "infeasible":
        y[0] = y[0] or (1.0 if np.isfinite(rows.set.upper[0]) else -1.0)
        A = annulled(rng, A, y[:m], -y[m:])
        side = np.where(y[:m] > 0, rows.set.upper, rows.set.lower)
        margin = np.where(y[:m] != 0, side - rows.point, 0.0) + np.sign(y[:m]) * positive(rng)
        c = rng.normal(size=n)
    elif status == "unbounded":
        lower, upper = bounds.set.lower.copy(), bounds.set.upper.copy()
        ray = bounds.recession.copy()
        lower[0], upper[0], ray[0] = -np.inf, np.inf, 1.0
        bounds = bounds._replace(set=sets.Interval(lower, upper))
        A = annulled(rng, A.T, ray, rows.recession).T
        c = descent(rng, ray)
    else:
        c = -(A.T @ y[:m] + y[m:])
    shift = A @ x - rows.point - margin
    row_lower, row_upper = rows.set.lower + shift, rows.set.upper + shift
    problem = dds.lp(c, A, row_lower, row_upper, bounds.set.lower, bounds.set.upper)
    return Planted(problem, status, x, y, ray)


def planted_gp(seed, status="optimal", n=5, constraints=4, *, decades=0, degenerate=False):
    """A problem from `dds.gp`. The terms of a posynomial span up to `decades` powers of ten."""
    rng = np.random.default_rng(seed)
    objective, *parts = (
        log_sum_exp(rng, rng.integers(1, 7), decades) for _ in range(constraints + 1)
    )
    parts = [objective, *some_inactive(rng, parts, degenerate)]
    K = [part.set.rows for part in parts]
    if rng.random() < 0.5:
        parts.append(zero(rng, rng.integers(n)))
    point, y, interior, recession = stacked(parts)
    x, log_cost, ray = rng.normal(size=n), rng.normal(), None
    A = _matrix(rng, len(y), n, degenerate)
    in_objective = np.arange(len(y)) < K[0]
    if status == "unbounded":
        ray = _direction(rng, n)
        A = annulled(rng, A.T, ray, recession).T
        point, ray = interior, np.append(ray, recession[: K[0]].max())
    elif status == "infeasible":
        y[in_objective] = 0.0
        A = annulled(rng, A, y)
        point = point + y * positive(rng) / np.linalg.norm(y)
    else:
        A = annulled(rng, A, y)
        if not degenerate:
            # The first variable leads into the interior, at a price.
            A[:, 0] = np.where(in_objective, 0.0, interior - point)
            A[in_objective, 0] = -A[:, 0] @ y
    b = point - A @ x + log_cost * in_objective
    terms = sum(K)
    problem = dds.gp(K, A[:terms], b[:terms], A[terms:], -b[terms:])
    return Planted(problem, status, np.append(x, log_cost), y, ray)


def planted_entropy(seed, n=12, moments=3, decades=14):
    """The distribution nearest to a prior, given some moments. Both span `decades` powers of 10."""
    rng = np.random.default_rng(seed)
    p = probabilities(rng, n, decades)
    features = np.vstack([np.ones(n), rng.random((moments, n)) ** rng.choice([1, decades])])
    prices = rng.normal(size=moments + 1)
    slopes = np.log(p) + 1
    # The variables are p[0], t[0], p[1], t[1], ...
    on_p = np.kron(features, [1, 0])
    c = np.column_stack([-slopes - prices @ features, np.ones(n)]).ravel()
    domain = [sets.Entropy(n), sets.Interval(features @ p, features @ p)]
    problem = dds.Problem(c, np.vstack([np.eye(2 * n), on_p]), domain)
    x = np.column_stack([p, p * np.log(p)]).ravel()
    y = np.concatenate([np.column_stack([slopes, -np.ones(n)]).ravel(), prices])
    return Planted(problem, "optimal", x, y)


def curved(case, seed, shape=None, n=None):
    """The problem with a quadratic objective of one of `SHAPES`, and the same certificate.

    It is in the first `n` variables, by default all.
    """
    rng = np.random.default_rng([seed, 2])
    old, shape = case.problem, shape or rng.choice(SHAPES)
    n = n or len(old.c)
    if shape == "diagonal":
        root = np.diag(positive(rng, n) * (rng.random(n) < rng.choice([0.3, 1.0])))
    elif shape == "sparse":
        root = _matrix(rng, n, n, False) * (rng.random((n, n)) < 0.5)
    else:
        root = rng.normal(size=(n + 2 if shape == "dense" else 1 + n // 3, n))
    if case.status == "unbounded":
        ray = case.ray[:n]
        if ray.any():
            root = root * (ray == 0) if shape == "diagonal" else annulled(rng, root.T, ray).T
    P = (
        np.pad(root.T @ root, (0, len(old.c) - n))
        * 10 ** rng.uniform(-3, 3)
        * (-1 if old.maximize else 1)
    )
    return replace(case, problem=updated(old, c=old.c - P @ case.x, P=P))


def rescaled(case, seed, decades=4.0, *, costs=1.0, data=1.0):
    """The same problem in other units: variables and members by up to 10**decades either way.

    `costs` multiplies the objective. `data` multiplies all right-hand sides and bounds. Sets other
    than intervals and cones keep their units.
    """
    rng = np.random.default_rng(seed)
    old = case.problem
    columns = 10 ** rng.uniform(-decades, decades, len(old.c))
    domain, rows = [], [np.zeros(0)]
    for part in old.domain:
        sizes = np.diff(part._member_starts())
        factors = np.repeat(10 ** rng.uniform(-decades, decades, len(sizes)), sizes)
        if isinstance(part, sets.Interval):
            part = sets.Interval(part.lower * factors * data, part.upper * factors * data)
        elif not part._is_cone:
            factors[:] = 1 / data
        domain.append(part)
        rows.append(factors)
    rows = np.concatenate(rows)
    problem = dds.Problem(
        costs * old.c * columns,
        sp.diags(rows) @ old.A @ sp.diags(columns),
        domain,
        data * rows * old.b,
        constant=costs * data * old.constant,
        maximize=old.maximize,
        P=None if old.P is None else costs / data * (sp.diags(columns) @ old.P @ sp.diags(columns)),
    )
    ray = None if case.ray is None else case.ray / columns
    return Planted(problem, case.status, data * case.x / columns, costs * case.y / rows, ray)


def translated(case, seed, distance):
    """The same problem with its solution about `distance` from the origin."""
    shift = distance * np.random.default_rng(seed).normal(size=len(case.x))
    old = case.problem
    problem = updated(
        old, b=old.b - old.A @ shift, c=None if old.P is None else old.c - old.P @ shift
    )
    return replace(case, problem=problem, x=case.x + shift)


def with_idle_bounds(case, size=1e15):
    """`size` in place of each infinite bound. The problem must not be unbounded."""
    intervals = [part for part in case.problem.domain if isinstance(part, sets.Interval)]
    lower = np.concatenate([np.zeros(0), *(part.lower for part in intervals)])
    upper = np.concatenate([np.zeros(0), *(part.upper for part in intervals)])
    lower[np.isinf(lower)], upper[np.isinf(upper)] = -size, size
    return replace(case, problem=updated(case.problem, lower=lower, upper=upper))


UNITS = {
    "plain": lambda case: case,
    "rescaled": lambda case: rescaled(case, 1),
    "large costs": lambda case: rescaled(case, 1, 0, costs=1e9),
    "small costs": lambda case: rescaled(case, 1, 0, costs=1e-9),
    "large data": lambda case: rescaled(case, 1, 0, data=1e9),
    "small data": lambda case: rescaled(case, 1, 0, data=1e-9),
    "far": lambda case: translated(case, 1, 1e5),
    "idle": lambda case: case if case.status == "unbounded" else with_idle_bounds(case),
}


def stacked(parts):
    return [np.concatenate(vectors) for vectors in list(zip(*parts, strict=True))[1:]]


def some_inactive(rng, parts, degenerate):
    """The first part keeps a multiplier that is not zero."""
    first, *rest = parts
    if not first.normal.any():
        first = Contact(sets.Nonnegative(1), *np.array([[0.0], [-1.0], [1.0], [1.0]]))
        rest = parts
    changed = [first]
    for part in rest:
        weight = positive(rng) if rng.random() < 0.7 else 0.0
        touches = weight or (degenerate and rng.random() < 0.5)
        point = part.point if touches else part.interior
        changed.append(part._replace(point=point, normal=weight * part.normal))
    return changed


def _matrix(rng, m, n, degenerate):
    A = rng.normal(size=(m, n))
    if degenerate and rng.random() < 0.5:
        A = np.round(A)
    return A * (rng.random((m, n)) < rng.uniform(2, 6) / min(m, n))


def annulled(rng, A, y, target=0.0):
    """A with one entry changed in each column, so that A'y = target."""
    A = A.copy()
    pivots = rng.choice(np.flatnonzero(np.abs(y) >= 0.2 * np.abs(y).max()), A.shape[1])
    columns = np.arange(A.shape[1])
    A[pivots, columns] = 0.0
    A[pivots, columns] = (target - y @ A) / y[pivots]
    return A


def _direction(rng, n):
    direction = positive(rng, n) * rng.choice([-1, 0, 1], n)
    direction[rng.integers(n)] = 1.0
    return direction


def descent(rng, ray):
    c = rng.normal(size=len(ray))
    return c - ray * (c @ ray + positive(rng)) / (ray @ ray)


def _with_redundancy(rng, case):
    """Adds a copied and an empty column, an empty row, and copies of some linear rows."""
    old = case.problem
    A, copied = old.A.toarray(), rng.integers(len(old.c))
    A = np.column_stack([A, A[:, copied], np.zeros(len(A))])
    blocks, domain = [np.column_stack([A, old.b])], [*old.domain]
    first = 0
    for part in old.domain:
        if isinstance(part, sets.Interval) and rng.random() < 0.5:
            blocks.append(blocks[0][first : first + part.rows])
            domain.append(part)
        first += part.rows
    rows = np.vstack([*blocks, np.zeros(A.shape[1] + 1)])
    problem = dds.Problem(
        np.append(old.c, [old.c[copied], 0.0]),
        rows[:, :-1],
        [*domain, sets.Nonnegative(1)],
        rows[:, -1],
        constant=old.constant,
        maximize=old.maximize,
    )
    ray = None if case.ray is None else np.pad(case.ray, (0, 2))
    y = np.pad(case.y, (0, len(rows) - len(case.y)))
    return Planted(problem, case.status, np.pad(case.x, (0, 2)), y, ray)
