"""The epigraph of f(X, Y) = tr X (ln X - ln Y).

The Hessian is diagonal on X in the eigenbasis of X. Its inverse needs the Schur complement on Y,
which is formed in O(n^5) operations and factored in O(n^6). The same matrix serves Newton's method
for the conjugate, in which t and X are minimized out exactly.
"""

from libc.math cimport INFINITY, NAN, log, sqrt

from dds._core.kernels.eigen cimport Eigensolver
from dds._core.kernels.matrices cimport pack_identity, product, sandwich, shape_of
from dds._core.kernels.memory cimport new_reals, reals_of, require_memory
from dds._core.kernels.vectors cimport clear, combine, copy, dot, largest

# Within this decrement a whole Newton step is safe, and convergence is quadratic.
cdef double QUADRATIC = 0.3


cdef class RelativeEntropyBarrier(EntropyBarrier):
    cdef MatrixLog y
    cdef Schur schur
    cdef double* turn           # from the basis of Y to that of X
    cdef double* x_at_y         # X in the basis of Y
    cdef double* square[3]
    cdef double* base           # of a line search on Y
    cdef double* step

    def __init__(self, int order, bint hermitian, Eigensolver eigen, Schur schur):
        cdef int k
        self.y, self.schur = MatrixLog(order, hermitian, eigen, True), schur
        self.allocate(
            MatrixLog(order, hermitian, eigen, False), self.y.shape.packed, self.y.shape.full
        )
        self.degree = 2 * order + 1
        self.turn = self.arena.reals(self.shape.full)
        self.x_at_y = self.arena.reals(self.shape.full)
        for k in range(3):
            self.square[k] = self.arena.reals(self.shape.full)
        self.base = self.arena.reals(self.shape.packed)
        self.step = self.arena.reals(self.shape.packed)

    cdef void to_basis(self, bint of_y, const double* a, double* out) noexcept nogil:
        if largest(self.shape.full, a) == 0.0:
            copy(self.shape.full, a, out)
        else:
            sandwich(self.shape, of_y, self.turn, a, out, self.x.work[3])

    cdef void set_diagonal(self, const double* values, double* out) noexcept nogil:
        cdef Py_ssize_t i
        clear(self.shape.full, out)
        for i in range(self.shape.order):
            out[self.shape.width * i * (self.shape.order + 1)] = values[i]

    cdef double entropy(self) noexcept nogil:
        """f, and with it the frame and the normal."""
        cdef Py_ssize_t i, at
        cdef double total = 0.0
        if self.schur.owner == <void*>self:
            self.schur.owner = NULL
        product(self.shape, "CN", self.x.basis, self.y.basis, self.turn)
        self.set_diagonal(self.x.values, self.square[0])
        self.to_basis(True, self.square[0], self.x_at_y)
        self.set_diagonal(self.y.logs, self.square[0])
        self.to_basis(False, self.square[0], self.normal + 1)
        for i in range(self.shape.order):
            at = 1 + self.shape.width * i * (self.shape.order + 1)
            total += self.x.values[i] * (self.x.logs[i] - self.normal[at])
            self.normal[at] -= self.x.logs[i] + 1.0
        self.y.apply_first(1.0, 0.0, False, self.x_at_y, self.normal + 1 + self.shape.full)
        return total

    cdef bint load(self, const double* z, bint in_full) noexcept nogil:
        copy(self.size, z, self.point)
        return (
            self.x.decompose(z + 1, True) and self.x.accept()
            and self.y.decompose(z + 1 + self.shape.packed, True) and self.y.accept()
            and self.set_gap(z[0] - self.entropy(), self.y.log_determinant())
        )

    cdef void follow(self, EntropyBarrier other) noexcept nogil:
        self.x.follow(other.x)
        self.y.follow((<RelativeEntropyBarrier>other).y)
        self.entropy()
        self.set_gap(other.gap, self.y.log_determinant())

    # --- The shadow ---

    cdef double settle(self, const double* q) noexcept nogil:
        """Move t and X to their best for the point's Y; return <q, z> + F(z), or NaN."""
        cdef Py_ssize_t packed = self.shape.packed
        cdef double* x = self.point + 1
        if not (self.y.decompose(x + packed, True) and self.y.accept()):
            return NAN
        self.y.compose(self.y.logs, x)
        combine(packed, 1.0 / q[0], q + 1, -1.0, x, x)
        if not self.x.decompose(x, True):
            return NAN
        return (
            1.0 + log(q[0]) + self.settle_x(q[0], 0.0)
            + dot(packed, q + 1 + packed, x + packed) - self.y.log_determinant()
        )

    cdef double newton_step(self, const double* q) noexcept nogil:
        """Write the step on Y from a settled point, and return its decrement, or NaN."""
        cdef Py_ssize_t i, full = self.shape.full
        cdef double* residual = self.square[1]
        self.entropy()
        self.set_gap(1.0 / q[0], self.y.log_determinant())
        self.y.enter(q + 1 + self.shape.packed, residual)
        combine(full, q[0], self.normal + 1 + full, -1.0, residual, residual)
        for i in range(self.shape.order):
            residual[self.shape.width * i * (self.shape.order + 1)] += 1.0 / self.y.values[i]
        self.solve_schur(residual, self.square[2])
        self.y.leave(self.square[2], self.step)
        return sqrt(dot(full, residual, self.square[2]))

    cdef bint load_shadow(self, const double* q, const double* guess, Effort effort) noexcept nogil:
        cdef Py_ssize_t packed = self.shape.packed
        cdef double* y = self.point + 1 + packed
        cdef double inner = dot(self.size, q, guess), decrement = INFINITY
        cdef double current, trial, length, earlier
        if not (q[0] > 0.0 and inner > 0.0):
            return False
        combine(packed, self.degree / inner, guess + 1 + packed, 0.0, guess + 1 + packed, y)
        current = self.settle(q)
        for _ in range(effort.steps):
            # At an interior point of the cone, <q, z> <= 0 puts q outside the dual cone.
            if not (current >= effort.least and self.pairing(q, current) > 0.0):
                return False
            earlier, decrement = decrement, self.newton_step(q)
            if effort.decrement >= 1.0 and decrement < 1.0:
                return True
            if not decrement < INFINITY:
                return False
            copy(packed, y, self.base)
            length = 1.0
            while True:
                combine(packed, 1.0, self.base, length, self.step, y)
                trial = self.settle(q)
                if trial <= current - 0.1 * length * decrement * decrement:
                    break
                if length * decrement <= QUADRATIC:
                    break
                length *= 0.5
            current = trial
            # A decrement that no longer falls quadratically has reached rounding.
            if decrement <= effort.decrement or (earlier < 0.1 and decrement > 0.5 * earlier):
                self.point[0] = self.entropy() + 1.0 / q[0]
                self.x.compose(self.x.values, self.point + 1)
                self.set_gap(1.0 / q[0], self.y.log_determinant())
                return current >= effort.least
        return False

    cdef double pairing(self, const double* q, double objective) noexcept nogil:
        return objective - log(q[0]) + self.x.log_determinant() + self.y.log_determinant()

    cdef bint load_conjugate(self, const double* v, const double* guess) noexcept nogil:
        return self.load_shadow(v, guess, Effort(1e-7, -INFINITY, 200))

    # --- Derivatives ---

    cdef void image(self, double* out) noexcept nogil:
        cdef Py_ssize_t i, at
        combine(self.frame_size, self.pull, self.normal, 0.0, self.normal, self.work)
        for i in range(self.shape.order):
            at = 1 + self.shape.width * i * (self.shape.order + 1)
            self.work[at] += self.x.dual(i)
            self.work[at + self.shape.full] += self.y.dual(i)
        self.leave(self.work, out)

    cdef void enter(self, const double* vector, double* out) noexcept nogil:
        out[0] = vector[0]
        self.x.enter(vector + 1, out + 1)
        self.y.enter(vector + 1 + self.shape.packed, out + 1 + self.shape.full)

    cdef void leave(self, const double* vector, double* out) noexcept nogil:
        out[0] = vector[0]
        self.x.leave(vector + 1, out + 1)
        self.y.leave(vector + 1 + self.shape.full, out + 1 + self.shape.packed)

    cdef void add_coupling(self, bint into_y, double weight, const double* a,
                           double* out) noexcept nogil:
        """Add `weight` times pull D ln Y[a], taking a from one basis and out in the other."""
        cdef double* moved = self.square[0]
        if into_y:
            self.to_basis(True, a, moved)
            self.y.apply_first(weight * self.pull, 0.0, False, moved, moved)
        else:
            self.y.apply_first(weight * self.pull, 0.0, False, a, moved)
            self.to_basis(False, moved, moved)
        combine(self.shape.full, 1.0, out, 1.0, moved, out)

    cdef void curve(self, double barrier, const double* d, double* out) noexcept nogil:
        cdef Py_ssize_t full = self.shape.full
        self.x.apply_first(self.pull, barrier, False, d, out)
        self.add_coupling(False, -1.0, d + full, out)
        self.y.apply_first(0.0, barrier, False, d + full, out + full)
        self.add_coupling(True, -1.0, d, out + full)
        self.y.add_second(-self.pull, self.x_at_y, d + full, out + full)

    cdef void solve_schur(self, const double* a, double* out) noexcept nogil:
        if self.schur.owner != <void*>self:
            self.schur.factor(self.x, self.y, self.turn, self.x_at_y, self.pull)
            self.schur.owner = <void*>self
        self.schur.solve(a, out)

    cdef void uncurve(self, const double* d, double* out) noexcept nogil:
        cdef Py_ssize_t full = self.shape.full
        self.x.apply_first(self.pull, 1.0, True, d, out)
        copy(full, d + full, out + full)
        self.add_coupling(True, 1.0, out, out + full)
        self.solve_schur(out + full, out + full)
        copy(full, d, out)
        self.add_coupling(False, 1.0, out + full, out)
        self.x.apply_first(self.pull, 1.0, True, out, out)

    cdef void take_dual_y(self, EntropyBarrier shadow) noexcept nogil:
        self.y.take_dual((<RelativeEntropyBarrier>shadow).y)

    cdef void add_twist(self, double weight, const double* d, double* out) noexcept nogil:
        cdef Py_ssize_t full = self.shape.full
        cdef double* moved = self.square[0]
        self.x.add_square(weight, d, out)
        clear(full, moved)
        self.y.add_second(-weight, d + full, d + full, moved)
        self.to_basis(False, moved, moved)
        combine(full, 1.0, out, 1.0, moved, out)
        self.to_basis(True, d, moved)
        self.y.add_second(-2.0 * weight, moved, d + full, out + full)
        self.y.add_third(-weight, self.x_at_y, d + full, out + full)

    cdef void add_product_term_y(self, const double* dy, double* z, double* out) noexcept nogil:
        self.y.add_product_term(dy, z, out)

    cdef double reach_y(self, const double* dy, double known) noexcept nogil:
        return self.y.reach(dy, known)


