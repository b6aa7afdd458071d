"""The current point, divided by tau, and how far it is from each kind of answer."""

from libc.math cimport INFINITY, fabs, isfinite

from dds._core.barriers.block cimport Block
from dds._core.barriers.linear.interval cimport IntervalBlock
from dds._core.linalg.system cimport NewtonSystem
from dds._core.kernels.memory cimport Arena
from dds._core.scaling.scaled cimport ScaledProblem
from dds._core.kernels.vectors cimport (
    add_both, add_transposed, clear, combine, copy, dot, largest, largest_product, multiply,
)

from dds._core.barriers.linear.tau import TauBlock

# What rounding may leave of a residual, relative to the iterate.
cdef double ROUNDING = 1e-14
# Keeps the squares of weighted residuals finite.
cdef double LEAST_SIDE = 1e-100


cdef int weigh_constant_sides(Iterate iterate) except -1:
    """An error in the constant v of |z|^2 <= 2uv, however small v is, is as large a share of u."""
    cdef const int* start = iterate.problem.a.start
    cdef Py_ssize_t i, first = iterate.linear.rows
    for part in iterate.problem.model.sets:
        if part._square_sides is not None and (sides := part._nonnegative_rows()) is not None:
            for i in (first + sides).tolist():
                if start[i] == start[i + 1] and iterate.problem.b[i] > LEAST_SIDE:
                    iterate.row_weight[i] = 1.0 / iterate.problem.b[i]
        first += part.rows
    return 0


