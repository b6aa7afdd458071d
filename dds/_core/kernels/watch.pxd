# Lets a time limit or Ctrl-C end a long step. Kernels find the `Watch` of the step in their thread.
#
# Between `begin` and `end`, a long kernel asks `is_cut_short`, and if so returns at once with any
# result. So the step must ask `was_cut_short` before it changes the point, and must not run a
# user's code, which would get such results or might begin another step.

cdef class Watch:
    cdef object checkpoint, error
    cdef bint has_error
    cdef double interval, next_look

    cdef void begin(self) noexcept
    # Raises what cut the step short.
    cdef int end(self) except -1
    cdef void look(self) noexcept with gil


cdef bint is_cut_short() noexcept nogil
cdef bint was_cut_short() noexcept nogil
