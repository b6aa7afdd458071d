"""The one list of the solver's settings. `solve`, `linprog` and the command line follow it."""

import difflib
import logging
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, NamedTuple, TextIO

from dds._common.arrays import as_vector
from dds._data.history import Iteration
from dds._driver import setting_checks as checks


class Setting(NamedTuple):
    default: Any
    check: Callable[[str, Any], None] | None  # None leaves that to the solve
    meaning: str
    plain_type: type | None  # of a value that can be typed as text
    is_classic: bool = False


def _about(
    check: Callable[[str, Any], None] | None, meaning: str, plain_type: type | None = None
) -> dict[str, Any]:
    return {"check": check, "meaning": meaning, "plain_type": plain_type}


@dataclass(slots=True)
class Settings:
    """The order of the fields is that of the arguments of `solve`, and so is public."""

    tol: float = field(
        default=1e-8,
        metadata=_about(checks.check_tol, "relative accuracy of the certificate", float),
    )
    max_iter: int = field(
        default=200, metadata=_about(checks.check_max_iter, "stop after this many iterations", int)
    )
    time_limit: float | None = field(
        default=None,
        metadata=_about(checks.check_time_limit, "stop after this many seconds", float),
    )
    threads: int = field(default=1, metadata=_about(checks.check_threads, "cores to use", int))
    presolve: bool = field(
        default=True, metadata=_about(checks.check_flag, "simplify the problem first", bool)
    )
    method: str = field(
        default="combined",
        metadata=_about(checks.check_method, "the step rule: combined or classic", str),
    )
    verbose: bool | TextIO | logging.Logger = field(
        default=False,
        metadata=_about(checks.check_verbose, "True for standard error, a stream, or a logger"),
    )
    callback: Callable[[Iteration], object] | None = field(
        default=None,
        metadata=_about(checks.check_callback, "gets each Iteration; a true value stops the solve"),
    )
    linear_solver: Any = field(
        default=None, metadata=_about(checks.check_linear_solver, "a factorization of your own")
    )
    crossover: bool = field(
        default=False,
        metadata=_about(checks.check_flag, "go on to an optimal vertex and basis of an LP", bool),
    )
    # No argument: whether a problem without an objective is worth a second run, off the boundary.
    seeks_interior: bool = field(default=True, init=False)
    # Nor is this: whether the last steps centre on any set, and more closely than usual.
    ends_on_path: bool = field(default=False, init=False)
    _: KW_ONLY  # the rest belong to the classic rule
    xi: float = field(
        default=2.0, metadata=_about(checks.check_xi, "the weight of the barrier, above 1", float)
    )
    delta1: float | None = field(
        default=None,
        metadata=_about(checks.check_delta, "the proximity that a corrector restores", float),
    )
    delta2: float | None = field(
        default=None,
        metadata=_about(checks.check_delta, "the proximity that a predictor may reach", float),
    )
    short_step: bool = field(
        default=False, metadata=_about(checks.check_flag, "take short steps", bool)
    )
    z0: Any = field(default=None, metadata=_about(None, "a start in the interior of the domain"))


SETTINGS = {
    each.name: Setting(each.default, **each.metadata, is_classic=bool(each.kw_only))
    for each in fields(Settings)
    if each.init
}
POSITIONAL = [name for name, setting in SETTINGS.items() if not setting.is_classic]


def checked_settings(given: dict[str, Any]) -> Settings:
    for name, value in given.items():
        if name not in SETTINGS:
            close = difflib.get_close_matches(name, list(SETTINGS), 1)
            known = f"the settings are {', '.join(SETTINGS)}"
            hint = f"did you mean {close[0]!r}?" if close else known
            raise TypeError(f"unknown setting {name!r}; {hint}")
        if (check := SETTINGS[name].check) is not None:
            check(name, value)
    settings = Settings(**given)
    if settings.method == "classic":
        settings.delta1, settings.delta2 = neighbourhoods(settings)
        if settings.z0 is not None:
            settings.z0 = as_vector(settings.z0, "z0")
    elif classic := [name for name in given if SETTINGS[name].is_classic]:
        raise ValueError(f"{classic[0]} is a setting of method='classic'")
    return settings


def neighbourhoods(settings: Settings) -> tuple[float, float]:
    """delta1 and delta2 of the classic rule. One that is not given follows the other."""
    inner, outer = settings.delta1, settings.delta2
    # The analysis of the short steps asks for 4 delta1 < delta2 < 0.2.
    ratio, default = (5.0, 0.19) if settings.short_step else (2.0, 4.0)
    if outer is None:
        outer = default if inner is None else ratio * inner
    if inner is None:
        inner = outer / ratio
    checks.require(inner < outer, ValueError, "delta1", inner, f"less than delta2 = {outer}")
    return inner, outer
