"""Nesterov and Todd's scaling of one pair of definite matrices."""

from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt

from dds._core.kernels.eigen cimport Eigensolver
from dds._core.kernels.matrices cimport (
    Shape, cholesky, divide_by_lower, lower_product, mirror, multiply_lower, product, set_identity,
    transpose, unpack_lower,
)
from dds._core.kernels.simd cimport for_each, vectorized
from dds._core.kernels.vectors cimport combine, copy, dot

# Applied whole, G rounds at the size of its largest eigenvalue squared, also where V is small.
# Past this condition number its two factors are applied in turn.
cdef double STIFF = 1e6


cdef struct Member:
    # P'SP = R'VR = diag(values) and P'R = I. Then H X = G X G with G = PP', and the inverse has
    # RR' in its place.
    Shape shape
    double* values
    double* factor[2]       # P and R
    double* turned[2]       # P' and R': BLAS is slower with a first operand to transpose
    double* weight[2]       # PP' and RR', formed when first needed
    bint has_weight[2]
    bint is_stiff           # G is too ill-conditioned to be applied whole
    double* scaled[2]       # P'dS P and R'dV R, for the direction last seen


cdef bint scale_pair(Member* member, const double* s, const double* v, Eigensolver eigen,
                     double* root, double* other) noexcept nogil:
    """With V = LL' and L'SL = U diag(values)^2 U', P and R are LU and L^-T U, scaled."""
    cdef Shape shape = member.shape
    cdef Py_ssize_t j, n = shape.order
    cdef double* p = member.factor[0]
    cdef double smallest, size
    unpack_lower(shape, v, root)
    unpack_lower(shape, s, other)
    if not (cholesky(n, root) and cholesky(n, other)):
        return False
    multiply_lower(True, n, root, other)
    lower_product(shape, "NC", other, other, p)
    mirror(shape, p)
    if not eigen.decompose(shape, p, member.values, True):
        return False
    # Far from the path the least eigenvalues drown in rounding; any positive value gives a W.
    smallest = DBL_EPSILON * member.values[n - 1]
    for j in range(n):
        member.values[j] = sqrt(max(member.values[j], smallest))
        size = sqrt(member.values[j])
        combine(n, size, p + j * n, 0.0, p + j * n, other + j * n)
        combine(n, 1.0 / size, p + j * n, 0.0, p + j * n, p + j * n)
    multiply_lower(False, n, root, p)
    transpose(n, p, member.turned[0])
    transpose(n, other, member.turned[1])
    divide_by_lower(False, n, root, member.turned[1])
    transpose(n, member.turned[1], member.factor[1])
    note_factors(member)
    return smallest > 0.0


cdef bint scale_by_hessian(Member* member, const double* s) noexcept nogil:
    """The scaling of S and its inverse."""
    cdef Py_ssize_t j, n = member.shape.order
    unpack_lower(member.shape, s, member.factor[1])
    if not cholesky(n, member.factor[1]):
        return False
    set_identity(n, member.factor[0])
    divide_by_lower(True, n, member.factor[1], member.factor[0])
    for j in range(2):
        transpose(n, member.factor[j], member.turned[j])
    for j in range(n):
        member.values[j] = 1.0
    note_factors(member)
    return True


cdef void note_factors(Member* member) noexcept nogil:
    cdef Py_ssize_t size = member.shape.full
    member.has_weight[0] = member.has_weight[1] = False
    member.is_stiff = STIFF * size < (
        dot(size, member.factor[0], member.factor[0])
        * dot(size, member.factor[1], member.factor[1])
    )


cdef const double* weight_of(Member* member, bint inverse) noexcept nogil:
    """G, or its inverse."""
    if not member.has_weight[inverse]:
        lower_product(member.shape, "NC", member.factor[inverse], member.factor[inverse],
                      member.weight[inverse])
        mirror(member.shape, member.weight[inverse])
        member.has_weight[inverse] = True
    return member.weight[inverse]


cdef void turn_to_eigenvectors(Member* member, Eigensolver eigen, double** work) noexcept nogil:
    """Scaled eigenvectors of G keep large and small entries apart, where P mixes them."""
    cdef Py_ssize_t j, n = member.shape.order
    cdef double* basis = work[0]
    cdef double size
    copy(n * n, weight_of(member, False), basis)
    if not eigen.decompose(member.shape, basis, member.values, True):
        set_identity(n, basis)
    for j in range(2):
        product(member.shape, "NN", member.turned[j], basis, work[1 + j])
    for j in range(n):
        size = sqrt(sqrt(
            dot(n, work[1] + j * n, work[1] + j * n) / dot(n, work[2] + j * n, work[2] + j * n)
        ))
        combine(n, size, basis + j * n, 0.0, basis, member.factor[0] + j * n)
        combine(n, 1.0 / size, basis + j * n, 0.0, basis, member.factor[1] + j * n)
    for j in range(2):
        transpose(n, member.factor[j], member.turned[j])


cdef struct Weighing:
    # One column of a matrix, against a number for its column and one for each row.
    const double* source
    const double* by_row
    double by_column
    double weight
    double* out


cdef inline void add_and_divide(void* data, Py_ssize_t i) noexcept nogil:
    cdef Weighing* w = <Weighing*>data
    w.out[i] = (w.out[i] + w.source[i]) * w.weight / (w.by_row[i] + w.by_column)


cdef inline void weigh_entry(void* data, Py_ssize_t i) noexcept nogil:
    cdef Weighing* w = <Weighing*>data
    w.out[i] = w.by_row[i] * w.by_column * w.source[i]


cdef vectorized divide_jordan(const Member* member, double weight, double* a,
                              double* work) noexcept nogil:
    """Replace a by the X with diag(values) X + X diag(values) = weight (a + a')."""
    cdef Py_ssize_t j, n = member.shape.order
    cdef Weighing w
    transpose(n, a, work)
    for j in range(n):
        w = Weighing(work + j * n, member.values, member.values[j], weight, a + j * n)
        for_each(add_and_divide, &w, 0, n)


cdef vectorized relative_step(const Member* member, int side, double* roots,
                              double* out) noexcept nogil:
    """The direction last seen, in a basis where the point is the identity."""
    cdef Py_ssize_t j, n = member.shape.order
    cdef Weighing w
    for j in range(n):
        roots[j] = 1.0 / sqrt(member.values[j])
    for j in range(n):
        w = Weighing(member.scaled[side] + j * n, roots, roots[j], 1.0, out + j * n)
        for_each(weigh_entry, &w, 0, n)
