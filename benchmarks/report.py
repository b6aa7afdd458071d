"""Markdown tables and performance profiles from the records of a comparison."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from benchmarks.isolation import Record
from benchmarks.references import PROVEN, geometric_mean
from benchmarks.results import SHIFT, Results, charged, mean_iterations, speedup
from benchmarks.solvers import SOLVERS
from benchmarks.suites import MATRIX_SETS, SUITES
from benchmarks.targets import targets


def figure(value: float) -> str:
    """At least three significant digits."""
    if not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def outcome(record: Record) -> str:
    if not record["right"]:
        return "wrong" if record["status"] in PROVEN else record["status"]
    count = f" ({record['iterations']})" if record["status"] in PROVEN else ""
    return f"{figure(1000 * record['seconds'])} ms{count}"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    body = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    return f"### {title}\n\n{body}\n" if len(lines) > 2 else ""


def markdown(results: Results, suites: Sequence[str] | None, by_file: bool) -> str:
    suites = [suite for suite in suites or SUITES if results.solvers(suite)]
    parts = [_target_table(results, suites)]
    for suite in suites:
        parts.append(_summary_table(results, suite))
        if by_file:
            parts.append(_file_table(results, suite))
    parts.append(_phase_table(results, suites))
    return "\n".join(filter(None, parts))


def _target_table(results: Results, suites: Sequence[str]) -> str:
    rows = [
        (
            target.suite,
            target.measure,
            target.problems,
            figure(target.value),
            f"{'≤' if target.at_most else '≥'} {target.goal:g}",
            "yes" if target.is_met else "**no**",
        )
        for suite in suites
        for target in targets(results)
        if target.suite == suite
    ]
    return table("Targets", ("Set", "Measure", "Files", "Result", "Target", "Met"), rows)


def _summary_table(results: Results, suite: str) -> str:
    solvers = results.solvers(suite)
    rows = []
    for solver in solvers:
        records = [run[0] for run in results.runs(suite, [solver])]
        right = [record for record in records if record["right"]]
        pairs = results.runs(suite, [solvers[0], solver])
        rows.append(
            (
                SOLVERS[solver].label,
                f"{len(right)} of {len(records)}",
                sum(outcome(record) == "wrong" for record in records),
                figure(1000 * geometric_mean(map(charged, records), SHIFT)),
                figure(speedup(pairs)),
                figure(speedup([pair for pair in pairs if all(r["right"] for r in pair)])),
                figure(mean_iterations([r for r in right if r["status"] in PROVEN])),
                figure(geometric_mean((max(r["added_mb"], 0.0) for r in right), 1.0)),
                figure(max((r["added_mb"] for r in right), default=math.nan)),
            )
        )
    relative = f"Over {SOLVERS[solvers[0]].label}"
    times = "Time, ms", relative, "Where both are right"
    header = "Solver", "Right", "Wrong", *times, "Iterations", "Mean MB", "Most MB"
    return table(suite, header, rows)


def _file_table(results: Results, suite: str) -> str:
    solvers = results.solvers(suite)
    problems = dict.fromkeys(problem for name, problem, _ in results.records if name == suite)
    rows = []
    for problem in problems:
        records = [results.records.get((suite, problem, solver)) for solver in solvers]
        rows.append((problem, *(outcome(record) if record else "-" for record in records)))
    header = "Problem", *(SOLVERS[solver].label for solver in solvers)
    return table(f"{suite}: time (iterations) by file", header, rows)


def _phase_table(results: Results, suites: Sequence[str]) -> str:
    """Every problem has the same weight in a set's shares."""
    shares: dict[str, Counter] = {}
    for suite in suites:
        runs = results.runs(suite, ["dds"], lambda record: "phases" in record)
        for (record,) in runs:
            for phase, seconds in record["phases"].items():
                if phase != "total":
                    share = 100 * seconds / record["seconds"] / len(runs)
                    shares.setdefault(suite, Counter())[phase] += share
    phases = list(dict.fromkeys(phase for counts in shares.values() for phase in counts))
    rows = [
        (suite, *(f"{counts[p]:.0f}" for p in phases), f"{max(100 - counts.total(), 0):.0f}")
        for suite, counts in shares.items()
    ]
    return table("Time of dds by phase, %", ("Set", *phases, "other"), rows)


def draw_profiles(results: Results, suites: Sequence[str] | None, path: Path) -> bool:
    """Draw the share of problems that each solver gets right within a factor of the fastest.

    Return whether there was anything to draw.
    """
    from matplotlib.figure import Figure

    panels = {}
    for suite in suites or SUITES:
        solvers = [s for s in results.solvers(suite) if s != "dds-2" and "reader" not in s]
        if len(solvers) > 1 and suite not in MATRIX_SETS and (runs := results.runs(suite, solvers)):
            panels[suite] = solvers, runs
    if not panels:
        return False
    width = min(len(panels), 3)
    height = math.ceil(len(panels) / width)
    canvas = Figure(figsize=(4.2 * width, 3.3 * height), layout="constrained")
    for place, (suite, (solvers, runs)) in enumerate(panels.items(), 1):
        axes = canvas.add_subplot(height, width, place)
        times = np.array([[r["seconds"] if r["right"] else np.inf for r in run] for run in runs])
        with np.errstate(invalid="ignore"):
            ratios = times / times.min(axis=1, keepdims=True)
        end = 1.5 * ratios[np.isfinite(ratios)].max(initial=2.0)
        for solver, column in zip(solvers, ratios.T, strict=True):
            steps = np.r_[1.0, np.sort(column[np.isfinite(column)]), end]
            axes.step(
                steps,
                [100 * np.mean(column <= step) for step in steps],
                where="post",
                label=SOLVERS[solver].label,
                color=f"C{list(SOLVERS).index(solver)}",
                linewidth=2.5 if solver == "dds" else 1.3,
            )
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(1, end), ylim=(0, 102), title=f"{suite} (n = {len(runs)})")
        axes.set(xlabel="time over the fastest solver's", ylabel="problems right, %")
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right", fontsize=8)
    canvas.savefig(path, dpi=110)
    return True
