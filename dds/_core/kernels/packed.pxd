# Where the entries of a triangle lie, when it is packed by columns as in an svec.

cdef inline Py_ssize_t triangle(Py_ssize_t order) noexcept nogil:
    return order * (order + 1) // 2


cdef inline Py_ssize_t place_of(Py_ssize_t order, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    if i < j:
        i, j = j, i
    return j * order - triangle(j) + i
