"""Planted problems in each of the ways to write a sparse semidefinite program."""

import numpy as np
import scipy.linalg

import dds
from dds import sets
from tests.support.contacts import Contact, positive, zero
from tests.support.planted import Planted, annulled, descent, some_inactive, stacked
from tests.support.set_list import CONTACTS
from tests.support.sparse_matrices.patterns import PATTERNS, mask_of

# Off the pattern, the entries are: zeros; a variable each; or those of a matrix of variables.
FORMS = ("inequality", "free entries", "variable")


def planted_sparse(
    seed, status="optimal", form="inequality", pattern="band", n=40, kinds=(), *, degenerate=False
):
    """A problem with a matrix of order `n`, and a member of each of `kinds`.

    In a degenerate one the ranks of the matrix and its multiplier add up to less than `n`, and
    there may be no interior.
    """
    rng = np.random.default_rng(seed)
    names = rng.permutation(n)
    groups = [names[nodes] for nodes in PATTERNS[pattern](rng, n)]
    used = sets.svec(mask_of(groups, n)) != 0
    whole = _matrix_contact(rng, groups, n, form, degenerate)
    others = [CONTACTS[name](rng, rng.integers(1, 7)) for name in kinds]
    parts = [Contact(whole.set, *(vector[used] for vector in whole[1:]))]
    parts = some_inactive(rng, parts + others, degenerate)
    if form == "variable":
        parts.append(zero(rng, 2 * rng.integers(n // 4, n)))
    places = [np.flatnonzero(sets.svec(_among(nodes, n))[used]) for nodes in groups]
    plant = _with_variable if form == "variable" else _with_inequality
    c, A, b, x, y, ray = plant(rng, status, stacked(parts), used.sum(), places, degenerate)

    # So far only the rows on the pattern have been there.
    rows = np.append(used, np.ones(len(b) - used.sum(), dtype=bool))
    spare = np.flatnonzero(~rows) if form != "inequality" else np.zeros(0, dtype=int)
    entries = positive(rng, len(spare)) if form == "free entries" else np.ones(len(spare))
    full_A, full_b = np.zeros((len(rows), len(c) + len(spare))), np.zeros(len(rows))
    full_A[rows, : len(c)], full_b[rows] = A, b
    full_A[spare, len(c) + np.arange(len(spare))] = entries
    point = whole.interior if status == "unbounded" and not degenerate else whole.point
    problem = dds.Problem(np.pad(c, (0, len(spare))), full_A, [p.set for p in parts], full_b)
    return Planted(
        problem,
        status,
        np.append(x, point[spare] / entries),
        np.append(whole.normal, y[used.sum() :]),
        None if ray is None else np.append(ray, whole.recession[spare] / entries),
    )


def _among(nodes, n):
    chosen = np.isin(np.arange(n), nodes)
    return np.outer(chosen, chosen)


def _matrix_contact(rng, groups, n, form, degenerate):
    """A sparse matrix and a full one of low rank, whose product is zero."""
    rank = rng.integers(1, min(max(map(len, groups)), 3))
    root = rng.choice([-1, 1], (n, rank)) * positive(rng, (n, rank))
    if degenerate:
        root[rng.random(n) < 0.2] = 0.0
        root[groups[0][0]] = 1.0
    sparse = np.zeros((n, n))
    for nodes in groups:
        if not (degenerate and sparse.any() and rng.random() < 0.1):
            kernel = scipy.linalg.null_space(root[nodes].T)
            sparse[np.ix_(nodes, nodes)] += positive(rng) * kernel @ kernel.T
    sparse, full, unit = sets.svec(sparse), sets.svec(root @ root.T), sets.svec(np.eye(n))
    point, normal = (sparse, -full) if form == "inequality" else (full, -sparse)
    recession = point if degenerate else point + unit
    return Contact(sets.Semidefinite(n), point, normal, point + unit, recession)


def _local_lines(rng, count, size, places):
    """Vectors of which most keep to one group of nodes, and which together have every entry."""
    lines = np.zeros((count, size))
    for k, entries in enumerate(places):
        line = lines[k * count // len(places)]
        line[entries] = rng.normal(size=len(entries))
    for line in lines:
        if not line.any() or rng.random() < 0.1:
            line[rng.choice(size, 2)] = rng.normal(size=2)
    return lines


def _with_inequality(rng, status, vectors, size, places, degenerate):
    point, y, interior, recession = vectors
    count = rng.integers(4, 30)
    outside = rng.normal(size=(len(y) - size, count))
    outside *= rng.random(outside.shape) < 3 / count
    A = np.vstack([_local_lines(rng, count, size, places).T, outside])
    x, ray = rng.normal(size=count), None
    if status == "infeasible":
        A = annulled(rng, A, y)
        b = point - A @ x + y * positive(rng) / np.linalg.norm(y)
        c = rng.normal(size=count) if degenerate else -A.T @ (y - (interior - point))
    elif status == "unbounded":
        ray = np.eye(count)[0] + positive(rng, count) * (rng.random(count) < 0.3)
        A[:, 0] = (recession - A[:, 1:] @ ray[1:]) / ray[0]
        b, c = (point if degenerate else interior) - A @ x, descent(rng, ray)
    else:
        if not degenerate:
            A[:, 0] = interior - point
        b, c = point - A @ x, -A.T @ y
    return c, A, b, x, y, ray


def _with_variable(rng, status, vectors, size, places, degenerate):
    """The variables are the entries of the matrix, and one more."""
    point, y, interior, recession = vectors
    count, inwards = len(y) - size, interior - point
    G = np.column_stack([_local_lines(rng, count, size, places), np.zeros(count)])
    x, ray, aim = np.append(point[:size], -1.0), None, point[size:]
    if status == "infeasible":
        G = annulled(rng, G, y[size:], -np.append(y[:size], 0.0))
        aim = aim + y[size:] * positive(rng) / np.linalg.norm(y[size:])
    elif status == "unbounded":
        ray = np.append(recession[:size], 1.0)
        G[:, -1] = recession[size:] - G @ ray
        if not degenerate:
            x[:size], aim = interior[:size], interior[size:]
    elif not degenerate:
        G[:, -1] = inwards[size:] - G[:, :-1] @ inwards[:size]
    A = np.vstack([np.eye(size, size + 1), G])
    if status == "unbounded":
        c = descent(rng, ray)
    else:
        c = -A.T @ (y if status == "optimal" else y - inwards)
    return c, A, np.append(np.zeros(size), aim - G @ x), x, y, ray
