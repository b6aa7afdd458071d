"""The cone |z| <= phi = x^alpha y^beta, with F = -ln(phi^2 - z^2) - beta ln x - alpha ln y.

With y as tau it is the epigraph of |z|^(1 / alpha). Below, rho = z / phi and r = 2 / (1 - rho^2).
"""

from libc.math cimport exp, fabs, log, sqrt

from dds._core.barriers.triple.batch cimport LANES, Batch, Frames, Lanes
from dds._core.barriers.triple.triples cimport TripleBlock
from dds._core.barriers.triple.two_secant cimport Vector, put_cubic
from dds._core.kernels.memory cimport reals_of
from dds._core.kernels.simd cimport for_each, vectorized


cdef struct Work:
    Batch* batch
    Frames* frames
    const double* alpha     # these two are offset to the batch
    const double* entropy   # -alpha ln alpha - beta ln beta
    # Which of a member's coordinates are x, y and z.
    Py_ssize_t x
    Py_ssize_t y
    Py_ssize_t z


cdef struct Local:
    # A step across p: dphi / phi, d ln(phi - z), d ln(phi + z), dx / x and dy / y.
    double mean
    double below
    double above
    double x
    double y


cdef inline Vector take(Work* w, const Lanes* vector, Py_ssize_t i) noexcept nogil:
    """A lane in the order x, y, z."""
    return Vector(vector[w.x][i], vector[w.y][i], vector[w.z][i])


cdef inline void give(Work* w, Lanes* vector, Py_ssize_t i, double x, double y,
                      double z) noexcept nogil:
    vector[w.x][i], vector[w.y][i], vector[w.z][i] = x, y, z


cdef inline double mean(double x, double y, double alpha, double shift) noexcept nogil:
    # The vector logarithm is slow outside its domain.
    return y * exp(alpha * log(fabs(x / y)) + shift)


cdef inline double primal_margin(Work* w, Py_ssize_t i) noexcept nogil:
    """Write phi - |z|, and return phi."""
    cdef Vector p = take(w, w.batch.p, i)
    cdef double phi = mean(p.a, p.b, w.alpha[i], 0.0)
    w.batch.margin[i] = phi - fabs(p.c) if (p.a > 0) & (p.b > 0) else 0.0
    return phi


cdef inline double dual_margin(Work* w, Py_ssize_t i) noexcept nogil:
    """Write how far |q_z| is below its bound, and return the bound."""
    cdef Vector q = take(w, w.batch.q, i)
    cdef double bound = mean(q.a, q.b, w.alpha[i], w.entropy[i])
    w.batch.margin[i] = bound - fabs(q.c) if (q.a > 0) & (q.b > 0) else 0.0
    return bound


cdef inline void test_primal(void* data, Py_ssize_t i) noexcept nogil:
    primal_margin(<Work*>data, i)


cdef inline void test_dual(void* data, Py_ssize_t i) noexcept nogil:
    dual_margin(<Work*>data, i)


cdef inline void gradient(void* data, Py_ssize_t i) noexcept nogil:
    cdef Work* w = <Work*>data
    cdef Vector p = take(w, w.batch.p, i)
    cdef double alpha = w.alpha[i], beta = 1.0 - alpha, phi = primal_margin(w, i)
    cdef double inverse = 2.0 / ((phi - p.c) * (phi + p.c)), r = phi * phi * inverse
    give(w, w.batch.gradient, i, (alpha * r + beta) / p.a, (beta * r + alpha) / p.b, -p.c * inverse)


cdef inline double halley_step(double sigma, double alpha, double entropy, double kappa,
                               double* growth) noexcept nogil:
    """Improve the root of kappa G + 2 sigma = 1, and write G there.

    G = (1 + sigma beta / alpha)^(2 alpha) (1 + sigma alpha / beta)^(2 beta), and sigma = 1 / r.
    """
    cdef double beta = 1.0 - alpha, first = alpha + sigma * beta, second = beta + sigma * alpha
    cdef double value = mean(first, second, alpha, entropy)
    cdef double inverse = 1.0 / (first * second)
    cdef double slope = 2.0 * alpha * beta * (1.0 + sigma) * inverse
    cdef double bend = slope * slope - 2.0 * alpha * beta * inverse * inverse * (
        beta * second * second + alpha * first * first)
    value *= value
    cdef double error = kappa * value + 2.0 * sigma - 1.0, rate = kappa * value * slope + 2.0
    cdef double step = -error * rate / (rate * rate - 0.5 * error * kappa * value * bend)
    growth[0] = value * (1.0 + step * (slope + 0.5 * step * bend))
    # Rounding must not take the root below its bound.
    return max(sigma + step, 0.24 * (1.0 - kappa))


