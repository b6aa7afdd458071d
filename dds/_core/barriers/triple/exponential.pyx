"""The cone x ln(x / y) <= t, with F = -ln psi - ln x - ln y and psi = t - x ln(x / y).

It is the exponential cone, and with x or y as tau it is the epigraph of exp, z ln z or -ln z.
"""

from libc.math cimport fabs, log, sqrt

from dds._core.barriers.omega cimport shifted_omega, wright_omega
from dds._core.barriers.triple.batch cimport LANES, Batch, Frames, Lanes
from dds._core.barriers.triple.triples cimport TripleBlock
from dds._core.barriers.triple.two_secant cimport Vector, put_cubic
from dds._core.kernels.simd cimport for_each, vectorized

# Which of a member's coordinates are t, x and y, and the sign of the first.
SHAPES = {
    "cone": (0, 1, 2, -1.0),
    "exp": (0, 2, 1, -1.0),
    "entropy": (1, 0, 2, 1.0),
    "neglog": (1, 2, 0, 1.0),
}


cdef struct Work:
    Batch* batch
    Frames* frames
    Py_ssize_t t
    Py_ssize_t x
    Py_ssize_t y
    double sign


cdef inline Vector take(Work* w, const Lanes* vector, Py_ssize_t i) noexcept nogil:
    """A lane in the order t, x, y."""
    return Vector(w.sign * vector[w.t][i], vector[w.x][i], vector[w.y][i])


cdef inline void give(Work* w, Lanes* vector, Py_ssize_t i, double t, double x,
                      double y) noexcept nogil:
    vector[w.t][i], vector[w.x][i], vector[w.y][i] = w.sign * t, x, y


cdef inline double primal_margin(Work* w, Py_ssize_t i) noexcept nogil:
    """Write psi, and return ln(x / y)."""
    cdef Vector p = take(w, w.batch.p, i)
    cdef bint positive = (p.b > 0) & (p.c > 0)
    # The vector logarithm is slow outside its domain.
    cdef double ratio = log(fabs(p.b / p.c))
    w.batch.margin[i] = p.a - p.b * ratio if positive else 0.0
    return ratio


cdef inline double dual_margin(Work* w, Py_ssize_t i) noexcept nogil:
    """Write the margin, and return ln(q_y / q_t)."""
    cdef Vector q = take(w, w.batch.q, i)
    cdef bint positive = (q.a > 0) & (q.c > 0)
    cdef double ratio = log(fabs(q.c / q.a))
    w.batch.margin[i] = q.b / q.a + 1.0 + ratio if positive else 0.0
    return ratio


cdef inline void test_primal(void* data, Py_ssize_t i) noexcept nogil:
    primal_margin(<Work*>data, i)


cdef inline void test_dual(void* data, Py_ssize_t i) noexcept nogil:
    dual_margin(<Work*>data, i)


cdef inline void gradient(void* data, Py_ssize_t i) noexcept nogil:
    cdef Work* w = <Work*>data
    cdef Vector p = take(w, w.batch.p, i)
    cdef double ratio = primal_margin(w, i), inverse = 1.0 / w.batch.margin[i]
    give(w, w.batch.gradient, i, inverse, 1.0 / p.b - (ratio + 1.0) * inverse,
         (1.0 + p.b * inverse) / p.c)


cdef inline void shadow(void* data, Py_ssize_t i) noexcept nogil:
    cdef Work* w = <Work*>data
    cdef Vector q = take(w, w.batch.q, i)
    dual_margin(w, i)
    cdef double omega = shifted_omega(fabs(w.batch.margin[i]))
    cdef double x = 1.0 / (q.a * omega), y = (1.0 + 1.0 / omega) / q.c
    give(w, w.batch.shadow, i, 1.0 / q.a + x * log(fabs(x / y)), x, y)


cdef inline double cubic_form(double r, double along, double between) noexcept nogil:
    """The third derivative along the step that `frame` describes."""
    cdef double a = 2.0 * along, u = 0.5 * between - along, v = -0.5 * between - along
    return -2.0 * (a * a * a + u * u * u + v * v * v) - r * between * between * (
        3.0 * a + u + 2.0 * v)


