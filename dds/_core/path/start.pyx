"""Starting points: Mehrotra's for an LP, and a point of the path of a fitting size otherwise."""

from dds._core.barriers.block cimport Block, View
from dds._core.barriers.linear.interval cimport IntervalBlock
from dds._core.linalg.system cimport Equations
from dds._core.path.iterate cimport Iterate, view
from dds._core.kernels.vectors cimport clear, combine, copy, largest

# A bound further away than this, in units of the typical one, counts less and less.
cdef double FAR = 1e3
# The shift may put the two distances of a box at most this many widths apart. Far outside a narrow
# box, as of a binary variable, the path would take long to come back.
cdef double MOST_WIDTHS = 5.0
# Sets that are no cones have units. In those, a wider box says little of where a variable lies,
# and slacks start at this share of the estimate's largest row.
cdef double NARROW_BOX = 3.0
cdef double MISS_SHARE = 0.2


cdef inline double nearness(double distance) noexcept nogil:
    return 1.0 if distance <= FAR else max((FAR / distance) ** 2, 1e-100)


cdef void place(Iterate iterate, Py_ssize_t first, double size, double theta) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(first, iterate.part_count):
        (<Block>iterate.parts[k].block).start(view(iterate, k, iterate.point), size, theta)


cdef bint estimate(Iterate iterate, double* primal, double* dual) noexcept nogil:
    """The x with s nearest to each block's unit point, and the least v with A'v = c."""
    cdef Py_ssize_t n = iterate.n, m = iterate.m, linear = iterate.linear.rows, i
    cdef const double* b = iterate.problem.b
    cdef double* weight = dual      # until the solve fills it
    cdef double* zero = iterate.work
    cdef double* offset = iterate.primal_residual
    cdef double upper
    cdef Equations[2] equations
    clear(iterate.length, iterate.point)
    place(iterate, 0, 1.0, 1.0)
    iterate.theta = 1.0
    if not iterate.scale():
        return False
    copy(linear, b, offset)
    combine(m - linear, 1.0, b + linear, -1.0, iterate.point + n + linear, offset + linear)
    for i in range(iterate.linear.inequalities):
        weight[i] = nearness(b[i])
    for i in range(iterate.linear.boxes):
        upper = nearness(iterate.linear.width[i] - b[i])
        weight[i] += upper
        offset[i] -= iterate.linear.width[i] * upper / weight[i]
        if not iterate.problem.all_cones:
            weight[i] *= max(min(NARROW_BOX / iterate.linear.width[i], 1.0) ** 2, 1e-100)
    iterate.linear.use_weights(weight)
    if not iterate.system.factorize(1.0, 1.0):
        return False
    clear(max(n, m), zero)
    equations[0] = Equations(zero, offset, zero, 1.0, primal, primal + n,
                             primal + iterate.dual_start)
    equations[1] = Equations(zero, zero, iterate.c, -1.0, dual, dual + n,
                             dual + iterate.dual_start)
    iterate.system.solve(2, equations)
    if iterate.problem.p.count:
        # The first solve's multipliers pay for Px. Without inequalities the sum is the solution.
        combine(m, 1.0, dual + iterate.dual_start, 1.0, primal + iterate.dual_start,
                dual + iterate.dual_start)
        if iterate.is_linear and not iterate.linear.inequalities:
            combine(n, 1.0, primal, 1.0, dual, primal)
    for i in range(m):
        primal[n + i] += b[i] - offset[i]
    return True


cdef struct Survey:
    double lowest_s
    double lowest_v
    double sum_s
    double sum_v
    double products
    double count


cdef inline void note(Survey* survey, double s, double v, double distance) noexcept nogil:
    if distance <= FAR or s <= FAR:
        survey.lowest_s = min(survey.lowest_s, s)
        survey.lowest_v = min(survey.lowest_v, v)
        survey.sum_s += s
        survey.sum_v += v
        survey.products += s * v
        survey.count += 1


cdef inline void shift(double* s, double* v, double distance, double primal, double dual,
                       double theta) noexcept nogil:
    cdef bint far = distance > FAR and s[0] > FAR
    s[0] += primal
    v[0] = theta / s[0] if far else v[0] + dual


cdef inline void narrow(double* lower, double* upper, double* lower_v, double* upper_v,
                        double width) noexcept nogil:
    """Both multipliers rise alike, which keeps the products and the dual residual."""
    cdef double factor = max(MOST_WIDTHS * width / (lower[0] + upper[0]), 1e-6)
    cdef double rise = (1.0 / factor - 1.0) * min(lower_v[0], upper_v[0])
    if factor < 1:
        lower[0], upper[0] = factor * lower[0], factor * upper[0]
        lower_v[0], upper_v[0] = lower_v[0] + rise, upper_v[0] + rise


