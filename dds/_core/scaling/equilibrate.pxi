"""Row and column scaling: Curtis-Reid, which is blind to units, and then Ruiz."""

from libc.math cimport INFINITY, exp, fabs, frexp, ldexp, log, sqrt

from dds._core.kernels.memory cimport Arena
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.vectors cimport clear, combine, dot

# Entries within this ratio of each other have no units to remove.
cdef double NARROW_RANGE = 16.0
# A weak pull towards the user's units. Without it a recurrence x[t + 1] = x[t] / 2 is scaled to
# all ones, by factors that double with each t.
cdef double RIDGE = 0.02
cdef int MOST_CG_STEPS = 60
cdef int RUIZ_PASSES = 3
# Keeps the products of factors and data finite.
cdef double LARGEST_LOG = 230.0


cdef double power_of_two(double value) noexcept nogil:
    """The nearest one. Scaling by it rounds nothing."""
    cdef int exponent = 0
    cdef double fraction = frexp(value, &exponent)
    return ldexp(1.0, exponent - (fraction < 0.7071))


cdef void add_deviations(Rows groups, const int* pinned, const double* x,
                         double* out) noexcept nogil:
    """Add, by column, how far x at each entry is from its mean over the entry's group."""
    cdef Py_ssize_t g, p
    cdef double mean
    for g in range(groups.count):
        mean = 0.0
        if not pinned[g] and groups.start[g + 1] > groups.start[g]:
            for p in range(groups.start[g], groups.start[g + 1]):
                mean += x[groups.index[p]]
            mean /= groups.start[g + 1] - groups.start[g]
        for p in range(groups.start[g], groups.start[g + 1]):
            out[groups.index[p]] += x[groups.index[p]] - mean


cdef int curtis_reid(Rows groups, const int* pinned, Py_ssize_t n, double* group_factor,
                     double* column_factor) except -1:
    """Least squares on ln|a|, by conjugate gradients with the groups' factors eliminated."""
    cdef Arena arena = Arena()
    cdef Py_ssize_t entries = groups.start[groups.count], g, p, j, _step
    cdef double* logs = arena.reals(entries)
    cdef double* mean = arena.reals(groups.count)
    cdef double* count = arena.reals(n)
    cdef double* x = arena.reals(n)
    cdef double* residual = arena.reals(n)
    cdef double* search = arena.reals(n)
    cdef double* image = arena.reals(n)
    cdef double energy, previous_energy = INFINITY, length, total
    with nogil:
        for g in range(groups.count):
            for p in range(groups.start[g], groups.start[g + 1]):
                total = fabs(groups.value[p])
                logs[p] = 0.0 if total == 1 else log(total)
                mean[g] += logs[p]
            mean[g] *= 0.0 if pinned[g] else 1.0 / max(groups.start[g + 1] - groups.start[g], 1)
            for p in range(groups.start[g], groups.start[g + 1]):
                residual[groups.index[p]] += mean[g] - logs[p]
                count[groups.index[p]] += 1.0
        for _step in range(MOST_CG_STEPS):
            for j in range(n):
                image[j] = residual[j] / max(count[j], 1.0)
            energy = dot(n, image, residual)
            if energy <= 1e-4 * entries:
                break
            combine(n, 1.0, image, energy / previous_energy, search, search)
            combine(n, RIDGE, search, 0.0, search, image)
            add_deviations(groups, pinned, search, image)
            length = energy / dot(n, search, image)
            combine(n, 1.0, x, length, search, x)
            combine(n, 1.0, residual, -length, image, residual)
            previous_energy = energy
        for j in range(n):
            x[j] = min(max(x[j], -LARGEST_LOG), LARGEST_LOG)
            column_factor[j] = exp(x[j])
        for g in range(groups.count):
            if not pinned[g] and groups.start[g + 1] > groups.start[g]:
                total = 0.0
                for p in range(groups.start[g], groups.start[g + 1]):
                    total += x[groups.index[p]]
                total = mean[g] + total / (groups.start[g + 1] - groups.start[g])
                group_factor[g] = exp(-min(max(total, -LARGEST_LOG), LARGEST_LOG))
    return 0


cdef void ruiz_pass(Rows groups, const int* pinned, Py_ssize_t n, double* group_factor,
                    double* column_factor, double* column_top) noexcept nogil:
    cdef Py_ssize_t g, p, j
    cdef double top, entry
    clear(n, column_top)
    for g in range(groups.count):
        top = 0.0
        for p in range(groups.start[g], groups.start[g + 1]):
            j = groups.index[p]
            entry = fabs(groups.value[p]) * group_factor[g] * column_factor[j]
            top = max(top, entry)
            column_top[j] = max(column_top[j], entry)
        if top > 0 and not pinned[g]:
            group_factor[g] /= sqrt(top)
    for j in range(n):
        if column_top[j] > 0:
            column_factor[j] /= sqrt(column_top[j])


# Powers of two that bring the entries of `groups` near 1. Each of its rows stands for the rows of
# A that share a factor; where `pinned`, that factor stays 1.
cdef int equilibrate(Rows groups, const int* pinned, Py_ssize_t columns, double* group_factor,
                     double* column_factor) except -1:
    cdef Arena arena = Arena()
    cdef double* column_top = arena.reals(columns)
    cdef double smallest = 1.0, greatest = 1.0
    cdef Py_ssize_t i, _pass
    for i in range(groups.count):
        group_factor[i] = 1.0
    for i in range(columns):
        column_factor[i] = 1.0
    for i in range(groups.start[groups.count]):
        smallest = min(smallest, fabs(groups.value[i]))
        greatest = max(greatest, fabs(groups.value[i]))
    if greatest == smallest:
        return 0
    if greatest > NARROW_RANGE * smallest:
        curtis_reid(groups, pinned, columns, group_factor, column_factor)
    with nogil:
        for _pass in range(RUIZ_PASSES):
            ruiz_pass(groups, pinned, columns, group_factor, column_factor, column_top)
        for i in range(groups.count):
            group_factor[i] = power_of_two(group_factor[i])
        for i in range(columns):
            column_factor[i] = power_of_two(column_factor[i])
    return 0
