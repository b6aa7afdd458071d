"""The semidefinite cone: -ln det S, with Nesterov-Todd scaling."""

from libc.math cimport INFINITY, log, sqrt
from libc.string cimport memcmp

from dds._core.barriers.block cimport Target, View
from dds._core.barriers.matrix.dense cimport LANES, Columns, DenseBlock
from dds._core.kernels.eigen cimport Eigensolver
from dds._core.kernels.matrices cimport (
    Shape, cholesky, invert_factored, log_determinant, pack, pack_identity, product, sandwich,
    sandwich_packed, shape_of, unpack_lower,
)
from dds._core.kernels.memory cimport Arena, ints_of, new_ints, reals_of, require_memory
from dds._core.kernels.vectors cimport clear, combine, copy


cdef bint is_zero(Py_ssize_t size, const double* vector) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        if vector[i] != 0.0:
            return False
    return True


cdef class SemidefiniteBlock(DenseBlock):
    cdef Member* member
    cdef Eigensolver eigen
    cdef double* work[3]
    cdef double* lane_work
    cdef double* seen[2]
    cdef bint has_seen
    cdef double* first[2]       # the first vector given to H since it changed, and its image
    cdef bint has_first
    cdef int* counts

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
            8.0 * (10.0 * squares + 7.0 * largest * largest) + 300.0 * count,
            f"Semidefinite of order {largest}",
        )
        self.eigen = Eigensolver(largest, False)
        self.set_members(starts_array)
        self.parameter = self.degree
        # An eigenvalue may be the order times the largest entry. The root is from trials.
        self.start_room = largest * sqrt(largest)
        self.factor_flops = 20.0 * cubes
        self.solve_flops = self.corrector_flops = 20.0 * cubes
        self.member = <Member*>self.arena.take(count, sizeof(Member))
        cdef double* room = self.arena.reals(<Py_ssize_t>(8 * squares + self.degree))
        for k in range(count):
            n = order[k]
            self.member[k].shape = shape_of(n, False)
            for side in range(2):
                self.member[k].factor[side] = room
                self.member[k].weight[side] = room + n * n
                self.member[k].scaled[side] = room + 2 * n * n
                self.member[k].turned[side] = room + 3 * n * n
                room += 4 * n * n
            self.member[k].values = room
            room += n
        for side in range(3):
            self.work[side] = self.arena.reals(largest * largest)
        for side in range(2):
            self.seen[side] = self.arena.reals(self.rows)
            self.first[side] = self.arena.reals(self.rows)
        self.lane_work = self.arena.reals((2 * LANES + 1) * largest)
        self.counts = self.arena.ints(largest)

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
            if not scale_pair(&self.member[k], point.s + first, point.v + first, self.eigen,
                              self.work[0], self.work[1]):
                return False
        return True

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
                sandwich_packed(member.shape, False, member.turned[side],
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
        divide_jordan(member, -curvature, out, self.work[1])
        for j in range(2):
            combine(n * n, 1.0, out, -curvature * growth, member.scaled[j], out)
        for j in range(n):
            out[j * (n + 1)] -= curvature * growth * growth * member.values[j]

    cdef void cancel_product(self, Py_ssize_t k, double* term) noexcept nogil:
        """Replace a term of the product SV, a whole matrix, by the R that cancels it."""
        cdef const Member* member = &self.member[k]
        product(member.shape, "NN", member.turned[0], term, self.work[0])
        product(member.shape, "NN", self.work[0], member.factor[1], term)
        divide_jordan(member, -1.0, term, self.work[0])
        sandwich(member.shape, False, member.factor[0], term, term, self.work[0])

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        cdef Py_ssize_t k, side
        self.scale_direction(direction)
        for k in range(self.members):
            for side in range(2):
                relative_step(&self.member[k], side, self.work[1], self.work[0])
                limits[side] = self.eigen.most_negative(
                    self.member[k].shape, self.work[0], limits[side])

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        """For the harmonic mean of the eigenvalues of SV stands the geometric, which is free."""
        cdef Py_ssize_t k, first
        cdef double total
        for k in range(self.members if floor > 0.0 else 0):
            first = self.starts[k]
            total = self.log_determinant_at(k, 1.0, point.s + first, step, direction.s + first)
            total += self.log_determinant_at(k, 1.0, point.v + first, step, direction.v + first)
            if not total >= self.member[k].shape.order * log(floor):
                return False
        return True

    cdef double log_determinant_at(self, Py_ssize_t k, double a, const double* first, double b,
                                   const double* second) noexcept nogil:
        """Of a combination of two svecs, whose factor is left in the first work matrix."""
        cdef Shape shape = self.member[k].shape
        combine(shape.packed, a, first, b, second, self.column)
        unpack_lower(shape, self.column, self.work[0])
        if not cholesky(shape.order, self.work[0]):
            return -INFINITY
        return log_determinant(shape.order, self.work[0])

    # --- H ---

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        """Each solve of an iteration begins with H times the same primal residual."""
        if self.has_first and not inverse and not memcmp(vector, self.first[0], 8 * self.rows):
            copy(self.rows, self.first[1], out)
            return
        if is_zero(self.rows, vector):
            clear(self.rows, out)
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
            sandwich_packed(
                member.shape, False, member.turned[inverse], vector, image, self.work[1]
            )
            sandwich(member.shape, False, member.factor[inverse], image, image, self.work[1])
        else:
            sandwich_packed(
                member.shape, False, weight_of(member, inverse), vector, image, self.work[1]
            )
        pack(member.shape, image, out)

    cdef bint take_basis(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.members):
            turn_to_eigenvectors(&self.member[k], self.eigen, self.work)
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
        cdef Py_ssize_t j, n = self.member[member].shape.order, count = len(indptr) - 1
        cdef Arena arena = Arena()
        cdef int* is_rank_one = arena.ints(count)
        # A dense factor pays only for a matrix with more entries than it has.
        for j in range(count):
            is_rank_one[j] = start[j + 1] - start[j] > 2 * n and 0.0 != rank_one_factor(
                n, start[j + 1] - start[j], rows + start[j], values + start[j], self.work[0]
            )
        cdef Columns* columns = self.arrange(
            member, inverse, indptr, indices, data, is_rank_one, arena
        )
        columns.detail = study_constraints(columns, n, start, rows, values, self.counts, arena)

    cdef Imaging imaging(self, Py_ssize_t k, bint inverse) noexcept nogil:
        cdef Imaging of
        of.shape, of.weight = self.member[k].shape, weight_of(&self.member[k], inverse)
        of.columns = &self.arranged[2 * k + inverse]
        of.constraints = <Constraints*>of.columns.detail
        return of

    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil:
        multiply_rank_ones(self.imaging(member, inverse), self.member[member].factor[inverse],
                           self.member[member].turned[inverse], self.work[0], out)
        DenseBlock.congruence(self, member, inverse, out)

    cdef void images(self, Py_ssize_t member, bint inverse, const Columns* columns, int first,
                     int lanes) noexcept nogil:
        cdef Imaging of = self.imaging(member, inverse)
        cdef int lane
        sample_images(of, first, lanes, self.lane_work, self.panel)
        for lane in range(lanes):
            if of.constraints.formula[first + lane] != SAMPLED:
                whole_image(of, first + lane, self.column, self.work, self.panel + lane)

    # --- The barrier itself ---

    cdef double minus_log_determinant(self, const double* z, double sign,
                                      double* gradient) noexcept nogil:
        """-ln det (sign Z), and its gradient."""
        cdef Py_ssize_t k
        cdef Shape shape
        cdef const double* own
        cdef double total = 0.0
        for k in range(self.members):
            shape = self.member[k].shape
            own = z + self.starts[k]
            total -= self.log_determinant_at(k, sign, own, 0.0, own)
            if total == INFINITY:
                break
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
        cdef Py_ssize_t k
        self.has_seen = self.has_first = False
        for k in range(self.members):
            if not scale_by_hessian(&self.member[k], z + self.starts[k]):
                return False
        return True
