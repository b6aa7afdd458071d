"""The chain of rewritings between a user's problem and the model that the core solves."""

import numpy as np

from dds._common.types import Reals
from dds._data.problem import Problem
from dds._presolve.chordal.driver import decompose
from dds._presolve.chordal.hermitian import decompose_hermitian
from dds._presolve.conic import rewrite_cones
from dds._presolve.conic.references import lift_references
from dds._presolve.conic.rewrites import turn_squares
from dds._presolve.epigraph import Epigraph
from dds._presolve.folding.driver import fold
from dds._presolve.linear.driver import presolve
from dds._presolve.lowering import lower
from dds._presolve.model import Kind, Model, Point, Stage
from dds._presolve.posynomial.driver import presolve_posynomials

# The linear presolve uncovers more symmetry than it breaks, so it comes first unless there is
# much to lose. These are shares of the rows and columns.
_EARLY_FOLDING_GAIN = 0.5
_FOLDING_GAIN = 0.1
# A smaller problem would feel the cost of looking twice.
_EARLY_FOLDING_NONZEROS = 1000
# A smaller geometric program is solved before one more stage has paid for itself.
_POSYNOMIAL_NONZEROS = 50


class Reduction:
    def __init__(
        self,
        problem: Problem,
        simplify: bool,
        deadline: float,
        z0: Reals | None = None,
        keep_interior: bool = False,
        is_classic: bool = False,
    ) -> None:
        """No bounds are crossed. With the classic rule's start `z0`, rows stay as they are."""
        literal = z0 is not None
        self.problem = problem
        self._lowering = lower(problem, literal)
        self._stages: list[Stage] = []
        self.model: Model = self._lowering.reduced
        # Such a lowering only reorders rows, of multipliers or of anything else.
        self.start = None if z0 is None else self._lowering.reduce(problem.c, z0 - problem.b).y
        if is_classic and self.model.P is not None:
            self._add(epigraph := Epigraph(self.model))
            self.start = None if self.start is None else epigraph.extended(self.start)
        # The linear presolve puts variables at their bounds, even where they need not be.
        self.keeps_interior = True
        if not literal:
            self._add(turn_squares(self.model))
        if simplify and not literal:
            self._add(rewrite_cones(self.model))
            # Before the linear presolve, which would go through all of the rows that vanish.
            is_decomposed = self._decompose(deadline)
            if len(self.model.data) >= _EARLY_FOLDING_NONZEROS:
                self._add(fold(self.model, _EARLY_FOLDING_GAIN, deadline))
            if not keep_interior:
                self._presolve(deadline)
            # Variables that have been fixed or substituted may leave zeros and free entries.
            if not (self.keeps_interior or is_decomposed):
                self._decompose(deadline)
        if not literal:
            # This is scaling, and so is always done. Presolve may have fixed more references.
            self._add(lift_references(self.model))

    def _decompose(self, deadline: float) -> bool:
        stages = len(self._stages)
        if self.model.sets:
            self._add(decompose(self.model, False, deadline))
            self._add(decompose_hermitian(self.model, deadline))
            self._add(decompose(self.model, True, deadline))
        return len(self._stages) > stages

    def _presolve(self, deadline: float) -> None:
        stages = len(self._stages)
        if len(self.model.data) >= _POSYNOMIAL_NONZEROS:
            self._add(presolve_posynomials(self.model, deadline))
        self._add(presolve(self.model, deadline))
        if self._add(fold(self.model, _FOLDING_GAIN, deadline)) and _has_short_row(self.model):
            self._add(presolve(self.model, deadline))
        self.keeps_interior = len(self._stages) == stages

    def _add(self, stage: Stage | None) -> bool:
        if stage is not None:
            self._stages.append(stage)
            self.model = stage.reduced
        return stage is not None

    def restore(self, point: Point, kind: Kind) -> tuple[Reals, Reals]:
        """The user's x and y."""
        for stage in reversed(self._stages):
            point = stage.restore(point, kind)
        return self._lowering.restore(point, kind)

    def reduce(self, x: Reals, y: Reals) -> Point:
        point = self._lowering.reduce(x, y)
        for stage in self._stages:
            point = stage.reduce(point)
        return point


def _has_short_row(model: Model) -> bool:
    """Folding seldom opens other reductions, unless it leaves an empty row or a bound."""
    return bool((np.diff(model.indptr) < 2).any())
