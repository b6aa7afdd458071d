"""Turns second-order cones whose first two rows cancel into rotated ones.

Modelling tools write |z|^2 <= uv as (u + v, u - v, 2z). An iterate in those rows loses the smaller
side as the two move apart. Their sum and difference, taken once from the data, lose nothing.
"""

from libc.math cimport M_SQRT1_2, fabs, isfinite

from dds._core.kernels.memory cimport ints_of, reals_of
from dds._presolve.arrays cimport copied

from dds.sets import RotatedSecondOrder, SecondOrder

# Two numbers cancel if they differ in size by less than this share.
cdef double CANCELLING = 1e-3


def turn_squares(model):
    """Rewrite as rotated each cone whose first two rows have one pattern, and cancel somewhere."""
    for part in model.sets:
        if type(part) is SecondOrder:
            return Turning(model).run()
    return None


cdef inline bint cancel(double first, double second) noexcept:
    return fabs(fabs(first) - fabs(second)) < CANCELLING * fabs(first)


cdef inline void turn(double* pair) noexcept:
    """The map is orthogonal and its own inverse, so it serves for multipliers too."""
    pair[0], pair[1] = M_SQRT1_2 * (pair[0] + pair[1]), M_SQRT1_2 * (pair[0] - pair[1])


cdef class Turning(Rewriting):
    """The turned cones become the last set."""

    cdef int count
    cdef int* heads     # of each turned cone: its first row in the model, then in the result
    cdef Entry* entries

    def run(self):
        cdef int k, row, first = self.linear
        cdef list sets = [], sizes = []
        self.heads = self.arena.ints(self.rows // 3)
        self.entries = <Entry*>self.arena.take(2 * <Py_ssize_t>self.columns, sizeof(Entry))
        for part in self.model.sets:
            if type(part) is SecondOrder:
                self.take_plain_cones(first, part, sets, sizes)
            else:
                self.take_rows(first, part.rows)
                sets.append(part)
            first += part.rows
        if self.count == 0:
            return None
        for k in range(self.count):
            row, self.heads[k] = self.heads[k], self.linear + self.set_rows
            self.take_rows(row, sizes[k])
        if self.finish((*sets, RotatedSecondOrder(sizes))) is None:
            return None
        return self if self.turn_rows(self.reduced) else None

    cdef int take_plain_cones(self, int first, part, list sets, list turned_sizes) except -1:
        cdef const int* dims = ints_of(part.dims)
        cdef int k, members = len(part.dims)
        cdef list sizes = []
        for k in range(members):
            if dims[k] > 2 and self.is_square(first):
                self.heads[self.count] = first
                self.count += 1
                turned_sizes.append(dims[k])
            else:
                self.take_rows(first, dims[k])
                sizes.append(dims[k])
            first += dims[k]
        if sizes:
            sets.append(part if len(sizes) == members else SecondOrder(sizes))
        return 0

    cdef int combine(self, int row, double sign) noexcept:
        """Put this row plus `sign` times the next into `entries`, and return their number."""
        cdef int k, start = self.indptr[row]
        for k in range(start, self.indptr[row + 2]):
            self.entries[k - start] = Entry(
                self.indices[k], self.data[k] * (1.0 if k < self.indptr[row + 1] else sign))
        return merge_entries(self.entries, self.indptr[row + 2] - start)

    cdef bint is_square(self, int row) noexcept:
        cdef int k, start = self.indptr[row], length = self.indptr[row + 1] - start
        if self.indptr[row + 2] - start != 2 * length:
            return False
        cdef bint cancels = cancel(self.b[row - self.linear], self.b[row + 1 - self.linear])
        for k in range(start, start + length):
            if self.indices[k] != self.indices[k + length]:
                return False
            cancels |= cancel(self.data[k], self.data[k + length])
        return cancels

    cdef bint turn_rows(self, result) except -1:
        """Write the last set's rows again. False if they overflow."""
        cdef int* indptr = ints_of(result.indptr)
        cdef int* indices = ints_of(result.indices)
        cdef double* data = reals_of(result.data)
        cdef double* b = reals_of(result.b)
        cdef int i, k, row, side, cone = 0, used = indptr[self.heads[0]]
        cdef bint finite = True
        for i in range(self.heads[0], self.rows):
            cone += cone + 1 < self.count and i == self.heads[cone + 1]
            side, row = i - self.heads[cone], self.source[i - self.linear]
            if side < 2:
                for k in range(self.combine(row - side, -1.0 if side else 1.0)):
                    indices[used] = self.entries[k].column
                    data[used] = M_SQRT1_2 * self.entries[k].value
                    finite &= isfinite(data[used]) != 0
                    used += 1
                if side == 0:
                    turn(b + i - self.linear)
                finite &= isfinite(b[i - self.linear]) != 0
            else:
                for k in range(self.indptr[row], self.indptr[row + 1]):
                    indices[used], data[used] = self.indices[k], self.data[k]
                    used += 1
            indptr[i + 1] = used
        result.indices, result.data = result.indices[:used], result.data[:used]
        return finite

    cdef object turned(self, point):
        cdef int k
        y_array = copied(checked(point.y, self.rows), self.rows)
        cdef double* y = reals_of(y_array)
        for k in range(self.count):
            turn(y + self.heads[k])
        return point._replace(y=y_array)

    def restore(self, point, kind):
        return Rewriting.restore(self, point if kind is RAY else self.turned(point), kind)

    def reduce(self, point):
        return self.turned(Rewriting.reduce(self, point))
