"""Planted geometric programs, rewritten so that each reduction of posynomials has work to do.

Every disguise keeps the status and the optimal value.
"""

import numpy as np

import dds
from dds import sets
from tests.support.planted import planted_gp


class Program:
    """A term is a dictionary from variables to exponents, with its log coefficient under None."""

    def __init__(self, seed, status):
        case = planted_gp(seed, status, n=6, constraints=5)
        self.random, self.case = np.random.default_rng([seed, 7]), case
        problem, self.cost = case.problem, case.problem.c
        self.variables = len(self.cost)
        rows = iter(
            {None: offset} | {j: a for j, a in enumerate(row) if a}
            for row, offset in zip(problem.A.toarray(), problem.b, strict=True)
        )
        self.posynomials = [[next(rows) for _ in range(size)] for size in problem.domain[0].sizes]
        self.linear = [(row, 0.0, 0.0) for row in rows]

    def new_variable(self):
        self.variables += 1
        return self.variables - 1

    def monomial(self, length=2):
        chosen = self.random.choice(len(self.cost), length, replace=False).tolist()
        exponents = self.random.choice([-2, -1, -0.5, 0.5, 1, 2], length)
        return {None: self.random.normal()} | dict(zip(chosen, exponents, strict=True))

    def some_posynomial(self):
        return self.posynomials[self.random.integers(len(self.posynomials))]

    def problem(self):
        rows = [term for terms in self.posynomials for term in terms]
        rows += [row for row, _, _ in self.linear]
        A = [[row.get(j, 0.0) for j in range(self.variables)] for row in rows]
        lower, upper = ([sides[k] for sides in self.linear] for k in (1, 2))
        domain = [sets.LogSumExp(list(map(len, self.posynomials))), sets.Interval(lower, upper)]
        c = np.pad(self.cost, (0, self.variables - len(self.cost)))
        return dds.Problem(c, A, domain, [row[None] for row in rows])


def times(term, other, power=1.0):
    return {j: term.get(j, 0.0) + power * other.get(j, 0.0) for j in term.keys() | other.keys()}


def equation(program):
    """Terms are multiplied by powers of a monomial that equals 1."""
    one = program.monomial(3) | {program.new_variable(): program.random.choice([-1.0, 2.0])}
    program.linear += [(one, 0.0, 0.0), (times({}, one, -3.0), 0.0, 0.0)]
    for power in (1.0, -2.0):
        terms = program.some_posynomial()
        terms[0] = times(terms[0], one, power)


def opposite_inequalities(program):
    equation(program)
    one = program.linear[-2][0]
    program.linear[-2:] = [(one, -np.inf, 0.0), (times({}, one, 2.0), 0.0, np.inf)]


def like_terms(program):
    terms, share = program.some_posynomial(), program.random.choice([0.4, 1e-9])
    terms.append(times(terms[0], {None: np.log(share)}))
    terms[0] = times(terms[0], {None: np.log1p(-share)})


def constant_term(program):
    terms, share = program.some_posynomial(), program.random.uniform(0.1, 0.9)
    terms[:] = [times(term, {None: np.log1p(-share)}) for term in terms]
    terms.insert(program.random.integers(len(terms) + 1), {None: np.log(share)})


def duplicate(program):
    slack = program.random.choice([0.0, 0.5])
    terms = [times(term, {None: -slack}) for term in reversed(program.some_posynomial())]
    program.posynomials.insert(program.random.integers(len(program.posynomials) + 1), terms)


def nested(program):
    """Some terms give way to a variable that bounds their sum."""
    terms = max(program.posynomials, key=len)
    bound = program.monomial(1) | {program.new_variable(): program.random.choice([-1.0, 2.0])}
    program.posynomials.append([times(term, bound, -1.0) for term in terms[-2:]])
    terms[-2:] = [bound]


def tight_monomial(program):
    """Terms are multiplied by powers of a monomial that is at least 1, and best at that."""
    excess = program.monomial() | {program.new_variable(): program.random.choice([-1.0, 0.5])}
    if program.random.random() < 0.5:
        program.linear.append((excess, 0.0, program.random.choice([3.0, np.inf])))
    else:
        program.posynomials.append([times({}, excess, -2.0)])
    for power in (1.0, 0.5):
        terms = program.posynomials[program.random.integers(6)]
        terms[0] = times(terms[0], excess, power)


def idle_constraints(program):
    """A new variable can meet them all."""
    j, sign = program.new_variable(), program.random.choice([-1.0, 1.0])
    program.posynomials.append([program.monomial() | {j: sign * a} for a in (1.0, 0.5, 2.0)])
    program.linear.append((program.monomial() | {j: -sign}, 1.0, np.inf))
    program.linear.append(({None: 0.0, j: sign}, -np.inf, 1.0))


DISGUISES = [
    equation,
    opposite_inequalities,
    like_terms,
    constant_term,
    duplicate,
    nested,
    tight_monomial,
    idle_constraints,
]


def disguised(seed, status, disguises):
    """The planted case, and a problem with its status and value."""
    program = Program(seed, status)
    for disguise in disguises:
        disguise(program)
    return program.case, program.problem()
