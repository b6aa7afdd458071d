"""The two reductions of the Newton system, as one kind of sum.

By columns, B = A and the unknown is dx. By rows, each variable is solved for from a row that holds
it alone, its pivot; the unknown is dv on the other rows, and B spans the kernel of A'. A variable
with no such row gets one of nearly zero weight.
"""

from libc.limits cimport INT_MAX
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from dds._core.barriers.block cimport Block
from dds._core.kernels.memory cimport Arena, ints_of, new_ints
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.team cimport spread
from dds._core.kernels.vectors cimport clear
from dds._core.scaling.scaled cimport ScaledProblem


# Nanoseconds for a product of a mixture.
cdef double MIX_COST = 2.0


cpdef enum Treatment:
    ASSEMBLED = 0   # added to the sparse matrix entry by entry
    PANEL = 1       # added together with its like, by BLAS
    KEPT = 2        # a row and column of its own, which makes the matrix quasi-definite
    OUTSIDE = 3     # a rank-one update of the factor
    CLIQUE = 4      # the columns on which a dense block adds its congruence
    COVERED = 5     # a row of a dense block


cdef inline bint is_negative(Terms terms, Py_ssize_t term) noexcept nogil:
    return term >= terms.base and terms.sign[term - terms.base] < 0


cdef inline Py_ssize_t append_union(Rows rows, Py_ssize_t row, int* seen, int stamp,
                                    Py_ssize_t filled) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(rows.start[row], rows.start[row + 1]):
        if seen[rows.index[p]] != stamp:
            seen[rows.index[p]] = stamp
            rows.index[filled] = rows.index[p]
            filled += 1
    return filled


