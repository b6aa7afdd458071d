"""The epigraph Z >= UU', with F = -ln det(Z - UU'/tau) - ln tau. All work is O(m^2 (m + n)).

The dual point is (V, Y, sigma). A shift of U maps the set to itself. In the frame where U = 0, a
direction has D = dZ - dU U' - U dU' in place of dZ, a dual point has Y + 2VU in place of Y, and
the path is

    (Z - UU'/tau) V = theta I,    Y + 2VU/tau = 0,    tau sigma - <V, UU'>/tau = theta.

W is the Jacobian of these equations: Nesterov-Todd scaling on D, 2V on dU, and sigma on tau. Off
the path it does not map p to q, yet it takes half the iterations of a scaling that does.
"""

from libc.math cimport INFINITY

from dds._core.barriers.block cimport Target, View
from dds._core.barriers.boundary cimport exit_rate
from dds._core.barriers.matrix.dense cimport Columns, DenseBlock
from dds._core.kernels.matrices cimport (
    Shape, add_adjoint, cholesky, inverse_product, invert_factored, log_determinant, multiply, pack,
    pack_identity, product, shape_of, solve_lower, unpack,
)
from dds._core.kernels.memory cimport Arena, ints_of, new_ints, require_memory
from dds._core.kernels.vectors cimport clear, combine, copy, dot


cdef struct Search:
    # Along a direction, with its linear and quadratic terms in the first two squares.
    void* block
    bint is_dual
    double slope    # of the dual slack


cdef bint is_inside(void* data, double step) noexcept nogil:
    cdef Search* search = <Search*>data
    return (<MatrixNormBlock>search.block).is_inside(search.is_dual, search.slope, step)


