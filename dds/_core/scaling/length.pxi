"""The unit of x and b, where the sets leave it free."""

from libc.math cimport fabs, frexp, isfinite
from libc.string cimport memset

from dds._core.kernels.memory cimport reals_of
from dds._core.kernels.sparse cimport diagonal_entry

cdef enum:
    BINADES = 2200
    # Bounds this many binades above the rest of the data, and slack at the origin, are idle.
    IDLE_GAP = 17


cdef struct Magnitudes:
    int[BINADES] count
    int forced          # the highest binade that the solution must reach


cdef inline int binade(double value) noexcept nogil:
    cdef int exponent = 0
    frexp(value, &exponent)
    return exponent + BINADES // 2


cdef inline void record(Magnitudes* magnitudes, double value, bint forced) noexcept nogil:
    if value != 0 and isfinite(value):
        magnitudes.count[binade(value)] += 1
        if forced:
            magnitudes.forced = max(magnitudes.forced, binade(value))


cdef double typical(Magnitudes* magnitudes) noexcept nogil:
    """The mean magnitude, without the idle values; zero if there is none."""
    cdef int k, previous = -1
    cdef double total = 0.0, count = 0.0
    for k in range(BINADES):
        if magnitudes.count[k] > 0:
            if previous >= 0 and previous >= magnitudes.forced and k - previous > IDLE_GAP:
                break
            total += magnitudes.count[k] * 2.0 ** (k - BINADES // 2 - 0.5)
            count += magnitudes.count[k]
            previous = k
    return power_of_two(total / count) if count > 0 else 0.0


cdef double length_unit(ScaledProblem problem) noexcept:
    """The size that the bounds suggest for x, or else the size at which Px balances c."""
    cdef Magnitudes magnitudes
    cdef const double* width = reals_of(problem.width)
    cdef Py_ssize_t inequalities = problem.boxes + problem.half_lines, i
    cdef double balance, costs = 0.0, curvatures = 0.0, cost_count = 0.0, count = 0.0
    cdef bint has_linear_cost = False
    memset(&magnitudes, 0, sizeof(magnitudes))
    for i in range(problem.a.count):
        record(&magnitudes, problem.b[i], i >= inequalities or problem.b[i] < 0)
    for i in range(problem.boxes):
        record(&magnitudes, width[i], False)
    for i in range(problem.p.count):
        costs += fabs(problem.c[i])
        cost_count += problem.c[i] != 0
        has_linear_cost |= problem.c[i] != 0 and problem.p.start[i + 1] == problem.p.start[i]
        curvatures += diagonal_entry(problem.p, i)
        count += problem.p.start[i + 1] > problem.p.start[i]
    cdef double unit = typical(&magnitudes)
    if costs > 0 and curvatures > 0:
        balance = costs / cost_count / (curvatures / count)
        if unit == 0 or balance < unit and not has_linear_cost:
            record(&magnitudes, balance, False)
            unit = typical(&magnitudes)
    return unit or 1.0
