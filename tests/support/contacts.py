"""For each set, a random boundary point with its normal, in closed form.

Each maker takes a generator and a size from 1 to about 6, which it may ignore.
"""

from typing import NamedTuple

import numpy as np

from dds import sets
from tests.support.user_sets import Parabola


class Contact(NamedTuple):
    """`normal` attains its supremum over `set` at `point`."""

    set: sets.Set
    point: np.ndarray
    normal: np.ndarray
    interior: np.ndarray  # in the relative interior
    recession: np.ndarray


def contact(part, *vectors):
    return Contact(part, *(np.hstack(vector).astype(float) for vector in vectors))


def positive(rng, size=None):
    return rng.uniform(0.3, 2.0, size)


def probabilities(rng, size, decades):
    shares = positive(rng, size) * 10 ** rng.uniform(-decades, 0, size)
    return shares / shares.sum()


def interval(rng, size):
    point, width = rng.normal(size=size), positive(rng, size)
    side = rng.choice([-1.0, 1.0], size)
    far = rng.choice([0.0, 1.0, np.inf], size, p=[0.2, 0.3, 0.5]) * width
    lower, upper = np.sort([point, point - side * far], axis=0)
    normal = side * positive(rng, size) * (rng.random(size) < 0.7)
    interior = point - side * np.minimum(far, width) / 2
    point = np.where(normal == 0, interior, point)
    recession = -side * np.isinf(far) * positive(rng, size)
    return Contact(sets.Interval(lower, upper), point, normal, interior, recession)


def nonnegative(rng, size):
    active = rng.random(size) < 0.5
    point, normal = positive(rng, size) * ~active, -positive(rng, size) * active
    return Contact(sets.Nonnegative(size), point, normal, point + 1, positive(rng, size))


