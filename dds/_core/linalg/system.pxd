# All that the path, and anything above it, knows of the Newton system.

cdef struct Equations:
    # ds = A dx + share primal,   A'dv - P dx = -share dual,   dv + H ds = g
    # On an equality ds = 0 takes the place of the third.
    const double* g
    const double* primal
    const double* dual
    double share
    double* dx
    double* ds
    double* dv


cdef class NewtonSystem:
    cdef readonly str form
    cdef readonly Py_ssize_t order                  # of the matrix that is factored
    cdef readonly double factor_cost, solve_cost    # predicted nanoseconds
    cdef public double seconds  # spent on assembly and factorization, until someone resets it

    # Take new values of A.
    cdef int load(self) except -1
    # Factor with the blocks' current H. Regularization shrinks with `theta`, and follows `balance`,
    # the factor by which v has outgrown x.
    cdef bint factorize(self, double theta, double balance) noexcept nogil
    # Solve one or two sets of the regularized equations. The third holds to rounding.
    cdef void solve(self, int count, Equations* equations) noexcept nogil
    # An exception met without the GIL, or None.
    cpdef object take_error(self)
