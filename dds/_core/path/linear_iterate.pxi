"""The iterate of an LP, kept by nodes, and how far it is from each kind of answer."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt

from dds._core.barriers.block cimport View
from dds._core.kernels.simd cimport for_each, max_of, vectorized
from dds._core.kernels.vectors cimport combine, copy, dot, largest, largest_product
from dds._core.linalg.augmented cimport AugmentedSystem, Nodes, is_row
from dds._core.path.iterate cimport Iterate, view

# What `measure_nodes` adds up, and the largest values that it finds.
cdef enum:
    PRODUCTS
    OBJECTIVE
    DUAL_VALUE
    PRIMAL_HIDDEN
    DUAL_HIDDEN

cdef enum:
    PRIMAL_ERROR
    DUAL_ERROR
    PRIMAL_SIZE
    DUAL_SIZE
    FARKAS_RESIDUAL


cdef inline void net_multiplier(void* data, Py_ssize_t k) noexcept nogil:
    cdef State* at = <State*>data
    cdef double rest = at.width[k] - at.p[k] - at.p[k - at.boxes]
    # Chasing a rounding error would swamp a distance that is smaller still.
    at.box_residual[k] = rest if fabs(rest) > 2 * DBL_EPSILON * at.width[k] else 0.0
    at.residual[k] = at.q[k] - at.q[k - at.boxes]


cdef inline double box_violation(void* data, Py_ssize_t k) noexcept nogil:
    return fabs((<State*>data).box_residual[k]) / (1.0 + (<State*>data).width[k])


cdef inline void subtract_data(void* data, Py_ssize_t k) noexcept nogil:
    (<State*>data).residual[k] -= (<State*>data).data[k]


cdef vectorized begin_boxes(State at, Py_ssize_t first, Py_ssize_t last,
                            double* violation) noexcept nogil:
    for_each(net_multiplier, &at, first, last)
    violation[0] = max(violation[0], max_of(box_violation, &at, first, last))


cdef vectorized finish_residuals(State at, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    for_each(subtract_data, &at, first, last)


cdef void measure_nodes(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef State* at = &sweep.at
    cdef double* sums = sweep.tally.sums
    cdef Py_ssize_t count = last - first, upper = first - at.boxes
    cdef double* residual = at.residual + first
    cdef const double* value = at.value + first
    if kind == BOXES:
        begin_boxes(sweep.at, first, last, sweep.tally.peaks + PRIMAL_ERROR)
        sums[PRODUCTS] += dot(count, at.p + upper, at.q + upper)
        sums[DUAL_VALUE] -= dot(count, at.width + first, at.q + upper)
    elif kind < FREE:
        copy(count, at.q + first, residual)
    else:
        memset(residual, 0, count * sizeof(double))
    if kind < FREE:
        sums[PRODUCTS] += dot(count, at.p + first, at.q + first)
    if kind <= BOUNDED:
        sums[DUAL_VALUE] -= dot(count, at.offset + first, residual)
        raise_peak(sweep, DUAL_SIZE, largest(count, residual))
    subtract_skew(at.skew, at.value, at.residual, first, last)
    if is_primal(kind):
        raise_peak(sweep, FARKAS_RESIDUAL, largest(count, residual))
        finish_residuals(sweep.at, first, last)
        sums[OBJECTIVE] += dot(count, at.cost + first, value)
        sums[DUAL_HIDDEN] += dot(count, value, residual)
        raise_peak(sweep, DUAL_ERROR, largest_product(count, residual, at.weight + first))
        raise_peak(sweep, PRIMAL_SIZE, largest(count, value))
    else:
        finish_residuals(sweep.at, first, last)
        sums[DUAL_VALUE] -= dot(count, at.data + first, value)
        sums[PRIMAL_HIDDEN] += dot(count, value, residual)
        raise_peak(sweep, PRIMAL_ERROR, largest_product(count, residual, at.weight + first))
        raise_peak(sweep, DUAL_SIZE, largest(count, value))


cdef void find_gradient(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    """Sums x'Px, and finds the largest of Px."""
    cdef State* at = &sweep.at
    cdef Py_ssize_t count = last - first
    cdef double* data = at.data + first
    if is_primal(kind):
        memset(data, 0, count * sizeof(double))
        subtract_skew(at.curvature, at.value, at.data, first, last)
        sweep.tally.sums[0] -= dot(count, data, at.value + first)
        raise_peak(sweep, 0, largest(count, data))
        combine(count, 1.0, at.cost + first, -1.0, data, data)


cdef inline double length_weight(Rows skew, Py_ssize_t k) noexcept nogil:
    """The residual of a long row or column sums many terms, and the rounding of them all."""
    cdef const double* entries = skew.value + skew.start[k]
    return 1.0 / sqrt(max(dot(skew.start[k + 1] - skew.start[k], entries, entries), 1.0))