def zero(rng, size):
    origin = np.zeros(size // 2 + 1)
    return Contact(sets.Zero(len(origin)), origin, rng.normal(size=len(origin)), origin, origin)


def log_sum_exp(rng, size, decades=0):
    shares = probabilities(rng, size, decades)
    point = np.log(shares)
    return Contact(sets.LogSumExp([size]), point, shares, point - 1, -positive(rng, size))


def second_order(rng, size):
    z = rng.normal(size=size)
    t = np.linalg.norm(z)
    return contact(sets.SecondOrder(size + 1), [t, z], [-1, z / t], [t + 1, z], [t + 1, -z])


def rotated_second_order(rng, size):
    z, u = rng.normal(size=size), positive(rng)
    v = z @ z / (2 * u)
    inside = [u + 1, v + 1, z]
    return contact(sets.RotatedSecondOrder(size + 2), [u, v, z], [-v, -u, z], inside, inside)


def epigraph(part, z, value, slope, recedes=0.0):
    return contact(part, [z, value], [slope, -1], [z, value + 1], [recedes, 1])


def exp(rng, size):
    z = rng.normal()
    return epigraph(sets.Exp(1), z, np.exp(z), np.exp(z), -1)


def entropy(rng, size, decades=0):
    z = positive(rng) * 10 ** rng.uniform(-decades, 0)
    found = epigraph(sets.Entropy(1), z, z * np.log(z), np.log(z) + 1)
    return found._replace(interior=np.array([1.0, 1.0]))


def neg_log(rng, size):
    z = positive(rng)
    return epigraph(sets.NegLog(1), z, -np.log(z), -1 / z, 1)


def power(rng, size):
    p, z = rng.choice([1.0, 1.5, 2.0, rng.uniform(1, 5)]), positive(rng) * rng.choice([-1, 1])
    return epigraph(sets.Power(p, 1), z, abs(z) ** p, p * abs(z) ** p / z)


def parabola(rng, size):
    z = rng.normal()
    return epigraph(Parabola(), z, z * z, 2 * z)


def exp_cone(rng, size):
    ratio, y = rng.normal(), positive(rng)
    height = np.exp(ratio)
    point, normal = [ratio * y, y, y * height], [height, height * (1 - ratio), -1]
    return contact(sets.ExpCone(1), point, normal, [-1, 1, 1], [-1, 1, 1])


def power_cone(rng, size):
    alpha, (x, y), side = rng.uniform(0.1, 0.9), positive(rng, 2), rng.choice([-1, 1])
    mean = x**alpha * y ** (1 - alpha)
    normal = [-alpha * mean / x, -(1 - alpha) * mean / y, side]
    return contact(sets.PowerCone([alpha]), [x, y, side * mean], normal, [x, y, 0], [y, x, 0.1])


def generalized_power_cone(rng, size):
    alphas = probabilities(rng, size, rng.choice([0, 2]))
    x, z = positive(rng, size), rng.normal(size=rng.integers(1, 4))
    mean, z = np.prod(x**alphas), z / np.linalg.norm(z)
    part, normal = sets.GeneralizedPowerCone(alphas, size + len(z)), [-alphas * mean / x, z]
    return contact(part, [x, mean * z], normal, [x, 0 * z], [x[::-1], 0.1 * z])


def relative_entropy(rng, size):
    x, y = positive(rng, (2, size))
    t = x @ np.log(x / y)
    normal, inside = [-1, np.log(x / y) + 1, -x / y], [t + 1, x, y]
    return contact(sets.RelativeEntropy(size), [t, x, y], normal, inside, inside)


def spectrum(rng, order):
    """Positive eigenvalues, and a function that gives a matrix with fixed eigenvectors."""
    basis = np.linalg.qr(rng.normal(size=(order, order)))[0]
    return positive(rng, order), basis, lambda values: (basis * values) @ basis.T


def complementary(rng, order):
    values, _, matrix = spectrum(rng, order)
    rank = np.arange(order) < rng.integers(order)
    return matrix(values * rank), matrix(values * ~rank)


def semidefinite(rng, size):
    primal, dual = map(sets.svec, complementary(rng, size))
    return Contact(sets.Semidefinite(size), primal, -dual, primal + dual, primal + dual)


def matrix_norm(rng, size):
    m = min(size, 3)
    U = rng.normal(size=(m, m + rng.integers(3)))
    slack, dual = complementary(rng, m)

    def rows(Z, U):
        return [sets.svec(Z), U.ravel("F")]

    point, inside = rows(U @ U.T + slack, U), rows(U @ U.T + slack + dual, U)
    normal, recession = rows(-dual, 2 * dual @ U), rows(slack + dual, 0 * U)
    return contact(sets.MatrixNorm(*U.shape), point, normal, inside, recession)


def quantum_entropy(rng, size):
    values, _, matrix = spectrum(rng, min(size, 4))
    t, X = values @ np.log(values), sets.svec(matrix(values))
    normal = [-1, sets.svec(matrix(np.log(values) + 1))]
    return contact(sets.QuantumEntropy(len(values)), [t, X], normal, [t + 1, X], [1, 0 * X])


def quantum_relative_entropy(rng, size):
    order = min(size, 3)
    (p, _, of_x), (q, basis, of_y) = spectrum(rng, order), spectrum(rng, order)
    X, Y, log_ratio = of_x(p), of_y(q), of_x(np.log(p)) - of_y(np.log(q))
    apart = np.subtract.outer(q, q) + np.eye(order)
    divided = np.subtract.outer(np.log(q), np.log(q)) / apart + np.diag(1 / q)
    slope = basis @ (divided * (basis.T @ X @ basis)) @ basis.T
    t, both = np.sum(X * log_ratio), np.hstack([sets.svec(X), sets.svec(Y)])
    normal = [-1, sets.svec(log_ratio + np.eye(order)), -sets.svec(slope)]
    inside = [t + 1, both]
    return contact(sets.QuantumRelativeEntropy(order), [t, both], normal, inside, inside)