cdef double mehrotra(IntervalBlock linear, View point, const double* b) noexcept nogil:
    """Shift the estimates inside, and return the mean product."""
    cdef Survey survey = Survey(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    cdef Py_ssize_t boxes = linear.boxes, i
    cdef double* upper_v = point.dual + boxes
    cdef double primal, dual, products, theta, count
    for i in range(boxes):
        point.primal[i] = linear.width[i] - point.s[i]
        point.dual[i] = point.v[i] * nearness(b[i]) / (
            nearness(b[i]) + nearness(linear.width[i] - b[i]))
        upper_v[i] = point.dual[i] - point.v[i]
        note(&survey, point.s[i], point.dual[i], b[i])
        note(&survey, point.primal[i], upper_v[i], linear.width[i] - b[i])
    for i in range(boxes, linear.inequalities):
        note(&survey, point.s[i], point.v[i], b[i])
    count = max(survey.count, 1.0)
    primal = max(-1.5 * survey.lowest_s, 1e-2)
    dual = max(-1.5 * survey.lowest_v, 1e-2)
    products = survey.products + primal * survey.sum_v + dual * survey.sum_s + count * primal * dual
    primal, dual = (primal + 0.5 * products / (survey.sum_v + count * dual),
                    dual + 0.5 * products / (survey.sum_s + count * primal))
    theta = (survey.products + primal * survey.sum_v + dual * survey.sum_s) / count + primal * dual
    for i in range(boxes):
        shift(point.s + i, point.dual + i, b[i], primal, dual, theta)
        shift(point.primal + i, upper_v + i, linear.width[i] - b[i], primal, dual, theta)
        narrow(point.s + i, point.primal + i, point.dual + i, upper_v + i, linear.width[i])
        point.v[i] = point.dual[i] - upper_v[i]
    for i in range(boxes, linear.inequalities):
        shift(point.s + i, point.v + i, b[i], primal, dual, theta)
    clear(linear.rows - linear.inequalities, point.s + linear.inequalities)
    return theta


cdef bint cold_start(Iterate iterate) noexcept nogil:
    cdef double* primal = iterate.scratch[0]
    cdef double* dual = iterate.scratch[1]
    cdef Py_ssize_t n = iterate.n, m = iterate.m, linear = iterate.linear.rows, i
    cdef double* s = iterate.point + n
    cdef double* v = iterate.point + iterate.dual_start
    cdef double size = 1.0, theta, unit_v
    if not estimate(iterate, primal, dual):
        return False
    # It is zero at the analytic centre of a bounded set.
    unit_v = largest(m - linear, v + linear)
    unit_v = unit_v if unit_v > 1e-3 else 1.0
    copy(n + m, primal, iterate.point)
    copy(m, dual + iterate.dual_start, v)
    if iterate.is_linear:
        place(iterate, 1, 1.0, mehrotra(iterate.linear, view(iterate, 0, iterate.point),
                                        iterate.problem.b))
        return iterate.measure()

    if iterate.problem.all_cones:
        size = max(size, largest(m - linear, s + linear))
        for i in range(iterate.linear.inequalities):
            size = max(size, -s[i])
    else:
        size = max(size, MISS_SHARE * largest(m - linear, s + linear))
    theta = max(largest(m - linear, v + linear) / unit_v, largest(iterate.linear.inequalities, v))
    theta = size * (theta if theta > 1e-12 else 1.0)
    place(iterate, 0, size, theta)
    return iterate.measure() and make_room(iterate, size, theta)


cdef bint make_room(Iterate iterate, double size, double theta) noexcept nogil:
    """Start a matrix inequality far inside if its multiplier is infeasible.

    That may have no interior, and then the matrix grows without bound, which takes many steps.
    A matrix variable, which has most of the unknowns, was found to gain nothing.
    """
    cdef double room = 1.0
    cdef Py_ssize_t k
    for k in range(iterate.part_count):
        room = max(room, (<Block>iterate.parts[k].block).start_room)
    room *= min(iterate.dual_error / theta * size, 1.0)
    if not room > 1 or 2 * iterate.n >= iterate.m + iterate.problem.equalities:
        return True
    place(iterate, 0, room * size, room * theta)
    return iterate.measure()
