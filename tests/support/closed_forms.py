"""Small problems over each set whose answers are known in closed form."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import expm, logm

import dds
from dds import sets
from tests.support.user_sets import Ball, Parabola, Polyhedron


class Case(NamedTuple):
    """Minimize c'z over z in `domain` with Ez = e. If `escape` is given, -escape'z is unbounded."""

    domain: sets.Set
    c: list
    E: list
    e: list
    value: float
    escape: list | None = None

    def problem(self, c=None, ceiling=None):
        """With a `ceiling`, the objective must stay below it."""
        n = self.domain.rows
        blocks, domain = [np.eye(n), np.reshape(self.E, (-1, n))], [self.domain]
        domain.append(sets.Interval(self.e, self.e))
        if ceiling is not None:
            blocks.append([self.c])
            domain.append(sets.Interval(-np.inf, ceiling))
        return dds.Problem(self.c if c is None else c, np.vstack(blocks), domain)


def fixing(size, **entries):
    """E and e that fix entries given as z0=..., z1=..."""
    return np.eye(size)[[int(name[1:]) for name in entries]], list(entries.values())


_WEIGHTS = np.arange(1.0, 13.0)
_COSTS = np.array([0.5, -1.0, 2.0, 0.0])
_PRIOR = np.array([0.1, 0.2, 0.3, 0.4])
_REAL = np.array([[2.0, -1.0, 0.5], [-1.0, 0.0, 1.5], [0.5, 1.5, -1.0]])
_COMPLEX = _REAL + 1j * np.array([[0, 1, -2], [-1, 0, 0.5], [2, -0.5, 0]]) / 2
_STATE = np.array([[0.5, 0.1, 0.0], [0.1, 0.3, -0.1], [0.0, -0.1, 0.2]])
_WIDE = np.array([[1.0, -2.0, 0.5], [3.0, 0.0, 1.0]])


def gibbs(energy):
    """The least free energy of a state is minus the log of the partition function."""
    hermitian = np.iscomplexobj(energy)
    domain = sets.QuantumEntropy(3, hermitian)
    c, trace = [1, *sets.svec(energy, hermitian)], [0, *sets.svec(np.eye(3), hermitian)]
    value = -math.log(np.trace(expm(-energy)).real)
    return Case(domain, c, [trace], [1], value, np.eye(domain.rows)[0])


def relative_gibbs(energy):
    """The same relative to a fixed state, which does not commute with the energy."""
    hermitian = np.iscomplexobj(energy)
    domain, prior = sets.QuantumRelativeEntropy(3, hermitian), sets.svec(_STATE, hermitian)
    plain, units = gibbs(energy), np.eye(domain.rows)
    E = [[*plain.E[0], *0 * prior], *units[-len(prior) :]]
    value = -math.log(np.trace(expm(logm(_STATE) - energy)).real)
    return Case(domain, [*plain.c, *0 * prior], E, [1, *prior], value, units[0])


CASES = {
    # The distance from the origin to a hyperplane.
    "SecondOrder": Case(
        sets.SecondOrder(13),
        np.eye(13)[0],
        [[0, *_WEIGHTS]],
        [5],
        5 / np.linalg.norm(_WEIGHTS),
        np.eye(13)[0],
    ),
    "RotatedSecondOrder": Case(
        sets.RotatedSecondOrder(4), [1, 4, 0, 0], *fixing(4, z2=3, z3=4), 10 * 2**0.5, [1, 0, 0, 0]
    ),
    "ExpCone": Case(sets.ExpCone(1), [0, 0, 1], *fixing(3, z0=2), 2 * math.e, [0, 0, 1]),
    # The weighted inequality of the means.
    "PowerCone": Case(
        sets.PowerCone([0.3]), [1, 1, 0], *fixing(3, z2=2), 2 / 0.3**0.3 / 0.7**0.7, [1, 0, 0]
    ),
    # The next four are minus the conjugate of the function.
    "Exp": Case(sets.Exp(2), [-3, 1, -1, 1], [], [], 4 - 3 * math.log(3), [-1, 0, 0, 0]),
    "Entropy": Case(
        sets.Entropy(2), [-3, 1, 1, 1], [], [], -(math.e**2) - math.e**-2, [0, 1, 0, 0]
    ),
    "NegLog": Case(sets.NegLog(2), [3, 1, 1, 2], [], [], 3 + math.log(3 / 4), [1, 0, 0, 0]),
    "Power": Case(sets.Power([3, 1]), [12, 1, 0.5, 1], [], [], -16, [0, 1, 0, 0]),
    "LogSumExp": Case(
        sets.LogSumExp([4]), -_PRIOR, [], [], -_PRIOR @ np.log(_PRIOR), [-1, 0, 0, 0]
    ),
    # The Gibbs variational principle.
    "RelativeEntropy": Case(
        sets.RelativeEntropy(4),
        [1, *_COSTS, 0, 0, 0, 0],
        [[0, 1, 1, 1, 1, 0, 0, 0, 0], *np.eye(9)[5:]],
        [1, *_PRIOR],
        -math.log(_PRIOR @ np.exp(-_COSTS)),
        np.eye(9)[0],
    ),
    # The least eigenvalue.
    "Semidefinite": Case(
        sets.Semidefinite(3),
        sets.svec(_REAL),
        [sets.svec(np.eye(3))],
        [1],
        np.linalg.eigvalsh(_REAL)[0],
    ),
    # The nuclear norm is dual to the spectral norm.
    "MatrixNorm": Case(
        sets.MatrixNorm(2, 3),
        [0, 0, 0, *_WIDE.ravel("F")],
        np.eye(9)[:3],
        sets.svec(np.eye(2)),
        -np.linalg.norm(_WIDE, "nuc"),
    ),
    "MatrixNorm, free": Case(
        sets.MatrixNorm(2, 3),
        [1, 0, 1, *_WIDE.ravel("F")],
        [],
        [],
        -np.sum(_WIDE**2) / 4,
        np.eye(9)[0],
    ),
    "QuantumEntropy": gibbs(_REAL),
    "QuantumEntropy, Hermitian": gibbs(_COMPLEX),
    "QuantumRelativeEntropy": relative_gibbs(_REAL),
    "QuantumRelativeEntropy, Hermitian": relative_gibbs(_COMPLEX),
    "Ball": Case(Ball(3), [1, 2, 2], [], [], -3),
    "Parabola": Case(Parabola(), [6, 1], [], [], -9, [0, 1]),
    "Polyhedron": Case(Polyhedron([[1, 1], [-1, 2], [-1, -3]]), [-2, -2], [], [], -2),
}


def mixture(problems, seed=0):
    """The problems side by side, in variables that couple them all."""
    A = sp.block_diag([problem.A for problem in problems]).toarray()
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(A.shape[1],) * 2))[0]
    c = np.concatenate([problem.c for problem in problems])
    return dds.Problem(c @ rotation, A @ rotation, [s for p in problems for s in p.domain])
