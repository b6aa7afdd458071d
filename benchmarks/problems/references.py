"""Known answers, and the rule that says whether another answer agrees."""

import csv
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

PROVEN = ("optimal", "infeasible", "unbounded")


class Reference(NamedTuple):
    status: str
    objective: float = math.nan
    tolerance: float = math.nan

    def error(self, objective: float) -> float:
        return abs(objective - self.objective) / max(1.0, abs(self.objective))

    def accepts(self, status: str, objective: float) -> bool:
        if status != self.status:
            return False
        return status != "optimal" or self.error(objective) <= self.tolerance


def read_references(folder: Path) -> dict[Path, Reference]:
    """The files that `folder/reference.tsv` lists, with their answers."""
    with (folder / "reference.tsv").open(newline="") as table:
        return {
            folder / row["file"]: Reference(
                row["status"], float(row["objective"] or "nan"), float(row["tolerance"] or "nan")
            )
            for row in csv.DictReader(table, delimiter="\t")
        }


def problem_name(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    logarithms = [math.log(value + shift) for value in values]
    return math.exp(sum(logarithms) / len(logarithms)) - shift if logarithms else math.nan
