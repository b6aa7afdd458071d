"""Problems and results as text."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from dds._data.problem import Problem
from dds._data.result import Conflict, Result
from dds._data.status import Status
from dds._common.types import Reals

_SHOWN = 6


def describe_problem(problem: Problem) -> str:
    """Sizes, sets and the first few names."""
    layout = problem._layout
    rows, columns = problem.A.shape
    sense = "maximize" if problem.maximize else "minimize"
    sizes = _counted(columns, "variable"), _counted(rows, "row"), _counted(problem.A.nnz, "nonzero")
    covered: Counter[str] = Counter()
    for part in problem.domain:
        covered[type(part).__name__] += part.rows
    sets = [f"{kind} ({_counted(count, 'row')})" for kind, count in covered.items()]
    lines = {"sets": ", ".join(sets) or "none"}
    if layout.bound_rows:
        lines["sets"] += f"; the last {layout.bound_rows} bound the variables"
    if layout.terms is not None:
        terms = _counted(int(layout.terms.sum()), "term")
        lines["posynomials"] = f"the objective and {len(layout.terms) - 1} more, with {terms}"
    if layout.column_names:
        lines["variables"] = _listed(layout.column_names, columns)
    if layout.row_names and rows > layout.bound_rows:
        lines["rows"] = _listed(layout.row_names, rows - layout.bound_rows)
    return _table(f"Problem: {sense} over {', '.join(sizes)}", lines)


def describe_result(result: Result) -> str:
    """The status, and the start of whatever proves it."""
    title = f"Result: {result.status} ({result.reason}, {_counted(result.iterations, 'iteration')})"
    names = result._layout.column_names
    if result.status == Status.INFEASIBLE:
        rows = result._conflict_rows()
        shown = (_side(result, entry) for entry in result._named(rows[:_SHOWN]))
        return _table(title, {"conflict": _listed(shown, len(rows))})
    if result.status == Status.UNBOUNDED and result.ray is not None:
        return _table(title, {"x": _vector(result.x, names), "ray": _vector(result.ray, names)})
    lines = {"objective": f"{result.objective:.9g}"}
    if result._layout.terms is None:
        lines["x"] = _vector(result.x, names)
    else:
        lines["cost"] = f"{result.cost:.9g}"
        lines["variables"] = _vector(result.variables, names)
    lines["errors"] = (
        f"primal {result.primal_residual:.1e}, dual {result.dual_residual:.1e}, "
        f"gap {result.gap:.1e}"
    )
    return _table(title, lines)


def _side(result: Result, entry: Conflict) -> str:
    if entry.multiplier == 0:
        return f"{entry.name} (crossed bounds)"
    is_bound = entry.row >= len(result.y) - result._layout.bound_rows
    if not result._layout.bound_rows:
        return entry.name
    side = "upper" if entry.multiplier > 0 else "lower"
    return f"{entry.name} ({side} {'bound' if is_bound else 'side'})"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _listed(items: Iterable[str], count: int) -> str:
    rest = f", and {count - _SHOWN:,} more" if count > _SHOWN else ""
    return ", ".join(islice(items, min(count, _SHOWN))) + rest


def _vector(values: Reals, names: Sequence[str] | None) -> str:
    values = np.ravel(values)
    shown: Iterable[str] = (f"{value:.6g}" for value in values)
    if names is not None:
        shown = (f"{name} = {value}" for name, value in zip(names, shown, strict=False))
    return _listed(shown, len(values))


def _table(title: str, lines: dict[str, str]) -> str:
    width = max(map(len, lines)) + 2
    return "\n".join([title, *(f"  {key:<{width}}{text}".rstrip() for key, text in lines.items())])
