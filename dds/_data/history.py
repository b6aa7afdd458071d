"""The record of a solve's iterations."""

from typing import NamedTuple


class Iteration(NamedTuple):
    """One line of the history."""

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
