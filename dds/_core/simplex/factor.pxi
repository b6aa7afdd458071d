"""The LU factorization of a basis, with Forrest-Tomlin updates.

Pivots are numbered in their order, and such a number is a slot. An update gives the entering
column a new last slot, and adds the row that eliminates the leaving one to L. So both factors stay
triangular as they grow, and every solve is two sweeps. The slot that is left gets an inverse pivot
of zero, which drops whatever reaches it, so nothing need be deleted.
"""

cimport cython
from libc.stdint cimport uint64_t

from dds._core.kernels.memory cimport Arena

cdef Pivoting STABLE = Pivoting(least=1e-11, threshold=0.1, dense_share=0.5)
# In a row or column of the tableau, whose entries are about one.
cdef double NEGLIGIBLE = 1e-14
cdef int LEAST_UPDATES = 200


@cython.final
cdef class Factor:
    cdef Arena arena
    cdef Pool pool
    cdef Meter meter
    cdef Elimination elimination
    cdef int m, n, slots, most_slots
    cdef Line* l_columns
    cdef Line* l_rows
    cdef Line* u_columns
    cdef Line* u_rows
    cdef double* inverses
    cdef int* variable_at   # by slot
    cdef int* slot_of       # by basic variable
    cdef int* row_at        # by each of the first m slots
    cdef int* slot_of_row
    cdef Marked vector
    cdef Line spike         # L^-1 of the last column, by slot
    cdef Line eta           # the last row of U^-1, by slot
    cdef double build_work

    def __init__(self, Form form, Meter meter):
        self.arena, self.pool, self.meter = Arena(), Pool(), meter
        self.elimination = Elimination(form, meter)
        self.m, self.n = form.m, form.n
        cdef Py_ssize_t most = form.m + form.m // 4 + LEAST_UPDATES
        self.most_slots = most
        self.l_columns = <Line*>self.arena.take(4 * most, sizeof(Line))
        self.l_rows = self.l_columns + most
        self.u_columns, self.u_rows = self.l_columns + 2 * most, self.l_columns + 3 * most
        self.inverses = self.arena.reals(most)
        self.variable_at, self.slot_of = self.arena.ints(most), self.arena.ints(form.count)
        self.row_at, self.slot_of_row = self.arena.ints(self.m), self.elimination.step_of_row
        self.vector.values, self.vector.first_added = self.arena.reals(most), self.m
        self.vector.summary_words = (most >> 12) + 1
        self.vector.marks = <uint64_t*>self.arena.take((most >> 6) + 1, sizeof(uint64_t))
        self.vector.summary = <uint64_t*>self.arena.take((most >> 12) + 1, sizeof(uint64_t))
        self.vector.negligible = NEGLIGIBLE
        self.spike.entries = <Entry*>self.arena.take(most, sizeof(Entry))
        self.eta.entries = <Entry*>self.arena.take(most, sizeof(Entry))

    cdef int choose(self, const int* candidates, const float* weights, int count,
                    Pivoting rule) except -1 nogil:
        """Fill `variable_at` with independent candidates, and with slacks where those run out."""
        cdef int i, slot
        self.elimination.begin(candidates, weights, count, rule)
        take_singletons(self.elimination)
        eliminate_kernel(self.elimination)
        for slot in range(self.elimination.rank):
            self.row_at[slot] = self.elimination.pivots[slot].row
            self.variable_at[slot] = candidates[self.elimination.pivots[slot].candidate]
        slot = self.elimination.rank
        for i in range(self.m):
            if self.slot_of_row[i] < 0:
                self.slot_of_row[i], self.row_at[slot], self.variable_at[slot] = slot, i, self.n + i
                slot += 1
        return 0

    cdef int build(self, const int* basic, int count) except -1 nogil:
        """Factor these columns, less those that depend on the others."""
        cdef double began = self.meter.work
        self.choose(basic, NULL, count, STABLE)
        self.pool.reset()
        self.take_columns(self.elimination)
        transpose(self.l_columns, self.m, self.l_rows, self.pool)
        transpose(self.u_columns, self.m, self.u_rows, self.pool)
        self.slots, self.vector.added_work = self.m, 0
        self.build_work = self.meter.work - began
        return 0

    cdef int take_columns(self, Elimination e) except -1 nogil:
        """Singletons change no value, so their rows and columns are read from the matrix."""
        cdef int* slot_of_candidate = e.lengths
        cdef const Pivot* pivot
        cdef Line line
        cdef int k, p, slot
        for k in range(e.count):
            slot_of_candidate[k] = -1
        for k in range(self.m):
            self.slot_of[self.variable_at[k]] = k
            self.l_columns[k].capacity = self.u_columns[k].capacity = 0
            self.inverses[k] = 1 / e.pivots[k].value if k < e.rank else -1.0
        for k in range(e.rank):
            pivot = &e.pivots[k]
            slot_of_candidate[pivot.candidate] = k
            line = e.column(pivot.candidate)
            for p in range(line.length):
                slot = self.slot_of_row[line.entries[p].index]
                self.u_columns[k].capacity += slot < min(k, e.singletons)
            if k < e.singletons:
                self.l_columns[k].capacity = line.length - 1 - self.u_columns[k].capacity
            else:
                self.l_columns[k].capacity = pivot.multipliers.length
        for k in range(e.singletons, e.rank):
            line = e.pivots[k].rest
            for p in range(line.length):
                if slot_of_candidate[line.entries[p].index] >= 0:
                    self.u_columns[slot_of_candidate[line.entries[p].index]].capacity += 1
        lay_out(self.l_columns, self.m, self.pool)
        lay_out(self.u_columns, self.m, self.pool)
        for k in range(e.rank):
            pivot = &e.pivots[k]
            line = e.column(pivot.candidate)
            for p in range(line.length):
                slot = self.slot_of_row[line.entries[p].index]
                if slot < min(k, e.singletons):
                    put(&self.u_columns[k], slot, line.entries[p].value)
                elif k < e.singletons and slot > k:
                    put(&self.l_columns[k], slot, line.entries[p].value / pivot.value)
            if k >= e.singletons:
                self.take_eliminated(k, pivot, slot_of_candidate)
            self.meter.work += 20 + 3 * (self.l_columns[k].length + self.u_columns[k].length)
        return 0

    cdef void take_eliminated(self, int k, const Pivot* pivot,
                              const int* slot_of_candidate) noexcept nogil:
        cdef Entry entry
        cdef int p
        for p in range(pivot.multipliers.length):
            entry = pivot.multipliers.entries[p]
            put(&self.l_columns[k], self.slot_of_row[entry.index], entry.value)
        for p in range(pivot.rest.length):
            entry = pivot.rest.entries[p]
            if slot_of_candidate[entry.index] >= 0:
                put(&self.u_columns[slot_of_candidate[entry.index]], k, entry.value)

    # --- Solves, each in two halves. An update needs only the first half of each kind. ---

    cdef void begin_column(self, Line column) noexcept nogil:
        """Find the spike of a vector that is indexed by row."""
        cdef int p
        for p in range(column.length):
            add_at(&self.vector, self.slot_of_row[column.entries[p].index], column.entries[p].value)
        sweep(&self.vector, self.l_columns, NULL, True, &self.spike)
        self.charge()

    cdef void finish_column(self, Line* out) noexcept nogil:
        """B^-1 times that vector, by basic variable."""
        cdef int p
        self.load(self.spike)
        sweep(&self.vector, self.u_columns, self.inverses, False, out)
        for p in range(out.length):
            out.entries[p].index = self.variable_at[out.entries[p].index]
        self.charge()

    cdef void begin_row(self, Line row) noexcept nogil:
        """Find the eta of a vector that is indexed by basic variable."""
        cdef int p
        for p in range(row.length):
            add_at(&self.vector, self.slot_of[row.entries[p].index], row.entries[p].value)
        sweep(&self.vector, self.u_rows, self.inverses, True, &self.eta)
        self.charge()

    cdef void finish_row(self, Line* out) noexcept nogil:
        """That vector times B^-1, by row."""
        cdef int p, count = 0
        self.load(self.eta)
        sweep(&self.vector, self.l_rows, NULL, False, out)
        for p in range(out.length):
            if out.entries[p].index < self.m:
                out.entries[count] = Entry(self.row_at[out.entries[p].index], out.entries[p].value)
                count += 1
        out.length = count
        self.charge()

    cdef inline void load(self, Line line) noexcept nogil:
        cdef Marked vector = self.vector
        cdef int p
        for p in range(line.length):
            mark(&vector, line.entries[p].index)
            vector.values[line.entries[p].index] = line.entries[p].value

    cdef inline void charge(self) noexcept nogil:
        self.meter.work += self.vector.work
        self.vector.work = 0

    # --- Updates ---

    cdef double pivot(self) noexcept nogil:
        """The entry of the tableau in the last row and the last column. Both lists ascend."""
        cdef const Entry* entry = self.spike.entries
        cdef const Entry* end = entry + self.spike.length
        cdef double total = 0
        cdef int p
        for p in range(self.eta.length):
            while entry < end and entry.index < self.eta.entries[p].index:
                entry += 1
            if entry < end and entry.index == self.eta.entries[p].index:
                total += entry.value * self.eta.entries[p].value
        return total

    cdef int replace(self, int leaving, int entering, double pivot) except -1 nogil:
        """The eta must be that of the leaving variable, and the spike of the entering one."""
        cdef int p, old = self.slot_of[leaving], new = self.slots
        cdef double diagonal = 1 / self.inverses[old]
        cdef Entry entry
        self.inverses[old], self.inverses[new] = 0, 1 / (pivot * diagonal)
        self.variable_at[old], self.variable_at[new], self.slot_of[entering] = -1, entering, new
        self.l_columns[new] = self.u_rows[new] = Line(NULL, 0, 0)
        self.l_rows[new] = Line(self.pool.entries(self.eta.length), 0, self.eta.length)
        self.u_columns[new] = Line(self.pool.entries(self.spike.length), 0, self.spike.length)
        for p in range(self.eta.length):
            entry = self.eta.entries[p]
            put(&self.l_rows[new], entry.index, -entry.value * diagonal)
            reserve(&self.l_columns[entry.index], 1, self.pool)
            put(&self.l_columns[entry.index], new, -entry.value * diagonal)
        for p in range(self.spike.length):
            entry = self.spike.entries[p]
            if self.inverses[entry.index] != 0:
                put(&self.u_columns[new], entry.index, entry.value)
                reserve(&self.u_rows[entry.index], 1, self.pool)
                put(&self.u_rows[entry.index], new, entry.value)
        self.slots += 1
        self.meter.work += 4 * (self.eta.length + self.spike.length)
        return 0

    cdef inline bint is_fresh(self) noexcept nogil:
        return self.slots == self.m

    cdef inline bint is_worn(self, double upkeep) noexcept nogil:
        """Whether the updates have cost more than a new factorization with its `upkeep` would."""
        # The sweeps count the lines that updates added, and meet as many entries across them.
        return self.slots == self.most_slots or (
            2 * self.vector.added_work > self.build_work + upkeep
        )
