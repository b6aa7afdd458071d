"""A basis with its values and reduced costs, and the rows and columns of its tableau.

A reduced cost is z = c - A'y, so it is positive at a lower bound. Bounds and costs here are working
copies, which the methods may shift.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from dds._core.kernels.memory cimport Arena

cdef enum:
    # Where a variable is. All but the last are the codes of `Result.basis`.
    LOWER = -1
    BASIC = 0
    UPPER = 1
    LOOSE = 2   # not basic, and at no bound
    FIXED = 3

# What is under this share of the terms that make it up is rounding.
cdef double NOISE = 2e-15
# And so is this share of the unit of values or costs, beside terms that are themselves rounding.
cdef double FAINT = 2e-17
# The two ways to compute a pivot should agree to this, and must agree to the second.
cdef double CLOSE_PIVOTS = 1e-8
cdef double DISTANT_PIVOTS = 1e-3
# After a smaller pivot, only a new factorization shows that the basis is not singular.
cdef double SMALL_PIVOT = 1e-5
# A row of the tableau that meets this share of the matrix is found column by column.
cdef double DENSE_ROW = 0.4
# Keeps a sum that has cancelled from being listed twice.
cdef double NEARLY_ZERO = 1e-200


@cython.final
cdef class Tableau:
    cdef Arena arena
    cdef Pool row_pool
    cdef Meter meter
    cdef Form form
    cdef Factor factor
    cdef int m, count
    cdef double primal_unit, dual_unit, primal_tolerance, dual_tolerance
    cdef double least_pivot
    cdef Py_ssize_t steps   # pushes and simplex steps
    cdef bint is_suspect    # the factor has lost accuracy
    cdef uint64_t random_state

    cdef signed char* side
    cdef double* x
    cdef double* z
    cdef double* y
    cdef double* lower
    cdef double* upper
    cdef double* cost

    cdef Line column        # of the tableau, by basic variable
    cdef Line multipliers   # a row of B^-1
    cdef Line row           # of the tableau, by the variables that may enter
    cdef Line* rows         # of the matrix; NULL until they are needed
    cdef char* is_in_rows
    cdef Py_ssize_t row_nonzeros
    cdef double* sums       # zeros, by variable
    cdef int* indices       # scratch, for the length of one step
    cdef int* queue         # basic variables that wait for their turn
    cdef long double* residual

    def __init__(self, Form form, Meter meter):
        cdef Arena arena = Arena()
        cdef int m = form.m, count = form.count
        self.arena, self.row_pool, self.meter, self.form = arena, Pool(), meter, form
        self.factor = Factor(form, meter)
        self.m, self.count = m, count
        self.side, self.is_in_rows = <signed char*>arena.take(count, 1), <char*>arena.take(count, 1)
        self.x, self.z, self.y = arena.reals(count), arena.reals(count), arena.reals(m)
        self.lower, self.upper = arena.reals(count), arena.reals(count)
        self.cost, self.sums = arena.reals(count), arena.reals(count)
        self.indices, self.queue = arena.ints(count + 1), arena.ints(m)
        self.column.entries = <Entry*>arena.take(m, sizeof(Entry))
        self.multipliers.entries = <Entry*>arena.take(self.factor.most_slots, sizeof(Entry))
        self.row.entries = <Entry*>arena.take(count + 1, sizeof(Entry))
        self.residual = <long double*>arena.take(m, sizeof(long double))

    cdef void restore_data(self) noexcept nogil:
        """Take back all shifts, and put the variables that are held on their true bounds."""
        cdef int j
        memcpy(self.lower, self.form.lower, self.count * sizeof(double))
        memcpy(self.upper, self.form.upper, self.count * sizeof(double))
        memcpy(self.cost, self.form.cost, self.count * sizeof(double))
        for j in range(self.count):
            if self.side[j] != BASIC and self.side[j] != LOOSE:
                self.x[j] = self.upper[j] if self.side[j] == UPPER else self.lower[j]
        self.meter.work += self.count

    cdef inline void hold(self, int j) noexcept nogil:
        """Make a variable nonbasic where it is, or on the bound that it has passed."""
        if self.form.lower[j] == self.form.upper[j]:
            self.side[j], self.x[j] = FIXED, min(max(self.x[j], self.lower[j]), self.upper[j])
        elif self.x[j] <= self.lower[j] and self.x[j] < self.form.upper[j]:
            self.side[j], self.x[j] = LOWER, self.lower[j]
        elif self.x[j] >= self.upper[j]:
            self.side[j], self.x[j] = UPPER, self.upper[j]
        else:
            self.side[j] = LOOSE

    cdef inline double violation(self, int j) noexcept nogil:
        """How far a variable is beyond its bounds; not positive if it is within them."""
        return max(self.lower[j] - self.x[j], self.x[j] - self.upper[j]) - NOISE * fabs(self.x[j])

    cdef inline double wrong_sign(self, int j) noexcept nogil:
        """How fast a move of a variable would lower the objective; not positive if none would."""
        cdef int side = self.side[j]
        if side == LOOSE:
            return fabs(self.z[j])
        return 0.0 if side == FIXED else side * self.z[j]

    cdef double jitter(self) noexcept nogil:
        """A number from 1 to 2, in a sequence that is the same on every run."""
        self.random_state = self.random_state * 6364136223846793005ULL + 1442695040888963407ULL
        return 1 + (self.random_state >> 40) / <double>(1 << 24)

    # --- The factor ---

    cdef int refactor(self) except -1 nogil:
        """Factor the variables that are marked basic. Slacks replace those that are dependent."""
        cdef int j, k, count = 0
        for j in range(self.count):
            self.indices[count] = j
            count += self.side[j] == BASIC
        self.factor.build(self.indices, count)
        if not self.factor.elimination.rank == count == self.m:
            for k in range(count):
                self.side[self.indices[k]] = LOOSE
            for k in range(self.m):
                self.side[self.factor.variable_at[k]] = BASIC
            for k in range(count):
                if self.side[self.indices[k]] == LOOSE:
                    self.hold(self.indices[k])
            self.rows = NULL
        self.is_suspect = False
        return self.meter.check()

    cdef inline bint needs_refactoring(self) noexcept nogil:
        return self.is_suspect or self.factor.is_worn(self.count)

    cdef bint renew_if_worn(self) except -1 nogil:
        """Factor anew and solve for the values, if it is time to."""
        if not (self.is_suspect or self.factor.is_worn(self.count + 3.0 * self.form.nonzeros)):
            return False
        self.refactor()
        self.solve_primal(1)
        self.solve_dual(1)
        return True

    cdef int exchange(self, int leaving, int entering, double pivot) except -1 nogil:
        """With the row and the column begun. The caller moves the values and holds `leaving`."""
        self.factor.replace(leaving, entering, pivot)
        self.side[entering] = BASIC
        self.is_suspect |= fabs(pivot) < SMALL_PIVOT
        if not self.is_in_rows[leaving] and self.form.lower[leaving] < self.form.upper[leaving]:
            self.rows = NULL
        return 0

    cdef double find_pivot(self, double expected) noexcept nogil:
        """The pivot as the update sees it, or zero if that is too far from what a solve gave."""
        cdef double pivot = self.factor.pivot()
        cdef double error = fabs(pivot - expected) / fabs(expected)
        if not error <= CLOSE_PIVOTS and not self.factor.is_fresh():
            self.is_suspect = True
        return pivot if error <= DISTANT_PIVOTS else 0.0

    # --- Values ---

    cdef int solve_primal(self, int passes) except -1 nogil:
        """Correct the basic values, from residuals in extended precision."""
        cdef Line line
        cdef int i, j, p, _
        self.factor.vector.negligible = 0
        for _ in range(passes):
            memset(self.residual, 0, self.m * sizeof(long double))
            for j in range(self.count):
                if self.x[j] != 0:
                    line = self.form.columns[j]
                    self.meter.work += 2 * line.length
                    for p in range(line.length):
                        self.residual[line.entries[p].index] -= (
                            <long double>self.x[j] * line.entries[p].value
                        )
            self.column.length = 0
            for i in range(self.m):
                if self.residual[i] != 0:
                    put(&self.column, i, <double>self.residual[i])
            if not self.column.length:
                break
            self.factor.begin_column(self.column)
            self.factor.finish_column(&self.column)
            self.move_basics(-1.0)
        self.factor.vector.negligible = NEGLIGIBLE
        return self.meter.check()

    cdef int solve_dual(self, int passes) except -1 nogil:
        """Correct y so that basic variables have no reduced cost, and find those of the others."""
        cdef long double residual
        cdef Line line
        cdef Entry entry
        cdef int j, k, p, _
        self.factor.vector.negligible = 0
        for _ in range(passes):
            self.row.length = 0
            for k in range(self.factor.slots):
                j = self.factor.variable_at[k]
                if j >= 0:
                    line, residual = self.form.columns[j], self.cost[j]
                    self.meter.work += 2 * line.length
                    for p in range(line.length):
                        entry = line.entries[p]
                        residual -= <long double>entry.value * self.y[entry.index]
                    if residual != 0:
                        put(&self.row, j, <double>residual)
            if not self.row.length:
                break
            self.factor.begin_row(self.row)
            self.factor.finish_row(&self.multipliers)
            for p in range(self.multipliers.length):
                self.y[self.multipliers.entries[p].index] += self.multipliers.entries[p].value
        self.factor.vector.negligible = NEGLIGIBLE
        self.price_columns()
        return self.meter.check()

    cdef void price_columns(self) noexcept nogil:
        cdef double term, total, terms, floor = FAINT * self.dual_unit
        cdef Line line
        cdef int j, p
        for j in range(self.count):
            total = terms = 0
            if self.side[j] != BASIC:
                line, total = self.form.columns[j], self.cost[j]
                for p in range(line.length):
                    term = line.entries[p].value * self.y[line.entries[p].index]
                    total -= term
                    terms += fabs(term)
            self.z[j] = 0.0 if fabs(total) <= NOISE * terms + floor else total
        self.meter.work += self.form.nonzeros + self.count

    cdef inline void move_basics(self, double step) noexcept nogil:
        """Follow a move by `step` of the variable whose column was found last."""
        cdef int p
        for p in range(self.column.length if step != 0 else 0):
            self.x[self.column.entries[p].index] -= step * self.column.entries[p].value

    cdef inline void move_prices(self, double step) noexcept nogil:
        """Follow a fall by `step` in the reduced cost of the variable whose row was found last."""
        cdef int p
        for p in range(self.row.length if step != 0 else 0):
            self.z[self.row.entries[p].index] -= step * self.row.entries[p].value

    # --- Rows and columns ---

    cdef inline void begin_column(self, int j) noexcept nogil:
        self.factor.begin_column(self.form.columns[j])

    cdef void find_column(self, int j) noexcept nogil:
        self.begin_column(j)
        self.factor.finish_column(&self.column)
        self.meter.work += 2 * self.column.length

    cdef inline void begin_row(self, int j) noexcept nogil:
        cdef Entry unit = Entry(j, 1.0)
        self.factor.begin_row(Line(&unit, 1, 1))

    cdef void find_multipliers(self, int j) noexcept nogil:
        self.begin_row(j)
        self.factor.finish_row(&self.multipliers)

    cdef int list_rows(self, bint has_all) except -1 nogil:
        """Without `has_all`, basic variables that have no reduced cost are taken to stay basic."""
        cdef int j
        self.row_nonzeros = self.count
        for j in range(self.count):
            self.is_in_rows[j] = self.form.lower[j] < self.form.upper[j] and (
                has_all or self.side[j] != BASIC or self.z[j] != 0
            )
            self.row_nonzeros += self.is_in_rows[j] * self.form.columns[j].length
        self.row_pool.reset()
        self.rows = <Line*>self.row_pool.take(self.m * sizeof(Line))
        self.form.list_rows(self.is_in_rows, self.rows, self.row_pool)
        self.meter.work += self.form.nonzeros
        return 0

    cdef int find_row(self) except -1 nogil:
        """The row of the tableau for the last multipliers."""
        cdef Py_ssize_t work = 0
        cdef int p
        if self.rows == NULL:
            self.list_rows(True)
        for p in range(self.multipliers.length):
            work += self.rows[self.multipliers.entries[p].index].length
        if work > DENSE_ROW * self.row_nonzeros:
            self.multiply_columns()
        else:
            self.add_rows()
        self.meter.work += min(work, self.row_nonzeros) + 3 * self.row.length
        return 0

    cdef void add_rows(self) noexcept nogil:
        cdef double* sums = self.sums
        cdef int* touched = self.indices
        cdef Entry* found = self.row.entries
        cdef Line line
        cdef int j, k, p, count = 0, kept = 0
        cdef double multiplier, total
        for k in range(self.multipliers.length):
            line = self.rows[self.multipliers.entries[k].index]
            multiplier = self.multipliers.entries[k].value
            for p in range(line.length):
                j = touched[count] = line.entries[p].index
                count += sums[j] == 0
                sums[j] = sums[j] + multiplier * line.entries[p].value + NEARLY_ZERO
        for k in range(count):
            j = touched[k]
            total, sums[j] = sums[j], 0
            found[kept] = Entry(j, total)
            kept += (fabs(total) > NEGLIGIBLE) & (self.side[j] != BASIC)
        self.row.length = kept

    cdef void multiply_columns(self) noexcept nogil:
        cdef double total
        cdef int j, p
        for p in range(self.multipliers.length):
            self.sums[self.multipliers.entries[p].index] = self.multipliers.entries[p].value
        self.row.length = 0
        for j in range(self.count):
            if self.side[j] != BASIC and self.side[j] != FIXED:
                total = product(self.form.columns[j], self.sums)
                self.row.entries[self.row.length] = Entry(j, total)
                self.row.length += fabs(total) > NEGLIGIBLE
        for p in range(self.multipliers.length):
            self.sums[self.multipliers.entries[p].index] = 0
