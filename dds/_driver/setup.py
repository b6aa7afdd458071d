"""The core's objects for one model, kept for the next model of the same structure."""

from collections.abc import Callable
from functools import partial
from pickle import dumps

from dds._driver.classic import classic_rule
from dds._core.linalg.plan import choose_plan
from dds._core.path.combined import CombinedRule
from dds._core.path.iterate import Iterate
from dds._core.path.rule import Rule
from dds._core.path.warm import Trail, place_near
from dds._core.scaling.scaled import ScaledProblem
from dds._presolve.model import Model, Point
from dds._driver.settings import Settings
from dds._common.types import Reals
from dds.sets import Barrier, Set


class Workspace:
    """Scaling, ordering, factor and vectors."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        avoid: str | None,
        checkpoint: Callable[[], None],
        reused: bool,
        start: Reals | None = None,
    ) -> None:
        self._sets = model.sets
        planner = partial(
            choose_plan, linear_solver=settings.linear_solver, avoid=avoid, checkpoint=checkpoint
        )
        self.rule: Rule
        if settings.method == "classic":
            self.rule, reused = classic_rule(model, planner, settings, start), False
        else:
            blocks = [part._block() for part in model.sets]
            self.rule = CombinedRule(Iterate(ScaledProblem(model), blocks, planner))
        self.iterate = self.rule.iterate
        self.trail = Trail(self.iterate) if reused and model.sets else None

    def refill(self, model: Model) -> bool:
        """Take the values of `model`, if its structure allows."""
        fits = _same_sets(model.sets, self._sets) and self.iterate.problem.refill(model)
        if fits:
            self.iterate.reload()
        return fits

    def start_warm(self, solution: Callable[[], Point]) -> bool:
        """Start from what the last solve left, unless the problem has changed too much."""
        if not isinstance(self.rule, CombinedRule):
            return False
        placed = place_near(self.iterate, solution()) if self.trail is None else self.trail.resume()
        if placed:
            self.rule.resume()
        return placed

    def start_cold(self) -> bool:
        if self.trail is not None:
            self.trail.clear()
        return self.rule.start()


def _same_sets(new: tuple[Set, ...], old: tuple[Set, ...]) -> bool:
    # A user's set, which may not pickle, always arrives as the same object.
    return len(new) == len(old) and all(
        a is b or (not isinstance(a, Barrier) and type(a) is type(b) and dumps(a) == dumps(b))
        for a, b in zip(new, old, strict=True)
    )
