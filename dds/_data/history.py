"""The record of a solve's iterations."""

from typing import NamedTuple


class Iteration(NamedTuple):
    """One line of the history.

    The residuals are those of the presolved and scaled problem, so they differ from a `Result`'s.

    :ivar iteration: 0 for the starting point
    :ivar objective: the primal value at this iterate
    :ivar dual_objective: the dual value
    :ivar primal_residual: the relative violation of the constraints
    :ivar dual_residual: the relative error in `A'y`
    :ivar gap: the relative duality gap
    :ivar mu: the parameter of the path
    :ivar tau: the path's homogenizing variable
    :ivar proximity: the distance from the path; classic rule only
    :ivar step: the length of the step that led here
    :ivar time: seconds since the solve began
    """

    iteration: int
    objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    mu: float
    tau: float
    proximity: float
    step: float
    time: float
