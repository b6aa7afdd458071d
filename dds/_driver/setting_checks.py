"""What each kind of setting accepts. A check takes the name and the value, and raises."""

import logging
import math
from numbers import Integral, Real
from typing import Any

import numpy as np

METHODS = ("combined", "classic")


def require(holds: bool, error: type[Exception], name: str, value: object, wanted: str) -> None:
    if not holds:
        raise error(f"{name} must be {wanted}, not {value!r}")


def _number(name: str, value: Any, kind: type = Real) -> Any:
    wanted = "an integer" if kind is Integral else "a number"
    require(isinstance(value, kind) and not isinstance(value, bool), TypeError, name, value, wanted)
    return value


def check_tol(name: str, value: Any) -> None:
    require(0 < _number(name, value) < 1, ValueError, name, value, "between 0 and 1")


def check_max_iter(name: str, value: Any) -> None:
    require(_number(name, value, Integral) >= 0, ValueError, name, value, "at least 0")


def check_time_limit(name: str, value: Any) -> None:
    if value is not None:
        require(0 <= _number(name, value) <= math.inf, ValueError, name, value, "at least 0")


def check_threads(name: str, value: Any) -> None:
    require(_number(name, value, Integral) >= 1, ValueError, name, value, "at least 1")


def check_xi(name: str, value: Any) -> None:
    require(1 < _number(name, value) < math.inf, ValueError, name, value, "finite and above 1")


def check_delta(name: str, value: Any) -> None:
    if value is not None:
        wanted = "finite and positive"
        require(0 < _number(name, value) < math.inf, ValueError, name, value, wanted)


def check_flag(name: str, value: Any) -> None:
    require(isinstance(value, bool | np.bool_), TypeError, name, value, "True or False")


def check_method(name: str, value: Any) -> None:
    wanted = " or ".join(map(repr, METHODS))
    require(isinstance(value, str) and value in METHODS, ValueError, name, value, wanted)


def check_verbose(name: str, value: Any) -> None:
    known = isinstance(value, int | np.bool_ | logging.Logger | logging.LoggerAdapter)
    wanted = "True, False, a stream or a logger"
    require(known or hasattr(value, "write"), TypeError, name, value, wanted)


def check_callback(name: str, value: Any) -> None:
    require(value is None or callable(value), TypeError, name, value, "callable or None")


def check_linear_solver(name: str, value: Any) -> None:
    usable = value is None or callable(getattr(value, "analyze", None))
    require(usable, TypeError, name, value, "None or an object with an `analyze` method")
