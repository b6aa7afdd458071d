# A matrix stored by rows.

cdef struct Rows:
    Py_ssize_t count
    int* start
    int* index
    double* value


cdef inline double diagonal_entry(Rows rows, Py_ssize_t i) noexcept nogil:
    """Of a matrix with sorted rows."""
    cdef Py_ssize_t low = rows.start[i], high = rows.start[i + 1], middle
    while low < high:
        middle = (low + high) // 2
        if rows.index[middle] == i:
            return rows.value[middle]
        if rows.index[middle] < i:
            low = middle + 1
        else:
            high = middle
    return 0.0
