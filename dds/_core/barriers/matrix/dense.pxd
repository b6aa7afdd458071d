from dds._core.barriers.block cimport Block
from dds._core.kernels.memory cimport Arena

cdef extern from "barriers/matrix/lanes.h" nogil:
    enum: LANES "DDS_LANES"
    void add_lanes "dds_add_lanes"(double* sums, double factor, const double* lanes)
    void add_lane_products "dds_add_lane_products"(
        double* out, bint adds, double factor, const double* a, const double* b, const double* c,
        const double* d)


cdef struct Columns:
    # The matrix B of a congruence. Columns are ranked from the longest down, and each meets only
    # those after it, so that the sparse ones need little of their image H b.
    int count
    int leading         # the first columns have no entries here; a subclass multiplies them
    int* original       # by rank: the column of B
    int* start          # by rank: its first entry
    int* needed         # by rank: the positions that it and later columns touch are [0, needed)
    int* position       # by entry
    double* value       # by entry
    int* row            # by position
    double* matrix      # by position and rank, if the columns are full enough for BLAS
    double* strip       # and then room for their images and products, a strip at a time
    void* detail        # a subclass's


cdef inline void put(const Columns* columns, int rank, int other, double value,
                     double* out) noexcept nogil:
    """Store the product of two columns in the lower triangle."""
    cdef Py_ssize_t i = columns.original[rank], j = columns.original[other]
    out[max(i, j) + min(i, j) * columns.count] = value


cdef inline void set_lane(Py_ssize_t count, const double* values, int lane,
                          double* panel) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        panel[LANES * i + lane] = values[i]


cdef class DenseBlock(Block):
    cdef object starts_array
    cdef int* starts
    cdef Py_ssize_t members
    cdef Columns* arranged          # two for each member
    cdef dict column_arenas
    cdef Arena panel_arena
    cdef Py_ssize_t panel_positions
    cdef double* panel
    cdef double* sampled
    cdef double* column
    cdef double* column_image
    cdef int* position_of_row

    cdef int set_members(self, starts) except -1
    # Rank the columns; `is_leading` may be NULL. What is taken from `arena` lives as long as they.
    cdef Columns* arrange(self, Py_ssize_t member, bint inverse, indptr, indices, data,
                          const int* is_leading, Arena arena) except NULL
    cdef void apply_member(self, Py_ssize_t member, bint inverse, const double* vector,
                           double* out) noexcept nogil
    # H times a column, at the positions that it needs. By default through `apply_member`.
    cdef void image(self, Py_ssize_t member, bint inverse, const Columns* columns, int rank,
                    double* out) noexcept nogil
    # The same for several columns, into the lanes of `panel`. By default through `image`.
    cdef void images(self, Py_ssize_t member, bint inverse, const Columns* columns, int first,
                     int lanes) noexcept nogil
