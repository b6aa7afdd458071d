"""Ranges and conflicts as the command line shows them: in full, a line for each."""

from collections.abc import Iterable, Sequence

from dds._common.types import Reals
from dds._data.problem import Problem, layout_of
from dds._data.result import Conflict, Result
from dds._data.text import counted, escaped

_HELD = {-1: "lower", 0: "-", 1: "upper", 2: "zero"}


def ranges_table(problem: Problem, result: Result, ranges: Sequence[Reals]) -> str:
    assert result.basis is not None
    layout, (m, n) = layout_of(problem), problem.A.shape
    variables = zip(
        map(layout.column_name, range(n)), result.x, problem.c, *ranges[:2], strict=True
    )
    names = (layout.row_name(row, m) for row in range(m))
    held = map(_HELD.__getitem__, result.basis.tolist())
    rows = zip(names, problem.A @ result.x + problem.b, held, result.y, *ranges[2:], strict=True)
    return (
        _columns(("variable", "value", "cost", "cost from", "cost to"), variables)
        + "\n"
        + _columns(("row", "value", "held at", "multiplier", "bound from", "bound to"), rows)
    )


def conflict_table(conflict: list[Conflict]) -> str:
    rows = ((name, _side(multiplier), multiplier) for _, name, multiplier in conflict)
    title = f"Minimal conflict: {counted(len(conflict), 'row')}\n"
    return title + _columns(("row", "bound", "multiplier"), rows)


def _side(multiplier: float) -> str:
    return "crossed" if multiplier == 0 else "upper" if multiplier > 0 else "lower"


def _columns(headings: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    lines = [headings, *([_cell(cell) for cell in row] for row in rows)]
    first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, others)]) + "\n"
        for name, *cells in lines
    )


def _cell(value: str | float) -> str:
    return escaped(value) if isinstance(value, str) else f"{value + 0.0:.9g}"
