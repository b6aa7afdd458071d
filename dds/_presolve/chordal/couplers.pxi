"""The unknowns of the Newton system that meet one matrix, and the entries where they do.

With zeros, they are its variables. With free entries the system is best reduced by rows, and they
are the other rows and the bounds of those variables.
"""

from libc.math cimport INFINITY

from dds._core.kernels.memory cimport Arena, reals_of


cdef struct Contact:
    int first       # two nodes of the graph
    int second
    int previous    # the contact of the same coupler before this one, or 0


cdef class Couplers:
    cdef Arena arena
    cdef int count, contacts
    cdef Contact* contact       # from 1
    cdef int* last              # by coupler: its last contact
    cdef int* is_shared         # by coupler: it also meets another matrix
    cdef bint has_entries       # every entry of a clique is an unknown too

    def __init__(self):
        self.arena = Arena()

    cdef int collect(self, Pattern pattern, const Tree* tree) except -1:
        cdef int n = tree.order, row = tree.first_row, end = row + triangle(n), i, j, k, p, met
        cdef const double* lower = reals_of(pattern.model.lower)
        cdef const double* upper = reals_of(pattern.model.upper)
        pattern.index_couplers()
        self.has_entries = pattern.by_free_entries and not pattern.has_rows_form
        # Only the pages that are filled are ever touched.
        cdef Py_ssize_t room = pattern.indptr[end] - pattern.indptr[row]
        if pattern.by_free_entries:
            room += end - row + self.count_other_rows(pattern, row, end)
        self.contact = <Contact*>self.arena.take(room + 1, sizeof(Contact))
        self.last, self.is_shared = self.arena.ints(room), self.arena.ints(room)
        for j in range(n - 1, -1, -1):
            for i in range(j, -1, -1):
                if not pattern.by_free_entries:
                    for p in range(pattern.indptr[row], pattern.indptr[row + 1]):
                        self.add(pattern.latest, pattern.indices[p], i, j)
                elif i == j or pattern.is_edge(row):
                    self.add_other_rows(pattern, row, end, i, j, lower, upper)
                else:
                    # A free entry that is no bare variable is an unknown wherever it is filled in.
                    self.has_entries |= pattern.indptr[row + 1] - pattern.indptr[row] > 1
                row += 1
        for k in range(self.count):
            i, met = self.last[k], 0
            p = self.last[k] = pattern.latest[i]
            pattern.latest[i] = 0
            while p:
                p, met = self.contact[p].previous, met + 1
            self.is_shared[k] = met < pattern.reach[i]
        return 0

    cdef Py_ssize_t count_other_rows(self, Pattern pattern, int first, int end) noexcept:
        cdef Py_ssize_t total = 0
        cdef int p, column
        for p in range(pattern.indptr[first], pattern.indptr[end]):
            column = pattern.indices[p]
            if not pattern.is_lone[column] and pattern.visitor[column] != -end:
                pattern.visitor[column] = -end
                total += pattern.column_start[column + 1] - pattern.column_start[column]
        return total

    cdef void add_other_rows(self, Pattern pattern, int row, int end, int i, int j,
                             const double* lower, const double* upper) noexcept:
        """A variable brings its other rows to the first entry that holds it."""
        cdef bint is_unknown = pattern.indptr[row + 1] != pattern.indptr[row] + 1
        cdef int p, q, column
        for p in range(pattern.indptr[row], pattern.indptr[row + 1]):
            column = pattern.indices[p]
            if pattern.is_lone[column] or pattern.visitor[column] == end:
                continue
            pattern.visitor[column] = end
            is_unknown |= lower[column] > -INFINITY or upper[column] < INFINITY
            for q in range(pattern.column_start[column], pattern.column_start[column + 1]):
                if pattern.column_rows[q] != row:
                    self.add(pattern.latest, pattern.column_rows[q], i, j)
        if is_unknown:
            self.add(pattern.latest, row, i, j)

    cdef inline void add(self, int* latest, int coupler, int i, int j) noexcept:
        """Until all are collected, `last` holds the couplers' own numbers."""
        if not latest[coupler]:
            self.last[self.count] = coupler
            self.count += 1
        self.contacts += 1
        self.contact[self.contacts] = Contact(i, j, latest[coupler])
        latest[coupler] = self.contacts
