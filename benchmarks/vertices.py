"""Check the basis of each feasible LP in a folder, and with HiGHS the conflict of the others."""

import argparse
import math
import sys
import time
import warnings
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import dds
from benchmarks.problems.references import Reference, geometric_mean, problem_name, read_references
from tests.support.vertices import highs


class Outcome(NamedTuple):
    faults: list[str]
    remark: str
    slowdown: float = math.nan  # the time with crossover over that without


def check_basis(problem: dds.Problem, reference: Reference, options: argparse.Namespace) -> Outcome:
    result = dds.solve(problem, crossover=True, time_limit=options.time_limit)
    if result.basis is None:
        return Outcome(["no basis"], f"{result.status} ({result.reason})")
    faults, error = dds.verify(problem, result).failures, reference.error(result.objective)
    if error > (options.accuracy or reference.tolerance):
        faults.append("the objective misses the reference")
    total, crossover = result.times["total"], result.times["crossover"]
    remark = f"error {error:7.1e}, {total:7.3f} s, of which crossover {crossover:7.3f} s"
    return Outcome(faults, remark, total / (total - crossover))


def check_conflict(problem: dds.Problem, options: argparse.Namespace) -> Outcome:
    start = time.perf_counter()
    rows = [entry.row for entry in dds.minimal_conflict(problem, time_limit=options.time_limit)]
    remark = f"{len(rows):5} rows of {len(problem.b):6}, {time.perf_counter() - start:7.3f} s"
    return Outcome(highs.faults_of_conflict(problem, rows) if rows else ["no conflict"], remark)


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.vertices", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path)
    add("names", nargs="*", help="only these problems; shell patterns are allowed")
    add("--skip", nargs="+", default=[], metavar="NAME", help="leave these problems out")
    add("--accuracy", type=float, help="of the objective, in the place of the reference's own")
    add("--time-limit", type=float, help="seconds for each problem")
    options = parser.parse_intermixed_args(arguments)
    if not (options.folder / "reference.tsv").is_file():
        parser.error(f"{options.folder} has no reference.tsv")
    return options


def main(arguments: list[str] | None = None) -> int:
    """Return 0 if no fault is found, and 1 otherwise."""
    options, outcomes = parse(arguments), []
    for path, reference in read_references(options.folder).items():
        name = problem_name(path)
        is_wanted = any(fnmatch(name, pattern) for pattern in options.names or ["*"])
        is_skipped = any(fnmatch(name, pattern) for pattern in options.skip)
        if not is_wanted or is_skipped or reference.status not in ("optimal", "infeasible"):
            continue
        with warnings.catch_warnings(action="ignore"):
            problem = dds.read(path, relax=True)
        if reference.status == "optimal":
            outcome = check_basis(problem, reference, options)
        else:
            outcome = check_conflict(problem, options)
        outcomes.append(outcome)
        verdict = f"FAILED: {'; '.join(outcome.faults[:3])}" if outcome.faults else "ok"
        print(f"{name:24} {outcome.remark}  {verdict}", flush=True)
    right = sum(not outcome.faults for outcome in outcomes)
    slowdowns = [each.slowdown for each in outcomes if not math.isnan(each.slowdown)]
    cost = f"; crossover multiplies the time by {geometric_mean(slowdowns):.2f}" * bool(slowdowns)
    print(f"{right} of {len(outcomes)} right{cost}")
    return 0 if outcomes and right == len(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
