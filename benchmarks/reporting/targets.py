"""What the project holds itself to, worked out from the records of a comparison."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from benchmarks.problems.suites import READERS, SUITES, THREADED_SECONDS
from benchmarks.reporting.results import (
    Results,
    both_right,
    charged,
    lag,
    mean_iterations,
    speedup,
    speedup_where_right,
    verdict,
)
from benchmarks.running.isolation import Record
from benchmarks.running.solvers import SOLVERS

LARGE_LP_SETS = ("lp-large", "lp-real", "lp-huge")
# On lp-real the goal is a gain over this commit. Against any other baseline it is no loss.
YARDSTICK = "36764cf"
TINY_TERMS = 50


class Target(NamedTuple):
    suite: str
    measure: str
    problems: int
    value: float
    goal: float
    at_most: bool = False

    @property
    def is_met(self) -> bool:
        return self.value <= self.goal if self.at_most else self.value >= self.goal


def targets(results: Results) -> Iterator[Target]:
    """Every target that there are records for."""
    for suite in ("netlib", *LARGE_LP_SETS, "lp-format", "gp", "gp-real", "gp-large", "gp-million"):
        yield from _share_right(results, suite, 100)
    for suite in ("cblib", "sdplib"):
        yield from _share_right(results, suite, 95)
    for suite, most in (("netlib", 17), ("gp", 13)):
        if right := [run[0] for run in results.runs(suite, ["dds"], _is_right)]:
            yield Target(suite, "iterations", len(right), mean_iterations(right), most, True)
    for suite in ("netlib", "lp-large"):
        for peer in ("ipx", "hipo", "clarabel"):
            yield from _faster(results, suite, (peer,), 2)
        yield from _faster_than_baseline(results, suite, 1)
    for suite in LARGE_LP_SETS:
        yield from _no_stalls(results, suite)
    yield from _faster_than_the_best(results, "lp-large", 1.3)
    yield from _real_programs(results)
    yield from _quadratic_programs(results)
    yield from _faster(results, "gp-large", ("clarabel", "ecos"), 5)
    yield from _tiny_programs(results)
    yield from _million_terms(results)
    yield from _cones(results)
    yield from _large_cones(results)
    yield from _faster(results, "matrix-norm", ("dds-sdp",), 5)
    for kind in ("QuantumEntropy", "QuantumRelativeEntropy"):
        yield from _faster(results, "quantum", ("qics",), 1, _having({kind}), f", {kind}")
    for suite in SUITES:
        if runs := results.runs(suite, READERS):
            yield Target(suite, "speed against HiGHS, no shift", len(runs), speedup(runs, 0.0), 1)
    for suite in (*LARGE_LP_SETS, "gp-large", "gp-million"):
        yield from _two_threads(results, suite)


def _is_right(record: Record) -> bool:
    return record["right"]


def _share_right(results: Results, suite: str, percent: float) -> Iterator[Target]:
    if runs := results.runs(suite, ["dds"]):
        right = sum(run[0]["right"] for run in runs)
        yield Target(suite, "right, %", len(runs), 100 * right / len(runs), percent)


def _faster(
    results: Results,
    suite: str,
    peers: tuple[str, ...],
    goal: float,
    where: Callable[[Record], bool] = bool,
    remark: str = "",
) -> Iterator[Target]:
    if runs := results.runs(suite, ["dds", *peers], where):
        names = ", ".join(SOLVERS[peer].label for peer in peers)
        rival = f"the best per file of {names}" if len(peers) > 1 else names
        yield Target(suite, f"speed against {rival}{remark}", len(runs), speedup(runs), goal)


def _faster_than_the_best(results: Results, suite: str, goal: float) -> Iterator[Target]:
    if pairs := results.against_the_best(suite):
        names = ", ".join(SOLVERS[peer].label for peer in results.peers(suite))
        measure = f"speed against the best per file of {names}"
        yield Target(suite, measure, len(pairs), speedup(pairs), goal)


def _faster_than_baseline(results: Results, suite: str, goal: float) -> Iterator[Target]:
    if runs := results.runs(suite, ["dds", "baseline"]):
        measure = f"speed against {results.label(suite, 'baseline')}"
        yield Target(suite, measure, len(runs), speedup(runs), goal)


def _no_stalls(results: Results, suite: str) -> Iterator[Target]:
    if records := [run[0] for run in results.runs(suite, ["dds"], lambda r: "attempts" in r)]:
        for count, most in (("attempts", 1), ("iterations", 90)):
            worst = max(record[count] for record in records)
            yield Target(suite, f"{count}, worst file", len(records), worst, most, True)


def _quadratic_programs(results: Results) -> Iterator[Target]:
    if verdicts := [verdict(run[0]) for run in results.runs("qp", ["dds"])]:
        count = len(verdicts)
        yield Target("qp", "files not right", count, count - verdicts.count("right"), 1, True)
        yield Target("qp", "wrong claims", count, verdicts.count("wrong"), 0, True)
    yield from _faster(results, "qp", ("piqp", "clarabel"), 1.5)


def _real_programs(results: Results) -> Iterator[Target]:
    suite = "lp-real"
    is_yardstick = [commit[:7] for commit in results.commits(suite, "baseline")] == [YARDSTICK]
    yield from _faster_than_baseline(results, suite, 2.5 if is_yardstick else 1)
    yield from _faster_than_the_best(results, suite, 2.5)
    if pairs := results.against_the_best(suite):
        worst = max(lag(*pair) for pair in pairs)
        yield Target(suite, "time over the best peer's, worst file", len(pairs), worst, 2, True)


def _two_threads(results: Results, suite: str) -> Iterator[Target]:
    runs = [
        [two, one]
        for two, one in results.runs(suite, ["dds-2", "dds"])
        if one["right"] and one["seconds"] > THREADED_SECONDS
    ]
    if runs:
        measure = f"speed of two threads, solves over {THREADED_SECONDS:g} s"
        yield Target(suite, measure, len(both_right(runs)), speedup_where_right(runs), 1.5)
        repeated = sum(two["right"] and two.get("same_bits", False) for two, _ in runs)
        measure = "two threads right, with the same bits twice, %"
        yield Target(suite, measure, len(runs), 100 * repeated / len(runs), 100)


def _tiny_programs(results: Results) -> Iterator[Target]:
    if runs := results.runs("gp", ["dds", "clarabel"], lambda r: r["terms"] < TINY_TERMS):
        measure = f"time over Clarabel's, under {TINY_TERMS} terms"
        worst = max(charged(ours) / charged(theirs) for ours, theirs in runs)
        yield Target("gp", f"{measure}, no shift", len(runs), 1 / speedup(runs, 0.0), 2, True)
        yield Target("gp", f"{measure}, worst file", len(runs), worst, 2, True)


def _million_terms(results: Results) -> Iterator[Target]:
    for (large,) in results.runs("gp-million", ["dds"], _is_right):
        name = large["problem"]
        yield Target("gp-million", f"{name}: iterations", 1, large["iterations"], 50, True)
        yield Target("gp-million", f"{name}: GB of the process", 1, large["peak_mb"] / 1e3, 2, True)
        small = results.records.get(("gp-large", name.removesuffix("0"), "dds"))
        if small is not None and small["right"]:
            growth = _iteration_overhead(large) / _iteration_overhead(small)
            measure = f"{name}: time per iteration outside the factorization, over that at 10,000"
            yield Target("gp-million", measure, 1, growth, 13, True)


def _iteration_overhead(record: Record) -> float:
    """All of the time but the numerical factorizations, set-up included, per iteration."""
    factoring = sum(seconds for phase, seconds in record["phases"].items() if "factor" in phase)
    return (record["seconds"] - factoring) / record["iterations"]


def _cones(results: Results) -> Iterator[Target]:
    for family, kinds in (
        ("second-order", {"SecondOrder", "RotatedSecondOrder"}),
        ("power", {"PowerCone"}),
    ):
        yield from _faster(results, "cblib", ("clarabel",), 1, _having(kinds), f", {family} cones")
    runs = results.runs("cblib", ["dds", "clarabel"], _having({"ExpCone"}))
    if runs := [run for run in runs if all(map(_is_right, run))]:
        ours, theirs = map(mean_iterations, zip(*runs, strict=True))
        measure = "iterations over Clarabel's, exponential cones"
        yield Target("cblib", measure, len(runs), ours / theirs, 1, True)


def _large_cones(results: Results) -> Iterator[Target]:
    for suite in ("sdplib", "conic-large"):
        yield from _faster(results, suite, ("clarabel", "qics"), 2)
    yield from _share_right(results, "conic-large", 100)
    if runs := results.runs("conic-large", ["dds"], _is_right):
        worst = max(run[0]["seconds"] for run in runs)
        yield Target("conic-large", "seconds, worst file", len(runs), worst, 60, True)


def _having(kinds: set[str]) -> Callable[[Record], bool]:
    return lambda record: not kinds.isdisjoint(record["kinds"])
