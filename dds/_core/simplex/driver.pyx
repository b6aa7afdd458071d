"""Crossover and ranging, as Python calls them. Each call frees the GIL.

The problem is to minimize c'x with lower <= Ax + b <= upper, and no bounds are crossed. Now and
then `checkpoint` gets the predicted nanoseconds since its last call, and may raise to end the work.
"""

from dds._core.kernels.memory cimport ints_of, reals_of, require_memory
from dds._core.kernels.vectors cimport largest

import numpy as np

include "lines.pxi"
include "meter.pxi"
include "form.pxi"
include "scaling.pxi"
include "sorting.pxi"
include "elimination.pxi"
include "markowitz.pxi"
include "long_rows.pxi"
include "dense.pxi"
include "sweeps.pxi"
include "factor.pxi"
include "tableau.pxi"
include "ratio_tests.pxi"
include "crash.pxi"
include "conditioning.pxi"
include "pushes.pxi"
include "pricing.pxi"
include "patience.pxi"
include "dual_simplex.pxi"
include "primal_simplex.pxi"
include "clean_up.pxi"
include "vertex.pxi"
include "ranging.pxi"

cdef double TOLERANCE = 1e-9
# A large unit counts only up to this, or with this share: small costs matter beside penalties.
cdef double MODEST_UNIT = 10
cdef double SHARE_OF_UNIT = 1e-5
# What a push ignores, a simplex step can still put right.
cdef double LEAST_PUSH_PIVOT = 1e-6
cdef double LEAST_SIMPLEX_PIVOT = 1e-7
cdef double TIGHTENING = 0.01


cdef Tableau new_tableau(matrix, b, lower, upper, c, held, checkpoint, bint rescales=True):
    if not (matrix.shape == (len(b), len(c)) and len(lower) == len(upper) == len(b)):
        raise ValueError("the matrix and the vectors do not fit together")
    require_memory(50.0 * len(matrix.data) + 300.0 * len(b) + 200.0 * len(c), "a basis")
    return Tableau(Form(matrix, b, lower, upper, c, held, rescales), Meter(checkpoint))


cdef double tolerance_for(double unit, double peak) noexcept nogil:
    return TOLERANCE * max(min(peak, 1.0), min(unit, MODEST_UNIT), SHARE_OF_UNIT * unit)


cdef class Crossover:
    """Goes from x and y near a solution to a basis that is about as near to optimal."""

    cdef Tableau tableau

    def __init__(self, matrix, b, lower, upper, c, x, y, checkpoint, rescales=True):
        if len(x) != len(c) or len(y) != len(b):
            raise ValueError("the point does not have the shape of the problem")
        cdef Tableau t = new_tableau(matrix, b, lower, upper, c, None, checkpoint, rescales)
        cdef const double* values = reals_of(x)
        cdef const double* multipliers = reals_of(y)
        self.tableau = t
        with nogil:
            t.restore_data()
            take_iterate(t, values, multipliers)
            find_units(t)
            t.primal_tolerance = tolerance_for(t.primal_unit, largest(t.count, t.x))
            t.dual_tolerance = tolerance_for(t.dual_unit, largest(t.count, t.cost))
            t.least_pivot = LEAST_PUSH_PIVOT
            crash(t)
            improve_condition(t)
            push_primal(t)
            t.restore_data()
            push_dual(t)
            t.least_pivot = LEAST_SIMPLEX_PIVOT

    @property
    def steps(self):
        """Pushes and simplex steps so far."""
        return self.tableau.steps

    @property
    def error(self):
        """After a clean-up: the largest error that no step could remove, in tolerances."""
        return worst_error(self.tableau)

    def clean_up(self):
        """Take simplex steps until none is left to take. False if they did not come to an end."""
        cdef Tableau t = self.tableau
        cdef Pricing by_value = Pricing(t.count), by_price = Pricing(t.count)
        cdef bint has_ended
        with nogil:
            has_ended = clean_up(t, by_value, by_price)
        return has_ended

    def tighten(self):
        """Have the next clean-up tolerate less."""
        self.tableau.primal_tolerance *= TIGHTENING
        self.tableau.dual_tolerance *= TIGHTENING
        self.tableau.least_pivot *= TIGHTENING
        self.tableau.is_suspect = True

    def vertex(self):
        """x, y and the basis, which is None if the problem has no n independent rows."""
        cdef Tableau t = self.tableau
        x, y = np.empty(t.form.n), np.zeros(t.form.given.count)
        basis = np.zeros(t.form.given.count, np.int32)
        is_vertex = write_vertex(t, reals_of(x), reals_of(y), ints_of(basis))
        return x, y, basis.astype(np.int8) if is_vertex else None


def leeways(matrix, b, lower, upper, c, basis, checkpoint):
    """How far each cost may fall and rise, and each bound that holds a row; 0 for the other rows.

    `basis` is optimal. The answer is None if the rows that it holds are not n independent ones.
    """
    if len(basis) != len(b):
        raise ValueError("the basis does not have the shape of the problem")
    held = np.ascontiguousarray(basis, np.int32)
    cdef Tableau t = new_tableau(matrix, b, lower, upper, c, held, checkpoint)
    costs, bounds = np.zeros((2, len(c))), np.zeros((2, len(b)))
    cdef double* of_costs = reals_of(costs)
    cdef double* of_bounds = reals_of(bounds)
    cdef const int* sides = ints_of(held)
    cdef bint is_basis
    with nogil:
        is_basis = read_basis(t, sides)
        if is_basis:
            solve_anew(t)
            range_costs(t, of_costs, of_costs + t.form.n)
            range_bounds(t, of_bounds, of_bounds + t.form.given.count)
    return (costs, bounds) if is_basis else None
