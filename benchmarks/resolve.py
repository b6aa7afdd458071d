"""Iterations and time of a warm start against those of a cold one, after a 1% change.

python -m benchmarks.resolve --data DATA netlib lp-large gp-real
"""

import argparse
import math
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

import dds
from benchmarks.problems.suites import cases, problem_of
from dds._data.problem import layout_of

TARGET = 0.6
MOST_WORSE = 0.1
_CHANGE = 0.01
# Of Netlib, the target is for the LPs with more columns than this.
_LEAST_COLUMNS = {"netlib": 1000}


class Outcome(NamedTuple):
    """Warm, then cold. Times are the processor's, for the whole solve with its presolve."""

    iterations: tuple[int, int]
    seconds: tuple[float, float]
    status: str
    agrees: bool


def change_of(problem: dds.Problem, seed: int, bounds: bool = False) -> dict[str, Any]:
    """Each cost, or each coefficient of a GP, times its own random factor within 1% of 1."""
    rng = np.random.default_rng(seed)

    def factors(count: int) -> np.ndarray:
        return 1 + _CHANGE * rng.uniform(-1, 1, count)

    if (terms := layout_of(problem).terms) is not None:
        return {"b": problem.b[: terms.sum()] + np.log(factors(terms.sum()))}
    if not bounds:
        return {"c": problem.c * factors(len(problem.c))}
    intervals = [part for part in problem.domain if isinstance(part, dds.sets.Interval)]
    lower = np.concatenate([part.lower for part in intervals])
    upper = np.concatenate([part.upper for part in intervals])
    # A row's two bounds share a factor, so that an equality stays one.
    shared = factors(len(lower))
    return {"lower": lower * shared, "upper": upper * shared}


def measure(problem: dds.Problem, change: dict[str, Any], time_limit: float) -> Outcome:
    solver = dds.Solver(problem, time_limit=time_limit)
    solver.solve()
    solver.update(**change)
    warm, warm_seconds = _timed(solver.solve)
    cold, cold_seconds = _timed(lambda: dds.solve(solver.problem, time_limit=time_limit))
    same = math.isclose(warm.objective, cold.objective, rel_tol=1e-6, abs_tol=1e-6)
    return Outcome(
        (warm.iterations, cold.iterations),
        (warm_seconds, cold_seconds),
        str(cold.status),
        same and warm.status == cold.status,
    )


def _timed(solve: Callable[[], dds.Result]) -> tuple[dds.Result, float]:
    began = time.process_time()
    return solve(), time.process_time() - began


def summary(outcomes: list[Outcome]) -> tuple[str, bool]:
    """Geometric means over the changed problems that are still solvable, and the verdict."""
    solved = [each for each in outcomes if each.status == "optimal"]
    if not solved:
        return "no changed problem has a solution", False
    ratios = [max(each.iterations[0], 1) / max(each.iterations[1], 1) for each in solved]
    times = [each.seconds[0] / each.seconds[1] for each in solved]
    mean, worse = geometric_mean(ratios), sum(ratio > 1 for ratio in ratios)
    differing = sum(not each.agrees for each in outcomes)
    text = (
        f"{mean:.2f} of the cold iterations and {geometric_mean(times):.2f} of the time; "
        f"{worse} of {len(solved)} worse than cold; {differing} with another answer"
    )
    return text, mean <= TARGET and worse <= MOST_WORSE * len(solved) and not differing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", default=["netlib", "lp-large", "gp-real"])
    parser.add_argument("--data", type=Path, required=True, help="the folder of the public sets")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bounds", action="store_true", help="change bounds, not costs")
    parser.add_argument("--only", nargs="+", help="names of problems")
    parser.add_argument("--skip", nargs="+", default=[], help="names of problems")
    parser.add_argument("--time-limit", type=float, default=300.0, help="of each solve")
    options = parser.parse_args()
    is_met = True
    for name in options.sets:
        outcomes = []
        for case in cases(name, options.data):
            if case.name in options.skip or (options.only and case.name not in options.only):
                continue
            problem = problem_of(case.source)
            if len(problem.c) <= _LEAST_COLUMNS.get(name, 0):
                continue
            change = change_of(problem, options.seed, options.bounds)
            outcomes.append(found := measure(problem, change, options.time_limit))
            figures = "{:3} /{:3} iterations {:8.3f} /{:8.3f} s".format(*found[0], *found[1])
            remark = found.status + ("" if found.agrees else ", but the warm answer differs")
            print(f"  {case.name:22}{figures}  {remark}", flush=True)
        text, passes = summary(outcomes)
        print(f"{name}: {text}")
        is_met &= passes
    return not is_met


if __name__ == "__main__":
    raise SystemExit(main())
