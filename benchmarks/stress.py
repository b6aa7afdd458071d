"""Solves seeded random problems with planted answers: python -m benchmarks.stress --count N

The run fails on any wrong claim or exception, or if fewer than 99.5% of the answers are proven.
"""

import argparse
import sys
from collections import Counter

from tests.support.stress import run

REQUIRED_SHARE = 0.995
OBJECTIVES = "linear", "quadratic"


def main() -> int:
    """Print each failure and a summary; return the exit code."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--objective", choices=OBJECTIVES, help="by default, each in turn")
    parser.add_argument("--no-presolve", action="store_true")
    parser.add_argument("--method", default="combined")
    parser.add_argument("--verbose", action="store_true", help="show the log of each solve")
    options = parser.parse_args()
    if options.count < 1 or options.first < 0:
        parser.error("--count must be positive and --first must not be negative")

    objectives = [options.objective] if options.objective else OBJECTIVES
    return int(not all([_passes(options, objective) for objective in objectives]))


def _passes(options: argparse.Namespace, objective: str) -> bool:
    verdicts = Counter(proven=0, unproven=0, wrong=0, crashed=0)
    iterations = 0
    for outcome in run(
        range(options.first, options.first + options.count),
        is_quadratic=objective == "quadratic",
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
    mean = iterations / options.count
    print(f"{objective}: {counts}; {share:.2%} proven, {mean:.1f} iterations on average")
    return share >= REQUIRED_SHARE and not verdicts["wrong"] + verdicts["crashed"]


if __name__ == "__main__":
    sys.exit(main())
