"""Posynomials that differ in one term, as a maximum inside a sum is written out.

The constraints p + m[k] <= 1 become p + t <= 1 and the linear rows m[k] <= t. Only neighbours with
their terms in the same order are compared, while the rows are still the model's.
"""

from libc.math cimport INFINITY


cdef int join_alternatives(Program w, Screen screen) except -1:
    cdef int k = 0, last, place, terms, given = w.constraint_count
    while k < given:
        last, place, terms = k, -1, w.constraints[k].terms
        if k + 1 < given and w.constraints[k + 1].terms == terms:
            place = screen.only_difference(w.constraints[k].first, terms)
        while place >= 0 and last + 1 < given and w.constraints[last + 1].terms == terms and (
            screen.only_difference(w.constraints[last].first, terms) == place
        ):
            last += 1
        if last > k:
            record_joining(w, w.constraints[k].first, terms, last - k + 1, place)
            join(w, k, last, place)
        k = last + 1
    return 0


cdef int record_joining(Program w, int first, int terms, int count, int place) except -1:
    """The multiplier of a common term goes back in the proportions of the alternatives'."""
    cdef int j = w.column_count, hub = hub_row(first, terms, place), k, i, own
    cdef Step* step
    for k in range(count):
        own = first + k * terms
        record_value(w, RAISE if k else BEGIN, own + place, j, -1.0, 0.0)
        for i in range(terms):
            if i != place:
                step = w.tape.record(PORTION, first + i, 1.0 if k else 0.0, 0.0)
                step.source, step.detail = own + i, own + place
    w.tape.record(WEIGH, hub, 0.0, 0.0)
    for k in range(count):
        w.tape.add_item(first + k * terms + place, 1.0)
    return 0


cdef inline int hub_row(int first, int terms, int place) noexcept:
    """The term t takes the row of a common term of the second posynomial."""
    return first + terms + (place == 0)


cdef int join(Program w, int k, int last, int place) except -1:
    cdef int first = w.constraints[k].first, terms = w.constraints[k].terms, j = w.column_count
    cdef int hub = hub_row(first, terms, place), after = w.row[first + place].next, other, own, i
    w.column_count += 1
    for other in range(k + 1, last + 1):
        own = w.constraints[other].first
        for i in range(own, own + terms):
            if i != own + place:
                w.remove_row(i)
        w.constraints[other].first, w.row[own + place].next = own + place, -1
        w.append(own + place, j, -1.0)

    w.row[hub] = Row(-INFINITY, 0.0, 0.0, 0.0, 0, k, after)
    w.append(hub, j, 1.0)
    if place:
        w.row[first + place - 1].next = hub
    else:
        w.constraints[k].first = hub
    w.row[first + place].constraint, w.row[first + place].next = w.constraint_count, -1
    w.constraints[w.constraint_count] = Constraint(first + place, 1, True)
    w.constraint_count += 1
    w.append(first + place, j, -1.0)
    return 0