cdef class Iterate:
    def __init__(self, ScaledProblem problem, list blocks, planner):
        """`blocks` cover the nonlinear rows; `planner` makes the Newton system of all blocks."""
        cdef Block block
        cdef Py_ssize_t k, row = 0, primal, dual
        self.arena = Arena()
        self.problem = problem
        self.linear = IntervalBlock(
            problem.boxes, problem.half_lines, problem.equalities, problem.width)
        self.blocks = [self.linear, *blocks, TauBlock()]
        self.is_linear = not blocks
        self.part_count = len(self.blocks)
        self.parts = <Part*>self.arena.take(self.part_count, sizeof(Part))
        self.n, self.m = problem.columns, problem.a.count
        primal = self.dual_start = self.n + self.m
        for block in self.blocks:
            self.dual_start += block.primal_size
        dual = self.dual_start + self.m
        for k in range(self.part_count):
            block = self.blocks[k]
            self.parts[k] = Part(<void*>block, row, primal, dual)
            row += block.rows
            primal += block.primal_size
            dual += block.dual_size
            self.degree += block.degree
        if row != self.m:
            raise ValueError(f"the blocks cover {row} rows of {self.m}")
        self.length = dual
        self.use(planner(problem, self.blocks))
        self.point = self.arena.reals(self.length)
        self.scratch[0], self.scratch[1] = self.arena.reals(dual), self.arena.reals(dual)
        self.best = self.arena.reals(self.n + self.m)
        self.sharpened, self.early_ray = self.arena.reals(self.m), self.arena.reals(self.n)
        self.primal_residual = self.arena.reals(self.m)
        self.dual_residual = self.arena.reals(self.n)
        self.slope = self.arena.reals(problem.p.count)
        self.row_weight = self.arena.reals(self.m)
        self.work = self.arena.reals(max(self.m, self.n))
        self.load()

    def use(self, NewtonSystem system not None):
        self.system = system

    def reload(self):
        """Take the problem's new values, after a `refill`."""
        self.system.load()
        self.load()

    cdef void load(self) noexcept:
        cdef Py_ssize_t i
        cdef const int* start = self.problem.a.start
        cdef bint has_small_constant = False
        self.c = self.problem.c
        self.sharpened_error = self.early_ray_error = INFINITY
        for i in range(self.m):
            self.row_weight[i] = 1.0 / max(1.0, fabs(self.problem.b[i]))
            has_small_constant |= start[i] == start[i + 1] and 0 < self.problem.b[i] < 1
        if has_small_constant and not self.is_linear:
            weigh_constant_sides(self)

    cdef int choose_objective(self, bint bounded) except -1:
        """The problem's own c, or if `bounded` one that rises along every ray.

        With c = 0, the x of an infeasible problem can run along a ray until rounding hides what it
        violates.
        """
        cdef Py_ssize_t k
        self.c = self.problem.c
        if not bounded:
            return 0
        if self.bounding_cost == NULL:
            self.bounding_cost = self.arena.reals(self.n)
        cdef double* c = self.bounding_cost
        clear(self.length, self.point)
        copy(self.m, self.problem.b, self.point + self.n)
        for k in range(self.part_count):
            (<Block>self.parts[k].block).start(view(self, k, self.point), 1.0, 1.0)
        self.raise_error()
        clear(self.n, c)
        add_transposed(self.problem.a, self.n, self.point + self.dual_start, c)
        combine(self.n, 1.0 / max(largest(self.n, c), 1.0), c, 0.0, c, c)
        self.c = c
        return 0

    def is_feasible(self, double tol):
        """Whether the primal residual is within `tol`, the rounding of x included."""
        return self.primal_error + 1e-16 * self.primal_size <= tol

    def raise_error(self):
        """Raise what a block or the factorization met while the GIL was released."""
        cdef Block block
        for block in self.blocks:
            if block.error is not None:
                error, block.error = block.error, None
                raise error
        if (error := self.system.take_error()) is not None:
            raise error

    def nears_proof(self, double threshold):
        """Whether some certificate's error is within `threshold`."""
        return threshold >= min(
            self.farkas_error, self.sharpened_error, self.ray_error, self.early_ray_error)

    def remember(self):
        copy(self.n, self.point, self.best)
        copy(self.m, self.point + self.dual_start, self.best + self.n)

    def model_point(self, bint remembered):
        if remembered:
            return self.problem.model_point(self.best, self.best + self.n)
        return self.problem.model_point(self.point, self.point + self.dual_start)

    def take_sharpened(self):
        self.sharpened_error = INFINITY
        return self.problem.model_point(self.point, self.sharpened)

    def take_early_ray(self):
        self.early_ray_error = INFINITY
        return self.problem.model_point(self.early_ray, self.sharpened)

    cdef double dual_value(self, double* point) noexcept nogil:
        cdef double value = -dot(self.m, self.problem.b, point + self.dual_start)
        cdef Py_ssize_t k
        for k in range(self.part_count):
            value -= (<Block>self.parts[k].block).support(view(self, k, point))
        return value

    cdef double farkas_ratio(self, double residual, double value) noexcept nogil:
        """A'v over the value of the certificate v, without what rounding must leave of A'v."""
        if not value > 0:
            return INFINITY
        return max(residual - ROUNDING * self.dual_size, 0.0) / value

    cdef double relative_length(self, const double* step) noexcept nogil:
        """How far a step moves x or v, over their sizes."""
        return max(largest(self.n, step) / max(self.primal_size, 1.0),
                   largest(self.m, step + self.dual_start) / max(self.dual_size, 1.0))

    cdef bint measure(self) noexcept nogil:
        """False if the point is no longer finite."""
        cdef Py_ssize_t n = self.n, m = self.m, k
        cdef const double* x = self.point
        cdef const double* v = self.point + self.dual_start
        cdef const double* b = self.problem.b
        cdef const double* c = self.c
        cdef double products = 0.0
        for k in range(self.part_count):
            products += (<Block>self.parts[k].block).complementarity(view(self, k, self.point))
        self.theta = products / self.degree
        self.objective = dot(n, c, x)
        self.dual_objective = self.dual_value(self.point)

        combine(m, 1.0, b, -1.0, self.point + n, self.primal_residual)
        combine(n, -1.0, c, 0.0, c, self.dual_residual)
        add_both(self.problem.a, self.n, x, v, self.primal_residual, self.dual_residual)
        self.primal_error = max(largest_product(m, self.primal_residual, self.row_weight),
                                self.linear.box_violation(view(self, 0, self.point)))
        combine(n, 1.0, self.dual_residual, 1.0, c, self.work)
        self.dual_size = largest(m, v)
        if self.problem.p.count:
            multiply(self.problem.p, x, self.slope)
            combine(n, 1.0, self.dual_residual, -1.0, self.slope, self.dual_residual)
            self.curvature = dot(n, x, self.slope)
            self.dual_size = max(self.dual_size, largest(n, self.slope))
        self.dual_error = largest(n, self.dual_residual)
        self.hidden_error = (
            fabs(dot(m, v, self.primal_residual)) + fabs(dot(n, x, self.dual_residual)))
        self.primal_size = largest(n, x)
        return self.assess(largest(n, self.work))

    cdef bint assess(self, double farkas_residual) noexcept nogil:
        """The errors of the certificates, from the other measures and the largest of A'v.

        The two objectives come as their linear parts, and are completed here.
        """
        self.farkas_error = self.farkas_ratio(farkas_residual, self.dual_objective)
        self.ray_error = INFINITY
        if self.objective < 0:
            self.ray_error = (
                1.0 + max(self.primal_error - ROUNDING * self.primal_size, 0.0)) / -self.objective
            # Px falls only like the root of the others, and the judge can project it away.
            self.ray_error = max(self.ray_error, self.curvature / self.objective / self.objective)
        self.objective += 0.5 * self.curvature
        self.dual_objective -= 0.5 * self.curvature
        if self.curvature > 0 and self.objective > self.dual_objective:
            self.ray_error = INFINITY
        return self.theta > 0 and isfinite(self.theta + self.hidden_error + self.dual_objective)

    cdef bint scale(self) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.part_count):
            if not (<Block>self.parts[k].block).scale(view(self, k, self.point), self.theta):
                return False
        return True
