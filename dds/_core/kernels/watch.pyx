# build: glue
"""The watch over the steps of a solve."""

from dds._core.kernels.clock cimport clock_seconds

cdef extern from *:
    """
    static __thread void* dds_current_watch;
    """
    void* current "dds_current_watch"


cdef class Watch:
    def __init__(self, checkpoint, double interval):
        """`checkpoint` raises to end the step. As Python code, it also runs signal handlers."""
        self.checkpoint, self.interval = checkpoint, interval

    cdef void begin(self) noexcept:
        global current
        current, self.next_look = <void*>self, clock_seconds() + self.interval

    cdef int end(self) except -1:
        global current
        error, self.error, self.has_error, current = self.error, None, False, NULL
        if error is not None:
            raise error
        return 0

    cdef void look(self) noexcept with gil:
        global current
        current = NULL  # a signal handler may do anything, such as solve
        try:
            self.checkpoint()
        except BaseException as error:
            self.error, self.has_error = error, True
        self.begin()


cdef bint is_cut_short() noexcept nogil:
    if current != NULL and not was_cut_short() and clock_seconds() >= (<Watch>current).next_look:
        (<Watch>current).look()
    return was_cut_short()


cdef bint was_cut_short() noexcept nogil:
    return current != NULL and (<Watch>current).has_error
