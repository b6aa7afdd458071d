"""Seeded families of LPs and GPs of any size, each feasible and bounded."""

import math

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

import dds

# A monomial: its coefficient, and the exponent of each of its variables.
Term = tuple[float, dict[int, float]]


def sparse_lp(rows: int, seed: int = 0) -> dds.Problem:
    """Equalities and inequalities on twice as many nonnegative variables, with a planted optimum.

    Each column has five entries in nearby rows, as in a model over time.
    """
    rng = np.random.default_rng(seed)
    columns, per_column = 2 * rows, 5
    owners = np.repeat(np.arange(columns), per_column)
    reach = math.isqrt(rows) + per_column
    places = (owners // 2 + rng.integers(-reach, reach + 1, len(owners))) % rows
    A = sp.csr_array((rng.normal(size=len(owners)), (places, owners)), shape=(rows, columns))
    x = rng.exponential(size=columns) * (rng.random(columns) < 0.4)
    is_equality, is_tight = rng.random(rows) < 0.6, rng.random(rows) < 0.5
    y = np.where(is_equality, rng.normal(size=rows), rng.exponential(size=rows) * is_tight)
    upper = A @ x + rng.exponential(size=rows) * ~(is_equality | is_tight)
    c = rng.exponential(size=columns) * (x == 0) - A.T @ y
    return dds.lp(c, A, np.where(is_equality, upper, -np.inf), upper, lower=0.0)


def multicommodity_flow(side: int, commodities: int = 4, seed: int = 0) -> dds.Problem:
    """Route several goods at least cost through a square grid whose arcs they share."""
    rng = np.random.default_rng(seed)
    nodes = np.arange(side * side).reshape(side, side)
    near = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    far = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    ends = np.concatenate([near, far, far, near])
    arcs = len(ends) // 2
    entries = np.repeat([1.0, -1.0], arcs), (ends, np.tile(np.arange(arcs), 2))
    balance = sp.kron(sp.eye_array(commodities), sp.csr_array(entries))
    load = sp.hstack([sp.eye_array(arcs)] * commodities)
    flow = rng.exponential(size=commodities * arcs) * (rng.random(commodities * arcs) < 0.3)
    supply = balance @ flow
    return dds.lp(
        rng.uniform(1.0, 10.0, len(flow)),
        sp.vstack([balance, load]),
        np.concatenate([supply, np.full(arcs, -np.inf)]),
        np.concatenate([supply, load @ flow + 0.2]),
        lower=0.0,
    )


def gate_sizing(gates: int, seed: int = 0) -> dds.Problem:
    """Size the gates of a layered circuit for least delay, under limits on area and power.

    The variables are each gate's size, each gate's arrival time, and the circuit's delay.
    """
    rng = np.random.default_rng(seed)
    width = max(math.isqrt(gates), 2)
    inputs: list[list[int]] = [[] for _ in range(gates)]
    outputs: list[list[int]] = [[] for _ in range(gates)]
    for gate in range(width, gates):
        sources = (gate + rng.integers(-3, 4, 2)) % width + (gate // width - 1) * width
        for source in np.unique(sources).tolist():
            inputs[gate].append(source)
            outputs[source].append(gate)
    resistance, capacitance, area, energy = rng.uniform(0.5, 2.0, (4, gates))
    delay = 2 * gates
    posynomials: list[list[Term]] = [[(1.0, {delay: 1.0})]]
    for gate in range(gates):
        arrival = gates + gate
        drive = {gate: -1.0, arrival: -1.0}
        own = [(resistance[gate] * (1.0 if outputs[gate] else 5.0), drive)]
        own += [(resistance[gate] * capacitance[k], drive | {k: 1.0}) for k in outputs[gate]]
        waits = [[(1.0, {gates + source: 1.0, arrival: -1.0})] for source in inputs[gate]]
        posynomials += [own + wait for wait in waits or [[]]]
        posynomials.append([(1.0, {gate: -1.0})])
        if not outputs[gate]:
            posynomials.append([(1.0, {arrival: 1.0, delay: -1.0})])
    for use in (area, energy):
        shares = use / (3 * use.sum())
        posynomials.append([(share, {gate: 1.0}) for gate, share in enumerate(shares)])
    return _program(posynomials, delay + 1)


def power_control(links: int, seed: int = 0) -> dds.Problem:
    """Choose transmit powers for the least mean ratio of interference to signal.

    The links lie in a plane and hear their nearest neighbours. Each has a limit on its power and
    on its own ratio. The variables are the powers.
    """
    rng = np.random.default_rng(seed)
    places = rng.uniform(0.0, math.sqrt(links), (links, 2))
    distances, neighbours = KDTree(places).query(places, list(range(2, min(links, 6) + 1)))
    gains = 0.05 / (0.3 + distances) ** 3
    noise = rng.uniform(0.005, 0.02, links)
    objective: list[Term] = []
    limits: list[list[Term]] = []
    for link in range(links):
        ratio = [(noise[link], {link: -1.0})]
        for gain, other in zip(gains[link], neighbours[link].tolist(), strict=True):
            ratio.append((gain, {link: -1.0, other: 1.0}))
        at_unit_power = sum(coefficient for coefficient, _ in ratio)
        objective += [(coefficient / links, powers) for coefficient, powers in ratio]
        limits.append([(value / (1.2 * at_unit_power), powers) for value, powers in ratio])
        limits.append([(0.5, {link: 1.0})])
    return _program([objective, *limits], links)


def _program(posynomials: list[list[Term]], variables: int) -> dds.Problem:
    terms = [term for posynomial in posynomials for term in posynomial]
    exponents = sp.csr_array(
        (
            [exponent for _, powers in terms for exponent in powers.values()],
            [variable for _, powers in terms for variable in powers],
            np.cumsum([0] + [len(powers) for _, powers in terms]),
        ),
        shape=(len(terms), variables),
    )
    sizes = [len(posynomial) for posynomial in posynomials]
    return dds.gp(sizes, exponents, np.log([coefficient for coefficient, _ in terms]))
