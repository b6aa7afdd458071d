"""Errors beside their own terms, for problems with rotated cones.

The sides of |z|^2 <= 2uv trade against each other without limit, so the data of such a problem does
not tell the size of its solution. Errors that are measured against 1 can then be far too strict
for a large entry, and blind to a small one.
"""

from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.vectors cimport largest
from dds._core.path.iterate cimport view

# What rounding may leave of a residual, relative to its terms.
cdef double TERM_ROUNDING = 2e-15
# The digits of its own that an objective may lack, and the share of a datum's terms that the
# residual may be at the default tolerance.
cdef double OBJECTIVE_SLACK = 10.0
cdef double DROWNING = 1e-3


cdef struct Resolution:
    double primal_error     # beyond rounding
    double dual_error
    double error            # whatever the units of rows, columns and objective


cdef double spread(Py_ssize_t count, const double* values) noexcept:
    cdef double least = 1.0, greatest = 1.0
    cdef Py_ssize_t i
    for i in range(count):
        if values[i] != 0:
            least, greatest = min(least, fabs(values[i])), max(greatest, fabs(values[i]))
    return greatest / least


cdef double spread_of(Iterate iterate) noexcept:
    """How far from unit size the offsets and costs could put a solution."""
    return spread(iterate.m, iterate.problem.b) * spread(iterate.n, iterate.c) * max(
        largest(iterate.linear.boxes, iterate.linear.width), 1.0)


cdef Resolution resolution_of(Iterate iterate) noexcept:
    cdef Rows a = iterate.problem.a, curvature = iterate.problem.p
    cdef const double* x = iterate.point
    cdef const double* v = iterate.point + iterate.dual_start
    cdef const double* b = iterate.problem.b
    cdef double* column_terms = iterate.work
    cdef Resolution out = Resolution(
        iterate.linear.box_violation(view(iterate, 0, iterate.point)), 0.0, 0.0)
    cdef double terms, miss, drowned = 0.0, cost_terms = iterate.curvature
    cdef Py_ssize_t i, j, p
    for j in range(iterate.n):
        column_terms[j] = fabs(iterate.c[j])
    for j in range(curvature.count):
        for p in range(curvature.start[j], curvature.start[j + 1]):
            column_terms[j] += fabs(curvature.value[p] * x[curvature.index[p]])
    for i in range(iterate.m):
        terms, miss = fabs(b[i]), fabs(iterate.primal_residual[i])
        for p in range(a.start[i], a.start[i + 1]):
            terms += fabs(a.value[p] * x[a.index[p]])
            column_terms[a.index[p]] += fabs(a.value[p] * v[i])
        out.primal_error = max(
            out.primal_error, (miss - TERM_ROUNDING * terms) * iterate.row_weight[i])
        if b[i] != 0:
            drowned = max(drowned, miss / terms)
    for j in range(iterate.n):
        terms, miss = column_terms[j], fabs(iterate.dual_residual[j])
        out.dual_error = max(out.dual_error, miss - TERM_ROUNDING * terms)
        if iterate.c[j] != 0:
            drowned = max(drowned, miss / terms)
            cost_terms += fabs(iterate.c[j] * x[j])
    out.error = 1e-8 * (drowned / DROWNING) ** 2
    if cost_terms > 0:
        # An objective that is smaller than the spread of the data can explain is zero.
        terms = max(cost_terms, spread_of(iterate) ** -2)
        miss = fabs(iterate.objective - iterate.dual_objective) + 0.1 * iterate.hidden_error
        out.error = max(out.error, miss / (OBJECTIVE_SLACK * terms))
    return out