cdef class QuantumRelativeEntropyBlock(QuantumBlock):
    def __init__(self, int order, bint hermitian):
        cdef double n = order, packed = shape_of(order, hermitian).packed
        require_memory(
            8.0 * (2.0 * packed * packed + 14.0 * n * n * n + 300.0 * n * n),
            f"QuantumRelativeEntropy of order {order}",
        )
        eigen = Eigensolver(order, hermitian)
        # The scaling's factor outlives those of a search. The trial point needs none.
        lasting, passing = Schur(order, hermitian), Schur(order, hermitian)
        self.set_barriers(
            [RelativeEntropyBarrier(order, hermitian, eigen, schur)
             for schur in (lasting, passing, passing)],
            False,
        )
        self.factor_flops = packed * packed * (packed / 3.0 + 10.0 * n + 100.0)
        self.solve_flops = 5.0 * self.factor_flops

    cdef void interior_point(self, double size, double* z) noexcept nogil:
        z[0] = size
        pack_identity(self.here.shape, size, z + 1)
        pack_identity(self.here.shape, size, z + 1 + self.here.shape.packed)

    def witness(self, v, guess):
        """The point at which an interior `v` of the dual cone is a gradient, or None."""
        found = new_reals(self.size)
        cdef const double* dual = reals_of(v)
        cdef const double* start = reals_of(guess)
        cdef bint exists
        with nogil:
            exists = self.shadow.load_shadow(dual, start, Effort(0.1, -INFINITY, 100))
        copy(self.size, self.shadow.point, reals_of(found))
        return found if exists else None