cdef inline void shadow(void* data, Py_ssize_t i) noexcept nogil:
    cdef Work* w = <Work*>data
    cdef Vector q = take(w, w.batch.q, i)
    cdef double alpha = w.alpha[i], beta = 1.0 - alpha, entropy = w.entropy[i], growth = 1.0
    cdef double inverse = 1.0 / dual_margin(w, i), ratio = q.c * inverse
    cdef double kappa = min(ratio * ratio, 1.0 - 1e-16)
    cdef double sigma = 0.5 * (1.0 - kappa) / (1.0 + kappa)
    sigma = halley_step(sigma, alpha, entropy, kappa, &growth)
    sigma = halley_step(sigma, alpha, entropy, kappa, &growth)
    cdef double r = 1.0 / halley_step(sigma, alpha, entropy, kappa, &growth)
    give(w, w.batch.shadow, i, (alpha * r + beta) / q.a, (beta * r + alpha) / q.b,
         -ratio * inverse * growth * r)


cdef inline Local local_step(double alpha, double rho, double split, double skew) noexcept nogil:
    """The step across p with below - above = 2 split and dx / x - dy / y = skew."""
    cdef double centre = (rho * split - (1.0 - 2.0 * alpha) * skew) * (1.0 / 3.0)
    cdef double growth = centre - rho * split
    return Local(growth, centre + split, centre - split, growth + (1.0 - alpha) * skew,
                 growth - alpha * skew)


cdef inline double cubic_form(double alpha, double rho, double r, double split,
                              double skew) noexcept nogil:
    cdef Local h = local_step(alpha, rho, split, skew)
    cdef double beta = 1.0 - alpha
    return -2.0 * (
        h.below * h.below * h.below + h.above * h.above * h.above + beta * h.x * h.x * h.x
        + alpha * h.y * h.y * h.y
    ) + r * alpha * beta * skew * skew * (
        h.mean - 2.0 * (h.x + h.y) - 1.5 * ((1.0 + rho) * h.below + (1.0 - rho) * h.above))


cdef inline void give_column(Work* w, Lanes* column, Py_ssize_t i, double phi,
                             Local h) noexcept nogil:
    cdef Vector p = take(w, w.batch.p, i)
    give(w, column, i, p.a * h.x, p.b * h.y, 0.5 * ((phi + p.c) * h.above - (phi - p.c) * h.below))


cdef inline void frame(void* data, Py_ssize_t i) noexcept nogil:
    """Across p, F'' = stretch^2 (split + shear skew)^2 + root^2 skew^2."""
    cdef Work* w = <Work*>data
    cdef Frames* f = w.frames
    cdef Vector p = take(w, w.batch.p, i)
    cdef double alpha = w.alpha[i], beta = 1.0 - alpha, margin = w.batch.margin[i]
    cdef double phi = margin + fabs(p.c), rho = p.c / phi
    cdef double r = 2.0 * phi * phi / (margin * (phi + fabs(p.c)))
    cdef double inverse_x = 1.0 / p.a, inverse_y = 1.0 / p.b
    cdef double stretch = sqrt(2.0 + rho * rho * (2.0 / 3.0)), split = 1.0 / stretch
    cdef double shear = -rho * (beta - alpha) * split * split * (2.0 / 3.0)
    cdef double root = sqrt((r + 1.0) * alpha * beta
                            + (beta - alpha) * (beta - alpha) * split * split * (4.0 / 3.0))
    cdef double skew = 1.0 / root
    give(w, f.rows[1], i, stretch * (0.5 * r * rho * alpha + shear) * inverse_x,
         stretch * (0.5 * r * rho * beta - shear) * inverse_y, -0.5 * stretch * r / phi)
    give(w, f.rows[2], i, root * inverse_x, -root * inverse_y, 0.0)
    give_column(w, f.columns[0], i, phi, local_step(alpha, rho, split, 0.0))
    give_column(w, f.columns[1], i, phi, local_step(alpha, rho, -shear * skew, skew))
    put_cubic(f, i, cubic_form(alpha, rho, r, split, 0.0),
              cubic_form(alpha, rho, r, -shear * skew, skew),
              cubic_form(alpha, rho, r, split - shear * skew, skew),
              cubic_form(alpha, rho, r, split + shear * skew, -skew))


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


