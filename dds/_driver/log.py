"""The iteration log."""

import logging
import math
import sys
from typing import Any

from dds._data.history import Iteration
from dds._data.problem import Problem
from dds._data.result import Result

_HEADER = (
    f"{'iter':>4} {'objective':>15} {'dual objective':>15} {'primal':>8} {'dual':>8} {'gap':>8} "
    f"{'mu':>8} {'tau':>8} {'step':>5} {'time':>7}"
)


class Log:
    """Writes to standard error, to a stream, or to a logger at level INFO."""

    def __init__(self, destination: Any) -> None:
        self._destination = destination

    def line(self, text: str) -> None:
        if isinstance(self._destination, logging.Logger | logging.LoggerAdapter):
            self._destination.info("%s", text)
            return
        stream = self._destination if hasattr(self._destination, "write") else sys.stderr
        stream.write(text + "\n")
        if hasattr(stream, "flush"):
            stream.flush()

    def problem(self, problem: Problem) -> None:
        rows, columns = problem.A.shape
        self.line(f"dds: {columns} variables, {rows} rows, {problem.A.nnz} nonzeros")

    def system(self, columns: int, rows: int, form: str, order: int, has_proximity: bool) -> None:
        self.line(f"reduced to {columns} variables and {rows} rows; {form} form of order {order}")
        self.line(_HEADER + (f" {'Omega':>8}" if has_proximity else ""))

    def iteration(self, row: Iteration) -> None:
        self.line(
            f"{row.iteration:4d} {row.objective:15.8e} {row.dual_objective:15.8e} "
            f"{row.primal_residual:8.1e} {row.dual_residual:8.1e} {row.gap:8.1e} "
            f"{row.mu:8.1e} {row.tau:8.1e} "
            f"{row.step:5.{3 if row.step < 9.9 else 0}f} {row.time:7.3f}"
            + ("" if math.isnan(row.proximity) else f" {row.proximity:8.1e}")
        )

    def result(self, result: Result) -> None:
        self.line(
            f"{result.status} ({result.reason}) after {result.iterations} iterations and "
            f"{result.times['total']:.3g} s; objective {result.objective:.10g}"
        )
