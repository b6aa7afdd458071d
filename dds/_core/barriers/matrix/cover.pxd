# A sparse symmetric matrix as a short sum of e_p a_p' + a_p e_p', over pivots p that cover its
# entries. Then G A G is a sum of as many terms l r' + r l', with l = G e_p and r = G a_p.

from dds._core.barriers.matrix.dense cimport Columns
from dds._core.kernels.memory cimport Arena


cdef struct Cover:
    # Where the rows of a member lie in a matrix [Z U; U' 0]: first svec Z, then U by columns.
    int* first          # by position
    int* second         # by position; the larger index
    double* weight      # by position: the row is `weight` times the entry of an image
    int* pivot          # by entry
    int* size           # by rank: the number of pivots


# The row and column of entry `index` of the svec of a matrix of order n.
cdef void locate(int n, Py_ssize_t index, int* row, int* column) noexcept nogil
# Z has order n. `counts` is n zeros, and is left so.
cdef Cover* find_cover(const Columns* columns, int n, int* counts, Arena arena) except NULL
# Number the pivots of a column: slots[pivots[t]] = t + 1. The caller zeroes them again.
cdef void list_pivots(const Columns* columns, const Cover* cover, int rank, int* pivots,
                      int* slots) noexcept nogil
# The sum of l r' + r l' over the columns of `left` and `right`, at the first `positions`.
cdef void sample_terms(const Cover* cover, int positions, int terms, Py_ssize_t length,
                       const double* left, const double* right, double* out) noexcept nogil