cdef class MatrixNormBlock(DenseBlock):
    cdef int m, n
    cdef Shape shape
    cdef Py_ssize_t head, tail      # the rows of Z and of U
    cdef SemidefiniteBlock inner    # holds the scaling of D
    cdef double* slack              # S = Z - UU'
    cdef double* slack_inverse
    cdef double* metric             # V
    cdef double* metric_inverse
    cdef double* centre             # (UU', U), the origin of the frame
    cdef double* dual_centre        # the same for -V^-1 Y / 2
    cdef double dual_slack
    cdef double* lifted             # [I; -U'] G
    cdef double* square[6]
    cdef double* wide
    cdef double* left
    cdef double* right

    def __init__(self, int m, int n):
        cdef Py_ssize_t k
        self.m, self.n, self.shape = m, n, shape_of(m, False)
        self.head, self.tail = self.shape.packed, <Py_ssize_t>m * n
        require_memory(8.0 * m * (32.0 * m + 14.0 * n), f"MatrixNorm({m}, {n})")
        orders, starts = new_ints(1), new_ints(2)
        ints_of(orders)[0] = m
        ints_of(starts)[0], ints_of(starts)[1] = 0, self.head + self.tail
        self.inner = SemidefiniteBlock(orders)
        self.set_members(starts)
        self.dual_size = 1
        self.degree, self.parameter = m + 1, m
        self.factor_flops = self.inner.factor_flops + 10.0 * m * self.tail
        self.solve_flops = self.inner.solve_flops + 40.0 * m * self.tail
        self.slack = self.arena.reals(self.shape.full)
        self.slack_inverse = self.arena.reals(self.shape.full)
        self.metric = self.arena.reals(self.shape.full)
        self.metric_inverse = self.arena.reals(self.shape.full)
        self.centre = self.arena.reals(self.rows)
        self.dual_centre = self.arena.reals(self.rows)
        self.lifted = self.arena.reals(self.shape.full + self.tail)
        self.left = self.arena.reals(2 * (self.shape.full + self.tail))
        self.right = self.arena.reals(2 * (self.shape.full + self.tail))
        for k in range(6):
            self.square[k] = self.arena.reals(self.shape.full)
        self.wide = self.arena.reals(self.tail)

    # --- Products of m x m and m x n matrices ---

    cdef inline void outer(self, double alpha, const double* a, const double* b, double beta,
                           double* out) noexcept nogil:
        """out = alpha a b' + beta out."""
        multiply(1, "NC", self.m, self.m, self.n, alpha, a, self.m, b, self.m, beta, out, self.m)

    cdef inline void times(self, double alpha, const double* square, const double* b, double beta,
                           double* out) noexcept nogil:
        multiply(
            1, "NN", self.m, self.n, self.m, alpha, square, self.m, b, self.m, beta, out, self.m
        )

    cdef void shifted(self, const double* z, double sign, const double* u, const double* frame,
                      double* out) noexcept nogil:
        """out = Z + sign (u frame' + frame u')."""
        unpack(self.shape, z, out)
        self.outer(sign, u, frame, 0.5, out)
        add_adjoint(self.shape, out)

    cdef void complete_boundary(self, double* z) noexcept nogil:
        """Set Z = UU'."""
        self.outer(1.0, z + self.head, z + self.head, 0.0, self.square[5])
        pack(self.shape, self.square[5], z)

    cdef bint factor_slack(self, const double* z, double* factor) noexcept nogil:
        unpack(self.shape, z, factor)
        self.outer(-1.0, z + self.head, z + self.head, 1.0, factor)
        return cholesky(self.m, factor)

    cdef double find_centre(self, const double* v, double* factor, double* centre) noexcept nogil:
        """Factor V, write -V^-1 Y / 2, and return the support function at -v."""
        cdef double support
        unpack(self.shape, v, factor)
        if not cholesky(self.m, factor):
            return INFINITY
        combine(self.tail, -0.5, v + self.head, 0.0, v + self.head, centre)
        solve_lower(False, self.m, self.n, factor, centre)
        support = dot(self.tail, centre, centre)
        solve_lower(True, self.m, self.n, factor, centre)
        return support

    cdef bint load(self, const double* z) noexcept nogil:
        """Take the frame and the slack of z, and leave the svec of the slack in `column`."""
        if not self.factor_slack(z, self.square[0]):
            return False
        product(self.shape, "NC", self.square[0], self.square[0], self.slack)
        invert_factored(self.m, self.square[0], self.slack_inverse, self.square[1])
        copy(self.tail, z + self.head, self.centre + self.head)
        self.complete_boundary(self.centre)
        pack(self.shape, self.slack, self.column)
        return True

    cdef void write_gradient(self, const double* z, const double* slack_inverse,
                             double* out) noexcept nogil:
        pack(self.shape, slack_inverse, out)
        combine(self.head, -1.0, out, 0.0, out, out)
        self.times(2.0, slack_inverse, z + self.head, 0.0, out + self.head)

    # --- The combined step ---

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        clear(self.rows, point.s)
        clear(self.rows, point.v)
        pack_identity(self.shape, size, point.s)
        pack_identity(self.shape, theta / size, point.v)
        point.dual[0] = theta

    cdef double complementarity(self, View point) noexcept nogil:
        return dot(self.rows, point.s, point.v) + point.dual[0]

    cdef double support(self, View point) noexcept nogil:
        return point.dual[0]

    cdef bint scale(self, View point, double theta) noexcept nogil:
        if not self.load(point.s):
            return False
        self.dual_slack = point.dual[0] - self.find_centre(
            point.v, self.square[0], self.dual_centre + self.head
        )
        if not self.dual_slack > 0.0:
            return False
        unpack(self.shape, point.v, self.metric)
        invert_factored(self.m, self.square[0], self.metric_inverse, self.square[1])
        self.complete_boundary(self.dual_centre)
        return self.inner.scale(View(self.column, point.v, NULL, NULL), theta)

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef double* gradient = self.column
        combine(self.rows, -target.shrink, point.v, 0.0, point.v, g)
        direction.dual[0] = -target.shrink * point.dual[0]
        if target.shrink > 1.0:
            # In the frame, q - Wp is Y + 2VU alone.
            copy(self.tail, point.v + self.head, self.wide)
            self.times(2.0, self.metric, point.s + self.head, 1.0, self.wide)
            combine(self.tail, 1.0, g + self.head, target.shrink - 1.0, self.wide, g + self.head)
            direction.dual[0] -= (target.shrink - 1.0) * dot(
                self.tail, self.wide, point.s + self.head
            )
        if target.centre != 0.0:
            self.write_gradient(point.s, self.slack_inverse, gradient)
            combine(self.rows, 1.0, g, -target.centre, gradient, g)
            direction.dual[0] += target.centre * (
                1.0 + 0.5 * dot(self.tail, gradient + self.head, point.s + self.head)
            )
        if target.curvature != 0.0:
            direction.dual[0] += target.curvature * self.second_order(
                point, previous, target.growth, self.column
            )
            combine(self.rows, 1.0, g, target.curvature, self.column, g)

    cdef double second_order(self, View point, View previous, double growth,
                             double* out) noexcept nogil:
        """Write the second-order terms of the path's equations, and return that of tau."""
        cdef const double* u = point.s + self.head
        cdef const double* du = previous.s + self.head
        cdef double* ds = self.square[0]
        cdef double* dv = self.square[1]
        cdef double* on_z = self.square[2]
        cdef double* on_u = out + self.head
        self.shifted(previous.s, -1.0, du, u, ds)
        combine(self.shape.full, 1.0, ds, growth, self.slack, ds)
        combine(self.rows, 1.0, previous.v, growth, point.v, out)
        cdef double dsigma = (
            previous.dual[0] + growth * point.dual[0] + dot(self.rows, self.centre, out)
        )
        unpack(self.shape, out, dv)
        self.times(1.0, self.metric, du, 0.0, on_u)
        cdef double on_tau = dot(self.tail, du, on_u) - growth * dsigma
        product(self.shape, "NN", ds, dv, on_z)
        self.outer(-1.0, du, on_u, 1.0, on_z)
        self.inner.cancel_product(0, on_z)
        self.times(-2.0, dv, du, 2.0 * growth, on_u)
        # Back from the frame.
        pack(self.shape, on_z, out)
        self.times(-2.0, on_z, u, 1.0, on_u)
        return on_tau - dot(self.rows, self.centre, out)

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        # In the frame W leaves tau alone, so there dq and R agree on it.
        combine(self.rows, 1.0, g, -1.0, direction.v, self.column)
        direction.dual[0] += dot(self.rows, self.centre, self.column)
        return DenseBlock.complete(self, point, direction, g) + direction.dual[0]

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        """Both conditions come down to order m, and are searched there by bisection."""
        cdef const double* du = direction.s + self.head
        cdef double* linear = self.square[0]
        cdef double* quadratic = self.square[1]
        cdef double* dy = self.wide
        cdef Search search = Search(<void*>self, False, 0.0)
        self.shifted(direction.s, -1.0, du, point.s + self.head, linear)
        self.outer(1.0, du, du, 0.0, quadratic)
        limits[0] = exit_rate(is_inside, &search, limits[0])
        unpack(self.shape, direction.v, linear)
        copy(self.tail, direction.v + self.head, dy)
        self.times(2.0, linear, self.dual_centre + self.head, 1.0, dy)
        self.outer(0.25, dy, dy, 0.0, quadratic)
        search.is_dual = True
        search.slope = direction.dual[0] + dot(self.rows, self.dual_centre, direction.v)
        limits[1] = exit_rate(is_inside, &search, limits[1])

    cdef bint is_inside(self, bint is_dual, double slope, double step) noexcept nogil:
        cdef double* trial = self.square[2]
        cdef Py_ssize_t size = self.shape.full
        if not is_dual:
            combine(size, 1.0, self.slack, step, self.square[0], trial)
            combine(size, 1.0, trial, -step * step, self.square[1], trial)
            return cholesky(self.m, trial)
        combine(size, 1.0, self.metric, step, self.square[0], trial)
        if not cholesky(self.m, trial):
            return False
        invert_factored(self.m, trial, self.square[3], self.square[4])
        return self.dual_slack + step * slope > step * step * dot(
            size, self.square[3], self.square[1]
        )

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef double* s = self.column
        cdef double* v = self.column_image
        cdef double* gap = self.wide
        cdef double dual_slack = point.dual[0] + step * direction.dual[0]
        combine(self.rows, 1.0, point.s, step, direction.s, s)
        combine(self.rows, 1.0, point.v, step, direction.v, v)
        if not self.factor_slack(s, self.square[0]):
            return False
        dual_slack -= self.find_centre(v, self.square[1], gap)
        if not dual_slack > 0.0:
            return False
        if floor <= 0.0:
            return True
        combine(self.tail, 1.0, s + self.head, -1.0, gap, gap)
        solve_lower(False, self.m, self.n, self.square[0], gap)
        return self.degree >= floor * (
            inverse_product(self.m, self.square[0], self.square[1], self.square[2])
            + (1.0 + dot(self.tail, gap, gap)) / dual_slack
        )

    # --- H ---

    cdef void apply_member(self, Py_ssize_t member, bint inverse, const double* vector,
                           double* out) noexcept nogil:
        cdef const double* frame = self.centre + self.head
        cdef double* whole = self.square[0]
        cdef double* packed = self.square[1]
        if inverse:
            unpack(self.shape, vector, whole)
            copy(self.tail, vector + self.head, self.wide)
            self.times(2.0, whole, frame, 1.0, self.wide)
            self.inner.apply_member(0, True, vector, packed)
            self.times(0.5, self.metric_inverse, self.wide, 0.0, out + self.head)
            self.shifted(packed, 1.0, out + self.head, frame, whole)
            pack(self.shape, whole, out)
        else:
            self.shifted(vector, -1.0, vector + self.head, frame, whole)
            pack(self.shape, whole, packed)
            self.inner.apply_member(0, False, packed, out)
            unpack(self.shape, out, whole)
            self.times(2.0, self.metric, vector + self.head, 0.0, out + self.head)
            self.times(-2.0, whole, frame, 1.0, out + self.head)

    cpdef prepare_congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data):
        cdef Arena arena = Arena()
        cdef Columns* columns = self.arrange(member, inverse, indptr, indices, data, NULL, arena)
        columns.detail = find_cover(columns, self.m, self.inner.counts, arena)

    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil:
        cdef Py_ssize_t j, m = self.m, length = m + self.n
        cdef const double* weight
        if not inverse:
            weight = weight_of(self.inner.member, False)
            for j in range(m):
                copy(m, weight + j * m, self.lifted + j * length)
            multiply(1, "CN", self.n, m, m, -1.0, self.centre + self.head, m, weight, m,
                     0.0, self.lifted + m, length)
        DenseBlock.congruence(self, member, inverse, out)

    cdef void image(self, Py_ssize_t member, bint inverse, const Columns* columns, int rank,
                    double* out) noexcept nogil:
        """On [dZ dU; dU' 0], H is a congruence by [I; -U'] G [I, -U], plus 2V on dU."""
        cdef const Cover* cover = <Cover*>columns.detail
        cdef Py_ssize_t t, entry, at, other, m = self.m, length = m + self.n
        cdef Py_ssize_t terms = cover.size[rank]
        cdef const int* pivots = cover.pivot + cover.term_start[rank]
        cdef const int* starts = cover.entry_start + cover.term_start[rank]
        cdef double* rows_of_d = self.square[0]
        cdef double coefficient
        # Sampling runs at a tenth of the speed of BLAS.
        if inverse or terms * (80.0 * columns.needed[rank] + 6.0 * m * length) > (
            8.0 * m * m * length
        ):
            DenseBlock.image(self, member, inverse, columns, rank, out)
            return
        clear(m * terms, rows_of_d)
        clear(length * terms, self.left + length * terms)
        clear(length * terms, self.right + length * terms)
        for t in range(terms):
            for entry in range(starts[t], starts[t + 1]):
                at = columns.position[entry]
                other = cover.first[at] + cover.second[at] - pivots[t]
                coefficient = 0.5 * cover.weight[at] * columns.value[entry]
                if other < m:
                    rows_of_d[other + m * t] += coefficient
                else:
                    self.right[other + length * (terms + t)] = coefficient
                    combine(m, 1.0, rows_of_d + m * t, -coefficient,
                            self.centre + self.head + m * (other - m), rows_of_d + m * t)
        multiply(1, "NN", length, terms, m, 1.0, self.lifted, length, rows_of_d, m,
                 0.0, self.right, length)
        for t in range(terms):
            copy(length, self.lifted + length * pivots[t], self.left + length * t)
            copy(m, self.metric + m * pivots[t], self.left + length * (terms + t))
        sample_terms(cover, columns.needed[rank], 2 * terms, length, self.left, self.right, out)

    # --- The barrier itself ---

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        if not self.factor_slack(z, self.square[0]):
            return INFINITY
        if gradient != NULL:
            invert_factored(self.m, self.square[0], self.square[1], self.square[2])
            self.write_gradient(z, self.square[1], gradient)
        return -log_determinant(self.m, self.square[0])

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        cdef double* centre = self.wide
        combine(self.rows, -1.0, y, 0.0, y, self.column)
        cdef double support = self.find_centre(self.column, self.square[0], centre)
        if not support < INFINITY:
            return INFINITY
        if gradient != NULL:
            invert_factored(self.m, self.square[0], self.square[1], self.square[2])
            self.outer(1.0, centre, centre, 1.0, self.square[1])
            pack(self.shape, self.square[1], gradient)
            copy(self.tail, centre, gradient + self.head)
        return support - self.m - log_determinant(self.m, self.square[0])

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        if not self.load(z):
            return False
        copy(self.shape.full, self.slack_inverse, self.metric)
        copy(self.shape.full, self.slack, self.metric_inverse)
        return self.inner.use_hessian(self.column)
