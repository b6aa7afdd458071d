"""A first basis from an interior solution.

Each variable is taken to be off its bounds, and loses its reduced cost, or else is put on a bound.
The basis has as many of the first kind as are independent, those farthest from a bound if it can.
"""

from libc.math cimport exp2, fabs, sqrt

cdef int UNIT_SWEEPS = 2
# The rest are in those units. A distance from a bound that says nothing of the unit:
cdef double SLIGHT = 1e-7
# A distance or a reduced cost that is zero:
cdef double VANISHING = 1e-11
# A distance beyond which no variable is a better candidate:
cdef double FARTHEST = 1e3
# A variable is put on its bound if its reduced cost is this many times its distance.
cdef double BIAS = 10
# A column that this misses is brought in by its push.
cdef Pivoting CAUTIOUS = Pivoting(least=1e-4, threshold=0.1, dense_share=0.25)


cdef void take_iterate(Tableau t, const double* x, const double* y) noexcept nogil:
    """From the problem's own x and y."""
    cdef const Given* given = &t.form.given
    cdef int i, j, p, row
    cdef double total
    for j in range(t.form.n):
        t.x[j] = x[j] / t.form.scale[j]
    for i in range(t.m):
        total, row = 0, t.form.source[i]
        for p in range(given.indptr[row], given.indptr[row + 1]):
            total += given.data[p] * x[given.indices[p]]
        t.x[t.form.n + i] = total / t.form.scale[t.form.n + i]
    for j in range(t.count):
        row = t.form.lower_row[j]
        if row >= 0:
            t.z[j] = -y[row] * t.form.rate(j, row)
        if t.form.upper_row[j] != row:
            t.z[j] -= y[t.form.upper_row[j]] * t.form.rate(j, t.form.upper_row[j])
    for i in range(t.m):
        t.y[i] = t.z[t.form.n + i]
    t.meter.work += t.form.nonzeros + t.count


cdef inline double distance_to_priced_bound(Tableau t, int j) noexcept nogil:
    """To the bound that its reduced cost belongs to, or to the nearer one if it has none."""
    cdef double below = t.x[j] - t.lower[j], above = t.upper[j] - t.x[j]
    return max(min(below, above) if t.z[j] == 0 else below if t.z[j] > 0 else above, 0.0)


cdef void find_units(Tableau t) noexcept nogil:
    """Geometric means: of the costs, and of the values that are off their bounds."""
    cdef double total = 0, size
    cdef int j, _, count = 0
    for j in range(t.form.n):
        if t.cost[j] != 0:
            total += rough_log(t.cost[j])
            count += 1
    t.dual_unit = exp2(total / count) if count else 1.0
    total = 0
    for j in range(t.count):
        total += fabs(t.x[j])
    t.primal_unit = total / t.count if total > 0 else 1.0
    for _ in range(UNIT_SWEEPS):
        total, count = 0, 0
        for j in range(t.count):
            size = min(distance_to_priced_bound(t, j), fabs(t.x[j])) / t.primal_unit
            if size > max(fabs(t.z[j]) / t.dual_unit, SLIGHT):
                total += rough_log(size)
                count += 1
        t.primal_unit *= exp2(total / count) if count else 1.0


cdef int crash(Tableau t) except -1 nogil:
    cdef float* weights = <float*>t.row.entries
    cdef int j, count = 0
    for j in range(t.count):
        weights[count], t.indices[count] = make_complementary(t, j), j
        count += weights[count] > 0
        t.hold(j)
    t.factor.choose(t.indices, weights, count, CAUTIOUS)
    for j in range(t.m):
        t.side[t.factor.variable_at[j]] = BASIC
    return t.refactor()


cdef inline double make_complementary(Tableau t, int j) noexcept nogil:
    """Returns the variable's weight as a candidate for the basis, or zero if it is none."""
    cdef double price = fabs(t.z[j]) / t.dual_unit
    cdef double distance = distance_to_priced_bound(t, j) / t.primal_unit
    cdef double below = t.x[j] - t.lower[j], above = t.upper[j] - t.x[j]
    if price <= VANISHING:
        t.z[j] = price = 0
    if t.lower[j] == t.upper[j] or price > BIAS * distance:
        t.x[j] = t.lower[j] if t.z[j] > 0 else t.upper[j]
        return 0
    t.z[j], distance = 0, min(below, above) / t.primal_unit
    if distance <= VANISHING:
        # Presolve leaves many with neither. They come last, but each that is basic saves a push.
        t.x[j] = t.lower[j] if below < above else t.upper[j]
        distance = 0.1 * VANISHING
    return sqrt(min(distance, FARTHEST))
