"""Rows made sparser by the equations that they nearly contain."""

from dds._presolve.linear.lines cimport Entry, Line

cdef int CANCELLING_WORK = 4
cdef int LONGEST_SHARED = 64


cdef int shortest_shared(WorkingModel w, Line row, int skipped) noexcept nogil:
    """The position in a row of its shortest column that has other entries, or -1."""
    cdef int p, length, best = -1, best_length = LONGEST_SHARED + 1
    for p in range(row.length):
        length = w.columns[row.entries[p].index].length
        if 1 < length < best_length and p != skipped:
            best, best_length = p, length
    return best


cdef int cancel_with(WorkingModel w, int source) except -1 nogil:
    """A row that holds nearly all of the equation is likely to be in its shortest column."""
    cdef Line row = w.rows[source]
    cdef int position = shortest_shared(w, row, -1), p
    cdef Entry pivot, entry
    cdef Overlap overlap
    cdef double factor
    cdef bint is_checked = False
    if position < 0:
        return 0
    pivot = row.entries[position]
    # Backwards, since each success removes the entry at hand and puts the last in its place.
    for p in range(w.columns[pivot.index].length - 1, -1, -1):
        entry = w.columns[pivot.index].entries[p]
        if (
            entry.index == source
            or entry.index >= w.linear_count
            or w.rows[entry.index].length < row.length - 1
        ):
            continue
        factor = -entry.value / pivot.value
        overlap = w.overlap(entry.index, source, factor)
        if overlap.is_lossy or overlap.cancelled <= overlap.fill + 1:
            continue
        if not is_checked and not is_safe_pivot(w, source, pivot.index, pivot.value):
            return 0
        is_checked = True
        add_equation(w, entry.index, source, factor)
    if is_checked:
        w.touch_columns_of(source)
    return 0


cdef int cancel_nonzeros(WorkingModel w) except -1 nogil:
    """Add multiples of equations to other linear rows, where that leaves fewer nonzeros."""
    cdef Py_ssize_t limit = w.work + CANCELLING_WORK * w.nonzeros + 1000
    cdef int i
    for i in range(w.linear_count):
        if w.is_equation(i) and w.work < limit and w.is_active():
            cancel_with(w, i)
    return 0
