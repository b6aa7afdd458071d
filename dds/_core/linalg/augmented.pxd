from dds._core.barriers.linear.interval cimport IntervalBlock
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.sparse cimport Rows
from dds._core.linalg.factor cimport Factor
from dds._core.linalg.system cimport NewtonSystem
from dds._core.scaling.scaled cimport ScaledProblem


cdef class Nodes:
    # An LP or QP with one node for each variable and each row, in this order:
    #
    #     boxed variables | variables with one bound | inequalities | free variables | equations
    #
    # A variable's unknown is x, turned so that its bound is a lower one, and a row's is v. A row
    # with two sides is an equation with a boxed variable of its own.
    cdef readonly ScaledProblem problem
    cdef readonly Py_ssize_t count, edges
    cdef Py_ssize_t boxes_end, bounded_end, inequalities_end, free_end
    cdef int* column        # the problem's, or -1
    cdef int* row           # the problem's row or bound, or -1
    cdef double* turn       # x is this times a variable's unknown
    # The skew-symmetric M that maps the unknowns to -A'v on variables and Ax on rows.
    cdef Rows skew
    # P on the nodes, with no rows for an LP. Each row begins with its diagonal entry.
    cdef Rows curvature
    cdef Arena arena

    cdef int link(self) except -1
    cdef void link_curvature(self, const int* of_column) noexcept nogil
    cdef int sort(self, const int* position) except -1


cdef inline bint is_row(Nodes nodes, Py_ssize_t k) noexcept nogil:
    return nodes.bounded_end <= k < nodes.inequalities_end or k >= nodes.free_end


cdef inline Py_ssize_t coupled(Nodes nodes, Py_ssize_t k) noexcept nogil:
    """The number of other variables that P links to a node."""
    if nodes.curvature.count == 0:
        return 0
    return max(nodes.curvature.start[k + 1] - nodes.curvature.start[k] - 1, 0)


cdef class AugmentedSystem(NewtonSystem):
    # (D + P + M) u = f on the nodes, as one quasi-definite matrix.
    cdef readonly Nodes nodes
    cdef Factor factor
    cdef IntervalBlock linear
    cdef Arena arena
    cdef int* position      # of each node in the factor
    cdef double* ordered[2]
    cdef double* vectors[2]

    # `ratios` is D before it is regularized, up to the free variables; the rest is zero.
    cdef bint factorize_nodes(self, const double* ratios, double on_variables,
                              double on_rows) noexcept nogil
    # In place; `other` is a second right-hand side or NULL.
    cdef void solve_nodes(self, double* f, double* other) noexcept nogil
