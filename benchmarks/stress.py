"""Solves seeded random problems with planted answers: python -m benchmarks.stress --count N

The run fails on any wrong claim or exception, or if fewer than 99.5% of the answers are proven.
"""

import argparse
import sys
from collections import Counter

from tests.support.stress import run

REQUIRED_SHARE = 0.995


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
