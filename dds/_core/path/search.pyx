"""The line search of the combined step: a ratio test, then backtracking into the neighbourhood."""

from dds._core.barriers.block cimport Block
from dds._core.path.directions cimport Direction
from dds._core.path.iterate cimport Iterate, view
from dds._core.kernels.vectors cimport combine

# The least centrality of a curved member, over theta.
cdef double NEIGHBOURHOOD = 0.2
cdef double SHORTEST_STEP = 1e-7


cdef inline double reduction(const Direction* direction) noexcept nogil:
    """The share of the homogeneous residuals, and of theta, that a full step removes."""
    return direction.share - direction.growth


cdef void ratio_test(Iterate iterate, const Direction* direction, double* steps) noexcept nogil:
    """The primal and the dual step to the nearest known boundary, at most 2."""
    cdef double[2] limits = [0.0, 0.0]
    cdef Py_ssize_t k
    cdef double rate
    for k in range(iterate.part_count):
        (<Block>iterate.parts[k].block).reach(
            view(iterate, k, iterate.point), view(iterate, k, direction.vector), limits)
    for k in range(2):
        rate = limits[k] - direction.growth
        steps[k] = 1.0 / max(rate, 0.5) if rate == rate else 0.0


cdef inline double fraction(Iterate iterate, const Direction* direction,
                            double step) noexcept nogil:
    """The more a step gains, the closer it may go to the boundary."""
    cdef double margin = 0.05 if iterate.is_linear else 0.1
    return 1.0 - max(margin * (1.0 - min(step, 1.0) * reduction(direction)), 1e-4)


cdef bint admits(Iterate iterate, const Direction* direction, double step,
                 double neighbourhood) noexcept nogil:
    cdef double tau = 1.0 + step * direction.growth
    cdef double theta = iterate.theta * max(1.0 - step * reduction(direction), 1e-12) / (tau * tau)
    cdef Py_ssize_t k
    for k in range(iterate.part_count):
        if not (<Block>iterate.parts[k].block).admits(
            view(iterate, k, iterate.point), view(iterate, k, direction.vector), step / tau,
            neighbourhood * theta
        ):
            return False
    return True


cdef double backtrack(Iterate iterate, const Direction* direction, double step, double shortest,
                      double neighbourhood) noexcept nogil:
    while step > max(shortest, SHORTEST_STEP):
        if admits(iterate, direction, step, neighbourhood):
            return step
        # Near 1 it is what a step leaves, 1 - step, that counts.
        step = max(0.85 * step, 1.0 - 3.0 * (1.001 - step)) if step > 0.1 else 0.5 * step
    return 0.0


cdef double boundary_step(Iterate iterate, const Direction* direction) noexcept nogil:
    cdef double[2] steps
    ratio_test(iterate, direction, steps)
    return backtrack(iterate, direction, min(min(steps[0], steps[1]) * (1.0 - 1e-9), 1.0), 0.0, 0.0)


cdef double safe_step(Iterate iterate, const Direction* direction, double shortest) noexcept nogil:
    cdef double[2] steps
    ratio_test(iterate, direction, steps)
    cdef double step = min(steps[0], steps[1])
    step = min(step * fraction(iterate, direction, step), 1.0)
    return backtrack(iterate, direction, step, shortest, NEIGHBOURHOOD)


cdef double take_step(Iterate iterate, const Direction* direction, double step) noexcept nogil:
    cdef double[2] steps = [step, step]
    cdef Py_ssize_t[3] ends = [0, iterate.dual_start, iterate.length]
    cdef double* part
    cdef Py_ssize_t k
    # In an LP the side with more room goes further, unless tau is falling fast.
    if iterate.is_linear and direction.growth > -0.5:
        ratio_test(iterate, direction, steps)
        for k in range(2):
            steps[k] = max(step, min(steps[k] * fraction(iterate, direction, step), 1.0))
    for k in range(2):
        part = iterate.point + ends[k]
        combine(ends[k + 1] - ends[k], 1.0, part, steps[k] / (1.0 + steps[k] * direction.growth),
                direction.vector + ends[k], part)
    return 1.0 + step * direction.growth
