"""The cones of a CBF file, and the sets and rows that they become."""

import math
import re
from itertools import groupby
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds.io._text.scanner import Scanner
from dds.io._text.tables import refuse, require_size, sparse_matrix, starts_of
from dds.sets import (
    ExpCone,
    GeneralizedPowerCone,
    Interval,
    PowerCone,
    RotatedSecondOrder,
    SecondOrder,
    Semidefinite,
    Set,
)

_LINEAR = {
    "F": (-math.inf, math.inf),
    "L+": (0.0, math.inf),
    "L-": (-math.inf, 0.0),
    "L=": (0.0, 0.0),
}
# Neighbouring cones of one family share a set.
_FAMILIES = dict.fromkeys(_LINEAR, "L") | {
    "Q": "Q",
    "QR": "QR",
    "EXP": "EXP",
    "EXP*": "EXP",
    "POW": "POW",
    "POW*": "POW",
    "SVECPSD": "SVECPSD",
}
# The family of the power cones that `PowerCone` cannot hold, each a set of its own.
_GENERALIZED = "generalized"
_POWER_NAME = re.compile(r"@([0-9]{1,9}):(POW\*?)")


class Cone(NamedTuple):
    name: str
    size: int
    alphas: tuple[float, ...] = ()


def read_power_weights(scanner: Scanner) -> list[Reals]:
    """The body of POWCONES or POW*CONES: the weights of each cone."""
    count = scanner.integer("the number of power cones")
    total = scanner.integer("the number of weights")
    cones = []
    for _ in range(count):
        size = scanner.integer("a power cone's number of weights", low=1)
        weights, lines = scanner.table(size, [("a weight", None)], by_line=True)
        refuse(weights <= 0, lines, "a power cone's weight must be positive")
        cones.append(weights)
    if (found := sum(map(len, cones))) != total:
        scanner.fail(f"the power cones have {found} weights, but {total} are declared")
    return cones


def read_cones(scanner: Scanner, what: str, weights: dict[str, list[Reals]]) -> list[Cone]:
    """The body of VAR or CON."""
    total = scanner.integer(f"the number of {what}", high=2**53)
    require_size(scanner.line, total, what)
    cones = []
    known: dict[tuple[str, int], Cone] = {}
    for _ in range(scanner.integer("the number of cones")):
        entry = scanner.word("a cone"), scanner.integer("the cone's size")
        if entry not in known:
            known[entry] = _cone(scanner, *entry, weights)
        cones.append(known[entry])
    if (found := sum(cone.size for cone in cones)) != total:
        scanner.fail(f"the cones cover {found} {what}, but {total} are declared")
    return cones


def _cone(scanner: Scanner, spelled: str, size: int, weights: dict[str, list[Reals]]) -> Cone:
    name = spelled.upper()
    if power := _POWER_NAME.fullmatch(name):
        name, index = power[2], int(power[1])
        if index >= len(weights.get(name, ())):
            scanner.fail(f"{spelled} is not declared in {name}CONES")
        return _power_cone(scanner, name, size, weights[name][index].tolist())
    if _FAMILIES.get(name, "POW") == "POW":
        scanner.fail(f"the cone {spelled[:40]!r} is not supported")
    order = math.isqrt(2 * size)
    fits = {
        "L": True,
        "Q": size >= 1,
        "QR": size >= 2,
        "EXP": size == 3,
        "SVECPSD": order * (order + 1) == 2 * size,
    }
    if not fits[_FAMILIES[name]]:
        scanner.fail(f"the cone {name} cannot have size {size}")
    return Cone(name, size)


def _power_cone(scanner: Scanner, name: str, size: int, weights: list[float]) -> Cone:
    if size < len(weights):
        scanner.fail(f"a power cone of size {size} cannot have {len(weights)} weights")
    if len(weights) == 1:
        return Cone("Q", size)
    # A power of two keeps the sum in range, and rounds nothing.
    exponent = math.frexp(max(weights))[1]
    scaled = [math.ldexp(weight, -exponent) for weight in weights]
    total = math.fsum(scaled)
    alphas = tuple(weight / total for weight in scaled)
    if min(alphas) <= 1e-300:
        scanner.fail("the weights of this power cone are too far apart")
    cone = Cone(name, size, alphas)
    return Cone(name, 3, (alphas[0], 1 - alphas[0])) if family_of(cone) == "POW" else cone


def sets_of(cones: list[Cone]) -> list[Set]:
    """The sets of these cones, in order."""
    domain: list[Set] = []
    for family, run in groupby(cones, key=family_of):
        if family == _GENERALIZED:
            domain += [GeneralizedPowerCone(cone.alphas, cone.size) for cone in run]
        else:
            domain.append(_shared_set(list(run)))
    return domain


def _shared_set(cones: list[Cone]) -> Set:
    """One set for cones of one family."""
    sizes = [cone.size for cone in cones]
    match family_of(cones[0]):
        case "L":
            return Interval(*np.repeat([_LINEAR[cone.name] for cone in cones], sizes, axis=0).T)
        case "Q":
            return SecondOrder(sizes)
        case "QR":
            return RotatedSecondOrder(sizes)
        case "EXP":
            return ExpCone(len(cones))
        case "POW":
            return PowerCone([cone.alphas[0] for cone in cones])
        case _:
            return Semidefinite([math.isqrt(2 * size) for size in sizes])


def family_of(cone: Cone) -> str:
    if cone.alphas and not (cone.size == 3 and len(cone.alphas) == 2 and cone.alphas[0] < 1):
        return _GENERALIZED
    return _FAMILIES[cone.name]


def row_map(cones: list[Cone]) -> sp.csr_array:
    """The matrix that takes a point of these cones to one of their sets.

    It reverses exponential cones, and scales a dual cone into its primal one.
    """
    starts = starts_of(np.array([cone.size for cone in cones], dtype=np.int64))
    total = int(starts[-1])
    names = np.array([cone.name for cone in cones], dtype=str)
    source, scale = np.arange(total), np.ones(total)

    def triples(name: str) -> np.ndarray:
        return starts[:-1][names == name, None] + np.arange(3)

    rows = triples("EXP")
    source[rows] = rows[:, ::-1]
    # -z exp(y / z - 1) <= x says that (-y, -z, e x) is in ExpCone.
    rows = triples("EXP*")
    source[rows], scale[rows] = rows[:, [1, 2, 0]], (-1.0, -1.0, math.e)
    for k in np.flatnonzero(names == "POW*"):
        scale[starts[k] : starts[k] + len(cones[k].alphas)] /= cones[k].alphas
    return sparse_matrix(np.arange(total), source, scale, (total, total))
