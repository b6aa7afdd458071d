# build: glue
"""Warm starts: a well-centred point near the last solution, no closer than the change allows.

An LP gets one from any solution, whatever presolve has done since. Other sets have private state,
so there the run resumes from an earlier iterate, kept for the purpose.
"""

from libc.math cimport fabs, sqrt

from dds._core.barriers.block cimport View
from dds._core.kernels.memory cimport new_reals, reals_of
from dds._core.path.iterate cimport Iterate, view
from dds._core.kernels.vectors cimport add_both, clear, combine, copy

cdef int LONGEST_TRAIL = 12
cdef double TRAIL_SPACING = 0.4
# A stored iterate serves while the change makes its residuals at most this many times larger.
cdef double TOLERATED_GROWTH = 30.0


cdef inline void centre(double* s, double* v, double balance, double theta) noexcept nogil:
    """Keep s - balance v, and make the product theta."""
    cdef double difference = s[0] - balance * v[0]
    cdef double larger = 0.5 * (
        fabs(difference) + sqrt(difference * difference + 4.0 * balance * theta))
    s[0] = larger if difference > 0 else balance * theta / larger
    v[0] = theta / s[0]


def place_near(Iterate iterate, point):
    """Start an LP near `point`, a model's (x, y, z). False if that is too far from feasible."""
    cdef Py_ssize_t n = iterate.n, m = iterate.m, boxes = iterate.linear.boxes, i
    cdef Py_ssize_t inequalities = iterate.linear.inequalities
    cdef View at = view(iterate, 0, iterate.point)
    cdef const double* b = iterate.problem.b
    cdef const double* c = iterate.c
    cdef const double* width = iterate.linear.width
    cdef double* x = iterate.point
    cdef double* residual = iterate.dual_residual
    cdef double violation, harm = 0.0, primal = 0.0, dual = 0.0, sum_x = 0.0, sum_v = 0.0
    iterate.problem.scaled_point(point, x, at.v)
    copy(m, b, at.s)
    combine(n, -1.0, c, 0.0, c, residual)
    add_both(iterate.problem.a, iterate.n, x, at.v, at.s, residual)
    for i in range(m):
        violation = fabs(at.s[i]) if i >= inequalities else max(-at.s[i], 0.0)
        if i < boxes:
            violation = max(violation, at.s[i] - width[i])
        if i < inequalities:
            harm += fabs(at.v[i] * (at.s[i] - (width[i] if i < boxes and at.v[i] < 0 else 0.0)))
        else:
            harm += fabs(at.v[i] * at.s[i])
        primal += violation
        sum_v += fabs(at.v[i])
    for i in range(n):
        harm += fabs(x[i] * residual[i])
        dual += fabs(residual[i])
        sum_x += fabs(x[i])
    cdef double size_x = max(sum_x / max(n, 1), 1e-3), size_v = max(sum_v / max(m, 1), 1e-3)
    cdef double change = max(primal / max(m, 1) / size_x, dual / max(n, 1) / size_v)
    cdef double theta = max(
        harm / iterate.degree + 0.03 * size_x * size_v * change,
        1e-9 * size_x * size_v / iterate.degree)
    cdef double balance = 3.0 * sqrt(size_x / size_v)
    if not theta < size_x * size_v:
        return False
    for i in range(boxes):
        at.primal[i] = width[i] - at.s[i]
        at.dual[i], at.dual[boxes + i] = max(at.v[i], 0.0), max(-at.v[i], 0.0)
        centre(at.s + i, at.dual + i, balance, theta)
        centre(at.primal + i, at.dual + boxes + i, balance, theta)
        at.v[i] = at.dual[i] - at.dual[boxes + i]
    for i in range(boxes, inequalities):
        centre(at.s + i, at.v + i, balance, theta)
    clear(m - inequalities, at.s + inequalities)
    view(iterate, iterate.part_count - 1, iterate.point).dual[0] = theta
    return iterate.measure()


cdef class Trail:
    """The early iterates of the latest runs."""

    cdef Iterate iterate
    cdef list points    # (theta, primal error, dual error, vector), by falling theta

    def __init__(self, Iterate iterate):
        self.iterate = iterate
        self.points = []

    def clear(self):
        self.points.clear()

    def record(self):
        cdef Iterate iterate = self.iterate
        if len(self.points) == LONGEST_TRAIL:
            return
        if self.points and iterate.theta > TRAIL_SPACING * self.points[len(self.points) - 1][0]:
            return
        vector = new_reals(iterate.length)
        copy(iterate.length, iterate.point, reals_of(vector))
        self.points.append((iterate.theta, iterate.primal_error, iterate.dual_error, vector))

    def resume(self):
        """Go to the last iterate whose residuals the new data has not made much worse."""
        cdef Iterate iterate = self.iterate
        while self.points:
            _theta, primal, dual, vector = self.points.pop()
            copy(iterate.length, reals_of(vector), iterate.point)
            allowed = TOLERATED_GROWTH * max(primal, dual)
            if iterate.measure() and max(iterate.primal_error, iterate.dual_error) <= allowed:
                return True
        return False
