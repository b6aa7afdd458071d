"""The solver's settings, checked once."""

import difflib
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, TextIO

import numpy as np

from dds._common.arrays import as_vector
from dds._data.result import Iteration

METHODS = ("combined", "classic")
_CLASSIC_ONLY = ("xi", "delta1", "delta2", "short_step", "z0")


@dataclass(slots=True)
class Settings:
    tol: float = 1e-8
    max_iter: int = 200
    time_limit: float | None = None
    threads: int = 1
    presolve: bool = True
    method: str = "combined"
    verbose: bool | TextIO | logging.Logger = False
    callback: Callable[[Iteration], object] | None = None
    linear_solver: Any = None
    xi: float = 2.0
    delta1: float | None = None
    delta2: float | None = None
    short_step: bool = False
    z0: Any = None


_DEFAULTS = {field.name: field.default for field in fields(Settings)}


def checked_settings(given: dict[str, Any]) -> Settings:
    for name, value in given.items():
        if name not in _CHECKS:
            names = list(_DEFAULTS)
            close = difflib.get_close_matches(name, names, 1)
            hint = (
                f"did you mean {close[0]!r}?" if close else f"the settings are {', '.join(names)}"
            )
            raise TypeError(f"unknown setting {name!r}; {hint}")
        default = _DEFAULTS[name]
        # The checks would cost a tiny solve a tenth of its time.
        if type(value) is not type(default) or value != default:
            _CHECKS[name](name, value)
    settings = Settings(**given)
    if settings.method == "classic":
        settings.delta1, settings.delta2 = neighbourhoods(settings)
        if settings.z0 is not None:
            settings.z0 = as_vector(settings.z0, "z0")
    elif not given.keys().isdisjoint(_CLASSIC_ONLY):
        name = next(name for name in _CLASSIC_ONLY if name in given)
        raise ValueError(f"{name} is a setting of method='classic'")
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
    _require(inner < outer, ValueError, "delta1", inner, f"less than delta2 = {outer}")
    return inner, outer


def _require(holds: bool, error: type[Exception], name: str, value: object, wanted: str) -> None:
    if not holds:
        raise error(f"{name} must be {wanted}, not {value!r}")


def _number(name: str, value: Any, kind: type = Real) -> Any:
    wanted = "an integer" if kind is Integral else "a number"
    _require(
        isinstance(value, kind) and not isinstance(value, bool), TypeError, name, value, wanted
    )
    return value


def _check_tol(name: str, value: Any) -> None:
    _require(0 < _number(name, value) < 1, ValueError, name, value, "between 0 and 1")


def _check_max_iter(name: str, value: Any) -> None:
    _require(_number(name, value, Integral) >= 0, ValueError, name, value, "at least 0")


def _check_time_limit(name: str, value: Any) -> None:
    if value is not None:
        _require(0 <= _number(name, value) <= math.inf, ValueError, name, value, "at least 0")


def _check_threads(name: str, value: Any) -> None:
    _require(_number(name, value, Integral) >= 1, ValueError, name, value, "at least 1")


def _check_xi(name: str, value: Any) -> None:
    _require(1 < _number(name, value) < math.inf, ValueError, name, value, "finite and above 1")


def _check_delta(name: str, value: Any) -> None:
    if value is not None:
        wanted = "finite and positive"
        _require(0 < _number(name, value) < math.inf, ValueError, name, value, wanted)


def _check_flag(name: str, value: Any) -> None:
    _require(isinstance(value, bool | np.bool_), TypeError, name, value, "True or False")


def _check_method(name: str, value: Any) -> None:
    wanted = " or ".join(map(repr, METHODS))
    _require(isinstance(value, str) and value in METHODS, ValueError, name, value, wanted)


def _check_verbose(name: str, value: Any) -> None:
    known = isinstance(value, int | np.bool_ | logging.Logger | logging.LoggerAdapter)
    wanted = "True, False, a stream or a logger"
    _require(known or hasattr(value, "write"), TypeError, name, value, wanted)


def _check_callback(name: str, value: Any) -> None:
    _require(value is None or callable(value), TypeError, name, value, "callable or None")


def _check_linear_solver(name: str, value: Any) -> None:
    usable = value is None or callable(getattr(value, "analyze", None))
    _require(usable, TypeError, name, value, "None or an object with an `analyze` method")


_CHECKS: dict[str, Callable[[str, Any], None]] = {
    "tol": _check_tol,
    "max_iter": _check_max_iter,
    "time_limit": _check_time_limit,
    "threads": _check_threads,
    "presolve": _check_flag,
    "method": _check_method,
    "verbose": _check_verbose,
    "callback": _check_callback,
    "linear_solver": _check_linear_solver,
    "xi": _check_xi,
    "delta1": _check_delta,
    "delta2": _check_delta,
    "short_step": _check_flag,
    "z0": lambda name, value: None,  # checked against the problem
}
