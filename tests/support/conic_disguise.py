"""Writes a problem the long way, as conic files and modelling tools do."""

import numpy as np

import dds
from dds import sets


class Disguise:
    """Collects rows, each a dict of coefficients with its constant under the key None."""

    def __init__(self, problem, seed, slacks):
        self.rng, self.slacks = np.random.default_rng(seed), slacks
        self.c, self.rows, self.domain = list(problem.c), [], []

    def factor(self):
        return self.rng.uniform(0.3, 3.0)

    def signed_factor(self):
        return self.factor() * self.rng.choice([-1, 1])

    def variable(self):
        self.c.append(0.0)
        return len(self.c) - 1

    def linear(self, row, lower, upper):
        factor = self.signed_factor()
        self.rows.append(times(factor, row))
        self.domain.append(sets.Interval(*sorted([factor * lower, factor * upper])))

    def cone(self, part, rows):
        if self.slacks:
            stand_ins = [{self.variable(): self.signed_factor()} for _ in rows]
            for row, stand_in in zip(rows, stand_ins, strict=True):
                self.linear(row | times(-1, stand_in), 0.0, 0.0)
            rows = stand_ins
        self.rows += rows
        self.domain.append(part)

    def slice(self, part, rows):
        factor = self.factor()
        self.cone(part, [times(factor, row) for row in rows])

    def posynomial(self, terms):
        if self.rng.random() < 0.5:
            level = self.variable()
            limit = {level: 1.0}
            if self.rng.random() < 0.5:
                limit[0] = self.signed_factor()
                terms = [term | {0: term.get(0, 0.0) - limit[0]} for term in terms]
            terms = [term | {level: -1.0} for term in terms]
            self.linear(limit, -np.inf, 0.0)
        total = {None: 0.0}
        for term in terms:
            t, slope, offset, weight = self.variable(), self.signed_factor(), *self.rng.random(2)
            exponent = term | {None: term[None] - np.log(weight + 0.5)}
            self.slice(sets.ExpCone(1), [exponent, ONE, {t: slope, None: offset}])
            if self.rng.random() < 0.3:
                self.linear({t: slope, None: offset}, -0.5, np.inf)
            total[t] = (weight + 0.5) * slope
            total[None] += (weight + 0.5) * offset
        self.linear(total, self.rng.choice([-np.inf, 0.0, 1.0]), 1.0)

    def add(self, part, rows):
        pairs = list(zip(rows[::2], rows[1::2], strict=False))
        if isinstance(part, sets.Interval):
            self.rows += rows
            self.domain.append(part)
        elif isinstance(part, sets.LogSumExp):
            for end, size in zip(np.cumsum(part.sizes), part.sizes, strict=True):
                self.posynomial(rows[end - size : end])
        elif isinstance(part, sets.Exp):
            for z, t in pairs:
                self.slice(sets.ExpCone(1), [z, ONE, t])
        elif isinstance(part, sets.Entropy):
            for z, t in pairs:
                self.slice(sets.ExpCone(1), [times(-1, t), z, ONE])
        elif isinstance(part, sets.Power) and (part.p > 1).all():
            for (z, t), p in zip(pairs, part.p, strict=True):
                if self.rng.random() < 0.5:
                    self.slice(sets.PowerCone([1 / p]), [t, ONE, z])
                else:
                    self.slice(sets.PowerCone([1 - 1 / p]), [ONE, t, z])
        else:
            self.cone(part, rows)


ONE = {None: 1.0}


def times(factor, row):
    return {key: factor * value for key, value in row.items()}


def in_conic_form(problem, seed=0, slacks=True):
    """An equivalent problem, whose first variables are those of `problem`."""
    disguise, end = Disguise(problem, seed, slacks), 0
    rows = [
        {**dict(enumerate(row)), None: offset}
        for row, offset in zip(problem.A.toarray(), problem.b, strict=True)
    ]
    for part in problem.domain:
        disguise.add(part, rows[end : (end := end + part.rows)])
    table = np.zeros((len(disguise.rows), len(disguise.c) + 1))
    for i, row in enumerate(disguise.rows):
        for key, value in row.items():
            table[i, -1 if key is None else key] = value
    objective = {"constant": problem.constant, "maximize": problem.maximize}
    return dds.Problem(disguise.c, table[:, :-1], disguise.domain, table[:, -1], **objective)
