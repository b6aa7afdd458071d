"""What a solve proved, and why it stopped."""

from enum import StrEnum


class Status(StrEnum):
    """What is known of the problem. The first three come with a certificate."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"  # near optimal, but `tol` is not met
    UNKNOWN = "unknown"


class Reason(StrEnum):
    """Why the solver stopped."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    CALLBACK = "callback"
    STALLED = "stalled"
    ILL_POSED = "ill_posed"
    INTERRUPTED = "interrupted"


PROVEN = frozenset({Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED})
