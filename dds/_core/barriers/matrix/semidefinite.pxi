"""The semidefinite cone: -ln det S, with Nesterov-Todd scaling."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcmp

from dds._core.barriers.block cimport Target, View
from dds._core.barriers.matrix.dense cimport Columns, DenseBlock, put
from dds._core.kernels.eigen cimport Eigensolver
from dds._core.kernels.matrices cimport (
    Shape, add_adjoint, cholesky, inverse_product, invert_factored, log_determinant, lower_product,
    mirror, multiply, multiply_lower, pack, pack_identity, product, sandwich, sandwich_packed,
    set_identity, shape_of, solve_lower, unpack,
)
from dds._core.kernels.memory cimport Arena, ints_of, new_ints, reals_of, require_memory
from dds._core.kernels.vectors cimport clear, combine, copy, dot

# Applied whole, G rounds at the size of its largest eigenvalue squared, also where V is small.
# Past this condition number its two factors are applied in turn.
cdef double STIFF = 1e6
# The cost of a flop outside BLAS's products, where one inside costs 1.
cdef double VECTOR_FLOP = 3.0
cdef double GATHERED_FLOP = 6.0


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


cdef struct Constraints:
    Cover* cover
    double* vectors     # the leading columns are sign a a', with a here
    double* signs
    double* images      # G a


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

    def __init__(self, orders):
        cdef const int* order = ints_of(orders)
        cdef Py_ssize_t k, side, n, largest = 0, count = len(orders)
        cdef double squares = 0.0, cubes = 0.0
        starts_array = new_ints(count + 1)
        cdef int* starts = ints_of(starts_array)
        starts[0] = 0
        for k in range(count):
            n = order[k]
            starts[k + 1] = starts[k] + n * (n + 1) // 2
            largest = max(largest, n)
            self.degree += n
            squares += n * n
            cubes += n * n * (n + 10.0)
        require_memory(
            8.0 * (8.0 * squares + 7.0 * largest * largest) + 300.0 * count,
            f"Semidefinite of order {largest}",
        )
        self.eigen = Eigensolver(largest, False)
        self.set_members(starts_array)
        self.parameter = self.degree
        self.factor_flops = 20.0 * cubes
        self.solve_flops = 20.0 * cubes
        self.member = <Member*>self.arena.take(count, sizeof(Member))
        cdef double* room = self.arena.reals(<Py_ssize_t>(6 * squares + self.degree))
        for k in range(count):
            n = order[k]
            self.member[k].shape = shape_of(n, False)
            for side in range(2):
                self.member[k].factor[side] = room
                self.member[k].weight[side] = room + n * n
                self.member[k].scaled[side] = room + 2 * n * n
                room += 3 * n * n
            self.member[k].values = room
            room += n
        for side in range(3):
            self.work[side] = self.arena.reals(largest * largest)
        for side in range(2):
            self.seen[side] = self.arena.reals(self.rows)
            self.first[side] = self.arena.reals(self.rows)
        self.pivots = self.arena.ints(largest)
        self.slots = self.arena.ints(largest)

    # --- The combined step ---

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.members):
            pack_identity(self.member[k].shape, size, point.s + self.starts[k])
            pack_identity(self.member[k].shape, theta / size, point.v + self.starts[k])

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Py_ssize_t k, first
        self.has_seen = self.has_first = False
        for k in range(self.members):
            first = self.starts[k]
            if not self.scale_member(&self.member[k], point.s + first, point.v + first):
                return False
        return True

    cdef bint scale_member(self, Member* member, const double* s, const double* v) noexcept nogil:
        """With V = LL' and L'SL = U diag(values)^2 U', P and R are LU and L^-T U, scaled."""
        cdef Shape shape = member.shape
        cdef Py_ssize_t j, n = shape.order
        cdef double* root = self.work[0]
        cdef double* other = self.work[1]
        cdef double* p = member.factor[0]
        cdef double* r = member.factor[1]
        cdef double smallest, size
        unpack(shape, v, root)
        unpack(shape, s, other)
        if not (cholesky(n, root) and cholesky(n, other)):
            return False
        multiply_lower(True, n, n, root, other)
        lower_product(shape, "NC", other, other, p)
        mirror(shape, p)
        if not self.eigen.decompose(shape, p, member.values, True):
            return False
        # Far from the path the least eigenvalues drown in rounding; any positive value gives a W.
        smallest = DBL_EPSILON * member.values[n - 1]
        for j in range(n):
            member.values[j] = sqrt(max(member.values[j], smallest))
            size = sqrt(member.values[j])
            combine(n, size, p + j * n, 0.0, p + j * n, r + j * n)
            combine(n, 1.0 / size, p + j * n, 0.0, p + j * n, p + j * n)
        multiply_lower(False, n, n, root, p)
        solve_lower(True, n, n, root, r)
        note_factors(member)
        return smallest > 0.0

    cdef void scale_direction(self, View direction) noexcept nogil:
        """A corrector follows the step search of its predictor, and shares this work with it."""
        cdef const double* parts[2]
        cdef Py_ssize_t k, side
        cdef Member* member
        parts[0], parts[1] = direction.s, direction.v
        for side in range(2):
            if self.has_seen and not memcmp(parts[side], self.seen[side], 8 * self.rows):
                continue
            copy(self.rows, parts[side], self.seen[side])
            for k in range(self.members):
                member = &self.member[k]
                sandwich_packed(member.shape, True, member.factor[side],
                                parts[side] + self.starts[k], member.scaled[side], self.work[0])
        self.has_seen = True

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Py_ssize_t j, k, n
        cdef Member* member
        cdef double* scaled = self.work[0]
        if target.centre == 0.0 and target.curvature == 0.0:
            combine(self.rows, -target.shrink, point.v, 0.0, point.v, g)
            return
        if target.curvature != 0.0:
            self.scale_direction(previous)
        for k in range(self.members):
            member = &self.member[k]
            n = member.shape.order
            if target.curvature != 0.0:
                self.second_order(member, target, scaled)
            else:
                clear(n * n, scaled)
            for j in range(n):
                scaled[j * (n + 1)] += target.centre / member.values[j]
            sandwich(member.shape, False, member.factor[0], scaled, scaled, self.work[1])
            pack(member.shape, scaled, g + self.starts[k])
        combine(self.rows, 1.0, g, -target.shrink, point.v, g)

    cdef void second_order(self, const Member* member, const Target* target,
                           double* out) noexcept nogil:
        """Mehrotra's term, scaled."""
        cdef Py_ssize_t j, n = member.shape.order
        cdef double curvature = target.curvature, growth = target.growth
        product(member.shape, "NN", member.scaled[0], member.scaled[1], out)
        divide_jordan(member, -curvature, out)
        for j in range(2):
            combine(n * n, 1.0, out, -curvature * growth, member.scaled[j], out)
        for j in range(n):
            out[j * (n + 1)] -= curvature * growth * growth * member.values[j]

    cdef void cancel_product(self, Py_ssize_t k, double* term) noexcept nogil:
        """Replace a term of the product SV, a whole matrix, by the R that cancels it."""
        cdef const Member* member = &self.member[k]
        product(member.shape, "CN", member.factor[0], term, self.work[0])
        product(member.shape, "NN", self.work[0], member.factor[1], term)
        divide_jordan(member, -1.0, term)
        sandwich(member.shape, False, member.factor[0], term, term, self.work[0])

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        cdef Py_ssize_t i, j, k, n, side
        cdef Member* member
        cdef double* relative = self.work[0]
        cdef double* roots = self.work[1]
        self.scale_direction(direction)
        for k in range(self.members):
            member = &self.member[k]
            n = member.shape.order
            for j in range(n):
                roots[j] = 1.0 / sqrt(member.values[j])
            for side in range(2):
                for j in range(n):
                    for i in range(n):
                        relative[i + j * n] = roots[i] * roots[j] * member.scaled[side][i + j * n]
                limits[side] = self.eigen.most_negative(member.shape, relative, limits[side])

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef Py_ssize_t k, first
        cdef Shape shape
        for k in range(self.members):
            shape, first = self.member[k].shape, self.starts[k]
            combine(shape.packed, 1.0, point.s + first, step, direction.s + first, self.column)
            unpack(shape, self.column, self.work[0])
            combine(shape.packed, 1.0, point.v + first, step, direction.v + first, self.column)
            unpack(shape, self.column, self.work[1])
            if not (cholesky(shape.order, self.work[0]) and cholesky(shape.order, self.work[1])):
                return False
            if floor > 0.0 and not shape.order >= floor * inverse_product(
                shape.order, self.work[0], self.work[1], self.work[2]
            ):
                return False
        return True

    # --- H ---

    cdef const double* weight_of(self, Py_ssize_t k, bint inverse) noexcept nogil:
        """G, or with `inverse` its inverse."""
        cdef Member* member = &self.member[k]
        if not member.has_weight[inverse]:
            lower_product(member.shape, "NC", member.factor[inverse], member.factor[inverse],
                          member.weight[inverse])
            mirror(member.shape, member.weight[inverse])
            member.has_weight[inverse] = True
        return member.weight[inverse]

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        """Each solve of an iteration begins with H times the same primal residual."""
        if self.has_first and not inverse and not memcmp(vector, self.first[0], 8 * self.rows):
            copy(self.rows, self.first[1], out)
            return
        DenseBlock.apply(self, inverse, vector, out)
        if not (self.has_first or inverse):
            copy(self.rows, vector, self.first[0])
            copy(self.rows, out, self.first[1])
            self.has_first = True

    cdef void apply_member(self, Py_ssize_t k, bint inverse, const double* vector,
                           double* out) noexcept nogil:
        cdef Member* member = &self.member[k]
        cdef double* image = self.work[0]
        if member.is_stiff:
            sandwich_packed(member.shape, True, member.factor[inverse], vector, image, self.work[1])
            sandwich(member.shape, False, member.factor[inverse], image, image, self.work[1])
        else:
            sandwich_packed(
                member.shape, False, self.weight_of(k, inverse), vector, image, self.work[1]
            )
        pack(member.shape, image, out)

    cdef bint take_basis(self) noexcept nogil:
        """Scaled eigenvectors of G keep large and small entries apart, where P mixes them."""
        cdef Py_ssize_t j, k, n
        cdef Member* member
        cdef double* basis = self.work[0]
        cdef double size
        for k in range(self.members):
            member = &self.member[k]
            n = member.shape.order
            copy(n * n, self.weight_of(k, False), basis)
            if not self.eigen.decompose(member.shape, basis, member.values, True):
                set_identity(n, basis)
            product(member.shape, "CN", member.factor[0], basis, self.work[1])
            product(member.shape, "CN", member.factor[1], basis, self.work[2])
            for j in range(n):
                size = sqrt(sqrt(
                    dot(n, self.work[1] + j * n, self.work[1] + j * n)
                    / dot(n, self.work[2] + j * n, self.work[2] + j * n)
                ))
                combine(n, size, basis + j * n, 0.0, basis, member.factor[0] + j * n)
                combine(n, 1.0 / size, basis + j * n, 0.0, basis, member.factor[1] + j * n)
        return True

    cdef void change_basis(self, bint dual, bint back, double* vector) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.members):
            sandwich_packed(self.member[k].shape, not back, self.member[k].factor[dual != back],
                            vector + self.starts[k], self.work[0], self.work[1])
            pack(self.member[k].shape, self.work[0], vector + self.starts[k])

    cpdef prepare_congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data):
        cdef const int* start = ints_of(indptr)
        cdef const int* rows = ints_of(indices)
        cdef const double* values = reals_of(data)
        cdef Py_ssize_t j, rank, n = self.member[member].shape.order, count = len(indptr) - 1
        cdef Arena arena = Arena()
        cdef int* is_rank_one = arena.ints(count)
        cdef Constraints* constraints = <Constraints*>arena.take(1, sizeof(Constraints))
        # A dense factor pays only for a matrix with more entries than it has.
        for j in range(count):
            is_rank_one[j] = start[j + 1] - start[j] > 2 * n and 0.0 != rank_one_factor(
                n, start[j + 1] - start[j], rows + start[j], values + start[j], self.work[0]
            )
        cdef Columns* columns = self.arrange(
            member, inverse, indptr, indices, data, is_rank_one, arena
        )
        constraints.cover = find_cover(columns, n, self.slots, arena)
        constraints.signs = arena.reals((2 * n + 1) * columns.leading)
        constraints.vectors = constraints.signs + columns.leading
        constraints.images = constraints.vectors + n * columns.leading
        for rank in range(columns.leading):
            j = columns.original[rank]
            constraints.signs[rank] = rank_one_factor(
                n, start[j + 1] - start[j], rows + start[j], values + start[j],
                constraints.vectors + n * rank,
            )
        columns.detail = constraints

    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil:
        cdef const Columns* columns = &self.arranged[2 * member + inverse]
        cdef const Constraints* constraints = <Constraints*>columns.detail
        cdef int n = self.member[member].shape.order, leading = columns.leading
        if leading > 0:
            multiply(1, "NN", n, leading, n, 1.0, self.weight_of(member, inverse), n,
                     constraints.vectors, n, 0.0, constraints.images, n)
            multiply_rank_ones(n, columns, constraints, self.work[0], out)
        DenseBlock.congruence(self, member, inverse, out)

    cdef void image(self, Py_ssize_t member, bint inverse, const Columns* columns, int rank,
                    double* out) noexcept nogil:
        """Three formulas for G A G: terms sampled, terms multiplied out, or two dense products."""
        cdef const Constraints* constraints = <Constraints*>columns.detail
        cdef const Cover* cover = constraints.cover
        cdef Py_ssize_t at, p, q, n = self.member[member].shape.order
        cdef int terms = cover.size[rank], positions = columns.needed[rank]
        cdef double* left = self.work[0]
        cdef double* right = self.work[1]
        cdef double* whole = self.work[2]
        if rank < columns.leading:
            left = constraints.images + n * rank
            combine(n, 0.5 * constraints.signs[rank], left, 0.0, left, right)
            sample_terms(cover, positions, 1, n, left, right, out)
            return
        cdef double forming = VECTOR_FLOP * 2.0 * (n + 16) * (
            columns.start[rank + 1] - columns.start[rank]
        )
        cdef double sparse = GATHERED_FLOP * 4.0 * terms * positions
        cdef double mixed = (2.0 * terms + 8.0) * n * n + GATHERED_FLOP * 4.0 * positions
        cdef double dense = (3.0 * n + 40.0) * n * n
        if dense < forming + min(sparse, mixed):
            clear(self.member[member].shape.packed, self.column)
            for at in range(columns.start[rank], columns.start[rank + 1]):
                self.column[columns.row[columns.position[at]]] = columns.value[at]
            sandwich_packed(self.member[member].shape, False, self.weight_of(member, inverse),
                            self.column, whole, left)
            for at in range(positions):
                out[at] = cover.weight[at] * whole[cover.second[at] + n * cover.first[at]]
            return
        self.cover_terms(n, self.weight_of(member, inverse), columns, cover, rank)
        if sparse < mixed:
            sample_terms(cover, positions, terms, n, left, right, out)
            return
        multiply(1, "NC", n, n, terms, 1.0, left, n, right, n, 0.0, whole, n)
        for at in range(positions):
            p, q = cover.first[at], cover.second[at]
            out[at] = cover.weight[at] * (whole[p + q * n] + whole[q + p * n])

    cdef void cover_terms(self, int n, const double* weight, const Columns* columns,
                          const Cover* cover, int rank) noexcept nogil:
        """Write the vectors l and r of a column into the first two work matrices."""
        cdef Py_ssize_t t, entry, at, other, terms = cover.size[rank]
        cdef double* right
        list_pivots(columns, cover, rank, self.pivots, self.slots)
        clear(n * terms, self.work[1])
        for entry in range(columns.start[rank], columns.start[rank + 1]):
            at = columns.position[entry]
            other = cover.first[at] + cover.second[at] - cover.pivot[entry]
            right = self.work[1] + <Py_ssize_t>n * (self.slots[cover.pivot[entry]] - 1)
            combine(n, 1.0, right, 0.5 * cover.weight[at] * columns.value[entry],
                    weight + n * other, right)
        for t in range(terms):
            copy(n, weight + <Py_ssize_t>n * self.pivots[t], self.work[0] + n * t)
            self.slots[self.pivots[t]] = 0

    # --- The barrier itself ---

    cdef double minus_log_determinant(self, const double* z, double sign,
                                      double* gradient) noexcept nogil:
        """-ln det (sign Z), and its gradient."""
        cdef Py_ssize_t k
        cdef Shape shape
        cdef double total = 0.0
        for k in range(self.members):
            shape = self.member[k].shape
            combine(shape.packed, sign, z + self.starts[k], 0.0, z + self.starts[k], self.column)
            unpack(shape, self.column, self.work[0])
            if not cholesky(shape.order, self.work[0]):
                return INFINITY
            total -= log_determinant(shape.order, self.work[0])
            if gradient != NULL:
                invert_factored(shape.order, self.work[0], self.work[1], self.work[2])
                pack(shape, self.work[1], self.column)
                combine(
                    shape.packed, -sign, self.column, 0.0, self.column, gradient + self.starts[k]
                )
        return total

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        return self.minus_log_determinant(z, 1.0, gradient)

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        return self.minus_log_determinant(y, -1.0, gradient) - self.degree

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        cdef Py_ssize_t j, k, n
        cdef Member* member
        self.has_seen = self.has_first = False
        for k in range(self.members):
            member = &self.member[k]
            n = member.shape.order
            unpack(member.shape, z + self.starts[k], member.factor[1])
            if not cholesky(n, member.factor[1]):
                return False
            set_identity(n, member.factor[0])
            solve_lower(True, n, n, member.factor[1], member.factor[0])
            for j in range(n):
                member.values[j] = 1.0
            note_factors(member)
        return True


