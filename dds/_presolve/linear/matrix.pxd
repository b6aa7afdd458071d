# A sparse matrix, kept by rows and by columns, whose entries come and go in constant time.

from dds._core.kernels.memory cimport Arena


cdef struct Entry:
    int index       # of the line that crosses here
    int twin        # the position of this entry in that line
    double value


cdef struct Line:
    # A row or a column, in no particular order.
    Entry* entries
    int length
    int capacity


cdef struct Overlap:
    # What adding a multiple of one row to another would do.
    int fill            # new entries
    int cancelled       # entries that vanish
    bint is_lossy       # some entry would keep few correct digits, without vanishing


cdef class Matrix:
    cdef Arena arena
    cdef int row_count, column_count
    cdef int column_capacity
    cdef Line* rows
    cdef Line* columns
    cdef Py_ssize_t nonzeros
    cdef Py_ssize_t work        # entries visited, by which every search is bounded
    cdef Entry* spare
    cdef Py_ssize_t spare_count
    cdef int* slot              # -1 for each column, between calls
    cdef int* hits              # for each entry of a source row, see `match`

    # Allocate for this shape. Then fill the rows through `new_row`, and call `index_columns`.
    cdef int allocate(self, int row_count, int column_count, int column_capacity,
                      Py_ssize_t nonzeros) except -1 nogil
    cdef Entry* new_row(self, int row, int length) except NULL nogil
    cdef int index_columns(self) except -1 nogil

    cdef int append(self, int row, int column, double value) except -1 nogil
    cdef void clear_row(self, int row) noexcept nogil
    cdef void clear_column(self, int column) noexcept nogil
    cdef Overlap overlap(self, int target, int source, double factor) noexcept nogil
    # Row `target` += factor * row `source`. Entries that cancel are removed.
    cdef int add_multiple(self, int target, int source, double factor) except -1 nogil

    cdef void match(self, int target, int source) noexcept nogil
    cdef Entry* take(self, Py_ssize_t count) except NULL nogil
    cdef int make_room(self, Line* line) except -1 nogil
