"""The problems of the stress run, one for each seed, and the verdict on a solve of each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import dds
from tests.support import planted
from tests.support.set_list import BUILT_IN
from tests.support.sparse_matrices.patterns import PATTERNS
from tests.support.sparse_matrices.planting import FORMS, planted_sparse

# These seeds have a large, sparse semidefinite matrix.
SPARSE_SEEDS = range(3, 2**62, 10)
_FAMILIES = {"lp": 0.2, "gp": 0.15, "entropy": 0.05, "one set": 0.25, "mixture": 0.35}
_UNITS = {"plain": 0.5, "rescaled": 0.2, "costs": 0.08, "data": 0.08, "idle": 0.07, "far": 0.07}


class Outcome(NamedTuple):
    """`verdict` is proven, unproven, wrong or crashed."""

    seed: int
    label: str
    verdict: str
    fault: str
    iterations: int


def generate(seed: int, is_quadratic: bool = False) -> tuple[str, planted.Planted]:
    """The problem of this seed, and a line that says what it is."""
    rng = np.random.default_rng([seed, 1])
    family = rng.choice(list(_FAMILIES), p=list(_FAMILIES.values()))
    units = rng.choice(list(_UNITS), p=list(_UNITS.values()))
    status = str(rng.choice(planted.STATUSES, p=[0.6, 0.2, 0.2]))
    degenerate = bool(rng.random() < 0.3)
    m, n = rng.integers(2, 30, 2)
    curved_variables = None
    if seed in SPARSE_SEEDS:
        form, pattern = rng.choice(FORMS), rng.choice(list(PATTERNS))
        kinds = rng.choice(BUILT_IN, rng.integers(3), replace=False)
        case = planted_sparse(seed, status, form, pattern, 30 + n, kinds, degenerate=degenerate)
        family, curved_variables = " + ".join([f"{pattern} {form}", *kinds]), min(m, 4)
    elif family == "lp" or (is_quadratic and family == "gp"):
        family = "lp"
        case = planted.planted_lp(seed, status, m, n, degenerate=degenerate)
    elif family == "gp":
        decades = rng.choice([0, 14])
        case = planted.planted_gp(seed, status, n, m // 2, decades=decades, degenerate=degenerate)
    elif family == "entropy":
        case, degenerate = planted.planted_entropy(seed, n + 2, m // 6), False
    else:
        kinds = rng.choice(BUILT_IN, 1 if family == "one set" else 4, replace=False)
        case = planted.planted(seed, status, kinds, members=1 + m // 4, degenerate=degenerate)
        family = " + ".join(kinds)

    if is_quadratic:
        shape = np.random.default_rng([seed, 3]).choice(planted.SHAPES)
        case = planted.curved(case, seed, shape, curved_variables)
        family = f"{family}, {shape} P"

    extreme = float(rng.choice([1e-9, 1e9]))
    if units == "rescaled":
        case = planted.rescaled(case, seed)
    elif units in ("costs", "data"):
        case = planted.rescaled(case, seed, 0, **{units: extreme})
        units = f"{units} times {extreme:g}"
    elif units == "far":
        case = planted.translated(case, seed, 1e5)
    elif units == "idle" and case.status != "unbounded":
        case = planted.with_idle_bounds(case)
    return f"{case.status}, {'degenerate, ' * degenerate}{units}: {family}", case


def run(seeds: range, is_quadratic: bool = False, **settings: Any) -> Iterator[Outcome]:
    """Solve the problem of each seed, and compare with what was planted."""
    for seed in seeds:
        label, case = generate(seed, is_quadratic)
        try:
            result = dds.solve(case.problem, **settings)
        except Exception as error:
            yield Outcome(seed, label, "crashed", repr(error), 0)
            continue
        fault = case.fault(result)
        claims = result.status in planted.STATUSES
        verdict = "proven" if fault is None else "wrong" if claims else "unproven"
        yield Outcome(seed, label, verdict, fault or "", result.iterations)
