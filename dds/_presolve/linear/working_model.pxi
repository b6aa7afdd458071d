"""The state that all reductions share.

A model under reduction, and the lines that are waiting for another look.

A nonlinear row has the sides [-b, -b]. It then shifts like an equality, and blocks its columns
in both directions. Each column of P gets such a row too; see quadratic.pxi.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint8_t
from libc.string cimport memset

from dds._core.kernels.memory cimport ints_of, reals_of, require_memory
from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    HARMLESS, Activity, Range, activity_of, add_range, is_point, range_of,
)

cdef int SHORT_LINE = 12
cdef int VISITS_PER_ROUND = 4
cdef int FRESH = 2
cdef int WORK_PER_ITEM = 100
# A relative violation above this is a conflict. Between HARMLESS and this, the core decides on the
# model as it was given.
cdef double CONVINCING = 1e-7
# In any units, a violation this small may come from noise in the data.
cdef double NOISE = 1e-12


cdef enum Outcome:
    REDUCING
    CONFLICT        # `conflict_row` cannot reach its `conflict_side` within the bounds
    ABANDONED       # rounding or overflow leaves the reductions in doubt


cdef struct State:
    # Bytes, so that the states of a large model stay in the cache.
    uint8_t is_removed
    uint8_t is_queued
    uint8_t is_stale    # a row's activity is out of date; a column's rows have not seen its bounds
    uint8_t visits      # in this round
    uint8_t freshness   # FRESH when queued; each search for substitutions takes one off


cdef struct Span:
    double smallest, largest


cdef struct Queue:
    State* states
    int* items
    int capacity, head, count


cdef inline void enqueue(Queue* queue, int item) noexcept nogil:
    cdef Py_ssize_t tail = <Py_ssize_t>queue.head + queue.count
    queue.states[item].freshness = FRESH
    if not queue.states[item].is_queued:
        queue.states[item].is_queued = True
        queue.items[tail if tail < queue.capacity else tail - queue.capacity] = item
        queue.count += 1


cdef inline int dequeue(Queue* queue) noexcept nogil:
    cdef int item = queue.items[queue.head]
    queue.head = queue.head + 1 if queue.head + 1 < queue.capacity else 0
    queue.count -= 1
    queue.states[item].is_queued = False
    return item


@cython.final
cdef class WorkingModel(Matrix):
    cdef Tape tape
    cdef int linear_count
    cdef Range* sides
    cdef Range* bounds
    cdef double* cost
    cdef double* cost_size
    cdef double constant
    cdef Activity* activities
    cdef double* units          # of the columns; see `estimate_units`
    cdef Span* first_spans      # of each row's entries, in those units
    cdef Queue row_queue, column_queue
    cdef State* row_states
    cdef State* column_states   # these follow the rows' in memory
    cdef State** visited        # the long lines that this round has read
    cdef Py_ssize_t visited_count
    cdef double* spread         # for a line to be scattered into; zero between calls
    cdef Py_ssize_t removed     # rows and columns
    cdef Py_ssize_t budget      # for `work`
    cdef int opened             # implied bounds that were dropped
    cdef Outcome outcome
    cdef int conflict_row, conflict_side
    cdef void* scratch_buffer
    cdef size_t scratch_size

    def __init__(self, model):
        cdef int n = len(model.c), m = len(model.indptr) - 1, i, j, p
        cdef const int* indptr = ints_of(model.indptr)
        cdef const int* indices = ints_of(model.indices)
        cdef const double* data = reals_of(model.data)
        cdef const double* c = reals_of(model.c)
        cdef const double* b = reals_of(model.b)
        cdef const double* lower = reals_of(model.lower)
        cdef const double* upper = reals_of(model.upper)
        cdef const double* row_lower = reals_of(model.row_lower)
        cdef const double* row_upper = reals_of(model.row_upper)
        cdef Entry* entries
        cdef const int* curved = NULL if model.P is None else ints_of(model.P.indptr)
        cdef int given_rows = m
        require_memory(60.0 * indptr[m] + 200.0 * m + 200.0 * n, "presolve")
        for j in range(n if curved != NULL else 0):
            m += curved[j + 1] > curved[j]
        self.tape = Tape()
        self.linear_count = len(model.row_lower)
        self.constant = model.constant
        self.budget = WORK_PER_ITEM * (<Py_ssize_t>indptr[given_rows] + m + n + 100)
        # Each linear row may get a column for its value.
        cdef int capacity = n + self.linear_count
        self.allocate(m, n, capacity, indptr[given_rows] + m - given_rows)
        self.sides = <Range*>self.arena.take(m, sizeof(Range))
        self.bounds = <Range*>self.arena.take(capacity, sizeof(Range))
        self.cost, self.cost_size = self.arena.reals(capacity), self.arena.reals(capacity)
        self.activities = <Activity*>self.arena.take(self.linear_count, sizeof(Activity))
        self.row_states = <State*>self.arena.take(<Py_ssize_t>m + capacity, sizeof(State))
        self.column_states = self.row_states + m
        self.visited = <State**>self.arena.take(<Py_ssize_t>m + capacity, sizeof(State*))
        self.spread = self.arena.reals(max(m, capacity))
        self.row_queue = Queue(self.row_states, self.arena.ints(m), m, 0, 0)
        self.column_queue = Queue(self.column_states, self.arena.ints(capacity), capacity, 0, 0)
        with nogil:
            for i in range(given_rows):
                entries = self.new_row(i, indptr[i + 1] - indptr[i])
                for p in range(indptr[i], indptr[i + 1]):
                    entries[p - indptr[i]] = Entry(indices[p], 0, data[p])
                if i < self.linear_count:
                    self.sides[i] = range_of(row_lower[i], row_upper[i])
                else:
                    self.sides[i] = range_of(-b[i - self.linear_count], -b[i - self.linear_count])
                self.touch_row(i)
            i = given_rows
            for j in range(n if curved != NULL else 0):
                if curved[j + 1] > curved[j]:
                    self.new_row(i, 1)[0] = Entry(j, 0, 1.0)
                    i += 1
            self.index_columns()
            for j in range(n):
                self.bounds[j] = range_of(lower[j], upper[j])
                self.cost[j], self.cost_size[j] = c[j], fabs(c[j])
                enqueue(&self.column_queue, j)

    cdef void* scratch(self, size_t size) except NULL nogil:
        """Zeroed bytes, until the next call."""
        if size >= self.scratch_size:
            # Enough for most passes, since pages cost nothing until they are first touched.
            self.scratch_size = 1 + max(2 * size, 80 * (<size_t>self.row_count + self.column_count))
            self.scratch_buffer = self.arena.take(self.scratch_size, 1)
            return self.scratch_buffer
        return memset(self.scratch_buffer, 0, size)

    cdef void begin_round(self) noexcept nogil:
        """Queue the lines that were refused a visit."""
        cdef State* state
        cdef Py_ssize_t k
        for k in range(self.visited_count):
            state = self.visited[k]
            if state.visits > VISITS_PER_ROUND:
                if state < self.column_states:
                    self.touch_row(state - self.row_states)
                else:
                    enqueue(&self.column_queue, state - self.column_states)
            state.visits = 0
        self.visited_count = 0

    cdef bint is_active(self) noexcept nogil:
        return self.outcome == REDUCING and self.work < self.budget

    cdef bint may_visit(self, State* state, int length) noexcept nogil:
        """Short lines may be read at will, and long ones a few times a round."""
        if length > SHORT_LINE:
            if state.visits == 0:
                self.visited[self.visited_count] = state
                self.visited_count += 1
            state.visits += state.visits <= VISITS_PER_ROUND
            if state.visits > VISITS_PER_ROUND:
                return False
        self.work += length
        return True

    cdef const Activity* activity(self, int row) noexcept nogil:
        """NULL if it would have to be computed and the row may not be visited."""
        if self.row_states[row].is_stale:
            if not self.may_visit(&self.row_states[row], self.rows[row].length):
                return NULL
            self.activities[row] = activity_of(self.rows[row], self.bounds)
            self.row_states[row].is_stale = False
        return &self.activities[row]

    cdef bint is_equation(self, int row) noexcept nogil:
        return (
            row < self.linear_count
            and not self.row_states[row].is_removed
            and is_point(&self.sides[row])
        )

    cdef void touch_row(self, int row) noexcept nogil:
        if row < self.linear_count:
            self.row_states[row].is_stale = True
            enqueue(&self.row_queue, row)

    cdef void touch_rows_of(self, int column) noexcept nogil:
        cdef int p
        for p in range(self.columns[column].length):
            self.touch_row(self.columns[column].entries[p].index)

    cdef void touch_columns_of(self, int row) noexcept nogil:
        cdef int p
        for p in range(self.rows[row].length):
            enqueue(&self.column_queue, self.rows[row].entries[p].index)

    cdef void remove_row(self, int row) noexcept nogil:
        self.touch_columns_of(row)
        self.clear_row(row)
        self.row_states[row].is_removed = True
        self.removed += 1

    cdef void remove_column(self, int column) noexcept nogil:
        self.touch_rows_of(column)
        self.clear_column(column)
        self.column_states[column].is_removed = True
        self.removed += 1

    cdef void widen(self, Range* bounds, double factor, const Range* other) noexcept nogil:
        if not add_range(bounds, factor, other):
            self.outcome = ABANDONED

    # Whether a violation is mere rounding. If not, reduction ends, with this side as evidence.
    cdef bint tolerates(self, double violation, double size, int row, int side) noexcept nogil:
        if violation <= HARMLESS * size:
            return True
        if self.outcome == REDUCING:
            self.outcome = CONFLICT if violation > max(CONVINCING * size, NOISE) else ABANDONED
            self.conflict_row, self.conflict_side = row, side
        return False
