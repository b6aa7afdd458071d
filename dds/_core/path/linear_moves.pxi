"""The sweeps of an LP's step: right-hand sides, ratio tests, errors, and the step itself."""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from dds._core.barriers.linear.half_lines cimport push
from dds._core.kernels.simd cimport for_each, max_of, sum_of, vectorized
from dds._core.kernels.vectors cimport combine, copy, dot, largest, largest_product

# Where `end_error` leaves the largest error of the rows, and next to it that of the variables: in
# all, the part that damping explains, and the rest.
cdef enum:
    WHOLE = 0
    DAMPED = 2
    ROUNDED = 4

# Keeps a stretched step short of the boundary.
cdef double LEAST_DISCRIMINANT = 0.03


# --- Right-hand sides. Each sums its R in sums[0]. ---

cdef inline void aim_affine(void* data, Py_ssize_t k) noexcept nogil:
    """Also the column of tau in `old`, and the ratios."""
    cdef Sweep* w = <Sweep*>data
    w.out[k] = w.at.q[k] / w.at.p[k]
    w.new.b[k] = -w.at.q[k]
    w.new.a[k] = w.at.residual[k] - w.at.q[k]
    w.old.a[k] = w.at.residual[k] - 2.0 * w.at.q[k]


cdef inline void aim_affine_upper(void* data, Py_ssize_t k) noexcept nogil:
    cdef Sweep* w = <Sweep*>data
    cdef double q = w.at.q[k - w.at.boxes], ratio = q / w.at.p[k - w.at.boxes]
    w.out[k] += ratio
    w.new.b[k - w.at.boxes] = -q
    w.new.a[k] += q + ratio * w.at.box_residual[k]
    w.old.a[k] += 2.0 * q + ratio * w.at.box_residual[k]


cdef vectorized aim_affine_lines(Sweep w, Kind kind, Py_ssize_t first,
                                 Py_ssize_t last) noexcept nogil:
    for_each(aim_affine, &w, first, last)
    if kind == BOXES:
        for_each(aim_affine_upper, &w, first, last)


