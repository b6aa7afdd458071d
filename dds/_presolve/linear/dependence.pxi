"""Dependent equations, found by sparse elimination on a copy. Their multipliers stay zero."""

from libc.math cimport fabs

from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport LOWER

cdef int WORK_PER_NONZERO = 10
# The core copes with dependent equations, so a large search would cost more than it saves.
cdef Py_ssize_t MOST_NONZEROS = 50_000
cdef double THRESHOLD_PIVOT = 0.1
# A right-hand side that cancels less well belongs to a contradiction, which the core proves.
cdef double CONSISTENT = 1e-12


cdef struct Equation:
    bint is_candidate
    double side, size


cdef Py_ssize_t peel(WorkingModel w, Equation* equations, int* counts, int* stack) noexcept nogil:
    """Rule out each equation with a column to itself, repeatedly. Return the nonzeros left."""
    cdef int i, j, p, q, top = 0
    cdef Py_ssize_t nonzeros = 0
    for i in range(w.linear_count):
        if w.is_equation(i):
            equations[i].is_candidate = True
            nonzeros += w.rows[i].length
            for p in range(w.rows[i].length):
                counts[w.rows[i].entries[p].index] += 1
    for j in range(w.column_count):
        if counts[j] == 1:
            stack[top] = j
            top += 1
    while top:
        top -= 1
        j = stack[top]
        for q in range(w.columns[j].length if counts[j] else 0):
            i = w.columns[j].entries[q].index
            if not equations[i].is_candidate:
                continue
            equations[i].is_candidate = False
            nonzeros -= w.rows[i].length
            for p in range(w.rows[i].length):
                counts[w.rows[i].entries[p].index] -= 1
                if counts[w.rows[i].entries[p].index] == 1:
                    stack[top] = w.rows[i].entries[p].index
                    top += 1
            break
    return nonzeros


cdef int copy_scaled(WorkingModel w, Equation* equations, Matrix matrix) except -1 nogil:
    cdef int i, p
    cdef Entry* entries
    cdef Line row
    cdef double largest
    estimate_units(w)
    for i in range(w.linear_count):
        row = w.rows[i]
        if not equations[i].is_candidate or row.length == 0:
            continue
        entries, largest = matrix.new_row(i, row.length), 0
        for p in range(row.length):
            entries[p] = row.entries[p]
            entries[p].value *= w.units[entries[p].index]
            largest = max(largest, fabs(entries[p].value))
        for p in range(row.length):
            entries[p].value /= largest
        equations[i].side = w.sides[i].end[LOWER] / largest
        equations[i].size = w.sides[i].size[LOWER] / largest
    return matrix.index_columns()


cdef int eliminate_copy(WorkingModel w, Equation* equations, Matrix matrix, int j) except -1 nogil:
    cdef Line* column = &matrix.columns[j]
    cdef Entry pivot = column.entries[0], entry
    cdef Equation* target
    cdef double largest = 0, factor
    cdef int p
    for p in range(column.length):
        if fabs(column.entries[p].value) > largest:
            pivot, largest = column.entries[p], fabs(column.entries[p].value)
    for p in range(column.length):
        entry = column.entries[p]
        if fabs(entry.value) >= THRESHOLD_PIVOT * largest and (
            matrix.rows[entry.index].length < matrix.rows[pivot.index].length
        ):
            pivot = entry
    for p in range(column.length - 1, -1, -1):
        entry = column.entries[p]
        if entry.index == pivot.index:
            continue
        factor, target = -entry.value / pivot.value, &equations[entry.index]
        matrix.add_multiple(entry.index, pivot.index, factor)
        target.side += factor * equations[pivot.index].side
        target.size = max(target.size, fabs(factor) * equations[pivot.index].size)
        if matrix.rows[entry.index].length == 0 and fabs(target.side) <= CONSISTENT * target.size:
            w.remove_row(entry.index)
    matrix.clear_row(pivot.index)
    return 0


cdef int search(WorkingModel w, Equation* equations, Matrix matrix,
                Py_ssize_t nonzeros) except -1 nogil:
    cdef Py_ssize_t limit = WORK_PER_NONZERO * nonzeros + 2000, longest = 2, before
    cdef int j
    matrix.allocate(w.linear_count, w.column_count, w.column_count, nonzeros)
    copy_scaled(w, equations, matrix)
    # Short columns first, which keeps the fill low; a network needs no others.
    while matrix.nonzeros and matrix.work < limit:
        before = matrix.nonzeros
        for j in range(w.column_count):
            if 0 < matrix.columns[j].length <= longest and matrix.work < limit:
                eliminate_copy(w, equations, matrix, j)
        matrix.work += w.column_count // 8 + 1
        if 4 * matrix.nonzeros > 3 * before:
            longest = min(longest + longest // 2, w.linear_count)
    return 0


cdef int remove_dependent_equations(WorkingModel w) except -1 nogil:
    """Remove equations that follow from others, as far as a bounded elimination finds them."""
    cdef Equation* equations = <Equation*>w.scratch(
        w.row_count * sizeof(Equation) + 2 * sizeof(int) * w.column_count
    )
    cdef int* counts = <int*>(equations + w.row_count)
    cdef Py_ssize_t nonzeros = peel(w, equations, counts, counts + w.column_count)
    if 0 < nonzeros <= MOST_NONZEROS:
        with gil:
            matrix = Matrix()
            with nogil:
                search(w, equations, matrix, nonzeros)
    return 0
