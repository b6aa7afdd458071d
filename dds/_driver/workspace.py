"""The core's objects for one model, kept for the next model of the same structure."""

from collections.abc import Callable
from functools import partial

from dds._core.linalg.augmented_plan import augmented_system
from dds._core.linalg.plan import choose_system
from dds._core.linalg.system import NewtonSystem
from dds._core.path.combined import CombinedRule
from dds._core.path.iterate import Iterate
from dds._core.path.linear import LinearIterate, LinearRule
from dds._core.path.rule import Rule
from dds._core.path.warm import Trail, place_near
from dds._core.scaling.scaled import ScaledProblem
from dds._driver.change import Change
from dds._driver.classic import classic_rule
from dds._driver.settings import Settings
from dds._presolve.model import Model, Point
from dds._presolve.reduction import Reduction


class Workspace:
    """Scaling, ordering, factor and vectors."""

    def __init__(
        self,
        reduction: Reduction,
        settings: Settings,
        checkpoint: Callable[[], None],
        avoid: str | None = None,
        reused: bool = False,
    ) -> None:
        """`checkpoint` may raise to end the work. `avoid` is a form of the Newton system."""
        checkpoint()
        model = reduction.model
        self._sets = model.sets
        planner = partial(
            choose_system, linear_solver=settings.linear_solver, avoid=avoid, checkpoint=checkpoint
        )
        self.rule: Rule
        if settings.method == "classic":
            self.rule, reused = classic_rule(model, planner, settings, reduction.start), False
        elif _takes_augmented_form(model, settings, avoid):
            augmented = partial(augmented_system, checkpoint=checkpoint)
            self.rule = LinearRule(LinearIterate(ScaledProblem(model), augmented))
        else:
            blocks = [part._block() for part in model.sets]
            self.rule = CombinedRule(Iterate(ScaledProblem(model), blocks, planner))
        self.iterate = self.rule.iterate
        needs_trail = reused and not all(part._knows_path for part in model.sets)
        self._trail = Trail(self.iterate) if needs_trail else None

    @property
    def system(self) -> NewtonSystem:
        return self.iterate.system

    def refill(self, reduction: Reduction) -> bool:
        """Take the values of another model, if its structure allows."""
        sets = reduction.model.sets
        fits = (
            reduction.start is None
            and len(sets) == len(self._sets)
            and all(new._is_same(old) for new, old in zip(sets, self._sets, strict=True))
            and self.iterate.problem.refill(reduction.model)
        )
        if fits:
            self.iterate.reload()
        return fits

    def start_warm(self, solution: Callable[[], tuple[Point, Change]]) -> bool:
        """Start from what the last solve left, unless the problem has changed too much."""
        if not isinstance(self.rule, LinearRule | CombinedRule):
            return False
        if all(part._knows_path for part in self._sets):
            point, change = solution()
            placed = place_near(self.iterate, point, self._sets, change)
        else:
            placed = self._trail is not None and self._trail.resume()
        if placed:
            self.rule.resume()
        return placed

    def start_cold(self) -> bool:
        if self._trail is not None:
            self._trail.clear()
        return self.rule.start()

    def extend_trail(self) -> None:
        if self._trail is not None:
            self._trail.record()


def _takes_augmented_form(model: Model, settings: Settings, avoid: str | None) -> bool:
    return not model.sets and avoid is None and settings.linear_solver is None
