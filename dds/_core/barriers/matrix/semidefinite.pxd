from dds._core.barriers.block cimport Target, View
from dds._core.barriers.matrix.cover cimport Cover
from dds._core.barriers.matrix.dense cimport Columns, DenseBlock
from dds._core.kernels.eigen cimport Eigensolver
from dds._core.kernels.matrices cimport Shape


cdef struct Member:
    # Nesterov-Todd scaling: P'SP = R'VR = diag(values) and P'R = I. Then H X = G X G with G = PP',
    # and the inverse has RR' in its place.
    Shape shape
    double* values
    double* factor[2]       # P and R
    double* weight[2]       # PP' and RR', formed when first needed
    bint has_weight[2]
    bint is_stiff           # G is too ill-conditioned to be applied whole
    double* scaled[2]       # P'dS P and R'dV R, for the direction last seen


cdef class SemidefiniteBlock(DenseBlock):
    cdef Member* member
    cdef Eigensolver eigen
    cdef double* work[3]
    cdef double* seen[2]
    cdef bint has_seen
    cdef double* first[2]       # the first vector given to H since it changed, and its image
    cdef bint has_first
    cdef int* pivots
    cdef int* slots

    # G, or with `inverse` its inverse.
    cdef const double* weight_of(self, Py_ssize_t k, bint inverse) noexcept nogil
    # Replace a term of the product SV, a whole matrix, by the R that cancels it.
    cdef void cancel_product(self, Py_ssize_t k, double* term) noexcept nogil
    cdef bint scale_member(self, Member* member, const double* s, const double* v) noexcept nogil
    cdef void scale_direction(self, View direction) noexcept nogil
    cdef void second_order(self, const Member* member, const Target* target,
                           double* out) noexcept nogil
    cdef double minus_log_determinant(self, const double* z, double sign,
                                      double* gradient) noexcept nogil
    cdef void cover_terms(self, int n, const double* weight, const Columns* columns,
                          const Cover* cover, int rank) noexcept nogil
