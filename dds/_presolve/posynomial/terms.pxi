"""Reductions within one constraint: like terms, a constant term, a row without variables."""

from libc.math cimport exp, expm1, fabs, log
from libc.string cimport memset

# A constant row that misses its side by this share of its data holds.
cdef double ROUNDING = 1e-13
# A constant term that leaves less room would magnify its own rounding.
cdef double LEAST_ROOM = 1e-4


cdef int tidy(Program w, int k) except -1 nogil:
    cdef Constraint* constraint = &w.constraints[k]
    cdef int terms = constraint.terms
    constraint.has_changed = False
    if terms > 1:
        merge_like_terms(w, constraint)
    if constraint.terms > 1:
        remove_constant_term(w, constraint)
    if constraint.terms < terms:
        w.touch_constraint(k)
    if constraint.terms == 1:
        tidy_linear(w, constraint.first)
    return 0


cdef int merge_like_terms(Program w, Constraint* constraint) except -1 nogil:
    cdef Py_ssize_t size = table_size(constraint.terms), place
    cdef int i = constraint.first, previous = -1, like
    while i >= 0:
        w.row[i].key = w.key_of(i, 1.0)
        place = first_place(w.row[i].key, size)
        while w.table[place] and w.row[w.table[place] - 1].key != w.row[i].key:
            place = (place + 1) & (size - 1)
        like = w.table[place] - 1
        if like >= 0 and w.is_multiple(i, like, 1.0):
            w.tape.record(SHARE, like, 1.0, w.row[i].offset - w.row[like].offset).source = i
            add_coefficient(&w.row[like], w.row[i])
            w.row[previous].next = w.row[i].next
            w.remove_row(i)
        else:
            w.table[place], previous = i + 1, i
        i = w.row[i].next
    memset(w.table, 0, size * sizeof(int))
    return 0


cdef inline void add_coefficient(Row* row, Row other) noexcept nogil:
    """Each passes on its rounding by its share, so an offset such as -1e9 passes on none."""
    cdef double total = log_sum(row.offset, other.offset)
    row.size = max(exp(row.offset - total) * row.size, exp(other.offset - total) * other.size, 1.0)
    row.offset = total


cdef int remove_constant_term(Program w, Constraint* constraint) except -1 nogil:
    """p + c <= 1 is p / (1 - c) <= 1. The multiplier of c is to those of p as c is to 1 - c."""
    cdef int* link = &constraint.first
    while link[0] >= 0 and w.rows[link[0]].length:
        link = &w.row[link[0]].next
    cdef int constant = link[0], i
    if constant < 0:
        return 0
    cdef double room = -expm1(w.row[constant].offset)
    if not room > LEAST_ROOM:
        return 0
    cdef double ratio = exp(w.row[constant].offset) / room, rise = -log(room)
    link[0] = w.row[constant].next
    w.remove_row(constant)
    w.tape.record(PRICE, constant, 0.0, 0.0)
    i = constraint.first
    while i >= 0:
        w.tape.add_item(i, ratio)
        w.row[i].offset += rise
        w.row[i].size = max(w.row[i].size, rise, ratio * w.row[constant].size)
        i = w.row[i].next
    return 0


cdef void tidy_linear(Program w, int i) noexcept nogil:
    """A constant row that is violated stays, for the core to prove it."""
    cdef Row* row = &w.row[i]
    cdef double slack = ROUNDING * max(row.size, fabs(row.offset))
    if w.rows[i].length:
        row.key = w.key_of(i, leading_entry(w.rows[i]))
    elif row.lower - slack <= row.offset <= row.upper + slack:
        w.remove_row(i)


cdef inline double leading_entry(Line line) noexcept nogil:
    cdef int p, first = 0
    for p in range(1, line.length):
        if line.entries[p].index < line.entries[first].index:
            first = p
    return line.entries[first].value
