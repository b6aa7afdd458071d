# Kernels for one member of a `TripleBlock`, in its frame.

from libc.math cimport sqrt

from dds._core.barriers.block cimport Target
from dds._core.barriers.linear.half_lines cimport push
from dds._core.barriers.triple.batch cimport Batch, Frames, Lanes


cdef struct Vector:
    double a
    double b
    double c


cdef struct Work:
    Batch* batch
    Frames* frames
    Target target


cdef inline Vector lane(const Lanes* vector, Py_ssize_t i) noexcept nogil:
    return Vector(vector[0][i], vector[1][i], vector[2][i])


cdef inline void put(Vector x, Lanes* vector, Py_ssize_t i) noexcept nogil:
    vector[0][i], vector[1][i], vector[2][i] = x.a, x.b, x.c


cdef inline double inner(Vector x, Vector y) noexcept nogil:
    return x.a * y.a + x.b * y.b + x.c * y.c


cdef inline Vector mix(double s, Vector x, double t, Vector y) noexcept nogil:
    return Vector(s * x.a + t * y.a, s * x.b + t * y.b, s * x.c + t * y.c)


cdef inline void put_cubic(Frames* f, Py_ssize_t i, double second, double third, double both,
                           double opposed) noexcept nogil:
    """Store the third derivative from its cubic form at e2, e3, e2 + e3 and e2 - e3."""
    f.cubic[0][i] = second
    f.cubic[1][i] = (both - opposed - 2.0 * third) * (1.0 / 6.0)
    f.cubic[2][i] = (both + opposed - 2.0 * second) * (1.0 / 6.0)
    f.cubic[3][i] = third


cdef inline void triangulate(Frames* f, Py_ssize_t i, Vector weight, Vector x, Vector y,
                             Vector z) noexcept nogil:
    """Factor the weighted sum of xx', yy' and zz' by Gram-Schmidt: the sum would lose digits."""
    cdef Vector first = Vector(x.a, y.a, z.a), second = Vector(x.b, y.b, z.b)
    cdef Vector third = Vector(x.c, y.c, z.c)
    cdef Vector weighted = Vector(weight.a * first.a, weight.b * first.b, weight.c * first.c)
    cdef double pivot = inner(weighted, first)
    cdef double u01 = inner(weighted, second) / pivot, u02 = inner(weighted, third) / pivot
    f.pivots[0][i] = pivot
    second, third = mix(1.0, second, -u01, first), mix(1.0, third, -u02, first)
    weighted = Vector(weight.a * second.a, weight.b * second.b, weight.c * second.c)
    pivot = inner(weighted, second)
    cdef double u12 = inner(weighted, third) / pivot
    third = mix(1.0, third, -u12, second)
    f.pivots[1][i] = pivot
    f.pivots[2][i] = inner(weight, Vector(third.a * third.a, third.b * third.b, third.c * third.c))
    put(Vector(u01, u02, u12), f.upper, i)


cdef inline void scale_by_hessian(void* data, Py_ssize_t i) noexcept nogil:
    cdef Frames* f = (<Work*>data).frames
    triangulate(f, i, Vector(1.0, 1.0, 1.0), lane(f.rows[0], i), lane(f.rows[1], i),
                lane(f.rows[2], i))


cdef inline void scale_by_secants(void* data, Py_ssize_t i) noexcept nogil:
    """The W nearest to theta F'' that takes p to q, and the shadow of q to -F'(p)."""
    cdef Batch* b = (<Work*>data).batch
    cdef Frames* f = (<Work*>data).frames
    cdef Vector q = lane(b.q, i), shadow = lane(b.shadow, i)
    cdef Vector second = lane(f.rows[1], i), third = lane(f.rows[2], i)
    cdef double total = inner(lane(b.p, i), q), theta = total * (1.0 / 3.0)
    # How far each point is from the image of the other, in the plane across p.
    cdef double q2 = inner(lane(f.columns[0], i), q), q3 = inner(lane(f.columns[1], i), q)
    cdef double p2 = -theta * inner(second, shadow), p3 = -theta * inner(third, shadow)
    cdef double secant = p2 * q2 + p3 * q3, length = p2 * p2 + p3 * p3
    # Next to the path, or where rounding has turned the two apart, the second secant is noise.
    cdef bint usable = (
        (secant > 1e-8 * theta) & (secant * secant > 1e-4 * length * (q2 * q2 + q3 * q3)))
    triangulate(
        f, i,
        Vector(1.0 / total, 1.0 / secant if usable else theta,
               theta / length if usable else theta),
        q,
        mix(q2 if usable else 1.0, second, q3 if usable else 0.0, third),
        mix(-p3 if usable else 0.0, second, p2 if usable else 1.0, third))
    b.margin[i] = b.margin[i] if (total > 0) & (f.pivots[1][i] > 0) else 0.0