cdef void divide_jordan(const Member* member, double weight, double* a) noexcept nogil:
    """Replace a by the X with diag(values) X + X diag(values) = weight (a + a')."""
    cdef Py_ssize_t i, j, n = member.shape.order
    add_adjoint(member.shape, a)
    for j in range(n):
        for i in range(n):
            a[i + j * n] *= weight / (member.values[i] + member.values[j])


cdef void note_factors(Member* member) noexcept nogil:
    cdef Py_ssize_t size = member.shape.full
    member.has_weight[0] = member.has_weight[1] = False
    member.is_stiff = STIFF * size < (
        dot(size, member.factor[0], member.factor[0])
        * dot(size, member.factor[1], member.factor[1])
    )


cdef void multiply_rank_ones(int n, const Columns* columns, const Constraints* constraints,
                             double* work, double* out) noexcept nogil:
    """<aa', G bb' G> is the square of a'Gb. These come in tiles that fit `work`."""
    cdef int i, j, row, column, height, width, tiles = (columns.leading + n - 1) // n
    cdef double inner
    for column in range(tiles):
        width = min(n, columns.leading - column * n)
        for row in range(column, tiles):
            height = min(n, columns.leading - row * n)
            multiply(1, "CN", height, width, n,
                     1.0, constraints.vectors + <Py_ssize_t>row * n * n, n,
                     constraints.images + <Py_ssize_t>column * n * n, n, 0.0, work, n)
            for j in range(width):
                for i in range(j if row == column else 0, height):
                    inner = work[i + j * n] * work[i + j * n]
                    inner *= constraints.signs[row * n + i] * constraints.signs[column * n + j]
                    put(columns, row * n + i, column * n + j, inner, out)
