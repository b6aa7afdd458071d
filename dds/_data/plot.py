"""The convergence plot."""

import math
from os import PathLike
from typing import TYPE_CHECKING

from dds._common.extras import import_extra
from dds._data.history import Iteration

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Markers keep the curves apart in grey scale too.
_CURVES = {
    "primal_residual": ("primal residual", "o"),
    "dual_residual": ("dual residual", "s"),
    "gap": ("gap", "^"),
    "mu": ("1/μ", "."),
}
_MOST_MARKERS = 40


def plot_history(
    history: list[Iteration], tol: float, title: str, file: str | PathLike | None, ax: "Axes | None"
) -> "Figure":
    """Draw the history on a logarithmic scale, leaving out values that are zero or infinite."""
    if ax is None:
        # A figure that only goes to a file needs no display, and stays out of pyplot's list.
        if file is None:
            new_figure = import_extra("matplotlib.pyplot", "plot").figure
        else:
            new_figure = import_extra("matplotlib.figure", "plot").Figure
        ax = new_figure(figsize=(7, 4.2), layout="constrained").add_subplot()
    iterations = [line.iteration for line in history]
    spacing = len(iterations) // _MOST_MARKERS + 1
    for name, (label, marker) in _CURVES.items():
        values = [getattr(line, name) for line in history]
        shown = [value if 0 < value < math.inf else math.nan for value in values]
        if name == "mu":
            shown = [1 / value for value in shown]
        ax.plot(iterations, shown, label=label, marker=marker, markersize=4, markevery=spacing)
    ax.axhline(tol, color="0.4", linestyle="--", linewidth=1, label="tolerance")
    if not iterations:
        ax.set(xlim=(0, 1), ylim=(tol / 10, 1.0))
        ax.text(0.5, 0.5, "no iterations", ha="center", transform=ax.transAxes)
    ax.set(yscale="log", xlabel="iteration", ylabel="relative error", title=title)
    ax.locator_params(axis="x", integer=True)
    ax.grid(alpha=0.3)
    ax.legend()
    figure = ax.figure.figure
    if file is not None:
        figure.savefig(file, dpi=150)
    return figure
