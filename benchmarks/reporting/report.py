"""Markdown tables from the records of a comparison."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from benchmarks.problems.references import PROVEN, geometric_mean
from benchmarks.problems.suites import SUITES
from benchmarks.reporting.results import (
    SHIFT,
    VERDICTS,
    Results,
    both_right,
    charged,
    lag,
    losses,
    mean_iterations,
    speedup,
    speedup_where_right,
    verdict,
)
from benchmarks.reporting.targets import targets
from benchmarks.running.isolation import Record
from benchmarks.running.solvers import SOLVERS

BEST_PEER = "the best peer per file"


def figure(value: float) -> str:
    """At least three significant digits."""
    if not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def outcome(record: Record) -> str:
    if verdict(record) == "stopped":
        return f"stopped at {figure(record['seconds'])} s"
    if not record["right"]:
        return "wrong" if verdict(record) == "wrong" else record["status"]
    count = f"{record['iterations']}"
    if record.get("attempts", 1) > 1:
        count += f", {record['attempts']} attempts"
    time = f"{figure(1000 * record['seconds'])} ms"
    return f"{time} ({count})" if record["status"] in PROVEN else time


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    body = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    return f"{body}\n" if len(lines) > 2 else ""


def section(heading: str, *parts: str) -> str:
    return "\n".join([f"{heading}\n", *filter(None, parts)]) if any(parts) else ""


def markdown(results: Results, suites: Sequence[str] | None, by_file: bool) -> str:
    suites = [suite for suite in suites or SUITES if results.solvers(suite)]
    parts = [
        section(
            f"## {suite}",
            _summary_table(results, suite),
            _charges(results, suite),
            _losses(results, suite),
            _file_table(results, suite) if by_file else "",
        )
        for suite in suites
    ]
    parts += [_phase_table(results, suites), _target_table(results, suites)]
    return "\n".join(filter(None, parts))


def _summary_table(results: Results, suite: str) -> str:
    ours = SUITES[suite].solvers[0]
    rows = [
        _summary_row(
            results.label(suite, solver),
            [record for (record,) in results.runs(suite, [solver])],
            results.runs(suite, [ours, solver]),
        )
        for solver in results.solvers(suite)
    ]
    if pairs := results.against_the_best(suite):
        row = _summary_row(BEST_PEER, [best for _, best in pairs], pairs)
        # A mean over the iterations of different methods would say nothing.
        rows.append((*row[:-3], "-", "-", "-"))
    over = f"Over {SOLVERS[ours].label}"
    times = "Time, ms", f"{over}, both right (files)", f"{over}, misses charged"
    counts = map(str.capitalize, VERDICTS)
    return table(("Solver", *counts, *times, "Iterations", "Mean MB", "Most MB"), rows)


def _summary_row(label: str, records: list[Record], pairs: list[list[Record]]) -> tuple:
    counts = Counter(map(verdict, records))
    right = [record for record in records if record["right"]]
    at_least = "≥ " if counts["stopped"] else ""
    return (
        label,
        f"{counts['right']} of {len(records)}",
        *(counts[name] for name in VERDICTS[1:]),
        at_least + figure(1000 * geometric_mean(map(charged, records), SHIFT)),
        f"{figure(speedup_where_right(pairs))} ({len(both_right(pairs))})",
        at_least + figure(speedup(pairs)),
        figure(mean_iterations([r for r in right if r["status"] in PROVEN])),
        figure(geometric_mean((max(r["added_mb"], 0.0) for r in right), 1.0)),
        figure(max((r["added_mb"] for r in right), default=math.nan)),
    )


def _charges(results: Results, suite: str) -> str:
    records = [record for key, record in results.records.items() if key[0] == suite]
    limits = " or ".join(f"{limit:g} s" for limit in sorted({r["limit"] for r in records}))
    text = (
        f"Times are geometric means with a shift of {1000 * SHIFT:g} ms. In the time and in "
        f'"misses charged",\na wrong or missed answer costs the limit of {limits}.\n'
    )
    if any(record["right"] and record["seconds"] > record["limit"] for record in records):
        text += "So does a right answer that took longer.\n"
    if any(verdict(record) == "stopped" for record in records):
        text += (
            "A stopped run costs the time that it was given, so a figure with ≥ is a lower bound.\n"
            '"Both right" leaves stopped runs out.\n'
        )
    return text


def _losses(results: Results, suite: str) -> str:
    if not (pairs := results.against_the_best(suite)):
        return ""
    name, lost = SOLVERS[SUITES[suite].solvers[0]].label, losses(pairs)
    rows = [
        (
            ours["problem"],
            SOLVERS[best["solver"]].label,
            figure(lag(ours, best)) if ours["right"] else f"{name}: {outcome(ours)}",
        )
        for ours, best in lost
    ]
    return section(
        f"### {suite}: losses",
        f"{name} is behind the best peer on {len(lost)} of {len(pairs)} files.\n",
        table(("File", "Peer", f"Time of {name} over the peer's"), rows),
    )


def _file_table(results: Results, suite: str) -> str:
    solvers = results.solvers(suite)
    rows = []
    for problem in results.problems(suite):
        records = [results.records.get((suite, problem, solver)) for solver in solvers]
        rows.append((problem, *(outcome(record) if record else "-" for record in records)))
    header = "Problem", *(results.label(suite, solver) for solver in solvers)
    return section(f"### {suite}: time (iterations) by file", table(header, rows))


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
    return section("## Time of dds by phase, %", table(("Set", *phases, "other"), rows))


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
    header = "Set", "Measure", "Files", "Result", "Target", "Met"
    return section("## The project's targets", table(header, rows))
