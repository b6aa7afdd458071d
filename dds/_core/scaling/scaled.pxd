from dds._core.kernels.memory cimport Arena
from dds._core.kernels.sparse cimport Rows


cdef class ScaledProblem:
    # Minimize x'Px / 2 + c'x with s = Ax + b in the blocks. The linear rows come first, bounds
    # among them, in the order of IntervalBlock.
    cdef readonly Py_ssize_t columns, boxes, half_lines, equalities, linear_rows
    cdef Rows a
    cdef Rows p                     # whole; it has no rows if the objective is linear
    cdef double* b
    cdef double* c
    cdef readonly object width      # of each box
    cdef readonly double objective_unit
    cdef readonly bint all_cones    # the problem is homogeneous in x and b

    cdef Arena arena
    cdef object model
    cdef int* source                # the model's row, or -1 - column for a bound
    cdef double* row_factor         # s = row_factor (activity - nearest bound), signed
    cdef double* column_factor      # the model's x is column_factor x
    cdef double* model_row_factor

    cdef int arrange_rows(self) except -1
    cdef int choose_factors(self) except -1
    cdef int expose_free_rays(self) except -1
    cdef int fill(self) except -1
    cdef int normalize(self) except -1
    cdef object model_point(self, const double* x, const double* v)
    cdef int scaled_point(self, object point, double* x, double* v) except -1
