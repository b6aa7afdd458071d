# Finds where a ray leaves a convex set, from a membership test alone.

ctypedef bint (*Inside)(void* data, double step) noexcept nogil


cdef inline double exit_rate(Inside inside, void* data, double rate) noexcept nogil:
    """Raise `rate` until the step 1 / rate is inside. Steps over 2 are not looked at.

    Called member by member, it bisects only for those that set a new record, which are few.
    """
    cdef double width, step = 1.0 / max(rate, 0.5)
    if inside(data, step):
        return rate
    for _ in range(100):
        step *= 0.5
        if inside(data, step):
            break
    width = step
    for _ in range(12):
        width *= 0.5
        if inside(data, step + width):
            step += width
    return 1.0 / step
