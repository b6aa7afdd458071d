"""The records of a comparison, and the means taken over them."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.isolation import Record
from benchmarks.references import geometric_mean
from benchmarks.solvers import SOLVERS

SHIFT = 0.01  # seconds


def charged(record: Record) -> float:
    """The seconds that a run counts for: a wrong or missing answer costs the time limit."""
    return min(record["seconds"], record["limit"]) if record["right"] else record["limit"]


@dataclass
class Results:
    """The last record of each set, problem and solver."""

    records: dict[tuple[str, str, str], Record]

    @classmethod
    def read(cls, path: Path) -> "Results":
        records = map(json.loads, path.read_text().splitlines())
        return cls({(r["set"], r["problem"], r["solver"]): r for r in records})

    def solvers(self, suite: str) -> list[str]:
        present = {solver for name, _, solver in self.records if name == suite}
        return [solver for solver in SOLVERS if solver in present]

    def runs(
        self, suite: str, solvers: Sequence[str], where: Callable[[Record], bool] = bool
    ) -> list[list[Record]]:
        """For each problem that all these solvers were run on, their records in that order."""
        problems = dict.fromkeys(problem for name, problem, _ in self.records if name == suite)
        return [
            [self.records[suite, problem, solver] for solver in solvers]
            for problem in problems
            if all((suite, problem, solver) in self.records for solver in solvers)
            and where(self.records[suite, problem, solvers[0]])
        ]


def speedup(runs: list[list[Record]], shift: float = SHIFT) -> float:
    """The mean time of the best of the other solvers on each problem, over that of the first."""
    others = geometric_mean((min(map(charged, run[1:])) for run in runs), shift)
    return others / geometric_mean((charged(run[0]) for run in runs), shift)


def mean_iterations(records: Sequence[Record]) -> float:
    return geometric_mean(max(record["iterations"], 1) for record in records)
