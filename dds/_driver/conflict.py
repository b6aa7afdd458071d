"""From any proof that linear rows are infeasible to one that needs each of its rows.

The multipliers with A'y = 0 form a cone. The rows of an extreme ray of it are dependent, and any
fewer are independent, so that they can all be met (Gleeson and Ryan). Crossover finds such a ray as
a vertex of a section of the cone.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np
import scipy.sparse as sp

from dds._common.callers import warn_caller
from dds._common.floats import largest
from dds._common.types import Reals
from dds._core.simplex.driver import Crossover
from dds._data.builders import lp
from dds._data.intervals import row_bounds
from dds._data.problem import Problem, layout_of
from dds._data.result import Conflict, Result
from dds._driver.monitor import OutOfTime
from dds._driver.settings import Settings
from dds._driver.solve import solve_problem
from dds._proof.certificates import Certifier

# A proof with no more rows is not worth a search of the whole problem for a better one.
_FEW_ROWS = 10
_ROUNDS = 4
# Smaller weights at a vertex are rounding: beside the largest, and beside what they were before.
_NOISE_IN_SEARCH = 1e-15
_NOISE_IN_ROUND = 1e-12


def narrowed(problem: Problem, infeasible: Result, settings: Settings) -> list[Conflict]:
    if layout_of(problem).crossed or np.count_nonzero(infeasible.y) == 1:
        return infeasible.conflict[:1]
    search, best = _Search(problem, infeasible, settings), None
    cause = "no vertex among the proofs passed the test of a proof"
    try:
        if np.count_nonzero(infeasible.y) > _FEW_ROWS:
            for y in search.rounds_from_widest():
                best = y
        if best is None or np.count_nonzero(best) > np.count_nonzero(infeasible.y):
            for y in search.rounds(infeasible.y, best):
                best = y
    except OutOfTime:
        cause = "the time limit was reached"
    if best is None:
        warn_caller(f"the conflict may not be minimal: {cause}")
        return infeasible.conflict
    return replace(infeasible, y=best / largest(best)).conflict


class _Section:
    """An LP over proofs. Its variables are weights of the finite bounds, in given units.

    It maximizes by how much the rows contradict each other, for a fixed sum of the weights.
    """

    def __init__(
        self, problem: Problem, row_units: Reals, column_units: Reals, total: float
    ) -> None:
        lower, upper = row_bounds(problem)
        at_upper, at_lower = (
            np.flatnonzero(np.isfinite(side) & (row_units > 0)) for side in (upper, lower)
        )
        self.rows, self._count = np.concatenate([at_upper, at_lower]), len(lower)
        self.units = np.concatenate([row_units[at_upper], -row_units[at_lower]])
        bounds = np.concatenate([upper[at_upper], lower[at_lower]])
        slacks = self.units * (bounds - problem.b[self.rows])
        columns = np.flatnonzero(column_units)
        entries = problem.A[self.rows][:, columns].tocoo()
        entries.data = entries.data * self.units[entries.row] / column_units[columns][entries.col]
        sides = np.append(np.zeros(len(columns)), total)
        matrix = sp.vstack([entries.T, sp.csr_array(np.ones((1, len(self.rows))))])
        self.program = lp(slacks, matrix, sides, sides, 0.0)

    def multipliers(self, weights: Reals, noise: float) -> Reals:
        terms = np.where(weights > noise, self.units * weights, 0.0)
        return np.bincount(self.rows, terms, self._count).astype(float)


class _Search:
    """Its iterators yield proofs that are vertices, each with fewer rows than the last."""

    def __init__(self, problem: Problem, infeasible: Result, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._certifier, self._magnitudes = Certifier(problem), abs(problem.A)
        limit = math.inf if settings.time_limit is None else settings.time_limit
        self._deadline = perf_counter() + limit - infeasible.times["total"]

    def rounds_from_widest(self) -> Iterator[Reals]:
        """Begin at the rows that miss by most. They tend to be few, and are plain to any solver."""
        m, n = self._problem.A.shape
        section = _Section(self._problem, np.ones(m), np.ones(n), m)
        self._check_clock()
        settings = Settings(
            time_limit=self._deadline - perf_counter(), verbose=self._settings.verbose
        )
        interior = solve_problem(section.program, settings, None, False)
        if (weights := self._vertex(section.program, interior.x, interior.y, True)) is not None:
            y = section.multipliers(weights, _NOISE_IN_SEARCH * largest(weights))
            if is_proof := self._proves(y):
                yield y
            yield from self.rounds(y, y if is_proof else None)

    def rounds(self, y: Reals, best: Reals | None) -> Iterator[Reals]:
        """Each round solves in units that make the last multipliers all one.

        So the smallest are as accurate as the largest, and the sum of weights counts rows.
        """
        for _ in range(_ROUNDS):
            if not y.any():
                return
            terms = self._magnitudes.T @ np.abs(y)
            # Another row may join if it has only these columns, at a size that they can bear.
            with np.errstate(divide="ignore", over="ignore"):
                bearable = np.nan_to_num(1 / (self._magnitudes @ (1 / terms)), posinf=0.0)
            units = np.where(y != 0, np.abs(y), bearable)
            section = _Section(self._problem, units, terms, int(np.count_nonzero(y)))
            start = (section.units * y[section.rows] > 0).astype(float)
            program = section.program
            if (weights := self._vertex(program, start, np.zeros(len(program.b)), False)) is None:
                return
            y = section.multipliers(weights, _NOISE_IN_ROUND)
            if self._proves(y):
                if best is not None and np.count_nonzero(y) >= np.count_nonzero(best):
                    return
                yield (best := y)

    def _vertex(self, program: Problem, x: Reals, y: Reals, rescales: bool) -> Reals | None:
        self._check_clock()
        data = program.A, program.b, *row_bounds(program), program.c
        crossover = Crossover(*data, x, y, self._check_clock, rescales)
        if not rescales:
            crossover.tighten()
        return crossover.vertex()[0] if crossover.clean_up() else None

    def _proves(self, y: Reals) -> bool:
        with np.errstate(all="ignore"):
            return self._certifier.farkas(y).error <= self._settings.tol

    def _check_clock(self, cost: float = 0.0) -> None:
        if perf_counter() >= self._deadline:
            raise OutOfTime
