"""The choice of pivots, made blind to the units of rows and columns."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport clamp

cdef int SWEEPS = 4
# Pivots are judged in powers of ten, so factors need not be known to better than this power of two.
cdef double SETTLED = 1.5
cdef double SMALLEST_PIVOT = 1e-2
# Unrolling a recurrence would otherwise spread the entries of a row without limit.
cdef double MOST_GROWTH = 1e3


cdef inline double rough_log2(double value) noexcept nogil:
    cdef int64_t bits
    value = fabs(value)
    memcpy(&bits, &value, sizeof(double))
    return bits * (1.0 / 4503599627370496.0) - 1023


cdef inline double rough_exp2(double power) noexcept nogil:
    cdef int64_t bits = <int64_t>((power + 1023) * 4503599627370496.0)
    cdef double value
    memcpy(&value, &bits, sizeof(double))
    return value


cdef double balance(const Line* lines, int count, const double* crossing,
                    double* out) noexcept nogil:
    """Update the logarithms of the factors, and return their largest change."""
    cdef int i, p
    cdef double total, change = 0
    for i in range(count):
        total = 0
        for p in range(lines[i].length):
            total += rough_log2(lines[i].entries[p].value) + crossing[lines[i].entries[p].index]
        total /= -max(lines[i].length, 1)
        change, out[i] = max(change, fabs(total - out[i])), total
    return change


cdef int estimate_units(WorkingModel w) except -1 nogil:
    """Estimate `w.units`, once: the column factors of a geometric scaling."""
    cdef double* row_logs
    cdef int i, j
    if w.units != NULL:
        return 0
    row_logs, w.units = w.arena.reals(w.row_count), w.arena.reals(w.column_capacity)
    for _ in range(SWEEPS):
        balance(w.rows, w.row_count, w.units, row_logs)
        if balance(w.columns, w.column_count, row_logs, w.units) < SETTLED:
            break
    for j in range(w.column_count):
        w.units[j] = rough_exp2(clamp(w.units[j], -500, 500))
    w.first_spans = <Span*>w.arena.take(w.row_count, sizeof(Span))
    for i in range(w.row_count):
        w.first_spans[i] = span_of(w, i)
    return 0


cdef Span span_of(WorkingModel w, int row) noexcept nogil:
    cdef Line line = w.rows[row]
    cdef Span span = Span(INFINITY, 0)
    cdef double size
    cdef int p
    w.work += line.length
    for p in range(line.length):
        size = fabs(line.entries[p].value) * w.units[line.entries[p].index]
        span.smallest, span.largest = min(span.smallest, size), max(span.largest, size)
    return span


cdef bint is_safe_pivot(WorkingModel w, int row, int column, double entry) except -1 nogil:
    """Whether, in those units, an entry is large enough in its row to eliminate its column with."""
    estimate_units(w)
    return span_of(w, row).largest * SMALLEST_PIVOT <= fabs(entry) * w.units[column]


# Whether the pivot is safe, and the column's other rows stay near the sizes that they began with.
cdef bint is_safe_elimination(WorkingModel w, int column, Entry pivot) except -1 nogil:
    cdef Line line = w.columns[column]
    cdef Span span, first
    cdef double factor
    cdef int p
    if line.length == 1:
        return True
    estimate_units(w)
    span = span_of(w, pivot.index)
    if span.largest * SMALLEST_PIVOT > fabs(pivot.value) * w.units[column]:
        return False
    for p in range(line.length):
        if line.entries[p].index == pivot.index:
            continue
        first = w.first_spans[line.entries[p].index]
        factor = fabs(line.entries[p].value / pivot.value)
        if not (
            factor * span.largest <= MOST_GROWTH * first.largest
            and factor * span.smallest * MOST_GROWTH >= first.smallest
        ):
            return False
    return True


cdef int leading_pivot(WorkingModel w, int column, int shortest) except -1 nogil:
    """The place in the column of an equation that it dominates, or else `shortest`.

    Marching across a grid by other pivots is unstable, though each step looks harmless.
    """
    cdef Line line = w.columns[column]
    cdef int p
    estimate_units(w)
    if dominates(w, line.entries[shortest].index, column, line.entries[shortest].value):
        return shortest
    for p in range(line.length):
        if w.is_equation(line.entries[p].index) and dominates(
            w, line.entries[p].index, column, line.entries[p].value
        ):
            return p
    return shortest


cdef bint dominates(WorkingModel w, int row, int column, double entry) noexcept nogil:
    """Whether the entry is twice any other of a short row."""
    cdef Line line = w.rows[row]
    cdef int p, j
    for p in range(line.length if line.length <= 4 * SHORT_LINE else 0):
        j = line.entries[p].index
        if j != column and 2 * fabs(line.entries[p].value) * w.units[j] > (
            fabs(entry) * w.units[column]
        ):
            return False
    return line.length <= 4 * SHORT_LINE
