"""The line search of the combined step: a ratio test, then backtracking into the neighbourhood.

Steps are those of the homogeneous point: 1 is the full Newton step.
"""

from dds._core.barriers.block cimport Block
from dds._core.kernels.vectors cimport combine
from dds._core.path.directions cimport Direction
from dds._core.path.iterate cimport Iterate, view

# The least centrality of a curved member, over theta.
cdef double NEIGHBOURHOOD = 0.2
# Backtracking shortens a step by a little, or halves one that is short already. Near 1 it is
# what a step leaves, 1 - step, that counts, and that is tripled.
cdef double BACKTRACK = 0.85
cdef double HOPELESS_STEP = 0.1
cdef double REMAINDER_GROWTH = 3.0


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
    cdef double margin = LINEAR_MARGIN if iterate.is_linear else CURVED_MARGIN
    return step_fraction(margin, step, reduction(direction))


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
        if step > HOPELESS_STEP:
            step = max(BACKTRACK * step, 1.0 - REMAINDER_GROWTH * (1.001 - step))
        else:
            step *= 0.5
    return 0.0


cdef double boundary_step(Iterate iterate, const Direction* direction) noexcept nogil:
    """The longest step that stays interior."""
    cdef double[2] steps
    ratio_test(iterate, direction, steps)
    return backtrack(iterate, direction, min(min(steps[0], steps[1]) * (1.0 - 1e-9), 1.0), 0.0, 0.0)


cdef double safe_step(Iterate iterate, const Direction* direction, double shortest) noexcept nogil:
    """The step to take, which keeps clear of the boundary; zero if it would be under `shortest`."""
    cdef double[2] steps
    ratio_test(iterate, direction, steps)
    cdef double step = min(steps[0], steps[1])
    step = min(step * fraction(iterate, direction, step), 1.0)
    return backtrack(iterate, direction, step, shortest, NEIGHBOURHOOD)


cdef void take_step(Iterate iterate, const Direction* direction, double step) noexcept nogil:
    """Take a safe step and divide by the new tau."""
    cdef double[2] steps = [step, step]
    cdef Py_ssize_t[3] ends = [0, iterate.dual_start, iterate.length]
    cdef double* part
    cdef Py_ssize_t k
    if iterate.is_linear and not iterate.problem.p.count and direction.growth > FAST_FALL:
        ratio_test(iterate, direction, steps)
        for k in range(2):
            steps[k] = max(step, min(steps[k] * fraction(iterate, direction, step), 1.0))
    for k in range(2):
        part = iterate.point + ends[k]
        combine(ends[k + 1] - ends[k], 1.0, part, steps[k] / (1.0 + steps[k] * direction.growth),
                direction.vector + ends[k], part)
