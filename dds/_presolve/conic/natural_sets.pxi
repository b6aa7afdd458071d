"""Finds the epigraphs in cones with a constant entry, and the posynomials in sums of those."""

from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log, pow

from dds._core.kernels.memory cimport ints_of, new_ints, new_reals, reals_of

from dds.sets import Entropy, Exp, ExpCone, Power, PowerCone
from dds.sets._log_sum_exp import unchecked_log_sum_exp

# Restored points keep this far inside their cones, so that rounding does not put them outside,
# where judging them takes a search.
cdef double MARGIN = 1e-14
# A posynomial's excess, up to this much, is left to its linear row rather than to its cones.
cdef double SLIGHT_EXCESS = 1e-6


cdef enum Shape:
    WHOLE
    EXP
    ENTROPY
    POWER


cdef struct Slice:
    Shape shape
    int constant    # the row of the cone that is constant
    int first       # the rows that become z and t, counted among the result's set rows
    double power


def slice_cones(model):
    """Turn three-dimensional cones with a constant positive entry into epigraphs."""
    for part in model.sets:
        if type(part) is ExpCone or type(part) is PowerCone:
            return Slicing(model).run()
    return None


def group_posynomials(model):
    """Turn `exp(z) <= t`, with `a't <= constant` as the only other use of t, into `LogSumExp`."""
    for part in model.sets:
        if type(part) is Exp:
            return Grouping(model).run()
    return None


cdef double support(const Slice* cut, double a, double w) noexcept:
    """The supremum of a z + w t over an epigraph, or zero where there is none."""
    cdef double value
    if not w < 0:
        return 0.0
    if cut.shape == EXP:
        value = a * ((log(a / -w) if 1e-300 < a / -w < 1e300 else log(a) - log(-w)) - 1)
    elif cut.shape == ENTROPY:
        value = exp(a / -w - 1 + log(-w))
    else:
        value = fabs(a) * (1 - 1 / cut.power) * pow(fabs(a) / (-w * cut.power), 1 / (cut.power - 1))
    return value if isfinite(value) else 0.0


