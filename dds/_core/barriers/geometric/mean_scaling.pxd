# The scaling of one generalized power cone: W = D (I + a change in one plane) D, D diagonal.
#
# The barrier's Hessian has this form, and W is theta times it on the path. Off the path, D^2 is
# v / x on x, as for half-lines, so Ds and v / D differ only on z. One axis of the plane is that
# difference. The other lies in x, along the gradient of phi at a point between s and the shadow of
# v. In the plane W takes s to v, which leaves its determinant free: that is the ratio of the
# dual margin to the primal one, again as for half-lines.

from libc.math cimport fabs, sqrt

from dds._core.barriers.geometric.mean_barrier cimport Cone, Place, inner, orthant_share


cdef struct Scaling:
    double* root        # D
    double* axes        # a unit vector in x, then one in z
    # The eigenvalues in the plane, high >= 1 >= low, and the first one's eigenvector.
    double high
    double low
    double cosine
    double sine


cdef inline void normalize(Py_ssize_t first, Py_ssize_t last, double* vector) noexcept nogil:
    """Any unit vector will do for a zero one."""
    cdef Py_ssize_t i
    cdef double length = sqrt(inner(first, last, vector, vector))
    cdef double factor = 1.0 / length if length > 1e-150 else 0.0
    for i in range(first, last):
        vector[i] *= factor
    if factor == 0 and first < last:
        vector[first] = 1.0


cdef inline void put_mean_axis(const Cone* c, double r, Scaling* w) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(c.n):
        w.axes[i] = c.alpha[i] / sqrt(c.alpha[i] + 1.0 / (c.weight * r))
    normalize(0, c.n, w.axes)


cdef inline void put_plane(double along, double primal, double dual, double gap,
                           double determinant, Scaling* w) noexcept nogil:
    """The matrix that takes (along, primal) to (along, dual), whose inner product is `gap`."""
    # The signs of the two terms are fixed, so 1 must lie between the eigenvalues.
    if determinant * primal < dual and primal != 0:
        determinant = dual / primal
    cdef double first = (along * along + determinant * primal * primal) / gap
    cdef double second = (dual * dual + determinant * along * along) / gap
    cdef double coupling = along * (dual - determinant * primal) / gap
    cdef double half = 0.5 * (first - second), radius = sqrt(half * half + coupling * coupling)
    cdef double major = fabs(half) + radius, length = sqrt(2.0 * radius * major)
    w.high = max(0.5 * (first + second) + radius, 1.0)
    w.low = min(determinant / w.high, 1.0)
    if not length > 0:
        w.cosine, w.sine = 1.0, 0.0
    elif half >= 0:
        w.cosine, w.sine = major / length, coupling / length
    else:
        w.cosine, w.sine = coupling / length, major / length


cdef inline void scale_by_hessian(const Cone* c, const double* s, Place at,
                                  Scaling* w) noexcept nogil:
    cdef Py_ssize_t i
    cdef double force = c.weight * at.r, share = orthant_share(c, at.r)
    cdef double root = sqrt(force) / at.mean
    for i in range(c.n):
        w.root[i] = sqrt(force * c.alpha[i] + 1.0) / s[i]
    for i in range(c.n, c.dim):
        w.root[i], w.axes[i] = root, s[i] / at.mean
    put_mean_axis(c, at.r, w)
    normalize(c.n, c.dim, w.axes)
    put_plane(sqrt(force / (1.0 - share)), root * at.norm, -root * at.norm,
              2.0 * c.weight + force * share / (1.0 - share), 1.0 + (at.r - 2.0) * share, w)


cdef inline void scale_by_pair(const Cone* c, const double* s, const double* v, Place primal,
                               Place dual, double share, Scaling* w) noexcept nogil:
    """`share` is the `orthant_share` of the shadow."""
    cdef Py_ssize_t i
    cdef double root = sqrt(dual.mean / (primal.mean * sqrt(dual.excess))), along = 0.0
    # The larger r keeps the gap in the plane positive, however far the pair is from the path.
    put_mean_axis(c, max(primal.r, dual.r), w)
    for i in range(c.n):
        w.root[i] = sqrt(v[i] / s[i])
        along += w.axes[i] * w.root[i] * s[i]
    for i in range(c.n, c.dim):
        w.root[i], w.axes[i] = root, (root * s[i] - v[i] / root) / along
    normalize(c.n, c.dim, w.axes)
    cdef double on_s = root * inner(c.n, c.dim, w.axes, s) / along
    cdef double on_v = inner(c.n, c.dim, w.axes, v) / (root * along)
    put_plane(1.0, on_s, on_v, max(1.0 + on_s * on_v, 1e-16),
              (1.0 + (dual.r - 2.0) * share) * primal.r / dual.r, w)


cdef inline void multiply(const Cone* c, const Scaling* w, bint inverse, const double* vector,
                          double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(c.dim):
        out[i] = vector[i] / w.root[i] if inverse else vector[i] * w.root[i]
    cdef double on_x = inner(0, c.n, w.axes, out), on_z = inner(c.n, c.dim, w.axes, out)
    cdef double high = ((1.0 / w.high if inverse else w.high) - 1.0) * (
        w.cosine * on_x + w.sine * on_z)
    cdef double low = ((1.0 / w.low if inverse else w.low) - 1.0) * (
        w.cosine * on_z - w.sine * on_x)
    on_x, on_z = w.cosine * high - w.sine * low, w.sine * high + w.cosine * low
    for i in range(c.dim):
        out[i] += (on_x if i < c.n else on_z) * w.axes[i]
        out[i] = out[i] / w.root[i] if inverse else out[i] * w.root[i]


cdef inline void put_terms(const Cone* c, const Scaling* w, bint inverse, double* diagonal,
                           double* entries, double* weight) noexcept nogil:
    """The positive term, then the negative one."""
    cdef Py_ssize_t i
    cdef double* high = entries + (c.dim if inverse else 0)
    cdef double* low = entries + (0 if inverse else c.dim)
    cdef double root
    for i in range(c.dim):
        root = 1.0 / w.root[i] if inverse else w.root[i]
        diagonal[i] = root * root
        high[i] = root * w.axes[i] * (w.cosine if i < c.n else w.sine)
        low[i] = root * w.axes[i] * (-w.sine if i < c.n else w.cosine)
    weight[0] = (1.0 / w.low if inverse else w.high) - 1.0
    # The margin keeps the least eigenvalue positive in spite of rounding.
    weight[1] = max(1.0 / w.high if inverse else w.low, 2e-15) - 1.0