cdef class Terms:
    # The reduced matrix B'(H or H^-1)B as a sum of weight[k] t_k t_k'. The rows t_k are those of
    # B, then the mixtures of them that sparse blocks ask for, then one clique per dense member.
    cdef readonly bint by_rows
    cdef readonly bint has_infinite_weights
    cdef readonly Py_ssize_t size       # the order of the matrix
    cdef readonly Py_ssize_t base       # rows of B: the problem's, then one per free variable
    cdef readonly list members          # (block, member, first row, last row) of each clique
    cdef Rows rows
    cdef double* weight
    cdef int* sign
    cdef int* pivot_row                 # by rows: the row of B that stands for each variable
    cdef double* inverse_pivot

    cdef Arena arena
    cdef ScaledProblem problem
    cdef list blocks
    cdef Rows mixtures
    cdef int* first_mixture             # of each block
    cdef int* origin                    # the entry of A behind each entry of B, or -1
    cdef int* slot                      # where each product of a mixture lands
    cdef int* first_slot                # of each mixture

    def __init__(self, ScaledProblem problem, list blocks, bint by_rows):
        """`blocks` cover the problem's rows in order; the first holds the linear ones."""
        cdef Rows a = problem.a
        self.arena = Arena()
        self.problem = problem
        self.blocks = blocks
        self.by_rows = by_rows
        self.size = problem.columns
        self.base = a.count
        self.collect_mixtures()
        if by_rows:
            self.choose_pivots()
        self.has_infinite_weights = self.base > a.count if by_rows else problem.equalities > 0
        self.build(a.start[a.count] + (a.count if by_rows else 0))

    def lengths(self):
        result = new_ints(self.rows.count)
        cdef int* length = ints_of(result)
        cdef Py_ssize_t k
        for k in range(self.rows.count):
            length[k] = self.rows.start[k + 1] - self.rows.start[k]
        return result

    def plain_treatment(self):
        """Everything assembled."""
        result = new_ints(self.rows.count)
        cdef int* treatment = ints_of(result)
        cdef Py_ssize_t k, first, last
        for k in range(self.rows.count):
            treatment[k] = ASSEMBLED if k < self.base + self.mixtures.count else CLIQUE
        for _block, _member, first, last in self.members:
            for k in range(first, last):
                treatment[k] = COVERED
        return result

    def tally(self, given):
        """By treatment: the number of terms, and their lengths' sum, sum of squares and maximum."""
        cdef const int* treatment = ints_of(given)
        cdef Py_ssize_t[6] counts
        cdef double[6] sums, squares, longest
        cdef Py_ssize_t k
        cdef double length
        for k in range(6):
            counts[k], sums[k], squares[k], longest[k] = 0, 0.0, 0.0, 0.0
        for k in range(self.rows.count):
            length = self.rows.start[k + 1] - self.rows.start[k]
            counts[treatment[k]] += 1
            sums[treatment[k]] += length
            squares[treatment[k]] += length * length
            longest[treatment[k]] = max(longest[treatment[k]], length)
        return counts, sums, squares, longest

    def panel_columns(self, marked):
        """How many columns the panel spans. Negative terms, which BLAS cannot take, leave it."""
        cdef int* treatment = ints_of(marked)
        cdef Arena scratch = Arena()
        cdef int* seen = scratch.ints(self.size)
        cdef Py_ssize_t k, p, columns = 0
        for k in range(self.mixtures.count):
            if self.sign[k] < 0 and treatment[self.base + k] == PANEL:
                treatment[self.base + k] = ASSEMBLED
        for k in range(self.rows.count):
            if treatment[k] == PANEL:
                for p in range(self.rows.start[k], self.rows.start[k + 1]):
                    columns += not seen[self.rows.index[p]]
                    seen[self.rows.index[p]] = True
        return columns

    def sampled_entries(self, given):
        """About how many entries one triangle of the sum has, from 64 of its columns."""
        cdef const int* treatment = ints_of(given)
        cdef Rows rows = self.rows
        cdef Arena scratch = Arena()
        cdef uint64_t* sampled = <uint64_t*>scratch.take(self.size, sizeof(uint64_t))
        cdef uint64_t* reached = <uint64_t*>scratch.take(self.size, sizeof(uint64_t))
        cdef uint64_t bits
        cdef Py_ssize_t samples = min(self.size, 64), k, p, total = 0
        for k in range(samples):
            sampled[(2 * k + 1) * self.size // (2 * samples)] = (<uint64_t>1) << k
        for k in range(rows.count):
            if treatment[k] <= PANEL or treatment[k] == CLIQUE:
                bits = 0
                for p in range(rows.start[k], rows.start[k + 1]):
                    bits |= sampled[rows.index[p]]
                if bits:
                    for p in range(rows.start[k], rows.start[k + 1]):
                        reached[rows.index[p]] |= bits
        for k in range(self.size):
            while reached[k]:
                reached[k] &= reached[k] - 1
                total += 1
        return 0.5 * total * self.size / max(samples, 1)

    cdef int collect_mixtures(self) except -1:
        cdef Block block
        cdef Py_ssize_t row = 0, count = 0, entries = 0, number, k
        cdef const int* given
        patterns = []
        self.members = []
        self.first_mixture = self.arena.ints(len(self.blocks) + 1)
        for number, block in enumerate(self.blocks):
            if block.is_dense:
                starts = block.member_starts().tolist()
                self.members += [
                    (block, k, row + starts[k], row + starts[k + 1]) for k in range(len(starts) - 1)
                ]
            elif (pattern := block.term_pattern(self.by_rows)) is not None:
                patterns.append((row, pattern))
                count += len(pattern[2])
                entries += len(pattern[1])
            self.first_mixture[number + 1] = count
            row += block.rows
        self.mixtures = Rows(
            count, self.arena.ints(count + 1), self.arena.ints(entries), self.arena.reals(entries))
        self.sign, self.first_slot = self.arena.ints(count), self.arena.ints(count + 1)
        count = entries = 0
        for row, (indptr, indices, signs) in patterns:
            memcpy(self.sign + count, ints_of(signs), len(signs) * sizeof(int))
            given = ints_of(indptr)
            for k in range(len(signs)):
                self.mixtures.start[count + k + 1] = entries + given[k + 1]
            given = ints_of(indices)
            for k in range(len(indices)):
                self.mixtures.index[entries + k] = row + given[k]
            count += len(signs)
            entries += len(indices)
        return 0

    cdef int choose_pivots(self) except -1:
        cdef Rows a = self.problem.a
        cdef Py_ssize_t i, j, inequalities = self.problem.boxes + self.problem.half_lines
        self.pivot_row = self.arena.ints(self.problem.columns)
        self.inverse_pivot = self.arena.reals(self.problem.columns)
        for j in range(self.problem.columns):
            self.pivot_row[j] = -1
        for i in range(a.count):
            if a.start[i + 1] - a.start[i] == 1:
                j = a.index[a.start[i]]
                # A cone's row beats a bound, so that the cone's members stay whole.
                if self.pivot_row[j] < 0 or self.pivot_row[j] < inequalities <= i:
                    self.pivot_row[j] = i
        self.size = a.count
        for j in range(self.problem.columns):
            if self.pivot_row[j] < 0:
                self.pivot_row[j] = self.base
                self.base += 1
            else:
                self.size -= 1
        return 0

    cdef void reserve(self, Py_ssize_t entries) except *:
        """Room for B's `entries`, and for each mixture and clique were its rows disjoint."""
        cdef Py_ssize_t room = entries * (2 if self.members else 1), p, row
        for p in range(self.mixtures.start[self.mixtures.count]):
            row = self.mixtures.index[p]
            room += self.rows.start[row + 1] - self.rows.start[row]
        if room >= INT_MAX:
            raise MemoryError("the Newton system has more than 2^31 entries before factorization")
        self.rows.index = self.arena.ints(room)
        self.rows.value = self.arena.reals(room)
        self.slot = self.arena.ints(room - entries)
        self.origin = self.arena.ints(entries)

    cdef int build(self, Py_ssize_t entries) except -1:
        cdef Rows a = self.problem.a
        cdef Arena scratch = Arena()
        cdef int* seen = scratch.ints(self.size)
        cdef int* unknown
        cdef const int* anchor
        cdef Py_ssize_t i, k, p, filled, first, last
        self.rows.count = self.base + self.mixtures.count + len(self.members)
        self.rows.start = self.arena.ints(self.rows.count + 1)
        self.weight = self.arena.reals(self.rows.count)
        if self.by_rows:
            unknown = scratch.ints(self.base)
            anchor = choose_anchors(a, self.problem.columns, self.pivot_row, self.members, scratch)
            for i in range(self.problem.columns):
                unknown[self.pivot_row[i]] = -1
            k = 0
            for i in range(a.count):
                if unknown[i] == 0:
                    unknown[i] = k
                    k += 1
                    self.rows.start[i + 1] += 1
                    for p in range(a.start[i], a.start[i + 1]):
                        self.rows.start[anchor[p] + 1] += 1
            for i in range(self.base):
                self.rows.start[i + 1] += self.rows.start[i]
            self.reserve(entries)
            self.fill_by_rows(unknown, anchor)
        else:
            memcpy(self.rows.start, a.start, (a.count + 1) * sizeof(int))
            self.reserve(entries)
            for p in range(entries):
                self.rows.index[p] = a.index[p]
                self.origin[p] = p

        filled = self.rows.start[self.base]
        for k in range(self.mixtures.count):
            for p in range(self.mixtures.start[k], self.mixtures.start[k + 1]):
                filled = append_union(self.rows, self.mixtures.index[p], seen, k + 1, filled)
            self.rows.start[self.base + k + 1] = filled
        k = self.mixtures.count
        for _block, _member, first, last in self.members:
            k += 1
            for i in range(first, last):
                filled = append_union(self.rows, i, seen, k, filled)
            self.rows.start[self.base + k] = filled
        return 0

    cdef void fill_by_rows(self, const int* unknown, const int* anchor) noexcept:
        cdef Rows a = self.problem.a
        cdef int* start = self.rows.start
        cdef Py_ssize_t i, p, row
        for i in range(a.count):
            if unknown[i] >= 0:
                self.rows.index[start[i]] = unknown[i]
                self.origin[start[i]] = -1
                start[i] += 1
                for p in range(a.start[i], a.start[i + 1]):
                    row = anchor[p]
                    self.rows.index[start[row]] = unknown[i]
                    self.origin[start[row]] = p
                    start[row] += 1
        for i in range(self.base, 0, -1):
            start[i] = start[i - 1]
        start[0] = 0

    cdef int permute(self, const int* position, Py_ssize_t size) except -1:
        """Renumber the unknowns into the factor's order, once, and sort each term by it."""
        cdef Rows rows = self.rows
        cdef Arena scratch = Arena()
        cdef Py_ssize_t entries = rows.start[rows.count], k, p, q, j, filled = 0
        cdef int* column_end = scratch.ints(size + 1)
        cdef int* term = scratch.ints(entries)
        cdef int* origin = scratch.ints(entries)
        cdef int* row_end = scratch.ints(rows.count)
        with nogil:
            for p in range(entries):
                rows.index[p] = position[rows.index[p]]
                column_end[rows.index[p] + 1] += 1
            for j in range(size):
                column_end[j + 1] += column_end[j]
            for k in range(rows.count):
                row_end[k] = rows.start[k]
                for p in range(rows.start[k], rows.start[k + 1]):
                    q = column_end[rows.index[p]]
                    column_end[rows.index[p]] += 1
                    term[q] = k
                    if k < self.base:
                        origin[q] = self.origin[p]
            j = 0
            for q in range(entries):
                while q == column_end[j]:
                    j += 1
                p = row_end[term[q]]
                row_end[term[q]] += 1
                rows.index[p] = j
                if term[q] < self.base:
                    self.origin[p] = origin[q]

            for k in range(self.mixtures.count):
                for p in range(rows.start[self.base + k], rows.start[self.base + k + 1]):
                    column_end[rows.index[p]] = p
                for q in range(self.mixtures.start[k], self.mixtures.start[k + 1]):
                    j = self.mixtures.index[q]
                    for p in range(rows.start[j], rows.start[j + 1]):
                        self.slot[filled] = column_end[rows.index[p]]
                        filled += 1
                self.first_slot[k + 1] = filled
        self.size = size
        return 0

    cdef void load(self) noexcept:
        """Copy the values of A into B."""
        cdef Rows a = self.problem.a
        cdef Py_ssize_t j, p, row
        for p in range(self.rows.start[self.base]):
            self.rows.value[p] = a.value[self.origin[p]] if self.origin[p] >= 0 else 1.0
        if self.by_rows:
            for j in range(self.problem.columns):
                row = self.pivot_row[j]
                self.inverse_pivot[j] = 1.0 / a.value[a.start[row]] if row < a.count else 1.0
            # Each entry but a row's own unknown is there because the row is its anchor.
            for row in range(self.base):
                for p in range(self.rows.start[row], self.rows.start[row + 1]):
                    if self.origin[p] >= 0:
                        self.rows.value[p] *= -1.0 / a.value[a.start[row]] if row < a.count else -1

    cdef void weigh(self, Block block, Py_ssize_t number, Py_ssize_t first_row) noexcept nogil:
        cdef Py_ssize_t first = self.first_mixture[number]
        block.weights(self.by_rows, self.weight + first_row,
                      self.mixtures.value + self.mixtures.start[first],
                      self.weight + self.base + first)

    cdef void mix(self) noexcept nogil:
        cdef Py_ssize_t count = self.mixtures.count
        if count:
            spread(mix_span, <void*>self, 0, count, MIX_COST * self.first_slot[count] / count)

    cdef void mix_some(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        cdef Rows rows = self.rows, mixtures = self.mixtures
        cdef Py_ssize_t at = rows.start[self.base + first], p, q, row
        cdef const int* slot = self.slot + self.first_slot[first]
        cdef double factor
        clear(rows.start[self.base + last] - at, rows.value + at)
        for q in range(mixtures.start[first], mixtures.start[last]):
            row = mixtures.index[q]
            factor = mixtures.value[q]
            for p in range(rows.start[row], rows.start[row + 1]):
                rows.value[slot[0]] += factor * rows.value[p]
                slot += 1


cdef double mix_span(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    (<Terms>data).mix_some(first, last)
    return 0.0
