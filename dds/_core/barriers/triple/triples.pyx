"""Two-secant scaling for three-dimensional cones, and for epigraphs through their conic hulls."""

import numpy as np

from libc.math cimport INFINITY, NAN, sqrt
from libc.string cimport memcpy

from dds._core.barriers.block cimport Block, Target, View
from dds._core.barriers.boundary cimport exit_rate
from dds._core.barriers.triple.batch cimport LANES, Batch, Frames, Lanes
from dds._core.barriers.triple.two_secant cimport (
    Work, aim_curved, aim_recentred, aim_straight, inner, lane, scale_by_hessian,
    scale_by_secants)
from dds._core.kernels.memory cimport ints_of, require_memory
from dds._core.kernels.simd cimport for_each, vectorized


cdef vectorized scale_batch(Work work, bint secants) noexcept nogil:
    if secants:
        for_each(scale_by_secants, &work, 0, LANES)
    else:
        for_each(scale_by_hessian, &work, 0, LANES)


cdef vectorized aim_batch(Work work) noexcept nogil:
    if work.target.trial > 0:
        for_each(aim_recentred, &work, 0, LANES)
    elif work.target.curvature != 0:
        for_each(aim_curved, &work, 0, LANES)
    else:
        for_each(aim_straight, &work, 0, LANES)


cdef inline bint all_positive(const double* margin) noexcept nogil:
    cdef Py_ssize_t i
    cdef bint positive = True
    for i in range(LANES):
        positive &= margin[i] > 0
    return positive


