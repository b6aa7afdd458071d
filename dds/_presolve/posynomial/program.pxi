"""The geometric program while it is reduced: one matrix of terms, linear rows and bounds."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t

from dds._core.kernels.memory cimport ints_of, reals_of
from dds._presolve.hashing cimport bits_of, mixed
from dds._presolve.linear.lines cimport Entry, Line


cdef struct Row:
    # lower <= a'x + offset <= upper. A term of a longer posynomial has the sides -inf and 0.
    double lower, upper, offset
    double size         # the largest magnitude that went into the offset
    uint64_t key        # a hash of the entries, once the row's constraint has been tidied
    int constraint      # -1 once the row is removed
    int next            # term of that constraint, or -1


cdef struct Constraint:
    int first, terms    # a removed one has no terms, and a linear one has one
    bint has_changed


cdef enum ColumnState:
    CHANGED
    EXAMINED
    REMOVED


cdef class Program(Matrix):
    # The model's rows come first, then one for each variable that has a bound.
    cdef Tape tape
    cdef Row* row
    cdef Constraint* constraints
    cdef ColumnState* states
    cdef double* cost
    cdef double constant
    cdef int constraint_count, model_rows, model_columns
    cdef int* bounded               # the variable of each row after the model's
    cdef double smallest, largest   # of the entries as given
    cdef Py_ssize_t given_nonzeros
    cdef Py_ssize_t removed         # rows and columns
    cdef int* table                 # for hashing; all zero between uses
    cdef Py_ssize_t comparisons     # of posynomials, so far
    cdef Py_ssize_t* matched_in     # by row: the last comparison that found it a like term
    cdef Py_ssize_t most_fill       # that one elimination may now cause
    cdef bint has_postponed         # an elimination for its fill

    def __init__(self, model, int new_columns):
        cdef const double* lower = reals_of(model.lower)
        cdef const double* upper = reals_of(model.upper)
        cdef const double* cost = reals_of(model.c)
        cdef int n = len(model.c), m = len(model.indptr) - 1, bounds = 0, j
        for j in range(n):
            bounds += lower[j] > -INFINITY or upper[j] < INFINITY
        self.allocate(m + bounds, n, n + new_columns, ints_of(model.indptr)[m] + bounds)
        self.tape, self.constant = Tape(), model.constant
        self.model_rows, self.model_columns = m, n
        self.row = <Row*>self.arena.take(m + bounds, sizeof(Row))
        self.constraints = <Constraint*>self.arena.take(m + bounds, sizeof(Constraint))
        self.states = <ColumnState*>self.arena.take(n + new_columns, sizeof(ColumnState))
        self.cost, self.bounded = self.arena.reals(n + new_columns), self.arena.ints(bounds)
        self.table = self.arena.ints(table_size(m + bounds))
        self.matched_in = <Py_ssize_t*>self.arena.take(m + bounds, sizeof(Py_ssize_t))
        self.take_entries(model)
        self.take_constraints(model)
        for j in range(n):
            self.cost[j] = cost[j]
            if lower[j] > -INFINITY or upper[j] < INFINITY:
                self.new_row(m, 1)[0] = Entry(j, 0, 1.0)
                self.bounded[m - self.model_rows] = j
                self.add_linear(m, lower[j], upper[j])
                m += 1
        self.index_columns()
        self.given_nonzeros = self.nonzeros

    cdef int take_entries(self, model) except -1:
        cdef const int* start = ints_of(model.indptr)
        cdef const int* index = ints_of(model.indices)
        cdef const double* value = reals_of(model.data)
        cdef Entry* entries
        cdef double smallest = 1.0, largest = 1.0
        cdef int i, p
        for i in range(self.model_rows):
            entries = self.new_row(i, start[i + 1] - start[i])
            for p in range(start[i], start[i + 1]):
                entries[p - start[i]] = Entry(index[p], 0, value[p])
                smallest, largest = min(smallest, fabs(value[p])), max(largest, fabs(value[p]))
        self.smallest, self.largest = smallest, largest
        return 0

    cdef int take_constraints(self, model) except -1:
        cdef const double* lower = reals_of(model.row_lower)
        cdef const double* upper = reals_of(model.row_upper)
        cdef const double* b = reals_of(model.b)
        counts = model.sets[0].sizes
        cdef const int* sizes = ints_of(counts)
        cdef int linear = len(model.row_lower), first = linear, i, k
        for i in range(linear):
            self.add_linear(i, lower[i], upper[i])
        for k in range(len(counts)):
            for i in range(first, first + sizes[k]):
                self.row[i] = Row(
                    -INFINITY, 0.0, b[i - linear], fabs(b[i - linear]), 0, self.constraint_count,
                    i + 1 if i + 1 < first + sizes[k] else -1)
            if sizes[k]:
                self.constraints[self.constraint_count] = Constraint(first, sizes[k], True)
                self.constraint_count += 1
            first += sizes[k]
        return 0

    cdef void add_linear(self, int i, double lower, double upper) noexcept:
        self.row[i] = Row(lower, upper, 0.0, 0.0, 0, self.constraint_count, -1)
        self.constraints[self.constraint_count] = Constraint(i, 1, True)
        self.constraint_count += 1

    cdef inline void touch_columns(self, int i) noexcept nogil:
        cdef int p
        for p in range(self.rows[i].length):
            self.states[self.rows[i].entries[p].index] = CHANGED

    cdef void touch_constraint(self, int k) noexcept nogil:
        cdef int i = self.constraints[k].first
        while i >= 0:
            self.touch_columns(i)
            i = self.row[i].next

    cdef void remove_row(self, int i) noexcept nogil:
        """The caller takes it out of its constraint's list."""
        self.touch_columns(i)
        self.clear_row(i)
        self.constraints[self.row[i].constraint].terms -= 1
        self.row[i].constraint = -1
        self.removed += 1

    cdef void remove_constraint(self, int k) noexcept nogil:
        cdef int i = self.constraints[k].first
        while i >= 0:
            self.remove_row(i)
            i = self.row[i].next

    cdef void remove_column(self, int j) noexcept nogil:
        self.clear_column(j)
        self.states[j] = REMOVED
        self.removed += 1

    cdef int add_row(self, int target, int source, double factor, double side) except -1 nogil:
        """Add a multiple of what `source` exceeds `side` by."""
        cdef Row* row = &self.row[target]
        self.add_multiple(target, source, factor)
        row.offset += factor * (self.row[source].offset - side)
        row.size = max(row.size, fabs(factor) * max(self.row[source].size, fabs(side)))
        self.constraints[row.constraint].has_changed = True
        return 0

    cdef uint64_t key_of(self, int i, double unit) noexcept nogil:
        """A hash of row i over `unit`, blind to the order of the entries and to their rounding."""
        cdef Line line = self.rows[i]
        cdef uint64_t key = 0
        cdef int p
        for p in range(line.length):
            key += mixed(bits_of(<float>(line.entries[p].value / unit)) + line.entries[p].index)
        return key

    cdef bint is_multiple(self, int i, int other, double factor) noexcept nogil:
        """Whether row i is `factor` times the other."""
        return (self.rows[i].length == self.rows[other].length
                and self.overlap(i, other, -factor).cancelled == self.rows[i].length)


cdef inline Py_ssize_t table_size(Py_ssize_t count) noexcept nogil:
    """A power of two that leaves at least half of the places empty."""
    cdef Py_ssize_t size = 4
    while size < 2 * count:
        size *= 2
    return size


cdef inline Py_ssize_t first_place(uint64_t key, Py_ssize_t size) noexcept nogil:
    return (key >> 32) & (size - 1)
