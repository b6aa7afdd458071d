"""Run dds beside other solvers, append each result to a JSON-lines file, and report on it."""

import argparse
import importlib
import json
import os
import sys
import warnings
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import dds
from benchmarks import report
from benchmarks.isolation import Limits, Record, measure
from benchmarks.references import Reference
from benchmarks.results import Results
from benchmarks.solvers import SOLVERS, prepare_dds
from benchmarks.suites import (
    GENERATED,
    LONG_PROBLEMS,
    MATRIX_SETS,
    PUBLIC,
    SUITES,
    Case,
    cases,
    loaded,
)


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
    add("--long-limit", type=float, default=600.0, help=f"for dds on {', '.join(LONG_PROBLEMS)}")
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
    return options


def solvers_on(suite: str, options: argparse.Namespace) -> list[str]:
    return [name for name in SUITES[suite].solvers if name in (options.solvers or SOLVERS)]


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


def run_case(suite: str, case: Case, solvers: list[str], options: argparse.Namespace) -> None:
    limits = Limits(options.time_limit, options.memory_limit)
    patient = limits._replace(seconds=max(options.long_limit, options.time_limit))
    with loaded(suite, case) as subject:
        reference = case.reference or certified_reference(subject, patient)
        common = {"set": suite, "problem": case.name, "limit": limits.seconds, **features(subject)}
        for solver in solvers:
            is_long = case.name in LONG_PROBLEMS and SOLVERS[solver].module == "dds"
            record = measure(SOLVERS[solver], subject, patient if is_long else limits)
            right = reference.accepts(record["status"], record.get("objective", float("nan")))
            record |= common | {"solver": solver, "right": right and record.get("verified", True)}
            with options.results.open("a") as file:
                file.write(json.dumps(record) + "\n")
            outcome = report.outcome(record) + " " + record.get("message", "")
            print(f"{suite:13}{case.name:26}{solver:13}{outcome}", file=sys.stderr, flush=True)


def run(options: argparse.Namespace) -> None:
    options.results.parent.mkdir(parents=True, exist_ok=True)
    options.results.touch()
    done = Results.read(options.results).records if options.resume else {}
    for suite in options.sets:
        # Imported once, so that no child pays for it, and so that their thread pools are known.
        for solver in solvers_on(suite, options):
            importlib.import_module(SOLVERS[solver].module)
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            for case in cases(suite, options.data):
                solvers = [
                    s for s in solvers_on(suite, options) if (suite, case.name, s) not in done
                ]
                if solvers and any(fnmatch(case.name, pattern) for pattern in options.only):
                    run_case(suite, case, solvers, options)


def main(arguments: list[str] | None = None) -> int:
    options = parse(arguments)
    if not options.report:
        run(options)
    results = Results.read(options.results)
    print(report.markdown(results, options.sets, options.files))
    plot = options.plot or options.results.with_suffix(".png")
    if report.draw_profiles(results, options.sets, plot):
        print(f"The performance profiles are in {plot}", file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