cdef void aim_predictor(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    if kind < FREE:
        aim_affine_lines(sweep[0], kind, first, last)
    else:
        copy(last - first, sweep.at.residual + first, sweep.new.a + first)
        copy(last - first, sweep.at.residual + first, sweep.old.a + first)


cdef inline double cross_term(const Sweep* w, Py_ssize_t k) noexcept nogil:
    return (w.old.a[k] + w.old.growth) * (w.old.b[k] + w.old.growth)


cdef inline double aim_product(Sweep* w, Py_ssize_t k, double cross) noexcept nogil:
    """factors: the centre."""
    cdef double change = w.factors[0] - w.at.p[k] * w.at.q[k] * (1.0 + cross)
    w.new.b[k] = change / w.at.p[k]
    return change


cdef inline double second_order(void* data, Py_ssize_t k) noexcept nogil:
    return aim_product(<Sweep*>data, k, cross_term(<Sweep*>data, k))


cdef inline double stretched(void* data, Py_ssize_t k) noexcept nogil:
    """Where p and q both vanish, Newton's step only halves them. Stretch it to the root."""
    cdef double cross = cross_term(<Sweep*>data, k)
    cdef double factor = 2.0 / (1.0 + sqrt(min(max(1.0 - 4.0 * cross, LEAST_DISCRIMINANT), 1.0)))
    return aim_product(<Sweep*>data, k, cross * factor * factor)


cdef inline double recentred(void* data, Py_ssize_t k) noexcept nogil:
    """factors: the centre, then the trial steps of p and of q."""
    cdef Sweep* w = <Sweep*>data
    cdef double change = push(
        w.at.p[k] * w.at.q[k] * (1.0 + w.factors[1] * (w.old.a[k] + w.old.growth))
        * (1.0 + w.factors[2] * (w.old.b[k] + w.old.growth)), w.factors[0])
    w.new.b[k] = change / w.at.p[k]
    return change


cdef inline void add_residual(void* data, Py_ssize_t k) noexcept nogil:
    cdef Sweep* w = <Sweep*>data
    w.new.a[k] = w.new.b[k] + w.new.share * w.at.residual[k]


cdef inline void add_upper(void* data, Py_ssize_t k) noexcept nogil:
    cdef Sweep* w = <Sweep*>data
    cdef Py_ssize_t upper = k - w.at.boxes
    w.new.a[k] += (
        w.at.q[upper] / w.at.p[upper] * w.new.share * w.at.box_residual[k] - w.new.b[upper])


cdef vectorized aim_second_order(Sweep w, Kind kind, Py_ssize_t first, Py_ssize_t last,
                                 double* total) noexcept nogil:
    """factors: the centre, and whether to stretch."""
    cdef Py_ssize_t line, shift
    for line in range(1 + (kind == BOXES)):
        shift = line * w.at.boxes
        if w.factors[1]:
            total[0] += sum_of(stretched, &w, first - shift, last - shift)
        else:
            total[0] += sum_of(second_order, &w, first - shift, last - shift)
    for_each(add_residual, &w, first, last)
    if kind == BOXES:
        for_each(add_upper, &w, first, last)


cdef void aim_corrector(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef const double* residual = sweep.at.residual + first
    if kind < FREE:
        aim_second_order(sweep[0], kind, first, last, sweep.tally.sums)
    else:
        combine(last - first, sweep.new.share, residual, 0.0, residual, sweep.new.a + first)


cdef vectorized aim_recentred(Sweep w, Py_ssize_t first, Py_ssize_t last,
                              double* total) noexcept nogil:
    total[0] += sum_of(recentred, &w, first, last)


cdef void aim_centring(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """factors: the centre, then the primal and the dual trial step."""
    cdef Py_ssize_t count = last - first, upper = first - sweep.at.boxes
    cdef Move new = sweep.new
    cdef Sweep own = sweep[0]
    if kind >= FREE:
        memset(new.a + first, 0, count * sizeof(double))
        return
    if kind == INEQUALITIES:
        own.factors[1], own.factors[2] = own.factors[2], own.factors[1]
    aim_recentred(own, first, last, sweep.tally.sums)
    if kind == BOXES:
        aim_recentred(own, upper, upper + count, sweep.tally.sums)
        combine(count, 1.0, new.b + first, -1.0, new.b + upper, new.a + first)
    else:
        copy(count, new.b + first, new.a + first)


# --- After a solve ---

cdef inline double close_box(void* data, Py_ssize_t k) noexcept nogil:
    """factors: the weights of `new.b` and of -q in R / p."""
    cdef Sweep* w = <Sweep*>data
    cdef Py_ssize_t upper = k - w.at.boxes
    cdef double step = w.new.share * w.at.box_residual[k] - w.new.a[k]
    w.new.a[upper] = step
    return w.at.box_residual[k] * (
        w.factors[0] * w.new.b[upper] - w.at.q[upper] * (w.factors[1] + step / w.at.p[upper]))


cdef vectorized close_boxes(Sweep w, Py_ssize_t first, Py_ssize_t last,
                            double* total) noexcept nogil:
    total[0] += sum_of(close_box, &w, first, last)


cdef void close(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Give the upper lines their steps, and sum the residuals' part of the gap's equation."""
    sweep.tally.sums[0] -= dot(last - first, sweep.at.residual + first, sweep.new.a + first)
    if kind == BOXES:
        close_boxes(sweep[0], first, last, sweep.tally.sums)


cdef inline void relate(void* data, Py_ssize_t k) noexcept nogil:
    """`vector` is the column of tau."""
    cdef Sweep* w = <Sweep*>data
    cdef double inverse = 1.0 / (w.at.p[k] * w.at.q[k])
    cdef double a = (w.new.a[k] + w.new.growth * w.vector[k]) * (inverse * w.at.q[k])
    w.new.a[k] = a
    w.new.b[k] = w.new.b[k] * (inverse * w.at.p[k]) - 2.0 * w.new.growth - a


cdef struct Mixture:
    const double* old
    const double* new
    double weight


cdef inline double fall(void* data, Py_ssize_t k) noexcept nogil:
    return -(<Mixture*>data).new[k]


cdef inline double mixed_fall(void* data, Py_ssize_t k) noexcept nogil:
    cdef Mixture* mixture = <Mixture*>data
    return -(mixture.old[k] + mixture.weight * mixture.new[k])


cdef vectorized find_falls(const double* old, const double* new, Py_ssize_t first,
                           Py_ssize_t last, double* peaks) noexcept nogil:
    cdef Mixture mixture = Mixture(old, new, 0.0)
    cdef int k
    if old == NULL:
        peaks[0] = max(peaks[0], max_of(fall, &mixture, first, last))
    for k in range(MIXTURES if old != NULL else 0):
        mixture.weight = CORRECTOR_WEIGHTS[k]
        peaks[2 * k] = max(peaks[2 * k], max_of(mixed_fall, &mixture, first, last))


cdef vectorized relate_lines(Sweep w, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    for_each(relate, &w, first, last)


cdef void test_ratios(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """The fastest primal and dual fall in `new`, or in each mixture of it with `old`, if given."""
    cdef int side = kind == INEQUALITIES, line
    cdef double* peaks = sweep.tally.peaks
    for line in range((kind < FREE) + (kind == BOXES)):
        find_falls(sweep.old.a, sweep.new.a, first, last, peaks + side)
        find_falls(sweep.old.b, sweep.new.b, first, last, peaks + 1 - side)
        first, last = first - sweep.at.boxes, last - sweep.at.boxes


cdef void finish(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Add the column of tau, make the move relative, and test its ratios."""
    cdef double* a = sweep.new.a + first
    if kind >= FREE:
        combine(last - first, 1.0, a, sweep.new.growth, sweep.vector + first, a)
        return
    relate_lines(sweep[0], first, last)
    if kind == BOXES:
        relate_lines(sweep[0], first - sweep.at.boxes, last - sweep.at.boxes)
    test_ratios(sweep, kind, first, last)


cdef void add_move(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """old += factors[0] new"""
    cdef Move old = sweep.old, new = sweep.new
    cdef Py_ssize_t count = last - first
    cdef int line
    for line in range(1 + (kind == BOXES)):
        combine(count, 1.0, old.a + first, sweep.factors[0], new.a + first, old.a + first)
        if kind < FREE:
            combine(count, 1.0, old.b + first, sweep.factors[0], new.b + first, old.b + first)
        first -= sweep.at.boxes


# --- The error of a move in the linear equations ---

cdef inline void unrelate(void* data, Py_ssize_t k) noexcept nogil:
    cdef Sweep* w = <Sweep*>data
    w.vector[k] = w.new.a[k] * w.at.p[k]
    w.out[k] = w.new.share * w.at.residual[k] + w.new.b[k] * w.at.q[k]


cdef inline void unrelate_upper(void* data, Py_ssize_t k) noexcept nogil:
    cdef Sweep* w = <Sweep*>data
    w.out[k] -= w.new.b[k - w.at.boxes] * w.at.q[k - w.at.boxes]


cdef vectorized unrelate_lines(Sweep w, Kind kind, Py_ssize_t first,
                               Py_ssize_t last) noexcept nogil:
    for_each(unrelate, &w, first, last)
    if kind == BOXES:
        for_each(unrelate_upper, &w, first, last)


cdef void begin_error(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """`vector` gets the steps of the nodes, and `out` all of the error but -M times those."""
    cdef const double* residual = sweep.at.residual + first
    if kind < FREE:
        unrelate_lines(sweep[0], kind, first, last)
    else:
        copy(last - first, sweep.new.a + first, sweep.vector + first)
        combine(last - first, sweep.new.share, residual, 0.0, residual, sweep.out + first)


cdef struct Errors:
    const double* step
    const double* weight
    double* out
    double factor
    double damping


cdef inline double damped(void* data, Py_ssize_t k) noexcept nogil:
    cdef Errors* e = <Errors*>data
    return fabs(e.weight[k] * e.step[k])


cdef inline double rounded(void* data, Py_ssize_t k) noexcept nogil:
    cdef Errors* e = <Errors*>data
    return fabs(e.weight[k] * (e.out[k] - e.damping * e.step[k]))


cdef inline double weighted(void* data, Py_ssize_t k) noexcept nogil:
    cdef Errors* e = <Errors*>data
    e.out[k] *= e.factor * e.weight[k]
    return fabs(e.out[k])


cdef vectorized weigh_errors(Errors e, Py_ssize_t first, Py_ssize_t last,
                             double* peaks) noexcept nogil:
    peaks[DAMPED] = max(peaks[DAMPED], e.factor * e.damping * max_of(damped, &e, first, last))
    peaks[ROUNDED] = max(peaks[ROUNDED], e.factor * max_of(rounded, &e, first, last))
    peaks[WHOLE] = max(peaks[WHOLE], max_of(weighted, &e, first, last))


cdef void end_error(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """factors: one over the error allowed on rows and on variables, then their damping."""
    cdef int side = is_primal(kind)
    subtract_skew(sweep.at.skew, sweep.vector, sweep.out, first, last)
    if side and sweep.at.curvature.count:
        subtract_skew(sweep.at.curvature, sweep.vector, sweep.out, first, last)
    weigh_errors(
        Errors(sweep.vector, sweep.at.weight, sweep.out, sweep.factors[side],
               sweep.factors[2 + side]),
        first, last, sweep.tally.peaks + side)


cdef void aim_error(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """The right-hand side that removes the error which `end_error` left in `out`."""
    cdef Py_ssize_t k
    for k in range(first, last):
        sweep.new.a[k] = sweep.out[k] / (sweep.factors[<int>is_primal(kind)] * sweep.at.weight[k])
    memset(sweep.new.b + first, 0, (last - first) * sizeof(double))
    if kind == BOXES:
        memset(sweep.new.b + first - sweep.at.boxes, 0, (last - first) * sizeof(double))


# --- The step. factors: its length for a node's own unknown, and for the other of the pair. ---

cdef inline void step_line(void* data, Py_ssize_t k) noexcept nogil:
    cdef Sweep* w = <Sweep*>data
    w.at.p[k] *= 1.0 + w.factors[0] * w.old.a[k]
    w.at.q[k] *= 1.0 + w.factors[1] * w.old.b[k]


cdef inline void step_variable(void* data, Py_ssize_t k) noexcept nogil:
    """The value and the distance to the bound stay tied; the smaller of them keeps its digits."""
    cdef Sweep* w = <Sweep*>data
    cdef double step = w.factors[0] * w.old.a[k] * w.at.p[k]
    cdef double p = w.at.p[k] + step, value = w.at.value[k] + step
    cdef bint is_near = p <= 2.0 * fabs(value) or not value + w.at.offset[k] > 0.5 * p
    w.at.p[k] = p if is_near else value + w.at.offset[k]
    w.at.value[k] = p - w.at.offset[k] if is_near else value
    w.at.q[k] *= 1.0 + w.factors[1] * w.old.b[k]


cdef vectorized step_lines(Sweep w, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    if kind == INEQUALITIES:
        for_each(step_line, &w, first, last)
    else:
        for_each(step_variable, &w, first, last)
    if kind == BOXES:
        for_each(step_line, &w, first - w.at.boxes, last - w.at.boxes)


cdef void take_step(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """factors: the primal and the dual length."""
    cdef Sweep own = sweep[0]
    cdef double* value = sweep.at.value + first
    if not is_primal(kind):
        own.factors[0], own.factors[1] = own.factors[1], own.factors[0]
    if kind >= FREE:
        combine(last - first, 1.0, value, own.factors[0], sweep.old.a + first, value)
        return
    step_lines(own, kind, first, last)
    if kind == INEQUALITIES:
        copy(last - first, sweep.at.p + first, value)