cdef double excess_root(double alpha, double level) noexcept nogil:
    """The e = r - 2 with e (e + 2) = exp(level) (alpha e + 1 + alpha)^(2 alpha)."""
    cdef double e, step, logarithm = level - log(2.0) + 2.0 * alpha * log(1.0 + alpha)
    for _ in range(100):
        e = exp(logarithm)
        step = (logarithm + log(e + 2.0) - 2.0 * alpha * log(alpha * e + 1.0 + alpha) - level) / (
            1.0 + e / (e + 2.0) - 2.0 * alpha * alpha * e / (alpha * e + 1.0 + alpha))
        logarithm -= step
        if not fabs(step) > 1e-9:
            break
    return exp(logarithm)


cdef class PowerBlock(TripleBlock):
    cdef double* alpha
    cdef double* entropy

    def __init__(self, alphas, bint epigraph):
        cdef const double* given = reals_of(alphas)
        cdef Py_ssize_t k, count = len(alphas), padded = count + LANES if count else 0
        cdef double alpha
        self.allocate(count, epigraph)
        self.alpha = self.arena.reals(2 * padded)
        self.entropy = self.alpha + padded
        for k in range(padded):
            alpha = self.alpha[k] = given[min(k, count - 1)]
            if alpha < 1.0:
                self.entropy[k] = -alpha * log(alpha) - (1.0 - alpha) * log(1.0 - alpha)

    cdef inline Work work(self, Frames* frames) noexcept nogil:
        cdef Py_ssize_t first = self.batch.first, x = 3 - self.width
        return Work(self.batch, frames, self.alpha + first, self.entropy + first, x, x + 1,
                    (x + 2) % 3)

    cdef void primal_margins(self) noexcept nogil:
        test_primals(self.work(NULL))

    cdef void dual_margins(self) noexcept nogil:
        test_duals(self.work(NULL))

    cdef void gradients(self) noexcept nogil:
        all_gradients(self.work(NULL))

    cdef void shadows(self) noexcept nogil:
        all_shadows(self.work(NULL))

    cdef void fill_frames(self, Frames* frames) noexcept nogil:
        all_frames(self.work(frames))

    cdef double value(self, Py_ssize_t lane) noexcept nogil:
        cdef Work w = self.work(NULL)
        cdef Vector p = take(&w, self.batch.p, lane)
        cdef double margin = self.batch.margin[lane], alpha = w.alpha[lane]
        return (-log(margin * (margin + 2.0 * fabs(p.c))) - (1.0 - alpha) * log(p.a)
                - alpha * log(p.b))

    cdef bint invert_gradient(self, Py_ssize_t lane) noexcept nogil:
        cdef Work w = self.work(NULL)
        cdef Vector q = take(&w, self.batch.q, lane)
        cdef double alpha = w.alpha[lane], e = 0.0, x, z
        if not q.a > 0 or (alpha == 1.0 and not fabs(q.c) < q.a):
            return False
        if q.c != 0:
            e = excess_root(alpha, 2.0 * (log(fabs(q.c)) - alpha * log(q.a)))
        x = (alpha * e + 1.0 + alpha) / q.a
        z = mean(x, 1.0, alpha, 0.0) * sqrt(e / (e + 2.0))
        give(&w, self.batch.p, lane, x, 1.0, -z if q.c > 0 else z)
        return True

    cdef void place(self, Py_ssize_t member, double size, double* s) noexcept nogil:
        cdef double alpha = self.alpha[member]
        if self.width == 3:
            s[0], s[1], s[2] = size * sqrt(1.0 + alpha), size * sqrt(2.0 - alpha), 0.0
        else:
            s[0], s[1] = 0.0, size * sqrt(1.0 + alpha)
