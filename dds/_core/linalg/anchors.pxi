"""By rows: which of a variable's own rows balances each of its other entries.

Any row that holds the variable alone will do, and most have only their pivot. But overlapping dense
members, such as the cliques of a sparse matrix, share variables. Were all anchored at the pivot,
the first member would have a column for each later one, and for each row that meets any of them.
"""

from dds._core.kernels.memory cimport Arena
from dds._core.kernels.sparse cimport Rows


cdef struct Copies:
    # By variable, the rows of dense members that hold it alone, in order.
    int* start
    int* row
    int* member     # by row of A, from 1; or 0


cdef int* choose_anchors(Rows a, Py_ssize_t columns, const int* pivot_row, list members,
                         Arena arena) except NULL:
    """By entry of A. An anchor is a pivot, or an earlier row than the one that it serves."""
    cdef int* anchor = arena.ints(a.start[a.count])
    cdef Py_ssize_t p
    cdef Copies copies
    for p in range(a.start[a.count]):
        anchor[p] = pivot_row[a.index[p]]
    if len(members) > 1 and list_copies(a, columns, members, &copies, arena):
        move_anchors(a, &copies, members, anchor, arena.ints(a.count))
    return anchor


cdef bint list_copies(Rows a, Py_ssize_t columns, list members, Copies* copies,
                      Arena arena) except -1:
    """False if no variable has two."""
    cdef Py_ssize_t first, last, i, j
    cdef int number = 0, most = 0
    cdef int* start = arena.ints(columns + 2)
    copies.start, copies.member = start, arena.ints(a.count)
    for _block, _member, first, last in members:
        number += 1
        for i in range(first, last):
            if a.start[i + 1] - a.start[i] == 1:
                copies.member[i] = number
                start[a.index[a.start[i]] + 2] += 1
    for j in range(columns):
        most = max(most, start[j + 2])
        start[j + 2] += start[j + 1]
    copies.row = arena.ints(start[columns + 1])
    for i in range(a.count):
        if copies.member[i]:
            j = a.index[a.start[i]] + 1
            copies.row[start[j]] = i
            start[j] += 1
    return most > 1


cdef int move_anchors(Rows a, const Copies* copies, list members, int* anchor,
                      int* chain_end) except -1:
    """A member goes to one earlier member, and a row outside them to one member, where they can.

    Members that go to the same row form a chain from it. `chain_end` is zeros, by row.
    """
    cdef Py_ssize_t first, last, i, p
    cdef int home, row
    for i in range(members[0][2]):
        if a.start[i + 1] - a.start[i] > 1:
            home = home_of(a, copies, i, i + 1)
            for p in range(a.start[i], a.start[i + 1]):
                row = copy_in(copies, a.index[p], home)
                if row >= 0:
                    anchor[p] = row
    for _block, _member, first, last in members:
        home = home_of(a, copies, first, last)
        for i in range(first, last):
            p = a.start[i]
            if copies.member[i] and anchor[p] != i:
                row = copy_in(copies, a.index[p], home)
                row = anchor[p] if row < 0 else row
                if row < i:
                    anchor[p], chain_end[row] = chain_end[row] or row, i
    return 0


cdef int home_of(Rows a, const Copies* copies, Py_ssize_t first, Py_ssize_t last) noexcept:
    """The last member, these rows apart, that is the first to have one of their variables.

    If members follow a clique tree, it has all of those that any one member has.
    """
    cdef int home = 0, j, row
    cdef Py_ssize_t p
    for p in range(a.start[first], a.start[last]):
        j = a.index[p]
        if copies.start[j] < copies.start[j + 1]:
            row = copies.row[copies.start[j]]
            if not first <= row < last:
                home = max(home, copies.member[row])
    return home


cdef int copy_in(const Copies* copies, int column, int member) noexcept:
    """The variable's row in a member, or -1."""
    cdef int low = copies.start[column], high = copies.start[column + 1], middle
    while low < high:
        middle = (low + high) // 2
        if copies.member[copies.row[middle]] < member:
            low = middle + 1
        else:
            high = middle
    if low < copies.start[column + 1] and copies.member[copies.row[low]] == member:
        return copies.row[low]
    return -1
