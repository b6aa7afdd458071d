# A model under reduction, and the lines that are waiting for another look.
#
# A nonlinear row has the sides [-b, -b]. It then shifts like an equality, and blocks its columns
# in both directions.

cimport cython

from dds._presolve.linear.matrix cimport Line, Matrix
from dds._presolve.linear.ranges cimport Activity, Range
from dds._presolve.linear.tape cimport Tape


cdef enum Outcome:
    REDUCING
    CONFLICT        # `conflict_row` cannot reach its `conflict_side` within the bounds
    ABANDONED       # rounding or overflow leaves the reductions in doubt


cdef struct State:
    bint is_removed
    bint is_queued
    bint is_stale   # a row's activity is out of date; a column's rows have not seen its bounds
    int visits      # in this round


cdef struct Span:
    double smallest, largest


cdef struct Queue:
    State* states
    int* items
    int capacity, head, count


@cython.final
cdef class Workspace(Matrix):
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
    cdef State* column_states
    cdef Py_ssize_t removed     # rows and columns
    cdef Py_ssize_t budget      # for `work`
    cdef Outcome outcome
    cdef int conflict_row, conflict_side
    cdef void* scratch_buffer
    cdef size_t scratch_size

    # Zeroed bytes, until the next call.
    cdef void* scratch(self, size_t size) except NULL nogil
    cdef void begin_round(self) noexcept nogil
    cdef bint is_active(self) noexcept nogil
    # Short lines may be read at will, and long ones a few times a round.
    cdef bint may_visit(self, State* state, int length) noexcept nogil
    # NULL if it would have to be computed and the row may not be visited.
    cdef const Activity* activity(self, int row) noexcept nogil
    cdef bint is_equation(self, int row) noexcept nogil

    cdef void touch_row(self, int row) noexcept nogil
    cdef void touch_rows_of(self, int column) noexcept nogil
    cdef void touch_columns_of(self, int row) noexcept nogil
    cdef void remove_row(self, int row) noexcept nogil
    cdef void remove_column(self, int column) noexcept nogil
    cdef void widen(self, Range* bounds, double factor, const Range* other) noexcept nogil
    # Whether a violation is mere rounding. If not, reduction ends, with this side as evidence.
    cdef bint tolerates(self, double violation, double size, int row, int side) noexcept nogil


cdef inline void enqueue(Queue* queue, int item) noexcept nogil:
    cdef Py_ssize_t tail = <Py_ssize_t>queue.head + queue.count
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
