"""The check that classes found by hashing are what folding needs. It reads only the data."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from dds._core.kernels.memory cimport Arena


cdef struct Sum:
    double value, size
    int terms


cdef inline void add_to(Sum* total, double term) noexcept nogil:
    total.value += term
    total.size += fabs(term)
    total.terms += 1


cdef inline bint vanishes(Sum total) noexcept nogil:
    """Whether a sum is within the error of adding up its terms."""
    return fabs(total.value) <= DBL_EPSILON * total.terms * total.size < INFINITY


cdef bint are_alike(const Lines* lines, int first, int second, const int* colours,
                    Sum* sums) noexcept nogil:
    """Whether two lines agree in their data and in their sums over each crossing class."""
    cdef int k, line, p
    cdef Sum* total
    if (
        lines.lower[first] != lines.lower[second]
        or lines.upper[first] != lines.upper[second]
        or lines.cost and lines.cost[first] != lines.cost[second]
    ):
        return False
    for k in range(2):
        line = second if k else first
        for p in range(lines.indptr[line], lines.indptr[line + 1]):
            add_to(&sums[colours[lines.indices[p]]], -lines.data[p] if k else lines.data[p])
    for k in range(2):
        line = second if k else first
        for p in range(lines.indptr[line], lines.indptr[line + 1]):
            total = &sums[colours[lines.indices[p]]]
            if not vanishes(total[0]):
                return False
            total[0] = Sum(0, 0, 0)
    return True


cdef bint has_alike_members(const Lines* lines, const Lines* crossing, Arena arena) except -1 nogil:
    cdef Sum* sums = <Sum*>arena.take(crossing.class_count, sizeof(Sum))
    cdef const int* members
    cdef int colour, k
    for colour in range(lines.class_count):
        members = lines.members + lines.classes[colour].start
        for k in range(1, lines.classes[colour].size):
            if not are_alike(lines, members[0], members[k], crossing.colours, sums):
                return False
    return True


cdef bint is_equitable(Graph* graph, Arena arena) except -1 nogil:
    return (
        has_alike_members(&graph.rows, &graph.columns, arena)
        and has_alike_members(&graph.columns, &graph.rows, arena)
    )
