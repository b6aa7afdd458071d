"""What the rows and columns of a problem stand for."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from dds._common.types import Ints


class Layout(NamedTuple):
    """The part of a problem that its results keep. It holds none of the problem's values."""

    row_names: Sequence[str] | None = None
    column_names: Sequence[str] | None = None
    # From `lp`: the last rows bound the variables, one each.
    bound_rows: int = 0
    # From `gp`: the number of terms of each posynomial, the objective first.
    terms: Ints | None = None
    # Rows whose bounds are crossed. They need no multiplier to prove a problem infeasible.
    crossed: tuple[int, ...] = ()
    # From a file or a model with quadratic rows: those of their cones, which have no sides.
    cone_rows: range = range(0)

    def row_name(self, row: int, rows: int) -> str:
        """The given name of one of `rows` rows, or else what the row stands for."""
        if self.row_names is not None:
            return str(self.row_names[row])
        if row >= rows - self.bound_rows:
            return self.column_name(row - rows + self.bound_rows)
        if self.terms is None:
            return f"row {row}"
        ends = self.terms.cumsum()
        if row >= ends[-1]:
            return f"equality {row - ends[-1]}"
        owner = int(ends.searchsorted(row, side="right"))
        return f"posynomial {owner}, term {row - ends[owner] + self.terms[owner]}"

    def column_name(self, column: int) -> str:
        return f"x[{column}]" if self.column_names is None else str(self.column_names[column])


class LinearRowNames(Sequence[str]):
    """The names of an LP's rows, then of its variables. Neither list is read until asked for."""

    def __init__(self, given: Layout, rows: int, columns: int) -> None:
        self._given, self._rows, self._columns = given, rows, columns

    def __len__(self) -> int:
        return self._rows + self._columns

    def __getitem__(self, index: Any) -> Any:
        at = range(len(self))[index]
        if isinstance(at, range):
            return tuple(self[i] for i in at)
        if at < self._rows:
            return self._given.row_name(at, self._rows)
        return self._given.column_name(at - self._rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and tuple(self) == tuple(other)

    def __repr__(self) -> str:
        return repr(tuple(self))


def as_names(names: Iterable[str] | None, name: str, size: int) -> Sequence[str] | None:
    """A sequence of `size` names. The lazy sequences of this package are kept as they are."""
    if names is None:
        return None
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise TypeError(f"{name} must be a sequence of strings, not {type(names).__name__}")
    if not (isinstance(names, Sequence) and type(names).__module__.startswith("dds.")):
        names = tuple(map(str, names))
    if len(names) != size:
        raise ValueError(f"{name} has length {len(names)}, but {size} is expected")
    return names
