"""Solve a folder of problems and check the answers against its reference.tsv."""

import argparse
import math
import sys
import time
import warnings
from collections import Counter
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import dds
from benchmarks.problems import units
from benchmarks.problems.references import (
    PROVEN,
    Reference,
    geometric_mean,
    problem_name,
    read_references,
)
from benchmarks.problems.suites import problem_of
from dds._driver.settings import SETTINGS


class Outcome(NamedTuple):
    """`verdict` is right, missed (nothing was claimed) or WRONG (a false or unproven claim)."""

    verdict: str
    status: str
    verified: str = "-"
    error: float = math.nan
    iterations: int = 0
    seconds: float = 0.0
    remark: str = ""


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.check", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path)
    add("names", nargs="*", help="only these problems; shell patterns are allowed")
    add("--skip", nargs="+", default=[], metavar="NAME", help="leave these problems out")
    add("--max-kb", type=float, default=math.inf, help="leave larger files out")
    add("--quiet", action="store_true", help="list only the problems that are not right")
    add("--cpu-time", action="store_true", help="report processor time, for a busy machine")
    add = parser.add_argument_group("settings of the solver").add_argument
    for name, setting in SETTINGS.items():
        if (kind := setting.plain_type) is not None:
            how = {"action": argparse.BooleanOptionalAction} if kind is bool else {"type": kind}
            add("--" + name.replace("_", "-"), help=setting.meaning, **how)
    add("--verbose", action="store_true", default=None, help="show the log of each solve")
    add = parser.add_argument_group("changes of units, undone before the check").add_argument
    add("--rescale", type=int, metavar="SEED", help="scale rows and columns by up to 1e4 each way")
    add("--scale-objective", type=float, metavar="FACTOR")
    add("--scale-bounds", type=float, metavar="FACTOR")
    add("--idle-bounds", type=float, metavar="SIZE", help="in place of infinite bounds")
    add("--shift", type=float, metavar="DISTANCE", help="move the optimum from the origin")
    add("--spread", type=float, metavar="DECADES", help="spread the coefficients of a GP")
    options = parser.parse_intermixed_args(arguments)
    if not (options.folder / "reference.tsv").is_file():
        parser.error(f"{options.folder} has no reference.tsv")
    return options


def in_other_units(problem: dds.Problem, options: argparse.Namespace) -> tuple[dds.Problem, float]:
    """The problem as the options change it, and the factor on its optimal value."""
    seed, factor = options.rescale or 0, 1.0
    if options.shift:
        problem = units.shifted(problem, options.shift, seed)
    if options.spread:
        problem = units.with_spread_coefficients(problem, options.spread, seed)
    if options.rescale is not None:
        problem = units.rescaled(problem, seed)
    if options.scale_objective:
        problem = units.with_scaled_objective(problem, options.scale_objective)
        factor *= options.scale_objective
    if options.scale_bounds:
        problem = units.with_scaled_bounds(problem, options.scale_bounds)
        factor *= options.scale_bounds
    if options.idle_bounds:
        problem = units.with_idle_bounds(problem, options.idle_bounds)
    return problem, factor


def check_file(path: Path, reference: Reference, options: argparse.Namespace) -> Outcome:
    try:
        with warnings.catch_warnings(action="ignore"):
            problem = problem_of(path)
    except ValueError as error:
        verdict = "right" if reference.status == "refused" else "missed"
        return Outcome(verdict, "refused", remark=str(error))
    problem, factor = in_other_units(problem, options)
    settings = {name: value for name in SETTINGS if (value := vars(options).get(name)) is not None}
    clock = time.process_time if options.cpu_time else time.perf_counter
    start = clock()
    try:
        result = dds.solve(problem, **settings)
    except MemoryError as error:
        return Outcome("missed", "no memory", remark=str(error))
    seconds = clock() - start
    objective = result.objective / factor
    error_size = reference.error(objective)
    if result.status not in PROVEN:
        remark = str(result.reason)
        return Outcome("missed", result.status, "-", error_size, result.iterations, seconds, remark)
    verified = dds.verify(problem, result).ok
    verdict = "right" if verified and reference.accepts(result.status, objective) else "WRONG"
    proof = "ok" if verified else "FAILED"
    return Outcome(verdict, result.status, proof, error_size, result.iterations, seconds)


def is_selected(path: Path, options: argparse.Namespace) -> bool:
    name = problem_name(path)
    return (
        any(fnmatch(name, pattern) for pattern in options.names or ["*"])
        and not any(fnmatch(name, pattern) for pattern in options.skip)
        and path.stat().st_size <= 1000 * options.max_kb
    )


def summary(outcomes: list[Outcome]) -> str:
    counts = Counter(outcome.verdict for outcome in outcomes)
    solved = [outcome for outcome in outcomes if outcome.seconds > 0]
    # A problem that presolve settles counts as one iteration.
    iterations = geometric_mean(max(outcome.iterations, 1) for outcome in solved)
    seconds = geometric_mean(outcome.seconds for outcome in solved)
    return (
        f"{counts['right']} of {len(outcomes)} right, {counts['missed']} missed, "
        f"{counts['WRONG']} wrong; geometric means: {iterations:.2f} iterations, "
        f"{1000 * seconds:.3g} ms; {sum(outcome.seconds for outcome in solved):.2f} s in all"
    )


def main(arguments: list[str] | None = None) -> int:
    """Return 0 if every answer is right, and 1 otherwise."""
    options = parse(arguments)
    outcomes = []
    print(f"{'problem':24} {'status':11} verdict verify {'error':>8} {'iter':>4} {'ms':>10}")
    for path, reference in read_references(options.folder).items():
        if not is_selected(path, options):
            continue
        outcome = check_file(path, reference, options)
        outcomes.append(outcome)
        if outcome.verdict != "right" or not options.quiet:
            error = "-" if math.isnan(outcome.error) else f"{outcome.error:.1e}"
            line = (
                f"{problem_name(path):24} {outcome.status:11} {outcome.verdict:7} "
                f"{outcome.verified:6} {error:>8} {outcome.iterations:4} "
                f"{1000 * outcome.seconds:10.2f}  {outcome.remark}"
            )
            print(line.rstrip(), flush=True)
    print(summary(outcomes))
    return 0 if outcomes and all(outcome.verdict == "right" for outcome in outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
