"""Linear rows: boxes, half-lines and equalities.

A box is two half-lines on one row. Its private primal is the distance to the upper bound, which
need not agree with s at the start; its private dual is the lower, then the upper multiplier.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, hypot, log

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.linear.half_lines cimport Lines, aim_lines, lines_interior, reach_lines
from dds._core.kernels.memory cimport reals_of
from dds._core.kernels.simd cimport for_each, max_of, sum_of, vectorized
from dds._core.kernels.vectors cimport clear, combine, copy, dot


cdef struct Boxes:
    Lines lower
    Lines upper
    const double* width
    double* v
    double* h
    double* residual
    double* g
    double share


cdef inline void weigh_line(void* data, Py_ssize_t i) noexcept nogil:
    cdef Boxes* b = <Boxes*>data
    b.h[i] = b.v[i] / b.lower.s[i]


cdef inline void weigh_box(void* data, Py_ssize_t i) noexcept nogil:
    cdef Boxes* b = <Boxes*>data
    cdef double residual = b.width[i] - b.lower.s[i] - b.upper.s[i]
    # Chasing a rounding error would swamp a distance that is smaller still.
    b.residual[i] = residual if fabs(residual) > 2 * DBL_EPSILON * b.width[i] else 0.0
    b.h[i] = b.lower.v[i] / b.lower.s[i] + b.upper.v[i] / b.upper.s[i]
    b.v[i] = b.lower.v[i] - b.upper.v[i]


cdef inline void aim_box(void* data, Py_ssize_t i) noexcept nogil:
    cdef Boxes* b = <Boxes*>data
    cdef double removed = b.share * b.residual[i]
    b.upper.ds[i] = removed
    b.g[i] = b.lower.dv[i] - b.upper.dv[i] + b.upper.v[i] / b.upper.s[i] * removed


cdef inline double complete_box(void* data, Py_ssize_t i) noexcept nogil:
    cdef Boxes* b = <Boxes*>data
    cdef double change = b.lower.s[i] * b.lower.dv[i] + b.upper.s[i] * b.upper.dv[i]
    cdef double ds_upper = b.upper.ds[i] - b.lower.ds[i]
    cdef double dv_upper = b.upper.dv[i] - b.upper.v[i] / b.upper.s[i] * ds_upper
    b.lower.dv[i] -= b.lower.v[i] / b.lower.s[i] * b.lower.ds[i]
    b.upper.ds[i] = ds_upper
    b.upper.dv[i] = dv_upper
    return change + b.residual[i] * dv_upper


cdef inline double box_error(void* data, Py_ssize_t i) noexcept nogil:
    cdef Boxes* b = <Boxes*>data
    return fabs(b.width[i] - b.lower.s[i] - b.upper.s[i]) / (1.0 + b.width[i])


cdef vectorized weigh(Boxes b, Py_ssize_t inequalities) noexcept nogil:
    for_each(weigh_box, &b, 0, b.lower.count)
    for_each(weigh_line, &b, b.lower.count, inequalities)


cdef vectorized aim_boxes(Boxes b) noexcept nogil:
    for_each(aim_box, &b, 0, b.lower.count)


cdef vectorized complete_boxes(Boxes b, double* change) noexcept nogil:
    change[0] = sum_of(complete_box, &b, 0, b.lower.count)


cdef vectorized measure_boxes(Boxes b, double* violation) noexcept nogil:
    violation[0] = max_of(box_error, &b, 0, b.lower.count)


cdef inline Lines one_sided(IntervalBlock block, View point, View direction) noexcept nogil:
    cdef Py_ssize_t first = block.boxes
    return Lines(block.inequalities - first, point.s + first, point.v + first,
                 direction.s + first, direction.v + first)


cdef inline Boxes two_sided(IntervalBlock block, View point, View direction) noexcept nogil:
    cdef Py_ssize_t count = block.boxes
    return Boxes(
        Lines(count, point.s, point.dual, direction.s, direction.dual),
        Lines(count, point.primal, point.dual + count, direction.primal, direction.dual + count),
        block.width, point.v, block.h, block.box_residual, NULL, 0.0)


cdef class IntervalBlock(Block):
    def __init__(self, Py_ssize_t boxes, Py_ssize_t half_lines, Py_ssize_t equalities, width):
        cdef Py_ssize_t i
        self.boxes = boxes
        self.inequalities = boxes + half_lines
        self.rows = self.inequalities + equalities
        self.primal_size = boxes
        self.dual_size = 2 * boxes
        self.degree = self.parameter = 2 * boxes + half_lines
        self.has_inverse = True
        self.owner = width
        self.width = reals_of(width)
        self.h = self.arena.reals(self.rows)
        self.box_residual = self.arena.reals(boxes)
        for i in range(self.inequalities, self.rows):
            self.h[i] = INFINITY

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.boxes):
            point.primal[i] = max(self.width[i] - point.s[i], size)
            point.s[i] = max(point.s[i], size)
            point.dual[i] = theta / point.s[i]
            point.dual[self.boxes + i] = theta / point.primal[i]
            point.v[i] = point.dual[i] - point.dual[self.boxes + i]
        for i in range(self.boxes, self.inequalities):
            point.s[i] = max(point.s[i], size)
            point.v[i] = theta / point.s[i]
        clear(self.rows - self.inequalities, point.s + self.inequalities)

    cdef double complementarity(self, View point) noexcept nogil:
        cdef Lines lines = one_sided(self, point, point)
        return (dot(lines.count, lines.s, lines.v) + dot(self.boxes, point.s, point.dual)
                + dot(self.boxes, point.primal, point.dual + self.boxes))

    cdef double support(self, View point) noexcept nogil:
        return dot(self.boxes, self.width, point.dual + self.boxes)

    cdef void use_weights(self, const double* weights) noexcept nogil:
        copy(self.inequalities, weights, self.h)

    cdef void multiply_weights(self, double factor) noexcept nogil:
        combine(self.inequalities, factor, self.h, 0.0, self.h, self.h)

    cdef double box_violation(self, View point) noexcept nogil:
        cdef double violation = 0.0
        measure_boxes(two_sided(self, point, point), &violation)
        return violation

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Boxes boxes = two_sided(self, point, point)
        weigh(boxes, self.inequalities)
        return (lines_interior(one_sided(self, point, point))
                and lines_interior(boxes.lower) and lines_interior(boxes.upper))

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Boxes before = two_sided(self, point, previous)
        cdef Boxes boxes = two_sided(self, point, direction)
        aim_lines(one_sided(self, point, previous), target, g + self.boxes)
        aim_lines(before.lower, target, boxes.lower.dv)
        aim_lines(before.upper, target, boxes.upper.dv)
        boxes.g = g
        boxes.share = target.residual
        aim_boxes(boxes)
        clear(self.rows - self.inequalities, g + self.inequalities)

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        cdef double change = 0.0
        complete_boxes(two_sided(self, point, direction), &change)
        return change + dot(self.inequalities - self.boxes, point.s + self.boxes, g + self.boxes)

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        cdef Boxes boxes = two_sided(self, point, direction)
        reach_lines(one_sided(self, point, direction), limits)
        reach_lines(boxes.lower, limits)
        reach_lines(boxes.upper, limits)

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        return True     # `reach` is exact, and correctors keep the products together

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        # The barrier leaves the equalities out, and so does this.
        cdef Py_ssize_t i
        for i in range(self.inequalities):
            out[i] = vector[i] / self.h[i] if inverse else vector[i] * self.h[i]
        clear(self.rows - self.inequalities, out + self.inequalities)

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        cdef Py_ssize_t i
        cdef double rest, value = 0.0
        for i in range(self.inequalities):
            rest = self.width[i] - z[i] if i < self.boxes else INFINITY
            if not (z[i] > 0 and rest > 0):
                return INFINITY
            value -= log(z[i]) + log(rest) if i < self.boxes else log(z[i])
            if gradient != NULL:
                gradient[i] = 1.0 / rest - 1.0 / z[i]
        if gradient != NULL:
            clear(self.rows - self.inequalities, gradient + self.inequalities)
        return value

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        cdef Py_ssize_t i
        cdef double z, near, value = 0.0
        for i in range(self.inequalities):
            if i < self.boxes:
                near = 2.0 / (2.0 / self.width[i] + fabs(y[i]) + hypot(2.0 / self.width[i], y[i]))
                z = self.width[i] - near if y[i] > 0 else near
                value += y[i] * z + log(near) + log(self.width[i] - near)
            elif y[i] < 0:
                z = -1.0 / y[i]
                value += log(z) - 1.0
            else:
                return INFINITY
            if gradient != NULL:
                gradient[i] = z
        if gradient != NULL:
            clear(self.rows - self.inequalities, gradient + self.inequalities)
        return value

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        cdef Py_ssize_t i
        cdef double rest
        for i in range(self.inequalities):
            rest = self.width[i] - z[i] if i < self.boxes else INFINITY
            if not (z[i] > 0 and rest > 0):
                return False
            self.h[i] = 1.0 / (z[i] * z[i]) + 1.0 / (rest * rest)
        return True
