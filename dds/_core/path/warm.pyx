# build: glue
"""Warm starts: a point near the last solution, no closer to the boundary than the change allows.

Intervals, and sets that know their central path, get one from any solution, whatever presolve has
done since. With other sets the run resumes from an earlier iterate, kept for the purpose.
"""

from libc.math cimport fabs, sqrt

from dds._core.barriers.block cimport Block, View
from dds._core.kernels.memory cimport new_reals, reals_of
from dds._core.kernels.vectors cimport add_both, clear, combine, copy, multiply
from dds._core.path.iterate cimport Iterate, view

# Every slack and multiplier of an LP rises by this many times the typical change, in units of its
# kind's mean. Equal products alone would leave the large ones no partner to trade with.
cdef double SHIFT_PER_CHANGE = 4.0
cdef double MOST_SHIFT = 0.1
# No product stays under this share of their mean.
cdef double LEAST_PRODUCT = 0.1
# With curved sets, theta over the mean multiplier is this many times the change's root mean square.
cdef double THETA_PER_CHANGE = 0.2
cdef double LEAST_THETA = 1e-5
cdef double MOST_THETA = 0.03
cdef double MOST_CURVED_CHANGE = 0.5
# There a half-line gets more room than a term.
cdef double LINEAR_ROOM = 3.0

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


def place_near(Iterate iterate, point, sets, change):
    """Start near `point`, a model's (x, y, z). False if the `Change` since then is too great."""
    cdef Py_ssize_t n = iterate.n, boxes = iterate.linear.boxes, i
    cdef View at = view(iterate, 0, iterate.point)
    cdef double* residual = iterate.dual_residual
    clear(iterate.length, iterate.point)
    iterate.problem.scaled_point(point, iterate.point, at.v)
    copy(iterate.m, iterate.problem.b, at.s)
    clear(n, residual)
    if iterate.problem.p.count:
        multiply(iterate.problem.p, iterate.point, residual)
    combine(n, -1.0, iterate.c, -1.0, residual, residual)
    add_both(iterate.problem.a, n, iterate.point, at.v, at.s, residual)
    price_bounds(iterate)
    for i in range(boxes):
        at.primal[i] = iterate.linear.width[i] - at.s[i]
        at.dual[i], at.dual[boxes + i] = max(at.v[i], 0.0), max(-at.v[i], 0.0)
    cdef double theta = (
        place_curved(iterate, sets, change.rms) if sets else place_linear(iterate, change.typical))
    for i in range(boxes):
        at.v[i] = at.dual[i] - at.dual[boxes + i]
    i = iterate.linear.inequalities
    clear(iterate.linear.rows - i, at.s + i)
    view(iterate, iterate.part_count - 1, iterate.point).dual[0] = theta
    return theta > 0 and iterate.measure()


cdef void price_bounds(Iterate iterate) noexcept:
    """Give a variable's dual residual to its bound, as far as the multiplier's sign allows."""
    cdef double* v = iterate.point + iterate.dual_start
    cdef double* residual
    cdef double sign, price
    cdef Py_ssize_t i
    for i in range(iterate.linear.rows):
        if iterate.problem.source[i] < 0:
            residual = iterate.dual_residual - 1 - iterate.problem.source[i]
            sign = iterate.problem.a.value[iterate.problem.a.start[i]]
            price = v[i] - sign * residual[0]
            if iterate.linear.boxes <= i < iterate.linear.inequalities:
                price = max(price, 0.0)
            residual[0] += sign * (price - v[i])
            v[i] = price


