# Lets a time limit or Ctrl-C end a long step. A `Watch` is in force in the thread that entered it.
#
# Between `begin_step` and `end_step`, a long kernel asks `is_cut_short`, and if so returns at once
# with any result. So the step must ask `was_cut_short` before it changes the point.

cdef void begin_step() noexcept nogil
cdef bint is_cut_short() noexcept nogil
cdef bint was_cut_short() noexcept nogil
# Raises what cut the step short.
cdef int end_step() except -1
