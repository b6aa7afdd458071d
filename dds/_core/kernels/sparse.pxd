# A matrix stored by rows, and its products.

cdef struct Rows:
    Py_ssize_t count
    int* start
    int* index
    double* value


cdef inline void multiply(Rows a, const double* x, double* out) noexcept nogil:
    """out = A x"""
    cdef Py_ssize_t i, p = 0, last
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


cdef inline void add_transposed(Rows a, const double* y, double* out) noexcept nogil:
    """out += A'y"""
    cdef Py_ssize_t i, p = 0, last
    cdef double factor
    for i in range(a.count):
        factor = y[i]
        last = a.start[i + 1]
        while p < last:
            out[a.index[p]] += a.value[p] * factor
            p += 1


cdef inline void add_both(Rows a, const double* x, const double* y, double* ax,
                          double* aty) noexcept nogil:
    """ax += A x and aty += A'y, in one pass."""
    cdef Py_ssize_t i, p = 0, last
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
