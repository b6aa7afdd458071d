# Compiled geometry of the sets that nearly every solve has, for the judge of a solution.

cdef struct Placed:
    # One set's rows at a point.
    const double* b
    const double* z         # Ax + b
    const double* terms     # |A||x|
    double* near            # a point of the set near z; it starts as z


cdef class Gauge:
    cdef readonly Py_ssize_t rows
    # A gauge that is not complete only recognizes points and multipliers that are inside. The
    # others are left to the set's NumPy geometry.
    cdef readonly bint is_complete
    cdef bint is_empty

    # The largest finite bound or offset, as seen from the origin.
    cdef double data_size(self, const double* b) noexcept nogil
    # Write `near`, and raise `reached` to the size of the data that the point comes close to.
    # False leaves both to NumPy.
    cdef bint place(self, Placed at, double* reached) noexcept nogil
    # Move y to where the support function is finite, and add that to `support`. A bound much
    # farther away than `size` gets no multiplier. False leaves y unchanged, to NumPy.
    cdef bint price(self, Placed at, double size, double* y, long double* support) noexcept nogil
