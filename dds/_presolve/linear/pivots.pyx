"""The choice of pivots, made blind to the units of rows and columns."""

from libc.math cimport INFINITY, exp2, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from dds._presolve.linear.matrix cimport Line
from dds._presolve.linear.ranges cimport clamp

cdef int SWEEPS = 4
cdef double SMALLEST_PIVOT = 1e-2
# Chains of substitutions would otherwise spread the entries of a row without limit.
cdef double SMALLEST_ENTRY = 1e-7


cdef inline double rough_log2(double value) noexcept nogil:
    cdef int64_t bits
    value = fabs(value)
    memcpy(&bits, &value, sizeof(double))
    return bits * (1.0 / 4503599627370496.0) - 1023


cdef void balance(const Line* lines, int count, const double* crossing,
                  double* out) noexcept nogil:
    cdef int i, p
    cdef double total
    for i in range(count):
        total = 0
        for p in range(lines[i].length):
            total += rough_log2(lines[i].entries[p].value) + crossing[lines[i].entries[p].index]
        out[i] = -total / max(lines[i].length, 1)


cdef int estimate_units(Workspace w) except -1 nogil:
    cdef double* row_logs
    cdef int j
    if w.units != NULL:
        return 0
    row_logs, w.units = w.arena.reals(w.row_count), w.arena.reals(w.column_capacity)
    for _ in range(SWEEPS):
        balance(w.rows, w.row_count, w.units, row_logs)
        balance(w.columns, w.column_count, row_logs, w.units)
    for j in range(w.column_count):
        w.units[j] = exp2(clamp(w.units[j], -500, 500))
    return 0


cdef bint is_safe_pivot(Workspace w, int row, int column, double entry) except -1 nogil:
    cdef Line line = w.rows[row]
    cdef double largest = 0, smallest = INFINITY, size
    cdef int p
    estimate_units(w)
    w.work += line.length
    for p in range(line.length):
        size = fabs(line.entries[p].value) * w.units[line.entries[p].index]
        largest, smallest = max(largest, size), min(smallest, size)
    size = fabs(entry) * w.units[column]
    return size >= SMALLEST_PIVOT * largest and smallest >= SMALLEST_ENTRY * size
