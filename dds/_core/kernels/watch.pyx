# build: glue
"""The watch over the steps of a solve."""

from dds._core.kernels.clock cimport clock_seconds

cdef extern from *:
    """
    static __thread void* dds_current_watch;
    """
    void* current "dds_current_watch"


cdef class Watch:
    cdef object checkpoint, error
    cdef void* outer
    cdef bint is_stepping, has_error
    cdef double interval, next_look

    def __init__(self, checkpoint, double interval):
        """`checkpoint` raises to end the step. As Python code, it also runs signal handlers."""
        self.checkpoint, self.interval = checkpoint, interval

    def __enter__(self):
        global current
        self.outer, current = current, <void*>self

    def __exit__(self, *_):
        global current
        current = self.outer

    cdef void look(self) noexcept with gil:
        try:
            self.checkpoint()
        except BaseException as error:
            self.error, self.has_error = error, True
        self.next_look = clock_seconds() + self.interval


cdef void begin_step() noexcept nogil:
    if current != NULL:
        (<Watch>current).is_stepping = True
        (<Watch>current).next_look = clock_seconds() + (<Watch>current).interval


cdef bint is_cut_short() noexcept nogil:
    if current == NULL or not (<Watch>current).is_stepping:
        return False
    if not was_cut_short() and clock_seconds() >= (<Watch>current).next_look:
        (<Watch>current).look()
    return was_cut_short()


cdef bint was_cut_short() noexcept nogil:
    return current != NULL and (<Watch>current).has_error


cdef int end_step() except -1:
    if current == NULL:
        return 0
    cdef Watch watch = <Watch>current
    error, watch.error = watch.error, None
    watch.is_stepping = watch.has_error = False
    if error is not None:
        raise error
    return 0
