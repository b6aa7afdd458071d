"""A basis in the terms of the given problem, where it is a choice of rows, and the way back."""

from libc.math cimport fabs


cdef bint write_vertex(Tableau t, double* x, double* y, int* basis) noexcept nogil:
    """`y` and `basis` come as zeros. False if a free variable has no row to hold it."""
    cdef bint is_vertex = True
    cdef double rate
    cdef int j, row, side
    for j in range(t.form.n):
        x[j] = without_noise(t, j) * t.form.scale[j] + 0.0
    for j in range(t.count):
        side = t.side[j]
        if side == FIXED:
            side = UPPER if t.z[j] < 0 else LOWER
        row = t.form.upper_row[j] if side == UPPER else t.form.lower_row[j]
        if side == LOOSE and row < 0:
            is_vertex = False
        elif side == LOOSE:
            basis[row] = LOOSE
        elif side != BASIC:
            rate = t.form.rate(j, row)
            basis[row] = side if rate > 0 else -side
            if side * t.z[j] < 0:
                y[row] = -t.z[j] / rate
    return is_vertex


cdef double without_noise(Tableau t, int j) noexcept nogil:
    """A basic variable that only rounding keeps from a bound, or from zero, is there."""
    cdef double value = t.x[j], noise = NOISE * fabs(value) + FAINT * t.primal_unit
    if t.side[j] != BASIC:
        return value
    if fabs(value - t.lower[j]) <= noise:
        return t.lower[j]
    if fabs(value - t.upper[j]) <= noise:
        return t.upper[j]
    return 0.0 if fabs(value) <= noise else value


cdef bint read_basis(Tableau t, const int* basis) except -1 nogil:
    """Of a form that was made for it. False unless it holds n independent rows."""
    cdef int j, row, side, held = 0
    for j in range(t.count):
        row = t.form.lower_row[j]
        side = basis[row] if row >= 0 else BASIC
        if side == LOOSE:
            t.x[j] = t.form.rest(j)
        elif side != BASIC and t.form.lower[j] == t.form.upper[j]:
            side = FIXED
        elif side != BASIC and t.form.rate(j, row) < 0:
            side = -side
        t.side[j] = side
        held += side != BASIC
    t.restore_data()
    t.refactor()
    return held == t.form.n and t.factor.elimination.rank == t.m
