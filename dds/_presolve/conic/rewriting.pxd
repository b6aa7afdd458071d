from dds._core.kernels.memory cimport Arena

# A column's pivot is one of these, or the linear row that is solved for it.
cdef enum:
    KEPT = -1
    FIXED = -2


cdef struct Use:
    # How often a column occurs in set rows and in linear rows, and the last of the latter.
    int in_sets
    int in_linear
    int row
    double entry


cdef class Rewriting:
    cdef readonly object reduced
    cdef object model           # owns the pointers of the next two groups
    cdef Arena arena

    cdef int columns, linear, rows
    cdef const int* indptr
    cdef const int* indices
    cdef const double* data

    cdef const double* c
    cdef const double* lower
    cdef const double* upper
    cdef const double* row_lower
    cdef const double* row_upper
    cdef const double* b        # of row `linear` first

    cdef Use* uses              # by column, after `count_uses`
    cdef int* pivot             # by column
    cdef double* value          # of a fixed column, or of a pivot row
    cdef int* dropped           # by linear row

    # Set row k of the result is scale[k] times row source[k], plus shift[k].
    cdef int set_rows
    cdef int* source
    cdef double* scale
    cdef double* shift

    cdef int kept_columns, kept_linear
    cdef int* column_source
    cdef int* linear_source
    cdef int* position          # of a kept column in the result

    cdef int count_uses(self) except -1
    cdef void fix(self, int column, double value) noexcept
    cdef void solve_for(self, int column, double row_value) noexcept
    cdef void take_row(self, int row, double scale, double shift) noexcept
    cdef void take_rows(self, int first, int count) noexcept
    cdef double activity(self, int row, const double* x) noexcept
    # Set `reduced` and return self, or return None if the result would overflow.
    cdef object finish(self, tuple sets)
    cdef bint write_linear_rows(self, result) except -1
    cdef bint write_set_rows(self, result) except -1
    cdef bint write_objective(self, result) except -1
    cdef double entry_bound(self) noexcept

    # Hooks of `restore`, for the values that only a subclass can tell.
    cdef void complete_primal(self, double* x) noexcept
    cdef void complete_dual(self, double* y) noexcept
    cdef void restore_primal(self, const double* reduced_x, bint is_ray, double* x) noexcept
    cdef void restore_dual(self, bint has_cost, double* y, double* z) noexcept
