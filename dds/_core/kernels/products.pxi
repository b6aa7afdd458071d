"""Products with a sparse matrix. Each thread takes some rows, and its own copy of A'y."""

from libc.string cimport memset

from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.team cimport share, team_scratch

# Nanoseconds for an entry.
cdef double PRODUCT_COST = 1.5


cdef struct Product:
    Rows a
    Py_ssize_t n
    const double* x
    const double* y
    double* ax
    double* aty
    double* scratch


cdef inline void multiply_rows(Rows a, const double* x, double* out) noexcept nogil:
    """out = A x"""
    cdef Py_ssize_t i, p = a.start[0], last
    cdef double total, other
    for i in range(a.count):
        total = other = 0.0
        last = a.start[i + 1]
        while p + 1 < last:
            total += a.value[p] * x[a.index[p]]
            other += a.value[p + 1] * x[a.index[p + 1]]
            p += 2
        if p < last:
            total += a.value[p] * x[a.index[p]]
            p += 1
        out[i] = total + other


cdef inline void add_rows(Rows a, const double* y, double* out) noexcept nogil:
    """out += A'y"""
    cdef Py_ssize_t i, p = a.start[0], last
    cdef double factor
    for i in range(a.count):
        factor = y[i]
        last = a.start[i + 1]
        while p < last:
            out[a.index[p]] += a.value[p] * factor
            p += 1


cdef inline void add_both_ways(Rows a, const double* x, const double* y, double* ax,
                               double* aty) noexcept nogil:
    """ax += A x and aty += A'y, in one pass."""
    cdef Py_ssize_t i, p = a.start[0], last
    cdef double total, factor
    for i in range(a.count):
        total = 0.0
        factor = y[i]
        last = a.start[i + 1]
        while p < last:
            total += a.value[p] * x[a.index[p]]
            aty[a.index[p]] += a.value[p] * factor
            p += 1
        ax[i] += total


cdef inline Py_ssize_t first_row(Rows a, int member, int members) noexcept nogil:
    """So that the members have equal numbers of rows and entries together."""
    cdef Py_ssize_t low = 0, high = a.count, middle
    cdef Py_ssize_t wanted = (a.start[a.count] + a.count) * member // members
    while low < high:
        middle = (low + high) // 2
        if a.start[middle] + middle < wanted:
            low = middle + 1
        else:
            high = middle
    return low


cdef void multiply_part(void* data, int member, int members) noexcept nogil:
    cdef Product whole = (<Product*>data)[0]
    cdef Rows a = whole.a
    cdef Py_ssize_t first = first_row(a, member, members) if member else 0
    if member + 1 < members:
        a.count = first_row(a, member + 1, members)
    a.count, a.start = a.count - first, a.start + first
    if whole.y == NULL:
        multiply_rows(a, whole.x, whole.ax + first)
        return
    if member:
        whole.aty = <double*>memset(whole.scratch + (member - 1) * whole.n, 0,
                                    whole.n * sizeof(double))
    if whole.x == NULL:
        add_rows(a, whole.y + first, whole.aty)
    else:
        add_both_ways(a, whole.x, whole.y + first, whole.ax + first, whole.aty)


cdef void multiply(Rows a, const double* x, double* out) noexcept nogil:
    cdef Product whole = Product(a, 0, x, NULL, out, NULL, NULL)
    share(multiply_part, &whole, PRODUCT_COST * a.start[a.count])


cdef void add_transposed(Rows a, Py_ssize_t n, const double* y, double* out) noexcept nogil:
    add_both(a, n, NULL, y, NULL, out)


cdef void add_both(Rows a, Py_ssize_t n, const double* x, const double* y, double* ax,
                   double* aty) noexcept nogil:
    cdef Product whole = Product(a, n, x, y, ax, aty, team_scratch(n))
    cdef double work = 0.0 if whole.scratch == NULL else PRODUCT_COST * (a.start[a.count] - n)
    cdef Py_ssize_t k
    for k in range(share(multiply_part, &whole, work) - 1):
        combine(n, 1.0, aty, 1.0, whole.scratch + k * n, aty)
