from dds._core.barriers.block cimport Block
from dds._core.kernels.memory cimport Arena
from dds._core.scaling.scaled cimport ScaledProblem
from dds._core.kernels.sparse cimport Rows

cpdef enum Treatment:
    ASSEMBLED = 0   # added to the sparse matrix entry by entry
    PANEL = 1       # added together with its like, by BLAS
    KEPT = 2        # a row and column of its own, which makes the matrix quasi-definite
    OUTSIDE = 3     # a rank-one update of the factor
    CLIQUE = 4      # the columns on which a dense block adds its congruence
    COVERED = 5     # a row of a dense block


cdef class Terms:
    # The reduced matrix B'(H or H^-1)B as a sum of weight[k] t_k t_k'. The rows t_k are those of
    # B, then the mixtures of them that sparse blocks ask for, then one clique per dense member.
    cdef readonly bint by_rows
    cdef readonly bint has_infinite_weights
    cdef readonly Py_ssize_t size       # the order of the matrix
    cdef readonly Py_ssize_t base       # rows of B: the problem's, then one per free variable
    cdef readonly list members          # (block, member, first row, last row) of each clique
    cdef Rows rows
    cdef double* weight
    cdef int* sign
    cdef int* pivot_row                 # by rows: the row of B that stands for each variable
    cdef double* inverse_pivot

    cdef Arena arena
    cdef ScaledProblem problem
    cdef list blocks
    cdef Rows mixtures
    cdef int* first_mixture             # of each block
    cdef int* origin                    # the entry of A behind each entry of B, or -1
    cdef int* slot                      # where each product of a mixture lands

    cdef int collect_mixtures(self) except -1
    cdef int choose_pivots(self) except -1
    cdef int build(self, Py_ssize_t entries) except -1
    cdef void fill_by_rows(self, const int* unknown) noexcept
    cdef void reserve(self, Py_ssize_t entries) except *
    cdef int permute(self, const long* position, Py_ssize_t size) except -1
    cdef void load(self) noexcept
    cdef void weigh(self, Block block, Py_ssize_t number, Py_ssize_t first_row) noexcept nogil
    cdef void mix(self) noexcept nogil


cdef inline bint is_negative(Terms terms, Py_ssize_t term) noexcept nogil:
    return term >= terms.base and terms.sign[term - terms.base] < 0
