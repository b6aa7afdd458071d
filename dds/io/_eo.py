"""Geometric programs in the `.eo` format: counts, coefficients, owners, then exponents."""

import numpy as np

from dds._common.types import Ints
from dds._data.builders import gp
from dds._data.problem import Problem
from dds._data.text import counted
from dds.io._text.errors import Doubts
from dds.io._text.scanner import Scanner
from dds.io._text.tables import check_last_number, refuse, repeats, require_size, sparse_matrix


def read_eo(text: bytes, relax: bool, doubts: Doubts) -> Problem:
    scanner = Scanner(text, comments=b"*#")
    constraints = scanner.integer("the number of constraints")
    require_size(scanner.line, constraints, "constraints")
    n = scanner.integer("the number of variables")
    require_size(scanner.line, n, "variables")
    count = scanner.integer("the number of terms", low=1)

    coefficients, lines = scanner.table(count, [("a coefficient", None)])
    refuse(coefficients <= 0, lines, "a coefficient must be positive")
    owners, _ = scanner.table(count, [("a posynomial's index", range(constraints + 1))])
    sizes = np.bincount(owners, minlength=constraints + 1)
    if sizes[0] == 0:
        scanner.fail("no term belongs to the objective, which is posynomial 0")
    terms, variables, exponents, lines = scanner.table(
        None,
        [("a term's index", range(count)), ("a variable's index", range(n)), ("an exponent", None)],
    )
    if n:
        _check_complete(terms, count, scanner.line, doubts)
    check_last_number(text, doubts)

    matrix = sparse_matrix(terms, variables, exponents, (count, n))
    if matrix.nnz != len(terms):
        again = lines[repeats(terms, variables)]
        doubts.add(f"line {again[0]}", "repeated exponents are added up", len(again))
    if (owners[1:] < owners[:-1]).any():
        order = np.argsort(owners, kind="stable")
        matrix, coefficients = matrix[order], coefficients[order]
    return gp(sizes, matrix, np.log(coefficients))


def _check_complete(terms: Ints, count: int, line: int, doubts: Doubts) -> None:
    """The exponents have no count and no end mark: a cut shows as constant terms at the end."""
    bare = count - 1 - int(terms.max(initial=-1))
    if bare:
        doubts.add(
            f"line {line}",
            f"no exponents follow for the last {counted(bare, 'term')}, so the file may be "
            f"truncated; if it is whole, the line '{count - 1} 0 0' says so",
        )
