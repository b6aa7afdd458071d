# Kernels for one second-order cone of n rows.
#
# J is the matrix of the cone's quadratic form: t^2 - |z|^2, or 2uv - |z|^2 when `rotated`. A
# rotated cone keeps its own coordinates, since turning it would cancel when u and v differ by
# orders of magnitude. The Nesterov-Todd scaling is H = eta^2 (2ww' - J) = G'G with w'Jw = 1.

from libc.math cimport M_SQRT1_2, sqrt


cdef struct Cone:
    Py_ssize_t n
    bint rotated
    double* w
    double* eta
    # G first takes a rotated head (u, v) to (balance u, v / balance), which makes the two entries
    # of w equal. Then it turns the head to plain coordinates, where w starts with `height`.
    double* balance
    double* height


cdef inline double form(Cone c, const double* a, const double* b) noexcept nogil:
    """a'Jb."""
    cdef Py_ssize_t i
    cdef double total = a[0] * b[1] + a[1] * b[0] if c.rotated else a[0] * b[0]
    for i in range(1 + c.rotated, c.n):
        total -= a[i] * b[i]
    return total


cdef inline double inner(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    cdef Py_ssize_t i
    cdef double total = 0.0
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef inline void mirror(Cone c, double a, const double* x, double b, const double* y,
                        double* out) noexcept nogil:
    """out = a Jx + b y, where `out` may be `x` or `y`."""
    cdef Py_ssize_t i
    cdef double first = a * x[c.rotated] + b * y[0]
    if c.rotated:
        out[1] = a * x[0] + b * y[1]
    out[0] = first
    for i in range(1 + c.rotated, c.n):
        out[i] = b * y[i] - a * x[i]


cdef inline double determinant(Cone c, const double* x) noexcept nogil:
    """x'Jx in the interior, and not positive elsewhere."""
    return form(c, x, x) if x[0] > 0 else 0.0


cdef inline double determinant_along(Cone c, const double* x, double step, const double* dx,
                                     double* moved) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(c.n):
        moved[i] = x[i] + step * dx[i]
    return determinant(c, moved)


cdef inline double exit_rate(Cone c, const double* x, const double* dx,
                             double* scratch) noexcept nogil:
    """1 / the longest step from x along dx. The plain discriminant would cancel near dx = -x."""
    cdef double inverse = 1.0 / form(c, x, x)
    cdef double along = form(c, x, dx) * inverse
    determinant_along(c, dx, -along, x, scratch)
    return sqrt(max(-form(c, scratch, scratch) * inverse, 0.0)) - along


cdef inline void settle(Cone c) noexcept nogil:
    """Finish a scaling of which w holds the direction: restore w'Jw = 1 without cancellation."""
    cdef Py_ssize_t head = 1 + c.rotated
    cdef double height = sqrt(1.0 + inner(c.n - head, c.w + head, c.w + head))
    c.height[0] = height
    if c.rotated:
        c.balance[0] = sqrt(c.w[0] / c.w[1])
        c.w[0] = M_SQRT1_2 * height * c.balance[0]
        c.w[1] = M_SQRT1_2 * height / c.balance[0]
    else:
        c.w[0] = height


cdef inline void boost(Cone c, double sign, double factor, double* x) noexcept nogil:
    """Apply the hyperbolic rotation from the axis to w (sign 1) or back (-1), times `factor`."""
    cdef Py_ssize_t i, head = 1 + c.rotated
    cdef double across = sign * inner(c.n - head, c.w + head, x + head)
    cdef double shift = sign * (x[0] + across / (1.0 + c.height[0]))
    x[0] = factor * (c.height[0] * x[0] + across)
    if c.rotated:
        x[1] *= factor
    for i in range(head, c.n):
        x[i] = factor * (x[i] + shift * c.w[i])


cdef inline void to_frame(Cone c, bint dual, const double* x, double* out) noexcept nogil:
    """Gx for a primal vector and G^-T x for a dual one, in plain coordinates."""
    cdef Py_ssize_t i
    cdef double balance
    for i in range(c.n):
        out[i] = x[i]
    if c.rotated:
        balance = 1.0 / c.balance[0] if dual else c.balance[0]
        out[0] = M_SQRT1_2 * (x[0] * balance + x[1] / balance)
        out[1] = M_SQRT1_2 * (x[0] * balance - x[1] / balance)
    boost(c, -1.0 if dual else 1.0, 1.0 / c.eta[0] if dual else c.eta[0], out)


cdef inline void from_frame(Cone c, double* x) noexcept nogil:
    """Replace x by G'x."""
    boost(c, 1.0, c.eta[0], x)
    if c.rotated:
        x[0], x[1] = (M_SQRT1_2 * (x[0] + x[1]) * c.balance[0],
                      M_SQRT1_2 * (x[0] - x[1]) / c.balance[0])


cdef inline void jordan_product(Py_ssize_t n, const double* a, double* b) noexcept nogil:
    """Replace b by a o b, in plain coordinates."""
    cdef Py_ssize_t i
    cdef double first = inner(n, a, b)
    for i in range(1, n):
        b[i] = a[0] * b[i] + b[0] * a[i]
    b[0] = first


cdef inline void jordan_divide(Py_ssize_t n, const double* a, double* b) noexcept nogil:
    """Replace b by the x with a o x = b, in plain coordinates."""
    cdef Py_ssize_t i
    cdef double inverse = 1.0 / a[0]
    b[0] = (a[0] * b[0] - inner(n - 1, a + 1, b + 1)) / (a[0] * a[0] - inner(n - 1, a + 1, a + 1))
    for i in range(1, n):
        b[i] = (b[i] - b[0] * a[i]) * inverse


cdef inline void triangular_terms(Cone c, const double* w, double scale, double* diagonal,
                                  double* entries, double* weight) noexcept nogil:
    """scale (2ww' - J) = LDL', from sums of squares alone. Its last column is diagonal."""
    cdef Py_ssize_t i, j
    cdef double pivot, ratio, rest, before = 0.5
    for j in range(c.n):
        rest = 0.5 + inner(c.n - j - 1, w + j + 1, w + j + 1)
        if j > c.rotated:
            pivot, ratio = scale * rest / before, -w[j] / rest
        elif not c.rotated:
            pivot, ratio = 2.0 * scale * rest, w[0] / rest
        elif j == 0:
            pivot, ratio = 2.0 * scale * w[0] * w[0], 1.0 / w[0]
        else:
            pivot, ratio = scale * rest / (w[0] * w[0]), w[0] / rest
        before = rest
        if j == c.n - 1:
            diagonal[j] = pivot
            return
        diagonal[j] = 0.0
        weight[j] = pivot
        entries[0] = 1.0
        for i in range(j + 1, c.n):
            entries[i - j] = ratio * w[i]
        if c.rotated and j == 0:
            entries[1] = 0.5 * inner(c.n - 2, w + 2, w + 2) * ratio * ratio
        entries += c.n - j


cdef inline void spectral_terms(Cone c, bint inverse, double scale, double* diagonal,
                                double* entries, double* weight) noexcept nogil:
    """The identity of the frame, corrected along the two eigenvectors that w stretches."""
    cdef Py_ssize_t i, head = 1 + c.rotated
    cdef double length = sqrt(inner(c.n - head, c.w + head, c.w + head))
    cdef double stretch = c.height[0] + length, balance
    cdef double unit = (-1.0 if inverse else 1.0) / length if length > 0 else 0.0
    for i in range(c.n):
        diagonal[i] = scale
        entries[i] = unit * c.w[i]
        entries[c.n + i] = -entries[i]
    entries[0] = entries[c.n] = 1.0
    if c.rotated:
        balance = 1.0 / c.balance[0] if inverse else c.balance[0]
        diagonal[0], diagonal[1] = scale * balance * balance, scale / (balance * balance)
        entries[0] = entries[c.n] = M_SQRT1_2 * balance
        entries[1] = entries[c.n + 1] = M_SQRT1_2 / balance
    weight[0] = scale * length * stretch
    # The margin keeps the least eigenvalue, 1 / stretch^2, positive in spite of rounding.
    weight[1] = -scale * min(length / stretch, 0.5 - 1e-15)
