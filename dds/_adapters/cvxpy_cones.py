"""The cones that CVXPY is told dds takes, which depend on the problem.

CVXPY 1.9 raises if it is to hand over n-dimensional power cones of different sizes. For such a
problem dds disowns that cone, so that CVXPY writes it as a tree of three-row ones.
"""

from contextvars import ContextVar
from typing import Any

from cvxpy.atoms.geo_mean import GeoMean
from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, PowConeND, SvecPSD, Zero

# The solver object is shared between threads.
_sizes_differ = ContextVar("sizes_differ", default=False)


class SupportedCones:
    """A class attribute whose value is the list for the problem last given to `note_problem`."""

    def __get__(self, instance: object, owner: type | None = None) -> list[Any]:
        cones = [Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D]
        return cones if _sizes_differ.get() else [*cones, PowConeND]


def note_problem(form: Any) -> None:
    """`form` is CVXPY's `ProblemForm`."""
    _sizes_differ.set(PowConeND in form.cones() and len(_power_sizes(form._problem)) > 1)


def _power_sizes(problem: Any) -> set[int]:
    sizes, seen, pending = set(), set(), [problem]
    while pending:
        node = pending.pop()
        if id(node) in seen:
            continue
        seen.add(id(node))
        if isinstance(node, PowConeND):
            sizes.add(node.shape[0] - 1)
        elif type(node) is GeoMean and len(node.w) > 1:
            sizes.add(len(node.w))
        pending += node if isinstance(node, list) else getattr(node, "args", ())
    return sizes
