"""Solves seeded random problems with planted answers: python -m benchmarks.stress --count N

The run fails on any wrong claim or exception, or if fewer than 99.5% of the answers are proven.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import dds
from tests import planted

REQUIRED_SHARE = 0.995
_FAMILIES = {"lp": 0.2, "gp": 0.15, "entropy": 0.05, "one set": 0.25, "mixture": 0.35}
_UNITS = {"plain": 0.5, "rescaled": 0.2, "costs": 0.08, "data": 0.08, "idle": 0.07, "far": 0.07}


class Outcome(NamedTuple):
    """`verdict` is proven, unproven, wrong or crashed."""

    seed: int
    label: str
    verdict: str
    fault: str
    iterations: int


def generate(seed: int) -> tuple[str, planted.Planted]:
    """The problem of this seed, and a line that says what it is."""
    rng = np.random.default_rng([seed, 1])
    family = rng.choice(list(_FAMILIES), p=list(_FAMILIES.values()))
    units = rng.choice(list(_UNITS), p=list(_UNITS.values()))
    status = str(rng.choice(planted.STATUSES, p=[0.6, 0.2, 0.2]))
    degenerate = bool(rng.random() < 0.3)
    m, n = rng.integers(2, 30, 2)
    if family == "lp":
        case = planted.planted_lp(seed, status, m, n, degenerate=degenerate)
    elif family == "gp":
        decades = rng.choice([0, 14])
        case = planted.planted_gp(seed, status, n, m // 2, decades=decades, degenerate=degenerate)
    elif family == "entropy":
        case, degenerate = planted.planted_entropy(seed, n + 2, m // 6), False
    else:
        kinds = rng.choice(planted.ALL_SETS, 1 if family == "one set" else 4, replace=False)
        case = planted.planted(seed, status, kinds, members=1 + m // 4, degenerate=degenerate)
        family = " + ".join(kinds)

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


def run(seeds: range, **settings: Any) -> Iterator[Outcome]:
    """Solve the problem of each seed, and compare with what was planted."""
    for seed in seeds:
        label, case = generate(seed)
        try:
            result = dds.solve(case.problem, **settings)
        except Exception as error:
            yield Outcome(seed, label, "crashed", repr(error), 0)
            continue
        fault = case.fault(result)
        claims = result.status in planted.STATUSES
        verdict = "proven" if fault is None else "wrong" if claims else "unproven"
        yield Outcome(seed, label, verdict, fault or "", result.iterations)


def main() -> int:
    """Print each failure and a summary; return the exit code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--no-presolve", action="store_true")
    parser.add_argument("--method", default="combined")
    parser.add_argument("--verbose", action="store_true", help="show the log of each solve")
    options = parser.parse_args()
    if options.count < 1 or options.first < 0:
        parser.error("--count must be positive and --first must not be negative")

    verdicts = Counter(proven=0, unproven=0, wrong=0, crashed=0)
    iterations = 0
    for outcome in run(
        range(options.first, options.first + options.count),
        presolve=not options.no_presolve,
        method=options.method,
        verbose=options.verbose,
    ):
        verdicts[outcome.verdict] += 1
        iterations += outcome.iterations
        if outcome.fault:
            print(f"{outcome.verdict} {outcome.seed} [{outcome.label}] {outcome.fault}", flush=True)
    share = verdicts["proven"] / options.count
    counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())
    print(f"{counts}; {share:.2%} proven, {iterations / options.count:.1f} iterations on average")
    return int(share < REQUIRED_SHARE or verdicts["wrong"] + verdicts["crashed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