cdef inline void move(const Lanes* point, double step, const Lanes* direction,
                      Lanes* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(3):
        for i in range(LANES):
            out[j][i] = point[j][i] + step * direction[j][i]


# For these two tests the batch holds the points in `gradient` and `shadow`.

cdef bint primal_inside(void* block, double step) noexcept nogil:
    cdef Batch* b = (<TripleBlock>block).batch
    move(b.gradient, step, b.dp, b.p)
    (<TripleBlock>block).primal_margins()
    return all_positive(b.margin)


cdef bint dual_inside(void* block, double step) noexcept nogil:
    cdef Batch* b = (<TripleBlock>block).batch
    move(b.shadow, step, b.dq, b.q)
    (<TripleBlock>block).dual_margins()
    return all_positive(b.margin)


cdef class TripleBlock(Block):
    cdef int allocate(self, Py_ssize_t count, bint epigraph) except -1:
        cdef Py_ssize_t batches = (count + LANES - 1) // LANES
        require_memory(<double>batches * sizeof(Frames), f"the scaling of {count} cones")
        self.count, self.batches = count, batches
        self.width = 2 if epigraph else 3
        self.rows = self.width * count
        self.dual_size = count if epigraph else 0
        self.degree = 3.0 * count
        self.parameter = self.rows
        self.has_inverse = True
        self.factor_flops = 400.0 * count
        self.solve_flops = 600.0 * count
        self.frames = <Frames*>self.arena.take(batches, sizeof(Frames))
        self.batch = <Batch*>self.arena.take(1, sizeof(Batch))
        return 0

    cdef void primal_margins(self) noexcept nogil:
        self.missing("primal_margins")

    cdef void dual_margins(self) noexcept nogil:
        self.missing("dual_margins")

    cdef void gradients(self) noexcept nogil:
        self.missing("gradients")

    cdef void shadows(self) noexcept nogil:
        self.missing("shadows")

    cdef void fill_frames(self, Frames* frames) noexcept nogil:
        self.missing("fill_frames")

    cdef double value(self, Py_ssize_t i) noexcept nogil:
        self.missing("value")
        return NAN

    cdef bint invert_gradient(self, Py_ssize_t i) noexcept nogil:
        self.missing("invert_gradient")
        return False

    cdef void place(self, Py_ssize_t member, double size, double* s) noexcept nogil:
        self.missing("place")

    cdef Py_ssize_t load(self, Py_ssize_t index, const double* rows, const double* last,
                         double otherwise, Lanes* out) noexcept nogil:
        """Read a batch, and return how many members it has.

        The third coordinate of an epigraph comes from `last`, or without it is `otherwise`.
        """
        cdef Py_ssize_t i, j, first = index * LANES
        cdef Py_ssize_t lanes = min(<Py_ssize_t>LANES, self.count - first)
        self.batch.first = first
        rows += self.width * first
        if self.width == 3:
            for i in range(lanes):
                out[0][i], out[1][i], out[2][i] = rows[3 * i], rows[3 * i + 1], rows[3 * i + 2]
        else:
            for i in range(lanes):
                out[0][i], out[1][i] = rows[2 * i], rows[2 * i + 1]
                out[2][i] = otherwise if last == NULL else last[first + i]
        for i in range(lanes, LANES):
            for j in range(3):
                out[j][i] = out[j][lanes - 1]
        return lanes

    cdef void store(self, const Lanes* values, double factor, double* rows,
                    double* last) noexcept nogil:
        cdef Py_ssize_t i, first = self.batch.first, width = self.width
        rows += width * first
        for i in range(min(<Py_ssize_t>LANES, self.count - first)):
            rows[width * i], rows[width * i + 1] = factor * values[0][i], factor * values[1][i]
            if width == 3:
                rows[3 * i + 2] = factor * values[2][i]
            elif last != NULL:
                last[first + i] = factor * values[2][i]

    cdef void start(self, View point, double size, double theta) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            self.place(k, size, point.s + self.width * k)
        for k in range(self.batches):
            self.load(k, point.s, NULL, 1.0, self.batch.p)
            self.gradients()
            self.store(self.batch.gradient, theta, point.v, point.dual)

    cdef double complementarity(self, View point) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0.0
        if self.width == 3:
            return Block.complementarity(self, point)
        for k in range(self.count):
            total += (point.s[2 * k] * point.v[2 * k] + point.s[2 * k + 1] * point.v[2 * k + 1]
                      + point.dual[k])
        return total

    cdef double support(self, View point) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0.0
        for k in range(self.dual_size):
            total += point.dual[k]
        return total

    cdef bint take_frames(self, const double* s, Py_ssize_t index) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef Frames* frames = self.frames + index
        self.load(index, s, NULL, 1.0, self.batch.p)
        self.gradients()
        if not all_positive(self.batch.margin):
            return False
        for j in range(3):
            for i in range(LANES):
                frames.rows[0][j][i] = self.batch.gradient[j][i] * (1.0 / sqrt(3.0))
        self.fill_frames(frames)
        return True

    cdef bint scale(self, View point, double theta) noexcept nogil:
        cdef Py_ssize_t k
        cdef Work work
        work.batch = self.batch
        for k in range(self.batches):
            if not self.take_frames(point.s, k):
                return False
            self.load(k, point.v, point.dual, 0.0, self.batch.q)
            self.shadows()
            work.frames = self.frames + k
            scale_batch(work, True)
            if not all_positive(self.batch.margin):
                return False
        return True

    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil:
        cdef Py_ssize_t k
        cdef Batch* b = self.batch
        cdef Work work
        work.batch, work.target = b, target[0]
        for k in range(self.batches):
            self.load(k, point.s, NULL, 1.0, b.p)
            self.load(k, point.v, point.dual, 0.0, b.q)
            if target.curvature != 0 or target.trial > 0:
                self.load(k, previous.s, NULL, 0.0, b.dp)
                self.load(k, previous.v, previous.dual, 0.0, b.dq)
            work.frames = self.frames + k
            aim_batch(work)
            if self.width == 2:
                memcpy(b.shadow[2], b.margin, sizeof(Lanes))
            self.store(b.shadow, 1.0, g, direction.dual)

    cdef double complete(self, View point, View direction, const double* g) noexcept nogil:
        # Wp = q turns the row of tau into <q, dp> + <p, dq> = <p, R>, which `aim` left in `dual`.
        cdef Py_ssize_t i, k
        cdef double total = 0.0
        if self.width == 3:
            for i in range(self.rows):
                total += point.s[i] * g[i]
            return total
        for k in range(self.count):
            total += direction.dual[k]
            for i in range(2 * k, 2 * k + 2):
                direction.dual[k] -= point.s[i] * direction.v[i] + point.v[i] * direction.s[i]
        return total

    cdef void load_rays(self, Py_ssize_t index, View point, View direction) noexcept nogil:
        self.load(index, point.s, NULL, 1.0, self.batch.gradient)
        self.load(index, direction.s, NULL, 0.0, self.batch.dp)
        self.load(index, point.v, point.dual, 0.0, self.batch.shadow)
        self.load(index, direction.v, direction.dual, 0.0, self.batch.dq)

    cdef void reach(self, View point, View direction, double* limits) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.batches):
            self.load_rays(k, point, direction)
            limits[0] = exit_rate(primal_inside, <void*>self, limits[0])
            limits[1] = exit_rate(dual_inside, <void*>self, limits[1])

    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef Batch* b = self.batch
        for k in range(self.batches):
            self.load_rays(k, point, direction)
            if floor == 0:
                if primal_inside(<void*>self, step) and dual_inside(<void*>self, step):
                    continue
                return False
            move(b.gradient, step, b.dp, b.p)
            self.gradients()
            if not all_positive(b.margin):
                return False
            move(b.shadow, step, b.dq, b.q)
            self.shadows()
            for i in range(LANES):
                if not (b.margin[i] > 0
                        and floor * inner(lane(b.gradient, i), lane(b.shadow, i)) <= 3.0):
                    return False
        return True

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const Frames* f
        cdef double x, y, z = 0.0
        cdef bint full = self.width == 3
        for k in range(self.count):
            f, i = self.frames + k // LANES, k % LANES
            x, y = vector[0], vector[1]
            if inverse:
                y -= f.upper[0][i] * x
                if full:
                    z = (vector[2] - f.upper[1][i] * x - f.upper[2][i] * y) / f.pivots[2][i]
                    out[2] = z
                y = y / f.pivots[1][i] - f.upper[2][i] * z
                out[0], out[1] = x / f.pivots[0][i] - f.upper[0][i] * y - f.upper[1][i] * z, y
            else:
                if full:
                    z = vector[2]
                x = f.pivots[0][i] * (x + f.upper[0][i] * y + f.upper[1][i] * z)
                y = f.pivots[1][i] * (y + f.upper[2][i] * z)
                out[0], out[1] = x, f.upper[0][i] * x + y
                if full:
                    out[2] = f.upper[1][i] * x + f.upper[2][i] * y + f.pivots[2][i] * z
            vector += self.width
            out += self.width

    cpdef object term_pattern(self, bint inverse):
        # The rows of U for H, and the columns of U^-1 for its inverse, less the one of one entry.
        cdef Py_ssize_t i, j, k, term = 0, entry = 0, terms = (self.width - 1) * self.count
        if 5.0 * self.count >= 2**31:
            raise ValueError(f"{self.count} cones are too many for 32-bit indices")
        pattern = (np.zeros(terms + 1, np.int32),
                   np.empty((5 if self.width == 3 else 2) * self.count, np.int32),
                   np.ones(terms, np.int32))
        cdef int* indptr = ints_of(pattern[0])
        cdef int* indices = ints_of(pattern[1])
        for k in range(self.count):
            for j in range(self.width - 1):
                for i in range(0 if inverse else j, j + 2 if inverse else self.width):
                    indices[entry] = self.width * k + i
                    entry += 1
                term += 1
                indptr[term] = entry
        return pattern

    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil:
        cdef Py_ssize_t i, j, k, width = self.width
        cdef const Frames* f
        cdef double u01, u02, u12
        for k in range(self.count):
            f, i = self.frames + k // LANES, k % LANES
            u01, u02, u12 = f.upper[0][i], f.upper[1][i], f.upper[2][i]
            for j in range(width - 1):
                weight[j] = 1.0 / f.pivots[j + 1][i] if inverse else f.pivots[j][i]
                diagonal[j + inverse] = 0.0
            if inverse:
                diagonal[0] = 1.0 / f.pivots[0][i]
                entries[0], entries[1] = -u01, 1.0
                if width == 3:
                    entries[2], entries[3], entries[4] = u01 * u12 - u02, -u12, 1.0
            else:
                diagonal[width - 1] = f.pivots[width - 1][i]
                entries[0], entries[1] = 1.0, u01
                if width == 3:
                    entries[2], entries[3], entries[4] = u02, 1.0, u12
            diagonal += width
            weight += width - 1
            entries += 5 if width == 3 else 2

    cdef double total_value(self, Py_ssize_t lanes) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0.0
        self.gradients()
        for i in range(lanes):
            total += self.value(i) if self.batch.margin[i] > 0 else INFINITY
        return total

    cdef double barrier(self, const double* z, double* gradient) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0.0
        for k in range(self.batches):
            total += self.total_value(self.load(k, z, NULL, 1.0, self.batch.p))
            if not total < INFINITY:
                return INFINITY
            if gradient != NULL:
                self.store(self.batch.gradient, -1.0, gradient, NULL)
        return total

    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil:
        cdef Py_ssize_t i, k, lanes
        cdef Batch* b = self.batch
        cdef double value, total = 0.0
        for k in range(self.batches):
            lanes = self.load(k, y, NULL, 0.0, b.q)
            move(b.q, -2.0, b.q, b.q)
            if self.width == 3:
                self.shadows()
                if not all_positive(b.margin):
                    return INFINITY
                memcpy(b.p, b.shadow, 3 * sizeof(Lanes))
                total -= 3.0 * lanes
            else:
                for i in range(lanes):
                    if not self.invert_gradient(i):
                        return INFINITY
                    total -= inner(lane(b.p, i), lane(b.q, i))
            value = self.total_value(lanes)
            if not -INFINITY < value < INFINITY:
                return INFINITY
            total -= value
            if gradient != NULL:
                self.store(b.p, 1.0, gradient, NULL)
        return total

    cdef bint use_hessian(self, const double* z) noexcept nogil:
        cdef Py_ssize_t k
        cdef Work work
        for k in range(self.batches):
            if not self.take_frames(z, k):
                return False
            work.frames = self.frames + k
            scale_batch(work, False)
        return True
