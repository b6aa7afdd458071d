"""What a solve proved, and why it stopped."""

from enum import StrEnum


class Status(StrEnum):
    """What is known of the problem. The first three come with a certificate.

    Each member equals its name in lower case: `result.status == "optimal"`.

    :cvar OPTIMAL: `x` and `y` meet the tolerance
    :cvar INFEASIBLE: no point is feasible, and `y` proves it
    :cvar UNBOUNDED: `x` is feasible, and `ray` improves it without end
    :cvar INACCURATE: the best iterate is within the square root of the tolerance
    :cvar UNKNOWN: it is not
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"  # near optimal, but `tol` is not met
    UNKNOWN = "unknown"


class Reason(StrEnum):
    """Why the solver stopped. Each member equals its name in lower case.

    :cvar CONVERGED: it had a proof
    :cvar ITERATION_LIMIT: it reached `max_iter`
    :cvar TIME_LIMIT: it reached `time_limit`
    :cvar CALLBACK: the callback returned a true value
    :cvar STALLED: it made no further progress
    :cvar ILL_POSED: it stalled with iterates that grow without bound, as when an optimum is not
        attained
    :cvar INTERRUPTED: Ctrl-C was pressed
    """

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    CALLBACK = "callback"
    STALLED = "stalled"
    ILL_POSED = "ill_posed"
    INTERRUPTED = "interrupted"


PROVEN = frozenset({Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED})
