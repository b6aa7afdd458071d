"""Performance profiles from the records of a comparison."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.problems.suites import MATRIX_SETS, SUITES
from benchmarks.reporting.results import Results
from benchmarks.running.solvers import SOLVERS


def draw(results: Results, suites: Sequence[str] | None, path: Path) -> bool:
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
    canvas = Figure(figsize=(4.2 * width, 3.7 * height), layout="constrained")
    for place, (suite, (solvers, runs)) in enumerate(panels.items(), 1):
        axes = canvas.add_subplot(height, width, place)
        times = np.array([[r["seconds"] if r["right"] else np.inf for r in run] for run in runs])
        with np.errstate(invalid="ignore"):
            ratios = times / times.min(axis=1, keepdims=True)
        end = 1.5 * ratios[np.isfinite(ratios)].max(initial=2.0)
        for solver, column in zip(solvers, ratios.T, strict=True):
            steps = np.r_[1.0, np.sort(column[np.isfinite(column)]), end]
            place = list(SOLVERS).index(solver)
            axes.step(
                steps,
                [100 * np.mean(column <= step) for step in steps],
                where="post",
                label=SOLVERS[solver].label,
                color=f"C{place % 10}",
                # There are ten colours, and more solvers.
                linestyle="-" if place < 10 else "--",
                linewidth=2.5 if solver in ("dds", "dds-vertex") else 1.3,
            )
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(1, end), ylim=(0, 102), title=f"{suite} (n = {len(runs)})")
        axes.set(xlabel="time over the fastest solver's", ylabel="problems right, %")
        axes.grid(alpha=0.3)
        # Under the panel, since curves can pass through any corner.
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize=8)
    canvas.savefig(path, dpi=110)
    return True
