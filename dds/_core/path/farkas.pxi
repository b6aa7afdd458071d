"""An exact proof of infeasibility, long before the iterate itself is one.

On the path A'v = c, which is small only next to a huge v. The step with A'dv = -c that is shortest
in the local norm removes it outright, and stays in the dual cone once v is moderately large.
"""

from libc.math cimport INFINITY

from dds._core.barriers.block cimport Block, Target
from dds._core.kernels.vectors cimport add_transposed, clear, combine, copy, largest
from dds._core.linalg.system cimport Equations
from dds._core.path.directions cimport Directions
from dds._core.path.iterate cimport Iterate, view

cdef double FADING = 0.9


cdef bint stays_interior(Iterate iterate, double* step) noexcept nogil:
    cdef double[2] limits = [0.0, 0.0]
    cdef Py_ssize_t k
    for k in range(iterate.part_count):
        (<Block>iterate.parts[k].block).reach(
            view(iterate, k, iterate.point), view(iterate, k, step), limits)
        if not limits[1] < 1 or not (<Block>iterate.parts[k].block).admits(
            view(iterate, k, iterate.point), view(iterate, k, step), 1.0, 0.0
        ):
            return False
    return True


cdef void sharpen(Directions directions, Iterate iterate, double* step,
                  double* correction) noexcept nogil:
    cdef Py_ssize_t n = iterate.n, m = iterate.m, dual = iterate.dual_start, _solve
    cdef double* residual = directions.error + m
    cdef Target nothing = Target(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    cdef Equations equations
    cdef double size, before = INFINITY, error
    clear(m, directions.error)
    clear(iterate.length, step)
    combine(n, 1.0, iterate.dual_residual, 1.0, iterate.c, residual)
    combine(iterate.problem.p.count, 1.0, residual, 1.0, iterate.slope, residual)
    for _solve in range(MOST_SHARPENINGS):
        equations = directions.aim(&nothing, iterate.point, correction, directions.g[0])
        equations.primal, equations.dual, equations.share = directions.error, residual, 1.0
        iterate.system.solve(1, &equations)
        directions.complete(correction, directions.g[0], 0.0)
        combine(iterate.length - dual, 1.0, step + dual, 1.0, correction + dual, step + dual)
        if not stays_interior(iterate, step):
            return
        add_transposed(iterate.problem.a, iterate.n, correction + dual, residual)
        size = largest(n, residual)
        if not 1e-17 * iterate.dual_size < size < 0.25 * before:
            break
        before = size
    combine(iterate.length, 1.0, iterate.point, 1.0, step, step)
    clear(n, residual)
    add_transposed(iterate.problem.a, iterate.n, step + dual, residual)
    error = iterate.farkas_ratio(largest(n, residual), iterate.dual_value(step))
    if error < iterate.sharpened_error:
        iterate.sharpened_error = error
        copy(m, step + dual, iterate.sharpened)


# With the current factor, look for a proof of infeasibility next to the iterate, and leave it in
# `iterate.sharpened`. Both vectors are scratch. `lead` is that of the dual objective, a step ago.
cdef void sharpen_farkas(Directions directions, double* step, double* correction,
                         double* lead) noexcept nogil:
    cdef double dual = directions.iterate.dual_objective, primal = directions.iterate.objective
    # Only kappa lifts the dual objective above the primal for good. A lead that fades is the
    # residuals' doing.
    cdef bint is_fading = dual - primal < FADING * lead[0]
    lead[0] = dual - primal
    if 0 < 0.99 * dual > primal and not is_fading:
        sharpen(directions, directions.iterate, step, correction)
