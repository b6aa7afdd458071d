# A matrix stored by rows.

cdef struct Rows:
    Py_ssize_t count
    int* start
    int* index
    double* value
