"""Finds the natural sets of a model in the conic form that files and modelling tools write."""

from dataclasses import dataclass

from dds._presolve.conic.balancing import balance_squares, has_sides
from dds._presolve.conic.references import lift_references
from dds._presolve.conic.rewrites import (
    group_posynomials,
    slice_cones,
    substitute_levels,
    substitute_slacks,
    turn_squares,
)
from dds._presolve.model import Kind, Model, Point, Stage
from dds.sets import LogSumExp

__all__ = ["has_sides", "rewrite_cones"]


@dataclass(slots=True)
class Chain:
    """Stages applied one after another."""

    stages: list[Stage]
    reduced: Model

    def restore(self, point: Point, kind: Kind) -> Point:
        for stage in reversed(self.stages):
            point = stage.restore(point, kind)
        return point

    def reduce(self, point: Point) -> Point:
        for stage in self.stages:
            point = stage.reduce(point)
        return point


def rewrite_cones(model: Model) -> Stage | None:
    """Rewrite `model` with fewer variables and more natural sets; None if it has them already."""
    sets = model.sets
    if not sets or (len(sets) == 1 and type(sets[0]) is LogSumExp):
        return None
    stages: list[Stage] = []
    # Each rewriting exposes the pattern that the next one looks for.
    for rewrite in (
        substitute_slacks,
        turn_squares,
        lift_references,
        slice_cones,
        group_posynomials,
        substitute_levels,
        balance_squares,
    ):
        stage = rewrite(model)
        if stage is not None:
            stages.append(stage)
            model = stage.reduced
    return Chain(stages, model) if stages else None
