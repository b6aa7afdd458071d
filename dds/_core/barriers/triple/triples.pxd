# The shared part of the sets whose conic hull has three dimensions and a barrier F of degree 3.
#
# A member's coordinates are its rows, then tau if it is an epigraph. Its frame is a linear map L
# with L'L = F''(p) and Lp = (sqrt 3, 0, 0). A set supplies the frame and the gradients of F and of
# its conjugate; the scaling and the third-order term follow from those.

from dds._core.barriers.block cimport Block, View
from dds._core.barriers.triple.batch cimport Batch, Frames, Lanes


cdef class TripleBlock(Block):
    cdef Py_ssize_t count, batches, width
    cdef Frames* frames
    cdef Batch* batch

    cdef int allocate(self, Py_ssize_t count, bint epigraph) except -1

    # --- What a set supplies. Each reads `batch` and writes the field that it is named after. ---

    cdef void primal_margins(self) noexcept nogil
    cdef void dual_margins(self) noexcept nogil
    # These two write `margin` too.
    cdef void gradients(self) noexcept nogil
    cdef void shadows(self) noexcept nogil
    # Given `gradient`, write all but the first row of L, the columns and the cubic.
    cdef void fill_frames(self, Frames* frames) noexcept nogil
    # F(p), given that `gradients` found lane i interior.
    cdef double value(self, Py_ssize_t i) noexcept nogil
    # Write the p with tau = 1 at which the first two entries of -F'(p) are those of q, if any.
    cdef bint invert_gradient(self, Py_ssize_t i) noexcept nogil
    # Move a member's rows to a well-centred point of about this size.
    cdef void place(self, Py_ssize_t member, double size, double* s) noexcept nogil

    # --- Shared ---

    cdef Py_ssize_t load(self, Py_ssize_t index, const double* rows, const double* last,
                         double otherwise, Lanes* out) noexcept nogil
    cdef void store(self, const Lanes* values, double factor, double* rows,
                    double* last) noexcept nogil
    cdef void load_rays(self, Py_ssize_t index, View point, View direction) noexcept nogil
    cdef bint take_frames(self, const double* s, Py_ssize_t index) noexcept nogil
    cdef double total_value(self, Py_ssize_t lanes) noexcept nogil