cdef double place_linear(Iterate iterate, double change) noexcept:
    """Returns theta, or zero for no start."""
    cdef Py_ssize_t n = iterate.n, m = iterate.m, boxes = iterate.linear.boxes, i
    cdef Py_ssize_t inequalities = iterate.linear.inequalities
    cdef View at = view(iterate, 0, iterate.point)
    cdef const double* x = iterate.point
    cdef const double* residual = iterate.dual_residual
    cdef double violation, harm = 0.0, primal = 0.0, dual = 0.0, sum_x = 0.0, sum_v = 0.0
    for i in range(m):
        violation = fabs(at.s[i]) if i >= inequalities else max(-at.s[i], 0.0)
        primal += max(violation, -at.primal[i]) if i < boxes else violation
        harm += fabs(at.v[i] * (at.primal[i] if i < boxes and at.v[i] < 0 else at.s[i]))
        sum_v += fabs(at.v[i])
    for i in range(n):
        harm += fabs(x[i] * residual[i])
        dual += fabs(residual[i])
        sum_x += fabs(x[i])
    cdef double size_x = max(sum_x / max(n, 1), 1e-3), size_v = max(sum_v / max(m, 1), 1e-3)
    cdef double error = max(primal / max(m, 1) / size_x, dual / max(n, 1) / size_v)
    cdef double least = max(
        harm / iterate.degree + 0.03 * size_x * size_v * error,
        1e-9 * size_x * size_v / iterate.degree)
    if not least < size_x * size_v:
        return 0.0
    cdef double shift = min(SHIFT_PER_CHANGE * change, MOST_SHIFT)
    cdef double balance = 3.0 * sqrt(size_x / size_v)
    cdef double mean = move_inside(iterate, shift * size_x, shift * size_v, balance, 0.0)
    least = max(least, LEAST_PRODUCT * mean)
    return max(move_inside(iterate, 0.0, 0.0, balance, least), least)


cdef double place_curved(Iterate iterate, sets, double change) except -1:
    """Returns theta, or zero for no start."""
    cdef View at = view(iterate, 0, iterate.point)
    cdef Py_ssize_t members = iterate.linear.inequalities + iterate.linear.boxes, i, k
    cdef double total = 0.0
    cdef Block block
    if not change < MOST_CURVED_CHANGE:
        return 0.0
    for i in range(iterate.m):
        if not iterate.linear.inequalities <= i < iterate.linear.rows:
            total += fabs(at.v[i])
    for part in sets:
        members += len(part._member_starts()) - 1
    cdef double size_v = max(total / members, 1e-9), balance = 0.5 / size_v
    cdef double theta = size_v * min(max(THETA_PER_CHANGE * change, LEAST_THETA), MOST_THETA)
    move_inside(iterate, 0.0, 0.0, balance, LINEAR_ROOM * theta)
    for k, part in enumerate(sets, 1):
        block, at = iterate.blocks[k], view(iterate, k, iterate.point)
        z, y = new_reals(block.rows), new_reals(block.rows)
        copy(block.rows, at.s, reals_of(z))
        combine(block.rows, -1.0, at.v, 0.0, at.v, reals_of(y))
        z, y = part._path_point(z, y, theta, balance)
        copy(block.rows, reals_of(z), at.s)
        combine(block.rows, -1.0, reals_of(y), 0.0, reals_of(y), at.v)
    return theta


cdef double move_inside(Iterate iterate, double primal, double dual, double balance,
                        double least) noexcept:
    """Shift every half-line's pair, and raise its product to `least`. Returns the mean product."""
    cdef View at = view(iterate, 0, iterate.point)
    cdef Py_ssize_t boxes = iterate.linear.boxes, count = iterate.linear.inequalities + boxes, k
    cdef double total = 0.0
    cdef double* s
    cdef double* v
    for k in range(count):
        s = at.primal + k if k < boxes else at.s + k - boxes
        v = at.dual + (k + boxes) % (2 * boxes) if k < 2 * boxes else at.v + k - boxes
        s[0], v[0] = max(s[0], 0.0) + primal, max(v[0], 0.0) + dual
        if s[0] * v[0] < least:
            centre(s, v, balance, least)
        total += s[0] * v[0]
    return total / max(count, 1)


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
