# Intervals that know their rounding error, and the range of a line over a box.
#
# Every tolerance of the presolve is relative to a `size`: the largest magnitude that went into a
# number. So units do not matter, and a huge idle bound blurs only its own end.

from libc.math cimport INFINITY, fabs

from dds._presolve.linear.lines cimport Line

cdef extern from *:
    """
    #define DDS_ROUNDING 2e-14
    #define DDS_HARMLESS 1e-11
    """
    const double ROUNDING "DDS_ROUNDING"    # a difference below this times its size is zero
    const double HARMLESS "DDS_HARMLESS"    # and a violation below this proves nothing


cdef enum:
    LOWER = 0
    UPPER = 1


cdef struct Range:
    double end[2]
    double size[2]      # zero for an infinite end


cdef struct Reach:
    # The maximum of a sum, with its largest term kept apart so that it can be left out exactly.
    double top, top_size
    double rest, rest_size


cdef struct Activity:
    # side[UPPER] is the reach of a'x, and side[LOWER] that of -a'x.
    Reach side[2]


cdef struct Limit:
    double value, size


cdef inline double sign(int side) noexcept nogil:
    return 2 * side - 1


cdef inline int facing(int side, double factor) noexcept nogil:
    """The end of factor * x that comes from this end of x."""
    return side ^ (factor < 0)


cdef inline bint is_open(const Range* bounds, int side) noexcept nogil:
    return fabs(bounds.end[side]) == INFINITY


cdef inline bint is_point(const Range* bounds) noexcept nogil:
    return bounds.end[LOWER] == bounds.end[UPPER]


cdef inline bint is_crossed(const Range* bounds) noexcept nogil:
    return bounds.end[LOWER] - bounds.end[UPPER] > ROUNDING * (
        bounds.size[LOWER] + bounds.size[UPPER]
    )


cdef inline double clamp(double value, double lower, double upper) noexcept nogil:
    return lower if value < lower else upper if value > upper else value


cdef inline double snapped(double value, double size) noexcept nogil:
    return 0.0 if fabs(value) <= ROUNDING * size else value


cdef inline void set_end(Range* bounds, int side, double value, double size) noexcept nogil:
    bounds.end[side] = value
    bounds.size[side] = 0.0 if fabs(value) == INFINITY else size


cdef inline void open_end(Range* bounds, int side) noexcept nogil:
    set_end(bounds, side, sign(side) * INFINITY, 0.0)


cdef inline void collapse(Range* bounds, int side) noexcept nogil:
    set_end(bounds, 1 - side, bounds.end[side], bounds.size[side])


cdef inline Range range_of(double lower, double upper) noexcept nogil:
    cdef Range bounds
    set_end(&bounds, LOWER, lower, fabs(lower))
    set_end(&bounds, UPPER, upper, fabs(upper))
    return bounds


cdef inline Range end_of(const Range* bounds, int side) noexcept nogil:
    cdef Range point = bounds[0]
    collapse(&point, side)
    return point


cdef inline void settle(Range* bounds) noexcept nogil:
    """Join ends that cross or differ by rounding, at the better known of the two."""
    cdef double size = max(bounds.size[LOWER], bounds.size[UPPER])
    if bounds.end[UPPER] - bounds.end[LOWER] <= ROUNDING * size:
        collapse(bounds, bounds.size[UPPER] < bounds.size[LOWER])


cdef inline bint add_range(Range* bounds, double factor, const Range* other) noexcept nogil:
    """bounds += factor * other, as sets. False on overflow."""
    cdef int side, source
    cdef double size
    for side in range(2):
        source = facing(side, factor)
        if is_open(other, source):
            open_end(bounds, side)
        elif not is_open(bounds, side):
            size = max(bounds.size[side], fabs(factor) * other.size[source])
            if not size < 1e300:
                return False
            bounds.end[side] = snapped(bounds.end[side] + factor * other.end[source], size)
            bounds.size[side] = size
    settle(bounds)
    return True


cdef inline bint divide_range(const Range* bounds, double divisor, Range* out) noexcept nogil:
    """out = bounds / divisor. False on overflow."""
    cdef int side
    for side in range(2):
        set_end(out, facing(side, divisor), bounds.end[side] / divisor,
                bounds.size[side] / fabs(divisor))
    return max(bounds.size[LOWER], bounds.size[UPPER]) < 1e300 * fabs(divisor)


cdef inline int intersect(Range* bounds, const Range* other) noexcept nogil:
    """Tighten `bounds`. Return a mask with bit `side` set for each end taken from `other`."""
    cdef int side, taken = 0
    for side in range(2):
        if sign(side) * other.end[side] < sign(side) * bounds.end[side]:
            set_end(bounds, side, other.end[side], other.size[side])
            taken |= 1 << side
    settle(bounds)
    return taken


cdef inline void add_greatest(Limit* limit, double factor, const Range* bounds) noexcept nogil:
    """Add the maximum of factor * x."""
    if factor != 0:
        limit.value += factor * bounds.end[factor > 0]
        limit.size += fabs(factor) * bounds.size[factor > 0]


cdef inline void add_term(Reach* reach, double term, double size) noexcept nogil:
    if term > reach.top:
        term, reach.top = reach.top, term
        size, reach.top_size = reach.top_size, size
    reach.rest += term
    reach.rest_size += size


cdef inline Activity activity_of(Line line, const Range* box) noexcept nogil:
    cdef Reach low = Reach(0, 0, 0, 0), high = Reach(0, 0, 0, 0)
    cdef Activity activity
    cdef const Range* bounds
    cdef int p, side
    cdef double value
    for p in range(line.length):
        value, bounds = line.entries[p].value, &box[line.entries[p].index]
        side = value > 0
        add_term(&high, value * bounds.end[side], fabs(value) * bounds.size[side])
        add_term(&low, -value * bounds.end[1 - side], fabs(value) * bounds.size[1 - side])
        if min(low.rest, high.rest) == INFINITY:
            break
    activity.side[LOWER], activity.side[UPPER] = low, high
    return activity


cdef inline Limit extreme(const Activity* activity, int side) noexcept nogil:
    """The maximum of sign(side) * a'x."""
    cdef const Reach* reach = &activity.side[side]
    return Limit(reach.top + reach.rest, reach.top_size + reach.rest_size)


cdef inline Limit implied_limit(const Range* sides, const Activity* activity, double entry,
                                const Range* bounds, int side) noexcept nogil:
    """The maximum of sign(side) * x that one line allows, given the bounds of its other terms."""
    cdef int line_side = facing(side, entry)
    cdef const Reach* reach = &activity.side[1 - line_side]
    cdef double own = -sign(side) * fabs(entry) * bounds.end[1 - side]
    cdef double room = sign(line_side) * sides.end[line_side] + reach.rest
    cdef double size = sides.size[line_side] + reach.rest_size
    if own != reach.top:
        room += reach.top - own
        size += reach.top_size
    return Limit(room / fabs(entry), size / fabs(entry))


cdef inline bint is_within(Limit limit, double bound) noexcept nogil:
    """Whether a finite limit is at most `bound`, up to rounding."""
    return fabs(limit.value) < INFINITY and limit.value <= bound + ROUNDING * limit.size
