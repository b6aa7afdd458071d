"""Run dds beside other solvers, append each result to a JSON-lines file, and report on it."""

import argparse
import importlib
import math
import os
import sys
import warnings
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import dds
from benchmarks.problems.references import Reference
from benchmarks.problems.suites import (
    GENERATED,
    LONG_PROBLEMS,
    LONG_SETS,
    MATRIX_SETS,
    PUBLIC,
    SUITES,
    THREADED_SECONDS,
    Case,
    cases,
    loaded,
)
from benchmarks.reporting import profiles, report
from benchmarks.reporting.results import Results, spent
from benchmarks.running import baseline
from benchmarks.running.isolation import Limits, Record, measure
from benchmarks.running.solvers import SOLVERS, prepare_dds

# A peer is never stopped sooner: short times are noisy, and stopping them saves nothing.
LEAST_GIVEN_SECONDS = 1.0


def parse(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    add = parser.add_argument
    add(
        "data",
        nargs="?",
        type=Path,
        default=os.environ.get("DDS_DATA") or None,
        help="the folder of the public sets (default: $DDS_DATA; without one, generated problems)",
    )
    add("--sets", nargs="+", choices=SUITES, metavar="SET", help=f"of {', '.join(SUITES)}")
    add("--solvers", nargs="+", choices=SOLVERS, metavar="NAME", help=f"of {', '.join(SOLVERS)}")
    add("--only", nargs="+", default=["*"], metavar="PATTERN", help="only these problems")
    add("--time-limit", type=float, default=60.0, help="seconds per solve (default: 60)")
    long = ", ".join(LONG_SETS + LONG_PROBLEMS)
    add("--long-limit", type=float, default=600.0, help=f"for dds on {long} (default: 600)")
    add("--stop-at", type=float, metavar="FACTOR", help="stop a peer at FACTOR times dds's time")
    add("--baseline", type=Path, metavar="DIR", help="also run the dds of this built checkout")
    add("--memory-limit", type=float, default=16.0, help="GB of address space (default: 16)")
    add("--results", type=Path, default=Path("build/benchmarks/results.jsonl"), metavar="FILE")
    add("--resume", action="store_true", help="skip the runs that the results file has")
    add("--report", action="store_true", help="run nothing; only report on the results file")
    add("--files", action="store_true", help="also report every problem's times")
    add("--plot", type=Path, metavar="FILE", help="the profiles (default: beside the results)")
    options = parser.parse_args(arguments)
    if options.report:
        if not options.results.is_file():
            parser.error(f"{options.results} does not exist")
        return options
    options.sets = options.sets or [*(PUBLIC if options.data else GENERATED), *MATRIX_SETS]
    for suite in options.sets:
        for folder in SUITES[suite].folders:
            if not (options.data and (options.data / folder / "reference.tsv").is_file()):
                parser.error(f"the set {suite} needs a data folder with {folder}/reference.tsv")
    # Below 1, a peer that was stopped might still have won.
    if options.stop_at is not None and not options.stop_at >= 1:
        parser.error("--stop-at must be at least 1")
    if options.baseline is not None:
        try:
            options.baseline = baseline.checkout_in(options.baseline)
        except ValueError as error:
            parser.error(str(error))
    elif "baseline" in (options.solvers or ()):
        parser.error("the solver baseline needs --baseline DIR")
    return options


def solvers_on(suite: str, options: argparse.Namespace) -> list[str]:
    """In the order of their runs: dds is first, since its time decides on the others."""
    names = [name for name in SUITES[suite].solvers if name in (options.solvers or SOLVERS)]
    return [*names, "baseline"] if options.baseline and "dds" in SUITES[suite].solvers else names


def certified_reference(problem: dds.Problem, limits: Limits) -> Reference:
    """The optimal value by a tighter solve whose certificate `verify` accepts."""
    tight = SOLVERS["dds"]._replace(prepare=partial(prepare_dds, tol=1e-9))
    record = measure(tight, problem, limits)
    if record["status"] != "optimal" or not record["verified"]:
        raise RuntimeError(f"no certified optimum for a generated problem: {record}")
    return Reference("optimal", record["objective"], 1e-6)


def features(subject: Any) -> Record:
    """What the report needs to know of a problem."""
    if not isinstance(subject, dds.Problem):
        return {}
    return {
        "nonzeros": int(subject.A.nnz),
        "terms": sum(part.rows for part in subject.domain if isinstance(part, dds.sets.LogSumExp)),
        "kinds": sorted({type(part).__name__ for part in subject.domain}),
    }


def seconds_given(ours: Record | None, solver: str, factor: float | None) -> float:
    """When to stop a run early. Without a right answer of dds, a peer has nothing to lose to."""
    if factor is None or ours is None or not ours["right"] or not SOLVERS[solver].is_peer:
        return math.inf
    return max(factor * ours["seconds"], LEAST_GIVEN_SECONDS)


def is_due(suite: str, ours: Record | None, solver: str) -> bool:
    if solver != "dds-2" or not SUITES[suite].threads_if_slow:
        return True
    return ours is not None and spent(ours) > THREADED_SECONDS


def limits_of(options: argparse.Namespace, is_long: bool) -> Limits:
    seconds = max(options.long_limit, options.time_limit) if is_long else options.time_limit
    return Limits(seconds, options.memory_limit)


def run_solver(
    solver: str,
    case: Case,
    subject: Any,
    limits: Limits,
    given: float,
    checkout: baseline.Checkout | None,
) -> Record:
    if solver == "baseline":
        return baseline.measure(checkout, case.source, limits)
    if given >= limits.seconds:
        return measure(SOLVERS[solver], subject, limits)
    record = measure(SOLVERS[solver], subject, limits._replace(seconds=given))
    return {"status": "stopped", "seconds": given} if record["status"] == "time limit" else record


def run_case(
    suite: str, case: Case, solvers: list[str], results: Results, options: argparse.Namespace
) -> None:
    is_long = suite in LONG_SETS or case.name in LONG_PROBLEMS
    with loaded(suite, case) as subject:
        reference = case.reference or certified_reference(subject, limits_of(options, True))
        common = {"set": suite, "problem": case.name, "limit": options.time_limit}
        common |= features(subject)
        for solver in solvers:
            ours = results.ours(suite, case.name)
            if not is_due(suite, ours, solver):
                continue
            limits = limits_of(options, is_long and not SOLVERS[solver].is_peer)
            given = seconds_given(ours, solver, options.stop_at)
            record = run_solver(solver, case, subject, limits, given, options.baseline)
            right = reference.accepts(record["status"], record.get("objective", math.nan))
            record |= common | {"solver": solver, "right": right and record.get("verified", True)}
            results.append(record, options.results)
            outcome = report.outcome(record) + " " + record.get("message", "")
            print(f"{suite:13}{case.name:26}{solver:13}{outcome}", file=sys.stderr, flush=True)


def run(options: argparse.Namespace) -> None:
    options.results.parent.mkdir(parents=True, exist_ok=True)
    options.results.touch()
    results = Results.read(options.results)
    done = set(results.records) if options.resume else set()
    for suite in options.sets:
        # Imported once, so that no child pays for it, and so that their thread pools are known.
        for solver in solvers_on(suite, options):
            importlib.import_module(SOLVERS[solver].module)
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            for case in cases(suite, options.data):
                if not any(fnmatch(case.name, pattern) for pattern in options.only):
                    continue
                solvers = [
                    s for s in solvers_on(suite, options) if (suite, case.name, s) not in done
                ]
                if any(is_due(suite, results.ours(suite, case.name), s) for s in solvers):
                    run_case(suite, case, solvers, results, options)


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    if not options.report:
        run(options)
    results = Results.read(options.results)
    print(report.markdown(results, options.sets, options.files))
    plot = options.plot or options.results.with_suffix(".png")
    if profiles.draw(results, options.sets, plot):
        print(f"The performance profiles are in {plot}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
