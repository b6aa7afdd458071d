"""Reductions that remove a variable.

A constraint resists a direction of a variable if moving that way can violate it, and so does the
cost if it rises. Where nothing resists, the variable's constraints can always be met. Where one
constraint alone does, that is tight at some solution, and gives the variable's value.
"""

from libc.math cimport INFINITY, fabs, log

from dds._presolve.linear.lines cimport Entry, Line

# Of a pivot, beside the largest entry of its row.
cdef double LEAST_PIVOT = 0.02
# New entries stay within this factor of the range of those given.
cdef double MOST_GROWTH = 1e3
# No logarithm of a number is this large. Such a side stands for infinity, and would swamp offsets.
cdef double FARTHEST = 1e3
# An inequality does less harm than an equation, and so is worth few new nonzeros.
cdef Py_ssize_t INEQUALITY_FILL = 8
# In all, the matrix may grow to this many times its nonzeros, and a small one by some more.
cdef double MOST_NONZEROS = 1.5
cdef Py_ssize_t SPARE_NONZEROS = 100
# Entries visited, for each one given. A chain of substitutions can move the same ones each time.
cdef double MOST_WORK = 100.0
# A posynomial is a dense block of the Newton matrix, so none is made with more nonzeros than this.
cdef Py_ssize_t LARGEST_NESTED = 100

cdef enum:
    NOTHING = -1
    SEVERAL = -2


cdef struct Resistance:
    int constraint      # or NOTHING, or SEVERAL
    int terms
    Entry entry         # the last of them


cdef int examine_column(Program w, int j) except -1 nogil:
    cdef Line column = w.columns[j]
    cdef Resistance[2] against      # falling, and rising
    cdef Entry entry
    cdef int p, way
    w.states[j] = EXAMINED
    against[0].constraint = SEVERAL if w.cost[j] < 0 else NOTHING
    against[1].constraint = SEVERAL if w.cost[j] > 0 else NOTHING
    against[0].terms = against[1].terms = 0
    for p in range(column.length):
        entry = column.entries[p]
        if w.row[entry.index].upper < INFINITY:
            resist(&against[entry.value > 0], w.row[entry.index].constraint, entry)
        if w.row[entry.index].lower > -INFINITY:
            resist(&against[entry.value < 0], w.row[entry.index].constraint, entry)
        if against[0].constraint == SEVERAL and against[1].constraint == SEVERAL:
            return 0
    if against[0].constraint == NOTHING or against[1].constraint == NOTHING:
        # With a cost the variable is a ray, if the program is feasible; the core finds out.
        return drop_with_constraints(w, j) if w.cost[j] == 0 else 0
    for way in range(2):
        entry = against[way].entry
        if against[way].constraint >= 0 and w.constraints[against[way].constraint].terms == 1:
            if substitute(w, entry.index, j, entry.value, (entry.value > 0) == way):
                return 0
    for way in range(2):
        if against[way].constraint >= 0 and against[1 - way].constraint >= 0:
            if against[way].terms == w.constraints[against[way].constraint].terms > 1:
                if against[1 - way].terms == 1:
                    return nest(w, j, against[way].constraint, against[1 - way].entry)
    return 0


cdef inline void resist(Resistance* resistance, int constraint, Entry entry) noexcept nogil:
    cdef bint is_alone = resistance.constraint == NOTHING or resistance.constraint == constraint
    resistance.constraint = constraint if is_alone else SEVERAL
    resistance.terms += 1
    resistance.entry = entry


cdef int record_value(Program w, Action action, int i, int j, double pivot,
                      double side) except -1 nogil:
    """The x[j] at which row i is at `side`."""
    cdef Line line = w.rows[i]
    cdef int p
    w.tape.record(action, j, pivot, (side - w.row[i].offset) / pivot)
    for p in range(line.length):
        if line.entries[p].index != j:
            w.tape.add_item(line.entries[p].index, -line.entries[p].value / pivot)
    return 0


cdef inline bint is_sound_pivot(Program w, int i, double pivot, double side) noexcept nogil:
    return (fabs(pivot) >= LEAST_PIVOT * extremes(w.rows[i])[1]
            and fabs(side - w.row[i].offset) <= FARTHEST * fabs(pivot))


cdef inline (double, double) extremes(Line line) noexcept nogil:
    cdef double smallest = INFINITY, largest = 0.0
    cdef int p
    for p in range(line.length):
        smallest = min(smallest, fabs(line.entries[p].value))
        largest = max(largest, fabs(line.entries[p].value))
    return smallest, largest


cdef int drop_with_constraints(Program w, int j) except -1 nogil:
    """Where some term lacks the variable, the others only tend to zero, and all are left."""
    cdef Line* column = &w.columns[j]
    cdef bint is_met = True
    cdef Entry entry
    cdef Row row
    cdef int p, terms
    for p in range(column.length):
        w.table[w.row[column.entries[p].index].constraint] += 1
    for p in range(column.length):
        entry = column.entries[p]
        row = w.row[entry.index]
        is_met &= w.table[row.constraint] == w.constraints[row.constraint].terms
        is_met &= is_sound_pivot(
            w, entry.index, entry.value, row.upper if row.upper < INFINITY else row.lower)
    for p in range(column.length):
        w.table[w.row[column.entries[p].index].constraint] = 0
    if not is_met:
        return 0
    for p in range(column.length):
        entry = column.entries[p]
        row = w.row[entry.index]
        terms = w.constraints[row.constraint].terms
        record_value(w, TIGHTEN if p + 1 < column.length else ASSIGN, entry.index, j, entry.value,
                     row.upper - log(terms) if row.upper < INFINITY else row.lower)
        if row.upper == INFINITY:
            w.tape.steps[w.tape.step_count - 1].factor = -entry.value
    while column.length:
        w.remove_constraint(w.row[column.entries[0].index].constraint)
    w.remove_column(j)
    return 0


