"""A result as strict JSON, which has no infinity and no NaN: both become null."""

import json
import math
from typing import Any

import numpy as np

from dds._data.problem import Problem, layout_of
from dds._data.result import Result
from dds._data.status import Status

_FIELDS = [
    "status",
    "reason",
    "objective",
    "dual_objective",
    "iterations",
    "primal_residual",
    "dual_residual",
    "gap",
    "tol",
    "times",
]


def result_as_json(problem: Problem, result: Result, **extra: Any) -> str:
    """One object, with a line for each field: the numbers, the vectors, and then `extra`."""
    names = [*_FIELDS, "x", "y", "ray"]
    if layout_of(problem).terms is not None and result.status != Status.INFEASIBLE:
        names += ["cost", "variables", "sensitivities"]
    fields = {name: _plain(getattr(result, name)) for name in names}
    for name in ("column_names", "row_names"):
        given = getattr(problem, name)
        fields[name] = None if given is None else list(given)
    fields |= _plain(extra)
    lines = (f'  "{name}": {json.dumps(value, allow_nan=False)}' for name, value in fields.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(part) for name, part in value.items()}
    if isinstance(value, np.ndarray):
        return [entry if math.isfinite(entry) else None for entry in value.tolist()]
    return None if isinstance(value, float) and not math.isfinite(value) else value
