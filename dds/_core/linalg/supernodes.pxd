# Triangular solves with one supernode of CHOLMOD's factor, for one or two right-hand sides.

from dds._core.kernels.blas cimport dgemv
from dds._core.linalg.cholmod cimport Index, cholmod_factor

cdef enum:
    # A wide supernode goes to BLAS this many columns at a time, which a second right-hand side
    # finds in cache. A narrow one is not worth gathering its rows for.
    STRIP = 16
    NARROW = 8


cdef struct Supernode:
    int columns
    int height
    const Index* row    # its own columns come first
    const double* entry


cdef inline Supernode supernode(cholmod_factor* factor, Py_ssize_t k) noexcept nogil:
    cdef const Index* first = <Index*>factor.super
    cdef const Index* rows = <Index*>factor.pi
    return Supernode(first[k + 1] - first[k], rows[k + 1] - rows[k],
                     <Index*>factor.s + rows[k], <double*>factor.x + (<Index*>factor.px)[k])


cdef inline void forward_narrow(Supernode node, double* x) noexcept nogil:
    cdef double* own = x + node.row[0]
    cdef const double* a = node.entry
    cdef Py_ssize_t height = node.height, j = 0, i
    cdef double p, q, r, s
    while j + 4 <= node.columns:
        p = own[j] * (1.0 / a[j])
        q = (own[j + 1] - a[j + 1] * p) * (1.0 / a[height + j + 1])
        r = (own[j + 2] - a[j + 2] * p - a[height + j + 2] * q) * (1.0 / a[2 * height + j + 2])
        s = (own[j + 3] - a[j + 3] * p - a[height + j + 3] * q - a[2 * height + j + 3] * r) * (
            1.0 / a[3 * height + j + 3])
        own[j], own[j + 1], own[j + 2], own[j + 3] = p, q, r, s
        for i in range(j + 4, height):
            x[node.row[i]] -= (a[i] * p + a[height + i] * q) + (
                a[2 * height + i] * r + a[3 * height + i] * s)
        j += 4
        a += 4 * height
    if j + 2 <= node.columns:
        p = own[j] * (1.0 / a[j])
        q = (own[j + 1] - a[j + 1] * p) * (1.0 / a[height + j + 1])
        own[j], own[j + 1] = p, q
        for i in range(j + 2, height):
            x[node.row[i]] -= a[i] * p + a[height + i] * q
        j += 2
        a += 2 * height
    if j < node.columns:
        p = own[j] * (1.0 / a[j])
        own[j] = p
        for i in range(j + 1, height):
            x[node.row[i]] -= a[i] * p


cdef inline void backward_narrow(Supernode node, double* x) noexcept nogil:
    cdef double* own = x + node.row[0]
    cdef const double* a
    cdef Py_ssize_t height = node.height, j = node.columns, i
    cdef double p, q, r, s, value
    while j >= 4:
        j -= 4
        a = node.entry + j * height
        p, q, r, s = own[j], own[j + 1], own[j + 2], own[j + 3]
        for i in range(height - 1, j + 3, -1):
            value = x[node.row[i]]
            p -= a[i] * value
            q -= a[height + i] * value
            r -= a[2 * height + i] * value
            s -= a[3 * height + i] * value
        s *= 1.0 / a[3 * height + j + 3]
        r = (r - a[2 * height + j + 3] * s) * (1.0 / a[2 * height + j + 2])
        q = (q - a[height + j + 3] * s - a[height + j + 2] * r) * (1.0 / a[height + j + 1])
        p = (p - a[j + 3] * s - a[j + 2] * r - a[j + 1] * q) * (1.0 / a[j])
        own[j], own[j + 1], own[j + 2], own[j + 3] = p, q, r, s
    a = node.entry
    if j >= 2:
        j -= 2
        a += j * height
        p, q = own[j], own[j + 1]
        for i in range(height - 1, j + 1, -1):
            value = x[node.row[i]]
            p -= a[i] * value
            q -= a[height + i] * value
        q *= 1.0 / a[height + j + 1]
        own[j], own[j + 1] = (p - a[j + 1] * q) * (1.0 / a[j]), q
    if j == 1:
        p = own[0]
        for i in range(height - 1, 0, -1):
            p -= node.entry[i] * x[node.row[i]]
        own[0] = p * (1.0 / node.entry[0])


cdef inline void forward_strip(Supernode node, int first, int last, double* work) noexcept nogil:
    cdef int below = node.height - last, width = last - first, one = 1, i, j
    cdef const double* column
    cdef double value, plus = 1.0, minus = -1.0
    for j in range(first, last):
        column = node.entry + <Py_ssize_t>j * node.height
        value = work[j] * (1.0 / column[j])
        work[j] = value
        for i in range(j + 1, last):
            work[i] -= column[i] * value
    if below > 0:
        dgemv("N", &below, &width, &minus, node.entry + <Py_ssize_t>first * node.height + last,
              &node.height, work + first, &one, &plus, work + last, &one)


cdef inline void backward_strip(Supernode node, int first, int last, double* work) noexcept nogil:
    cdef int below = node.height - last, width = last - first, one = 1, i, j
    cdef const double* column
    cdef double value, plus = 1.0, minus = -1.0
    if below > 0:
        dgemv("T", &below, &width, &minus, node.entry + <Py_ssize_t>first * node.height + last,
              &node.height, work + last, &one, &plus, work + first, &one)
    for j in range(last - 1, first - 1, -1):
        column = node.entry + <Py_ssize_t>j * node.height
        value = work[j]
        for i in range(last - 1, j, -1):
            value -= column[i] * work[i]
        work[j] = value * (1.0 / column[j])


cdef inline void gather(Supernode node, const double* x, double* work) noexcept nogil:
    cdef Py_ssize_t i
    if x != NULL:
        for i in range(node.height):
            work[i] = x[node.row[i]]


cdef inline void scatter(Supernode node, int count, const double* work, double* x) noexcept nogil:
    cdef Py_ssize_t i
    if x != NULL:
        for i in range(count):
            x[node.row[i]] = work[i]


cdef inline bint is_narrow(Supernode node) noexcept nogil:
    return node.columns < NARROW or node.height < 4 * NARROW


cdef inline void forward_node(Supernode node, double* x, double* other,
                              double* work) noexcept nogil:
    """`other` may be NULL; `work` holds twice the height."""
    cdef int first = 0
    if is_narrow(node):
        forward_narrow(node, x)
        if other != NULL:
            forward_narrow(node, other)
        return
    gather(node, x, work)
    gather(node, other, work + node.height)
    while first < node.columns:
        forward_strip(node, first, min(first + STRIP, node.columns), work)
        if other != NULL:
            forward_strip(node, first, min(first + STRIP, node.columns), work + node.height)
        first += STRIP
    scatter(node, node.height, work, x)
    scatter(node, node.height, work + node.height, other)


cdef inline void backward_node(Supernode node, double* x, double* other,
                               double* work) noexcept nogil:
    cdef int last = node.columns
    if is_narrow(node):
        backward_narrow(node, x)
        if other != NULL:
            backward_narrow(node, other)
        return
    gather(node, x, work)
    gather(node, other, work + node.height)
    while last > 0:
        backward_strip(node, max(last - STRIP, 0), last, work)
        if other != NULL:
            backward_strip(node, max(last - STRIP, 0), last, work + node.height)
        last -= STRIP
    scatter(node, node.columns, work, x)
    scatter(node, node.columns, work + node.height, other)