cdef int substitute_equation(Program w, int i) except -1 nogil:
    """Solve it for the variable that appears least often."""
    cdef Line line = w.rows[i]
    cdef double least = 5 * LEAST_PIVOT * extremes(line)[1]
    cdef int p, best = -1
    for p in range(line.length):
        if fabs(line.entries[p].value) >= least and (
            best < 0
            or w.columns[line.entries[p].index].length < w.columns[line.entries[best].index].length
        ):
            best = p
    if best >= 0:
        substitute(w, i, line.entries[best].index, line.entries[best].value, True)
    return 0


cdef bint substitute(Program w, int i, int j, double pivot, bint at_upper) except -1 nogil:
    """Hold the linear row i at one of its sides, and solve it for x[j]."""
    cdef Line* column = &w.columns[j]
    cdef double side = w.row[i].upper if at_upper else w.row[i].lower
    cdef double factor = -w.cost[j] / pivot, cost
    cdef Entry entry
    cdef int p
    if not (is_sound_pivot(w, i, pivot, side) and may_substitute(w, i, j, pivot)):
        return False
    record_value(w, ASSIGN, i, j, pivot, side)
    w.tape.record(PRICE, i, 0.0, factor)
    w.constant += factor * (w.row[i].offset - side)
    for p in range(w.rows[i].length if factor else 0):
        entry = w.rows[i].entries[p]
        cost = w.cost[entry.index] + factor * entry.value
        w.cost[entry.index] = cost if fabs(cost) > CANCELLED * fabs(w.cost[entry.index]) else 0.0
    # A row that loses its entry gives its place to the last, which has had its turn.
    for p in range(column.length - 1, -1, -1):
        entry = column.entries[p]
        if entry.index != i:
            w.tape.add_item(entry.index, -entry.value / pivot)
            w.add_row(entry.index, i, -entry.value / pivot, side)
    w.remove_row(i)
    w.remove_column(j)
    return True


cdef bint may_substitute(Program w, int i, int j, double pivot) noexcept nogil:
    cdef Line column = w.columns[j]
    cdef Py_ssize_t length = w.rows[i].length
    cdef Py_ssize_t fill = (length - 2) * (column.length - 1) - length
    cdef bint is_equation = w.row[i].lower == w.row[i].upper
    cdef double smallest, largest, factor
    cdef int p
    if fill > INEQUALITY_FILL and not is_equation:
        return False
    if fill > w.most_fill:
        w.has_postponed = True
        if not is_equation:
            w.states[j] = CHANGED
        return False
    if w.nonzeros + fill > MOST_NONZEROS * w.given_nonzeros + SPARE_NONZEROS:
        return False
    if w.work > MOST_WORK * w.given_nonzeros:
        return False
    smallest, largest = extremes(w.rows[i])
    for p in range(column.length if length > 1 else 0):
        factor = -column.entries[p].value / pivot
        if (
            fabs(factor) * largest > MOST_GROWTH * w.largest
            or fabs(factor) * smallest * MOST_GROWTH < w.smallest
            or w.overlap(column.entries[p].index, i, factor).is_lossy
        ):
            return False
    return True


cdef int nest(Program w, int j, int k, Entry use) except -1 nogil:
    """From p / t <= 1 and m t + q <= 1, make m p + q <= 1. The terms of p keep their prices."""
    cdef Line column = w.columns[j]
    cdef int outer = w.row[use.index].constraint, terms = w.constraints[k].terms, p, i, last = -1
    cdef Py_ssize_t nonzeros = (w.rows[use.index].length - 2) * (terms - 1)
    if outer == k or w.constraints[outer].terms == 1:
        return 0
    if nonzeros + nonzeros_of(w, k) + nonzeros_of(w, outer) > LARGEST_NESTED:
        return 0
    for p in range(column.length):
        i = column.entries[p].index
        if i != use.index and (
            column.entries[p].value != -use.value or w.overlap(i, use.index, 1.0).is_lossy
            or not is_sound_pivot(w, i, use.value, 0.0)
        ):
            return 0
    i = w.constraints[k].first
    while i >= 0:
        record_value(w, ACCUMULATE if w.row[i].next >= 0 else ASSIGN, i, j, -use.value, 0.0)
        i = w.row[i].next
    w.tape.record(PRICE, use.index, 0.0, 0.0)
    i = w.constraints[k].first
    while i >= 0:
        w.tape.add_item(i, 1.0)
        w.row[i].constraint = outer
        w.add_row(i, use.index, 1.0, 0.0)
        last, i = i, w.row[i].next

    cdef int* link = &w.constraints[outer].first
    while link[0] != use.index:
        link = &w.row[link[0]].next
    link[0], w.row[last].next = w.constraints[k].first, w.row[use.index].next
    w.constraints[outer].terms += terms
    w.constraints[k].terms = 0
    w.remove_row(use.index)
    w.touch_constraint(outer)
    w.remove_column(j)
    return 0


cdef Py_ssize_t nonzeros_of(Program w, int k) noexcept nogil:
    """Counted only as far as `LARGEST_NESTED`."""
    cdef Py_ssize_t count = 0
    cdef int i = w.constraints[k].first
    while i >= 0 and count <= LARGEST_NESTED:
        count += w.rows[i].length
        i = w.row[i].next
    return count