cdef inline void frame(void* data, Py_ssize_t i) noexcept nogil:
    """Across p, (dpsi / psi, dx / x, dy / y) = along (2, -1, -1) + between (0, 1, -1) / 2.

    There F'' = 6 along^2 + (x / psi + 1 / 2) between^2.
    """
    cdef Work* w = <Work*>data
    cdef Frames* f = w.frames
    cdef Vector p = take(w, w.batch.p, i), g = take(w, w.batch.gradient, i)
    cdef double psi = w.batch.margin[i], r = p.b * g.a, inverse_x = 1.0 / p.b, inverse_y = 1.0 / p.c
    cdef double root = sqrt(r + 0.5), between = 1.0 / root, along = 1.0 / sqrt(6.0)
    give(w, f.rows[1], i, 2.0 * along * g.a, along * (2.0 * g.b - 3.0 * inverse_x),
         along * (2.0 * g.c - 3.0 * inverse_y))
    give(w, f.rows[2], i, 0.0, root * inverse_x, -root * inverse_y)
    give(w, f.columns[0], i, along * (3.0 * psi - p.a), -along * p.b, -along * p.c)
    give(w, f.columns[1], i, between * (0.5 * (p.a - psi) + p.b), 0.5 * between * p.b,
         -0.5 * between * p.c)
    put_cubic(f, i, cubic_form(r, along, 0.0), cubic_form(r, 0.0, between),
              cubic_form(r, along, between), cubic_form(r, along, -between))


cdef vectorized test_primals(Work work) noexcept nogil:
    for_each(test_primal, &work, 0, LANES)


cdef vectorized test_duals(Work work) noexcept nogil:
    for_each(test_dual, &work, 0, LANES)


cdef vectorized all_gradients(Work work) noexcept nogil:
    for_each(gradient, &work, 0, LANES)


cdef vectorized all_shadows(Work work) noexcept nogil:
    for_each(shadow, &work, 0, LANES)


cdef vectorized all_frames(Work work) noexcept nogil:
    for_each(frame, &work, 0, LANES)


cdef class ExponentialBlock(TripleBlock):
    cdef Work work

    def __init__(self, Py_ssize_t count, str shape):
        self.allocate(count, shape != "cone")
        self.work.batch = self.batch
        self.work.t, self.work.x, self.work.y, self.work.sign = SHAPES[shape]

    cdef void primal_margins(self) noexcept nogil:
        test_primals(self.work)

    cdef void dual_margins(self) noexcept nogil:
        test_duals(self.work)

    cdef void gradients(self) noexcept nogil:
        all_gradients(self.work)

    cdef void shadows(self) noexcept nogil:
        all_shadows(self.work)

    cdef void fill_frames(self, Frames* frames) noexcept nogil:
        self.work.frames = frames
        all_frames(self.work)

    cdef double value(self, Py_ssize_t lane) noexcept nogil:
        cdef Vector p = take(&self.work, self.batch.p, lane)
        return -log(self.batch.margin[lane]) - log(p.b * p.c)

    cdef bint invert_gradient(self, Py_ssize_t lane) noexcept nogil:
        cdef Vector q = take(&self.work, self.batch.q, lane)
        cdef double x = 1.0, y = 1.0
        if not q.a > 0:
            return False
        if self.work.x == 2:
            y = (1.0 + q.a) / q.c
        else:
            x = 1.0 / (q.a * wright_omega(q.b / q.a + 1.0 - log(q.a)))
        give(&self.work, self.batch.p, lane, 1.0 / q.a + x * log(x / y), x, y)
        return y > 0

    cdef void place(self, Py_ssize_t member, double size, double* s) noexcept nogil:
        cdef double x = 1.0, y = size
        if self.width == 3:
            # The point that equals -F' there.
            s[0], s[1], s[2] = -0.827838399 * size, 0.805102002 * size, 1.290927710 * size
            return
        if self.work.y == 2:
            x, y = size, 1.0
        s[self.work.t] = self.work.sign * (x * log(x / y) + max(size, 1.0))
        s[1 - self.work.t] = size