cdef class Slicing(Rewriting):
    """A member (u, k, w) with k constant becomes the slice of its cone at 1, on (u, w) / k."""

    cdef Slice* slices
    cdef int count

    def run(self):
        cdef int first = self.linear, rows
        cdef list sets = []
        self.slices = <Slice*>self.arena.take((self.rows - self.linear) // 3, sizeof(Slice))
        for part in self.model.sets:
            rows = part.rows
            if type(part) is ExpCone:
                self.slice_exponential(first, rows // 3, sets)
            elif type(part) is PowerCone:
                self.slice_power(first, part.alphas, sets)
            else:
                self.take_rows(first, rows)
                sets.append(part)
            first += rows
        return self.finish(tuple(sets)) if self.count else None

    cdef inline bint is_constant(self, int row) noexcept:
        return self.indptr[row] == self.indptr[row + 1] and self.b[row - self.linear] > 0

    cdef void take_slice(self, Shape shape, int constant, int z, int t, double power) noexcept:
        cdef double scale = 1 / self.b[constant - self.linear]
        self.slices[self.count] = Slice(shape, constant, self.set_rows, power)
        self.count += 1
        self.take_row(z, scale, 0.0)
        self.take_row(t, -scale if shape == ENTROPY else scale, 0.0)

    cdef int slice_exponential(self, int first, int members, list sets) except -1:
        cdef int k, row, taken
        cdef Shape shape, found
        for shape in (EXP, ENTROPY, WHOLE):
            taken = 0
            for k in range(members):
                row = first + 3 * k
                if self.is_constant(row + 1):
                    found = EXP
                else:
                    found = ENTROPY if self.is_constant(row + 2) else WHOLE
                if found != shape:
                    continue
                taken += 1
                if shape == EXP:
                    self.take_slice(EXP, row + 1, row, row + 2, 0.0)
                elif shape == ENTROPY:
                    self.take_slice(ENTROPY, row + 2, row + 1, row, 0.0)
                else:
                    self.take_rows(row, 3)
            if taken:
                kind = Exp if shape == EXP else Entropy if shape == ENTROPY else ExpCone
                sets.append(kind(taken))
        return 0

    cdef int slice_power(self, int first, alphas_array, list sets) except -1:
        cdef const double* alphas = reals_of(alphas_array)
        cdef int k, row, sliced = 0, whole = 0, members = len(alphas_array)
        powers_array, rest_array = new_reals(members), new_reals(members)
        cdef double* powers = reals_of(powers_array)
        cdef double* rest = reals_of(rest_array)
        for k in range(members):
            row = first + 3 * k
            if self.is_constant(row + 1):
                powers[sliced] = 1 / alphas[k]
                self.take_slice(POWER, row + 1, row + 2, row, powers[sliced])
                sliced += 1
            elif self.is_constant(row):
                powers[sliced] = 1 / (1 - alphas[k])
                self.take_slice(POWER, row, row + 2, row + 1, powers[sliced])
                sliced += 1
        for k in range(members):
            row = first + 3 * k
            if not (self.is_constant(row) or self.is_constant(row + 1)):
                self.take_rows(row, 3)
                rest[whole] = alphas[k]
                whole += 1
        if sliced:
            sets.append(Power(powers_array[:sliced]))
        if whole:
            sets.append(PowerCone(rest_array[:whole]))
        return 0

    cdef void complete_dual(self, double* y) noexcept:
        # The constant's multiplier puts y on the polar cone, and pays the epigraph's support.
        cdef int k
        cdef const Slice* cut
        cdef double a, w, value
        for k in range(self.count):
            cut = self.slices + k
            a = y[self.source[cut.first]] / self.scale[cut.first]
            w = y[self.source[cut.first + 1]] / self.scale[cut.first + 1]
            value = support(cut, a, w)
            value += MARGIN * (fabs(value) + fabs(a))
            y[cut.constant] = -value / self.b[cut.constant - self.linear]


cdef class Grouping(Rewriting):
    """Terms exp(z) <= d t + e under one row sum(a t) <= side become sum(exp(z) a / (d room)) <= 1.

    Here `room` is side + sum(a e / d), and each a / d has the sign that makes the row a limit.
    """

    cdef int* term_row      # by column: the row z of the term whose t it is, or zero
    cdef int* sum_rows      # by posynomial
    cdef double* room       # negative where the limit is the row's lower side
    cdef int count

    def run(self):
        cdef int i, rows, first = self.linear
        cdef list sets = []
        self.count_uses()
        self.term_row = self.arena.ints(self.columns)
        self.sum_rows, self.room = self.arena.ints(self.linear), self.arena.reals(self.linear)
        for part in self.model.sets:
            rows = part.rows
            if type(part) is Exp:
                self.find_terms(first, rows // 2)
            first += rows
        sizes_array = new_ints(self.linear)
        cdef int* sizes = ints_of(sizes_array)
        for i in range(self.linear):
            if self.take_posynomial(i):
                sizes[self.count - 1] = self.indptr[i + 1] - self.indptr[i]
        if self.count == 0:
            return None
        sets.append(unchecked_log_sum_exp(sizes_array[: self.count]))
        first = self.linear
        for part in self.model.sets:
            rows = part.rows
            if type(part) is Exp:
                self.take_other_terms(first, rows // 2, sets)
            else:
                self.take_rows(first, rows)
                sets.append(part)
            first += rows
        return self.finish(tuple(sets))

    cdef void find_terms(self, int first, int members) noexcept:
        cdef int j, k, row
        cdef const Use* use
        for k in range(members):
            row = first + 2 * k
            if self.indptr[row + 2] == self.indptr[row + 1] + 1:
                j = self.indices[self.indptr[row + 1]]
                use = self.uses + j
                if use.in_sets == 1 and use.in_linear == 1 and self.is_costless(j):
                    self.term_row[j] = row

    cdef inline double slope(self, int column) noexcept:
        return self.data[self.indptr[self.term_row[column] + 1]]

    cdef inline double offset(self, int column) noexcept:
        return self.b[self.term_row[column] + 1 - self.linear]

    cdef inline double weight(self, int column) noexcept:
        return self.uses[column].entry / self.slope(column)

    cdef bint take_posynomial(self, int row) noexcept:
        cdef int j, k, start = self.indptr[row], end = self.indptr[row + 1]
        cdef double low, high
        if end - start < 2:
            return False
        # Linear rows come first, so zero is the row of no term.
        for k in range(start, end):
            if self.term_row[self.indices[k]] == 0:
                return False
        cdef bint is_upper = self.weight(self.indices[start]) > 0
        cdef double room = self.row_upper[row] if is_upper else self.row_lower[row]
        for k in range(start, end):
            room += self.weight(self.indices[k]) * self.offset(self.indices[k])
        for k in range(start, end):
            j = self.indices[k]
            if (self.weight(j) > 0) != is_upper or not 0 < room / self.weight(j) < INFINITY:
                return False
            # The bounds on t must be idle: d t + e needs all of (0, room / weight).
            low = self.slope(j) * self.lower[j] + self.offset(j)
            high = self.slope(j) * self.upper[j] + self.offset(j)
            if min(low, high) > 0 or max(low, high) < room / self.weight(j):
                return False
        for k in range(start, end):
            j = self.indices[k]
            self.fix(j, NAN)  # `complete_primal` gives the value
            self.take_row(self.term_row[j], 1.0, -log(room / self.weight(j)))
        self.dropped[row] = True
        self.sum_rows[self.count], self.room[self.count] = row, room
        self.count += 1
        return True

    cdef int take_other_terms(self, int first, int members, list sets) except -1:
        cdef int j, k, row, taken = 0
        for k in range(members):
            row = first + 2 * k
            if self.indptr[row + 2] > self.indptr[row + 1]:
                j = self.indices[self.indptr[row + 1]]
                if self.term_row[j] == row and self.dropped[self.uses[j].row]:
                    continue
            self.take_rows(row, 2)
            taken += 1
        if taken:
            sets.append(Exp(taken))
        return 0

    cdef void complete_primal(self, double* x) noexcept:
        # Each t is its term, scaled to fill the room if they overflow it or the row has two sides.
        cdef int i, j, k, row, start, end, term = 0
        cdef double largest, total, height
        for i in range(self.count):
            row = self.sum_rows[i]
            start, end = self.indptr[row], self.indptr[row + 1]
            largest, total = -INFINITY, 0.0
            for k in range(start, end):
                j = self.indices[k]
                x[j] = self.activity(self.term_row[j], x) + self.shift[term]
                largest = max(largest, x[j])
                term += 1
            for k in range(start, end):
                j = self.indices[k]
                x[j] = exp(x[j] - largest)
                total += x[j]
            if not (isfinite(self.row_lower[row]) and isfinite(self.row_upper[row])):
                total = max(total / (1 + SLIGHT_EXCESS), exp(-largest))
            for k in range(start, end):
                j = self.indices[k]
                height = x[j] / total * (self.room[i] / self.weight(j))
                if height > 0:
                    height *= 1 + MARGIN * (1 + fabs(log(height)) + fabs(log(x[j])))
                x[j] = (height - self.offset(j)) / self.slope(j)

    cdef void complete_dual(self, double* y) noexcept:
        cdef int i, j, k, row
        for i in range(self.count):
            row = self.sum_rows[i]
            for k in range(self.indptr[row], self.indptr[row + 1]):
                y[row] += max(y[self.term_row[self.indices[k]]], 0.0) / self.room[i]
            for k in range(self.indptr[row], self.indptr[row + 1]):
                j = self.indices[k]
                y[self.term_row[j] + 1] = -y[row] * self.weight(j)
