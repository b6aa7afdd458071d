"""Sets up the paper's step rule from a user's settings."""

import math
from typing import Any

import numpy as np

from dds._core.barriers.block import Block
from dds._core.barriers.primal_scaling import PrimalScaling
from dds._core.barriers.probe import Probe
from dds._core.path.classic import ClassicRule
from dds._core.path.iterate import Iterate
from dds._core.scaling.scaled import ScaledProblem
from dds._presolve.model import Model
from dds._data.problem import Problem
from dds._driver.settings import Settings, neighbourhoods
from dds._common.types import Reals
from dds.sets import Interval


def classic_rule(
    model: Model, planner: Any, settings: Settings, start: Reals | None
) -> ClassicRule:
    blocks: list[Block] = [PrimalScaling(part._block()) for part in model.sets]
    iterate = Iterate(ScaledProblem(model), blocks, planner)
    inner, outer = neighbourhoods(settings)
    return ClassicRule(iterate, settings.xi, inner, outer, settings.short_step, start)


def check_start(problem: Problem, z0: Reals) -> None:
    """Raise unless `z0` is in the interior of the domain. Equality rows are not looked at."""
    if len(z0) != len(problem.b):
        raise ValueError(f"z0 must have one entry per row, {len(problem.b)}, not {len(z0)}")
    first = 0
    for index, part in enumerate(problem.domain):
        z = z0[first : first + part.rows]
        first += part.rows
        if isinstance(part, Interval):
            within = (part.lower < z) & (z < part.upper)
            inside = bool(np.all(within | (part.lower >= part.upper)))
        else:
            inside = not part.rows or Probe(part._block()).barrier(z)[0] < math.inf
        if not inside:
            raise ValueError(f"z0 is not in the interior of domain[{index}], {part!r}")
