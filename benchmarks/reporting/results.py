"""The records of a comparison, and the means taken over them."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.problems.references import PROVEN, geometric_mean
from benchmarks.problems.suites import SUITES
from benchmarks.running.isolation import Record
from benchmarks.running.solvers import SOLVERS

SHIFT = 0.01  # seconds
VERDICTS = ("right", "wrong", "missed", "stopped")


def verdict(record: Record) -> str:
    """One of `VERDICTS`. Wrong is a false claim, and missed is no claim."""
    if record["right"]:
        return "right"
    if record.get("status") == "stopped":
        return "stopped"
    return "wrong" if record.get("status") in PROVEN else "missed"


def spent(record: Record) -> float:
    """The seconds of a run; the limit for one that was killed there."""
    return record.get("seconds", record["limit"] if record["status"] == "time limit" else 0.0)


def charged(record: Record) -> float:
    """The seconds that a run counts for.

    A wrong or missing answer costs the time limit, and a stopped run the time that it was given.
    """
    if verdict(record) in ("right", "stopped"):
        return min(record["seconds"], record["limit"])
    return record["limit"]


@dataclass
class Results:
    """The last record of each set, problem and solver."""

    records: dict[tuple[str, str, str], Record]

    @classmethod
    def read(cls, path: Path) -> "Results":
        records = map(json.loads, path.read_text().splitlines())
        return cls({(r["set"], r["problem"], r["solver"]): r for r in records})

    def append(self, record: Record, path: Path) -> None:
        self.records[record["set"], record["problem"], record["solver"]] = record
        with path.open("a") as file:
            file.write(json.dumps(record) + "\n")

    def ours(self, suite: str, problem: str) -> Record | None:
        """The record that the others on this problem are compared with."""
        return self.records.get((suite, problem, SUITES[suite].solvers[0]))

    def problems(self, suite: str) -> list[str]:
        return list(dict.fromkeys(problem for name, problem, _ in self.records if name == suite))

    def solvers(self, suite: str) -> list[str]:
        present = {solver for name, _, solver in self.records if name == suite}
        return [solver for solver in SOLVERS if solver in present]

    def peers(self, suite: str) -> list[str]:
        return [solver for solver in self.solvers(suite) if SOLVERS[solver].is_peer]

    def commits(self, suite: str, solver: str) -> list[str]:
        return sorted({record.get("commit", "") for (record,) in self.runs(suite, [solver])} - {""})

    def label(self, suite: str, solver: str) -> str:
        return " ".join([SOLVERS[solver].label, *self.commits(suite, solver)])

    def runs(
        self, suite: str, solvers: Sequence[str], where: Callable[[Record], bool] = bool
    ) -> list[list[Record]]:
        """For each problem that all these solvers were run on, their records in that order."""
        return [
            [self.records[suite, problem, solver] for solver in solvers]
            for problem in self.problems(suite)
            if all((suite, problem, solver) in self.records for solver in solvers)
            and where(self.records[suite, problem, solvers[0]])
        ]

    def against_the_best(self, suite: str) -> list[list[Record]]:
        """For each problem, our record and that of the best of the peers that were run on it."""
        pairs, peers = [], self.peers(suite)
        for problem in self.problems(suite):
            keys = [(suite, problem, peer) for peer in peers]
            theirs = [self.records[key] for key in keys if key in self.records]
            if theirs and (ours := self.ours(suite, problem)):
                pairs.append([ours, min(theirs, key=_rank)])
        return pairs


def _rank(record: Record) -> tuple[float, bool, bool]:
    return charged(record), not record["right"], verdict(record) == "wrong"


def speedup(runs: list[list[Record]], shift: float = SHIFT) -> float:
    """The mean charged time of the best of the other solvers, over that of the first."""
    others = geometric_mean((min(map(charged, run[1:])) for run in runs), shift)
    return others / geometric_mean((charged(run[0]) for run in runs), shift)


def both_right(pairs: list[list[Record]]) -> list[list[Record]]:
    return [pair for pair in pairs if all(record["right"] for record in pair)]


def speedup_where_right(pairs: list[list[Record]]) -> float:
    """The second solver's mean time over the first's, as measured: no charge and no cap."""
    pairs = both_right(pairs)
    ours, theirs = (geometric_mean((pair[k]["seconds"] for pair in pairs), SHIFT) for k in (0, 1))
    return theirs / ours


def lag(ours: Record, theirs: Record) -> float:
    """Our time over theirs on one file: infinite if only they are right, and 0 if they are not."""
    if not theirs["right"]:
        return 0.0
    return ours["seconds"] / theirs["seconds"] if ours["right"] else math.inf


def losses(pairs: list[list[Record]]) -> list[list[Record]]:
    """The pairs in which the first is behind, the worst first."""
    return sorted((pair for pair in pairs if lag(*pair) > 1), key=lambda pair: -lag(*pair))


def mean_iterations(records: Sequence[Record]) -> float:
    return geometric_mean(max(record["iterations"], 1) for record in records)
