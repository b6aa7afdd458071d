"""Constraints with the same exponents: parallel linear rows, and posynomials that imply others."""

from libc.math cimport INFINITY, fabs, isinf
from libc.stdint cimport uint64_t
from libc.string cimport memset

# Terms that come in another order are looked for this far ahead.
cdef int MOST_SKIPPED = 32


cdef int remove_duplicates(Program w, uint64_t* keys) except -1 nogil:
    """All constraints are tidy. Each is compared with the latest that has its key."""
    cdef Py_ssize_t size = table_size(w.constraint_count), place
    cdef int k, i, other
    for k in range(w.constraint_count):
        i = w.constraints[k].first
        if w.constraints[k].terms == 0:
            continue
        keys[k] = w.constraints[k].terms
        while i >= 0:
            keys[k] += mixed(w.row[i].key)
            i = w.row[i].next
        place = first_place(keys[k], size)
        while w.table[place] and keys[w.table[place] - 1] != keys[k]:
            place = (place + 1) & (size - 1)
        other = w.table[place] - 1
        if other >= 0 and w.constraints[other].terms == w.constraints[k].terms:
            if w.constraints[k].terms == 1:
                merge_parallel(w, w.constraints[other].first, w.constraints[k].first)
            elif not drop_if_implied(w, k, other):
                drop_if_implied(w, other, k)
        if w.constraints[k].terms:
            w.table[place] = k + 1
    memset(w.table, 0, size * sizeof(int))
    return 0


cdef int merge_parallel(Program w, int kept, int i) except -1 nogil:
    """Sides that cross by more than rounding stay apart, for the core to prove it."""
    if w.rows[i].length == 0 or w.rows[kept].length == 0:
        return 0
    cdef double factor = leading_entry(w.rows[i]) / leading_entry(w.rows[kept])
    if not w.is_multiple(i, kept, factor):
        return 0
    cdef Row* row = &w.row[kept]
    cdef double size = max(row.size, w.row[i].size / fabs(factor))
    # The rounding of a huge offset would swamp the other row's sides.
    if size > FARTHEST * max(extremes(w.rows[kept])[1], 1.0):
        return 0
    cdef double lower = (w.row[i].lower - w.row[i].offset) / factor + row.offset
    cdef double upper = (w.row[i].upper - w.row[i].offset) / factor + row.offset
    if isinf(lower) and not isinf(w.row[i].lower) or isinf(upper) and not isinf(w.row[i].upper):
        return 0
    if factor < 0:
        lower, upper = upper, lower
    cdef int sides = GAVE_LOWER * (lower > row.lower) + GAVE_UPPER * (upper < row.upper)
    lower, upper = max(lower, row.lower), min(upper, row.upper)
    if upper - lower < INFINITY and fabs(upper - lower) <= ROUNDING * max(size, fabs(upper)):
        lower = upper
    if lower > upper:
        return 0
    row.lower, row.upper, row.size = lower, upper, size
    cdef Step* step = w.tape.record(HAND_BACK, kept, factor, 0.0)
    step.source, step.detail = i, sides
    w.remove_row(i)
    return 0


cdef bint drop_if_implied(Program w, int k, int by) except -1 nogil:
    """Drop posynomial k if each of its terms has its own like term, no smaller, in the other."""
    cdef int i = w.constraints[k].first, like = w.constraints[by].first
    cdef Py_ssize_t steps = w.tape.step_count
    w.comparisons += 1
    while i >= 0:
        like = like_term(w, i, by, like)
        if like < 0 or w.row[i].offset > w.row[like].offset + ROUNDING * w.row[i].size:
            w.tape.step_count = steps
            return False
        w.matched_in[like] = w.comparisons
        w.tape.record(HAND_BACK, like, 1.0, 0.0).source = i
        i = w.row[i].next
    w.remove_constraint(k)
    return True


cdef int like_term(Program w, int i, int k, int start) noexcept nogil:
    for _ in range(min(w.constraints[k].terms, MOST_SKIPPED)):
        if w.row[start].key == w.row[i].key and w.matched_in[start] != w.comparisons:
            if w.is_multiple(i, start, 1.0):
                return start
        start = w.row[start].next if w.row[start].next >= 0 else w.constraints[k].first
    return -1