cdef class LinearIterate(Iterate):
    """A start is placed in `point`, as for any problem, and `adopt` takes it from there."""

    cdef Nodes nodes
    cdef State at
    cdef double kappa
    cdef double* best_value
    cdef double* best_q

    def __init__(self, problem, planner):
        """`planner` makes an `AugmentedSystem`."""
        super().__init__(problem, [], planner)
        cdef Nodes nodes = (<AugmentedSystem?>self.system).nodes
        self.nodes = nodes
        cdef State* at = &self.at
        at.ends[:] = [0, nodes.boxes_end, nodes.bounded_end, nodes.inequalities_end,
                      nodes.free_end, nodes.count]
        at.boxes, at.skew, at.curvature = nodes.boxes_end, nodes.skew, nodes.curvature
        at.p, at.q, self.best_q = self.new_vector(), self.new_vector(), self.new_vector()
        at.value, at.residual, at.data = self.new_vector(), self.new_vector(), self.new_vector()
        at.cost = self.new_vector() if at.curvature.count else at.data
        at.offset, at.weight = self.new_vector(), self.new_vector()
        at.box_residual, at.width = self.arena.reals(at.boxes), self.arena.reals(at.boxes)
        self.best_value = self.new_vector()

    cdef double* new_vector(self) except NULL:
        """For lines or for nodes."""
        return self.arena.reals(self.at.boxes + self.nodes.count) + self.at.boxes

    cdef bint adopt(self) noexcept nogil:
        cdef View given = view(self, 0, self.point)
        cdef State at = self.at
        cdef const double* b = self.problem.b
        cdef Py_ssize_t i, j, k
        for k in range(self.nodes.count):
            i, j = self.nodes.row[k], self.nodes.column[k]
            at.weight[k] = 1.0
            if j >= 0:
                at.value[k] = self.nodes.turn[k] * self.point[j]
                at.cost[k] = self.nodes.turn[k] * self.c[j]
            if is_row(self.nodes, k):
                at.value[k], at.weight[k] = given.v[i], self.row_weight[i]
                at.data[k] = b[i] if i >= at.boxes else 0.0
                at.p[k], at.q[k] = given.v[i], given.s[i]
            elif i >= 0:
                at.p[k], at.q[k], at.offset[k] = given.s[i], given.v[i], b[i]
                # A variable follows its slack, unless a far bound has rounded that.
                if j < 0 or fabs(at.p[k] - b[i] - at.value[k]) > 4 * DBL_EPSILON * fabs(b[i]):
                    at.value[k] = at.p[k] - b[i]
            at.weight[k] = min(at.weight[k], length_weight(at.skew, k))
            if k < at.boxes:
                at.width[k], at.p[k - at.boxes] = self.linear.width[i], given.primal[i]
                at.q[k], at.q[k - at.boxes] = given.dual[i], given.dual[at.boxes + i]
        self.kappa = view(self, self.part_count - 1, self.point).dual[0]
        return self.measure_nodes()

    cdef bint measure_nodes(self) noexcept nogil:
        cdef Sweep sweep
        sweep.at = self.at
        cdef Tally found
        cdef double steepest = 0.0
        if self.at.curvature.count:
            found = run(&sweep, find_gradient)
            self.curvature, steepest = found.sums[0], found.peaks[0]
        found = run(&sweep, measure_nodes)
        self.theta = (found.sums[PRODUCTS] + self.kappa) / self.degree
        self.objective, self.dual_objective = found.sums[OBJECTIVE], found.sums[DUAL_VALUE]
        self.hidden_error = fabs(found.sums[PRIMAL_HIDDEN]) + fabs(found.sums[DUAL_HIDDEN])
        self.primal_error, self.dual_error = found.peaks[PRIMAL_ERROR], found.peaks[DUAL_ERROR]
        self.primal_size = found.peaks[PRIMAL_SIZE]
        self.dual_size = max(found.peaks[DUAL_SIZE], steepest)
        return self.assess(found.peaks[FARKAS_RESIDUAL])

    cdef void export(self, const double* value, const double* q, double* x,
                     double* v) noexcept nogil:
        """Write the problem's x and v."""
        cdef Py_ssize_t i, k, boxes = self.at.boxes
        for k in range(self.nodes.count):
            i = self.nodes.row[k]
            if self.nodes.column[k] >= 0:
                x[self.nodes.column[k]] = self.nodes.turn[k] * value[k]
            if k < self.nodes.bounded_end:
                v[i] = q[k] - q[k - boxes] if k < boxes else q[k]
            elif i >= boxes:
                v[i] = value[k]

    def remember(self):
        cdef Py_ssize_t boxes = self.at.boxes
        copy(self.nodes.count, self.at.value, self.best_value)
        copy(boxes + self.nodes.bounded_end, self.at.q - boxes, self.best_q - boxes)

    def model_point(self, bint remembered):
        self.export(self.best_value if remembered else self.at.value,
                    self.best_q if remembered else self.at.q, self.best, self.best + self.n)
        return self.problem.model_point(self.best, self.best + self.n)
