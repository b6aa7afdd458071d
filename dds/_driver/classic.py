"""Sets up the paper's step rule from a user's settings."""

from typing import Any

from dds._common.types import Reals
from dds._core.barriers.block import Block
from dds._core.barriers.primal_scaling import PrimalScaling
from dds._core.path.classic import ClassicRule
from dds._core.path.iterate import Iterate
from dds._core.scaling.scaled import ScaledProblem
from dds._data.problem import Problem
from dds._driver.settings import Settings, neighbourhoods
from dds._presolve.model import Model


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
        if not part._is_interior(z0[first : first + part.rows]):
            raise ValueError(f"z0 is not in the interior of domain[{index}], {part!r}")
        first += part.rows
