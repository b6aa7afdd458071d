from dds._core.kernels.memory cimport Arena
from dds._core.linalg.ordering cimport Graph

cdef enum Outcome:
    FACTORED
    BAD_PIVOT
    FAILED      # `error` says why


cdef struct Lift:
    # A pivot is moved away from zero by `relative` times the size of its terms. One that cancels
    # to rounding all the same becomes `lost` times that size; if that is zero, it is a bad pivot.
    double relative
    double lost


cdef class Factor:
    # An ordered symmetric matrix, and its factorization L D L'. Its owner writes the entries, and
    # the sign that each pivot must have.
    cdef Arena arena
    cdef readonly Py_ssize_t size
    cdef int* position      # of each node of the graph in the order
    cdef int* start         # the entries below the diagonal, by sorted columns
    cdef int* index
    cdef double* values
    cdef double* diagonal
    cdef double* sign
    cdef double* inverse_pivots
    cdef object error

    cdef int lay_out(self, Graph graph, int* row_start, int* row_index) except -1
    cdef Outcome factorize(self, Lift lift) noexcept nogil
    # These work in place; `other` is a second right-hand side or NULL.
    cdef void forward(self, double* x, double* other) noexcept nogil     # with L
    cdef void backward(self, double* x, double* other) noexcept nogil    # with L'
    cdef void solve(self, double* x, double* other) noexcept nogil


cdef inline int slot_of(Factor factor, int i, int j) noexcept nogil:
    """Where `values` has the entry between positions i and j, which must be in the pattern."""
    cdef int low = factor.start[min(i, j)], high = factor.start[min(i, j) + 1], middle
    while high - low > 1:
        middle = low + (high - low) // 2
        if factor.index[middle] <= max(i, j):
            low = middle
        else:
            high = middle
    return low
