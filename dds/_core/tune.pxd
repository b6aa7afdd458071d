cdef double knob(int index, double default=*) noexcept nogil
