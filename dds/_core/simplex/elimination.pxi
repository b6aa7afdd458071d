"""Gaussian elimination on any set of columns: what it records, and the pivots that make no fill.

It finds as many independent columns as it can. So it serves to factor a basis, to repair one that
is singular, and to choose one from more columns than there are rows.
"""

cimport cython
from libc.math cimport fabs

from dds._core.kernels.memory cimport Arena


cdef struct Pivoting:
    double least        # no smaller entry is a pivot
    double threshold    # nor one under this share of the largest in its row, both times weights
    double dense_share  # the rest is stored in full once this share of it is nonzero


cdef struct Pivot:
    int row, candidate
    double value
    # Of the pivots that are no singletons:
    Line multipliers    # by row
    Line rest           # of its row, by candidate


@cython.final
cdef class Elimination:
    cdef Arena arena
    cdef Pool pool
    cdef Meter meter
    cdef const Line* columns
    cdef int m
    cdef Pivoting rule
    cdef int count
    cdef const int* candidates  # the variables whose columns may be pivots
    cdef const float* weights   # by candidate, and positive; NULL if all are one
    cdef int* lengths           # by candidate: its entries in open rows, or 0 once it is a pivot

    cdef int rank, singletons
    cdef Pivot* pivots          # in order, the singletons first
    cdef int* step_of_row       # the index of its pivot, or -1 while it is open

    def __init__(self, Form form, Meter meter):
        self.arena, self.pool, self.meter = Arena(), Pool(), meter
        self.columns, self.m = form.columns, form.m
        self.pivots = <Pivot*>self.arena.take(self.m, sizeof(Pivot))
        self.step_of_row = self.arena.ints(self.m)

    cdef int begin(self, const int* candidates, const float* weights, int count,
                   Pivoting rule) except -1 nogil:
        cdef int i
        self.pool.reset()
        self.candidates, self.weights, self.count, self.rule = candidates, weights, count, rule
        self.lengths = self.pool.ints(count)
        self.rank = 0
        for i in range(self.m):
            self.step_of_row[i] = -1
        return 0

    cdef inline Line column(self, int candidate) noexcept nogil:
        return self.columns[self.candidates[candidate]]

    cdef inline double weight(self, int candidate) noexcept nogil:
        return 1.0 if self.weights == NULL else self.weights[candidate]

    cdef inline Pivot* record(self, int row, int candidate, double value) noexcept nogil:
        cdef Pivot* pivot = &self.pivots[self.rank]
        pivot.row, pivot.candidate, pivot.value = row, candidate, value
        self.step_of_row[row], self.lengths[candidate] = self.rank, 0
        self.rank += 1
        return pivot


cdef struct Pattern:
    # The candidates by rows.
    int* starts
    int* members
    int* lengths        # counts only those that are no pivots yet
    float* peaks        # the largest entry times its weight; NULL without weights


cdef int take_singletons(Elimination e) except -1 nogil:
    cdef Pattern rows
    cdef Line column
    cdef int k
    # Slacks are many, and taking them first keeps their rows out of the pattern.
    for k in range(e.count):
        column = e.column(k)
        e.lengths[k] = column.length
        if column.length == 1 and e.weights == NULL and is_pivot(e, &rows, k, column.entries[0]):
            e.record(column.entries[0].index, k, column.entries[0].value)
    list_pattern(e, &rows)
    take_column_singletons(e, &rows)
    take_row_singletons(e, &rows)
    e.singletons = e.rank
    return 0


cdef inline bint is_pivot(Elimination e, const Pattern* rows, int k, Entry entry) noexcept nogil:
    if e.step_of_row[entry.index] >= 0 or not fabs(entry.value) >= e.rule.least:
        return False
    # In a square matrix there is no choice to make.
    return e.weights == NULL or (
        fabs(entry.value) * e.weights[k] >= e.rule.threshold * rows.peaks[entry.index]
    )


cdef int list_pattern(Elimination e, Pattern* rows) except -1 nogil:
    cdef Line column
    cdef int i, k, p, length
    rows.starts = e.pool.ints(e.m + 1)
    rows.lengths = <int*>e.pool.zeros(e.m * sizeof(int))
    rows.peaks = NULL if e.weights == NULL else <float*>e.pool.zeros(e.m * sizeof(float))
    for k in range(e.count):
        if e.lengths[k]:
            column, length = e.column(k), 0
            e.meter.work += 3 * column.length
            for p in range(column.length):
                i = column.entries[p].index
                if e.step_of_row[i] < 0:
                    rows.lengths[i] += 1
                    length += 1
                    if rows.peaks != NULL:
                        rows.peaks[i] = max(rows.peaks[i],
                                            <float>fabs(column.entries[p].value) * e.weights[k])
            e.lengths[k] = length
    length = 0
    for i in range(e.m):
        length += rows.lengths[i]
        rows.starts[i] = length
    rows.starts[e.m] = length
    rows.members = e.pool.ints(length)
    for k in range(e.count):
        if e.lengths[k]:
            column = e.column(k)
            for p in range(column.length):
                i = column.entries[p].index
                if e.step_of_row[i] < 0:
                    rows.starts[i] -= 1
                    rows.members[rows.starts[i]] = k
    return 0


cdef int take_column_singletons(Elimination e, Pattern* rows) except -1 nogil:
    cdef int* waiting = e.pool.ints(e.count)
    cdef int k, p, other, first = 0, last = 0
    cdef const Entry* entry
    for k in range(e.count):
        if e.lengths[k] == 1:
            waiting[last] = k
            last += 1
    while first < last:
        k = waiting[first]
        first += 1
        if e.lengths[k] != 1:
            continue
        entry = e.column(k).entries
        while e.step_of_row[entry.index] >= 0:
            entry += 1
        if not is_pivot(e, rows, k, entry[0]):
            continue
        for p in range(rows.starts[entry.index], rows.starts[entry.index + 1]):
            other = rows.members[p]
            e.lengths[other] -= 1
            if e.lengths[other] == 1:
                waiting[last] = other
                last += 1
        e.record(entry.index, k, entry.value)
    return 0


cdef int take_row_singletons(Elimination e, Pattern* rows) except -1 nogil:
    cdef int* waiting = e.pool.ints(e.m)
    cdef int i, k, p, other, first = 0, last = 0
    cdef const int* member
    cdef Line column
    cdef double value
    for i in range(e.m):
        if rows.lengths[i] == 1 and e.step_of_row[i] < 0:
            waiting[last] = i
            last += 1
    while first < last:
        i = waiting[first]
        first += 1
        if rows.lengths[i] != 1:
            continue
        member = rows.members + rows.starts[i]
        while e.lengths[member[0]] == 0:
            member += 1
        k = member[0]
        column = e.column(k)
        value = value_at(column, i)
        if not fabs(value) >= e.rule.least:
            continue
        e.record(i, k, value)
        for p in range(column.length):
            other = column.entries[p].index
            if e.step_of_row[other] < 0:
                rows.lengths[other] -= 1
                if rows.lengths[other] == 1:
                    waiting[last] = other
                    last += 1
    return 0