cdef inline Vector first_order(Work* w, Py_ssize_t i) noexcept nogil:
    return mix(sqrt(3.0) * w.target.centre, lane(w.frames.rows[0], i), -w.target.shrink,
               lane(w.batch.q, i))


cdef inline void put_aim(Work* w, Py_ssize_t i, Vector rhs) noexcept nogil:
    """R goes to `shadow`, with <p, R> to `margin`."""
    put(rhs, w.batch.shadow, i)
    w.batch.margin[i] = inner(lane(w.batch.p, i), rhs)


cdef inline void aim_straight(void* data, Py_ssize_t i) noexcept nogil:
    put_aim(<Work*>data, i, first_order(<Work*>data, i))


cdef inline Vector product(Work* w, Py_ssize_t i, Vector dp, Vector dq) noexcept nogil:
    """-F'''[dp, F''^-1 dq] / 2 in the frame. For half-lines it would be dp dq / p."""
    cdef Frames* f = w.frames
    cdef double along = 1.0 / sqrt(3.0)
    cdef Vector h = Vector(inner(lane(f.rows[0], i), dp), inner(lane(f.rows[1], i), dp),
                           inner(lane(f.rows[2], i), dp))
    cdef Vector k = Vector(inner(lane(w.batch.p, i), dq) * along, inner(lane(f.columns[0], i), dq),
                           inner(lane(f.columns[1], i), dq))
    cdef Vector pairs = Vector(h.b * k.b, h.b * k.c + h.c * k.b, h.c * k.c)
    # By homogeneity the third derivative along p is -2 F''.
    return Vector(along * inner(h, k),
                  along * (h.a * k.b + h.b * k.a) - 0.5 * inner(lane(f.cubic, i), pairs),
                  along * (h.a * k.c + h.c * k.a) - 0.5 * inner(lane(f.cubic + 1, i), pairs))


cdef inline Vector from_frame(Frames* f, Py_ssize_t i, Vector x) noexcept nogil:
    return mix(x.a, lane(f.rows[0], i), 1.0, mix(x.b, lane(f.rows[1], i), x.c, lane(f.rows[2], i)))


cdef inline Vector second_order(Work* w, Py_ssize_t i, Vector dp, Vector dq) noexcept nogil:
    cdef Vector term = from_frame(w.frames, i, product(w, i, dp, dq))
    return mix(1.0, first_order(w, i), -w.target.curvature, term)


cdef inline void aim_curved(void* data, Py_ssize_t i) noexcept nogil:
    cdef Work* w = <Work*>data
    cdef Vector dp = mix(1.0, lane(w.batch.dp, i), w.target.growth, lane(w.batch.p, i))
    cdef Vector dq = mix(1.0, lane(w.batch.dq, i), w.target.growth, lane(w.batch.q, i))
    put_aim(w, i, second_order(w, i, dp, dq))


cdef inline Vector scaled(const Frames* f, Py_ssize_t i, Vector d) noexcept nogil:
    """Wd."""
    cdef Vector u = lane(f.upper, i)
    cdef double x = f.pivots[0][i] * (d.a + u.a * d.b + u.b * d.c)
    cdef double y = f.pivots[1][i] * (d.b + u.c * d.c)
    return Vector(x, u.a * x + y, u.b * x + u.c * y + f.pivots[2][i] * d.c)


cdef inline void aim_recentred(void* data, Py_ssize_t i) noexcept nogil:
    """Gondzio's corrector, with the trial's product read like that of a second-order cone."""
    cdef Work* w = <Work*>data
    cdef Vector p = lane(w.batch.p, i), q = lane(w.batch.q, i)
    cdef double trial = w.target.trial, growth = w.target.growth
    cdef Vector dp = mix(1.0, lane(w.batch.dp, i), growth, p)
    cdef Vector dq = mix(1.0, lane(w.batch.dq, i), growth, q)
    cdef Vector reached = product(w, i, mix(1.0, p, trial, dp), mix(1.0, q, trial, dq))
    cdef double mean = reached.a * (1.0 / sqrt(3.0))
    cdef double radius = sqrt(reached.b * reached.b + reached.c * reached.c) + 1e-300
    cdef double high = push(mean + radius, w.target.centre)
    cdef double low = push(mean - radius, w.target.centre)
    cdef double share = 0.5 * (high - low) / radius
    cdef Vector change = Vector(
        0.5 * sqrt(3.0) * (high + low), share * reached.b, share * reached.c)
    cdef Vector before = mix(1.0, scaled(w.frames, i, lane(w.batch.dp, i)), 1.0,
                             mix(1.0, dq, growth, q))
    # Half of the old R and half of the repeated correction take fewer iterations than either.
    put_aim(w, i, mix(1.0, mix(0.5, before, 0.5, second_order(w, i, dp, dq)),
                      1.0, from_frame(w.frames, i, change)))
