from dds._core.barriers.block cimport View
from dds._core.barriers.linear.interval cimport IntervalBlock
from dds._core.linalg.system cimport NewtonSystem
from dds._core.kernels.memory cimport Arena
from dds._core.scaling.scaled cimport ScaledProblem


cdef struct Part:
    # A block, and where its four pieces lie in a vector.
    void* block
    Py_ssize_t row
    Py_ssize_t primal
    Py_ssize_t dual


cdef class Iterate:
    # Points and directions are vectors [x | s | private primal | v | private dual].
    cdef readonly ScaledProblem problem
    cdef readonly list blocks           # linear rows first, the tau block last
    cdef readonly NewtonSystem system
    cdef IntervalBlock linear
    cdef Arena arena
    cdef Part* parts
    cdef Py_ssize_t part_count
    cdef Py_ssize_t n, m, dual_start, length
    cdef readonly double degree
    cdef readonly bint is_linear
    cdef const double* c                # the objective that is being followed
    cdef double* bounding_cost
    cdef double* point
    cdef double* scratch[2]             # as long, for the start
    cdef double* best                   # x and v of the point last remembered
    cdef double* sharpened              # a better v than the point's for proving infeasibility
    cdef double* early_ray              # and a better x for proving unboundedness
    cdef readonly double sharpened_error, early_ray_error

    # Set by `measure`, in scaled units.
    cdef double* primal_residual        # Ax + b - s
    cdef double* dual_residual          # A'v - c - Px
    cdef double* slope                  # Px
    cdef double* row_weight             # discounts the rounding in rows with a far bound
    cdef double* work
    cdef readonly double theta, objective, dual_objective, primal_error, dual_error, hidden_error
    cdef readonly double curvature      # x'Px
    cdef readonly double farkas_error, ray_error, primal_size, dual_size

    cdef void load(self) noexcept
    cdef int choose_objective(self, bint bounded) except -1
    cdef double dual_value(self, double* point) noexcept nogil
    cdef double farkas_ratio(self, double residual, double value) noexcept nogil
    cdef double relative_length(self, const double* step) noexcept nogil
    cdef bint measure(self) noexcept nogil
    cdef bint assess(self, double farkas_residual) noexcept nogil
    cdef bint scale(self) noexcept nogil


cdef inline View view(Iterate iterate, Py_ssize_t k, double* vector) noexcept nogil:
    cdef Part part = iterate.parts[k]
    return View(vector + iterate.n + part.row, vector + iterate.dual_start + part.row,
                vector + part.primal, vector + part.dual)
