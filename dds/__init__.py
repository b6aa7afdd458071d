"""A Domain-Driven interior-point solver for convex optimization."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from dds import sets
from dds._api.batch import solve_many
from dds._api.conflict import minimal_conflict
from dds._api.derivatives.derivative import derivative
from dds._api.linprog import linprog
from dds._api.nuclear_norm import minimize_nuclear_norm
from dds._api.ranging import ranging
from dds._api.separable import add_separable
from dds._api.solver import Solver, solve
from dds._data.builders import gp, lp, qp
from dds._data.history import Iteration
from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.status import Reason, Status
from dds._proof.verify import verify
from dds.io._formats import read, write

__all__ = [
    "Iteration",
    "Problem",
    "Reason",
    "Result",
    "Solver",
    "Status",
    "add_separable",
    "derivative",
    "gp",
    "linprog",
    "lp",
    "minimal_conflict",
    "minimize_nuclear_norm",
    "qp",
    "ranging",
    "read",
    "sets",
    "solve",
    "solve_many",
    "verify",
    "write",
]


def __getattr__(name: str) -> _ModuleType:
    # The adapters import their modelling tools, which are optional and slow to load.
    if name in ("cvxpy", "gpkit", "linopy", "pulp", "pyomo", "sksparse"):
        return _import_module(f"dds.{name}")
    raise AttributeError(f"module 'dds' has no attribute {name!r}")
