"""A Pyomo model as arrays."""

import math
from collections import defaultdict
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from pyomo.core import Block, Constraint, Expression, Objective, Param, Suffix, Var, maximize, value
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    identify_variables,
    native_numeric_types,
)
from pyomo.repn import generate_standard_repn
from pyomo.repn.util import categorize_valid_components

from dds._adapters.linear import LinearModel, Names, refuse
from dds._data.square_root import Terms

_name = attrgetter("name")


class Compiled(NamedTuple):
    """A model, with the components that its rows and columns stand for."""

    model: LinearModel
    objective: Any  # or None
    constraints: list[Any]
    variables: list[Any]


def compile_block(block: Any) -> Compiled:
    """The active parts of `block`, with the variables that they mention."""
    _refuse_other_components(block)
    objectives = list(block.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = ", ".join(map(_name, objectives))
        raise ValueError(f"dds takes one objective, but these are all active: {names}")
    objective = objectives[0] if objectives else None
    constraints = list(block.component_data_objects(Constraint, active=True))

    rows, sides = _Rows(), []
    rows.add(0.0 if objective is None else objective.expr, objective, "objective")
    for constraint in constraints:
        if hasattr(constraint, "template_expr"):
            _ = constraint.expr  # which fills in the index
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        rows.add(body, constraint, "constraint")
        sides.append(_interval(lower, upper))
    matrix, constants = rows.matrix(), np.array(rows.constants)
    row_lower, row_upper = np.array(sides, dtype=float).reshape(-1, 2).T - constants[1:]

    variables = rows.variables
    lower, upper = np.array(rows.bounds, dtype=float).reshape(-1, 2).T
    P, products = rows.quadratic_parts()
    model = LinearModel(
        c=matrix[:1].toarray().ravel(),
        P=P,
        A=matrix[1:],
        products=products,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        constant=constants[0],
        maximize=objective is not None and objective.sense == maximize,
        is_integer=np.array([not (each.fixed or each.is_continuous()) for each in variables], bool),
        row_names=Names(_name, constraints),
        column_names=Names(_name, variables),
    )
    return Compiled(model, objective, constraints, variables)


def _refuse_other_components(block: Any) -> None:
    """Special ordered sets, disjunctions and the like, which would otherwise be overlooked."""
    known = {Block, Constraint, Expression, Objective, Param, Suffix, Var}
    for kind, components in categorize_valid_components(block, valid=known)[1].items():
        refuse(f"{components[0].name} is an active {kind.__name__}")


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _bounds(variable: Any) -> tuple[float, float]:
    if not variable.fixed:
        return _interval(*variable.bounds)
    if variable.value is None:
        raise ValueError(f"{variable.name} is fixed, but has no value")
    return variable.value, variable.value


def _is_constant(node: Any) -> bool:
    return node.__class__ in native_numeric_types or not node.is_potentially_variable()


class _Rows:
    """Expressions as the rows of a matrix, and their products of two variables.

    Pyomo's own compilers lose a variable whose coefficients are zero, which then gets no value.
    They also fold fixed variables into the sides, where their rounding error looks like data.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.bounds: list[tuple[float, float]] = []
        self.constants: list[float] = []
        self._columns: dict[int, int] = {}
        self._entries: list[float] = []
        self._indices: list[int] = []
        self._ends = [0]
        self._products: defaultdict[tuple[int, int, int], float] = defaultdict(float)

    def add(self, expression: Any, owner: Any, kind: str) -> None:
        constant, waiting = 0.0, [(1.0, (expression,))]
        while waiting:
            factor, nodes = waiting.pop()
            for node in nodes:
                # Nearly all nodes are of the first two classes.
                if node.__class__ is VarData:
                    self._add_term(factor, node)
                elif node.__class__ is MonomialTermExpression:
                    weight, variable = node.args
                    self._add_term(factor * value(weight), variable)
                elif _is_constant(node):
                    constant += factor * value(node)
                elif node.is_variable_type():
                    self._add_term(factor, node)
                elif isinstance(node, SumExpression) or node.is_named_expression_type():
                    waiting.append((factor, node.args))
                elif isinstance(node, NegationExpression):
                    waiting.append((-factor, node.args))
                elif isinstance(node, ProductExpression) and _is_constant(node.args[0]):
                    waiting.append((factor * value(node.args[0]), node.args[1:]))
                else:
                    constant += self._add_other(factor, node, owner, kind)
        self.constants.append(constant)
        self._ends.append(len(self._entries))

    def matrix(self) -> sp.csr_array:
        return sp.csr_array(
            (np.array(self._entries, float), np.array(self._indices, np.intp), self._ends),
            shape=(len(self.constants), len(self.variables)),
        )

    def quadratic_parts(self) -> tuple[sp.csr_array | None, Terms | None]:
        """The Hessian of the first row, and the products of the others, counted without it."""
        products = {place: weight for place, weight in self._products.items() if weight != 0}
        rows, first, second = np.array(list(products), dtype=int).reshape(-1, 3).T
        terms, shape = (
            (rows - 1, first, second, np.array(list(products.values()))),
            len(self.bounds),
        )
        _, first, second, weights = (part[rows == 0] for part in terms)
        half = sp.csr_array((weights, (first, second)), shape=(shape, shape))
        others = Terms(*(part[rows > 0] for part in terms))
        return half + half.T if len(weights) else None, others if len(others.values) else None

    def _add_term(self, weight: float, variable: Any) -> None:
        column = self._columns.get(key := id(variable))
        if column is None:
            column = self._columns[key] = len(self.variables)
            self.variables.append(variable)
            self.bounds.append(_bounds(variable))
        self._indices.append(column)
        self._entries.append(weight)

    def _add_other(self, factor: float, node: Any, owner: Any, kind: str) -> float:
        """A quadratic node, if only for its fixed variables or zero factors. Gives its constant."""
        for variable in identify_variables(node):
            self._add_term(0.0, variable)
        if factor == 0:
            return 0.0
        form = generate_standard_repn(node)
        if form.nonlinear_expr is not None:
            refuse(f"the {kind} {owner.name} is nonlinear, and not quadratic")
        for weight, pair in zip(form.quadratic_coefs, form.quadratic_vars, strict=True):
            first, second = sorted(self._columns[id(variable)] for variable in pair)
            self._products[len(self.constants), first, second] += factor * weight
        for weight, variable in zip(form.linear_coefs, form.linear_vars, strict=True):
            self._add_term(factor * weight, variable)
        return factor * form.constant
