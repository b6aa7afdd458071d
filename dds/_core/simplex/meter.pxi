"""The count of work, by which the caller gets its turns to stop it."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

# About 20 ms. Taking the GIL from a busy thread costs 5 ms.
cdef double WORK_BETWEEN_CHECKS = 5e6
cdef double NANOSECONDS_PER_WORK = 4


@cython.final
cdef class Meter:
    """A unit of work is about one visit to an entry of a sparse matrix."""

    cdef double work, reported
    cdef object checkpoint

    def __init__(self, checkpoint):
        self.checkpoint = checkpoint

    cdef inline int check(self) except -1 nogil:
        if self.work >= self.reported + WORK_BETWEEN_CHECKS:
            with gil:
                self.report()
        return 0

    cdef int report(self) except -1:
        cost, self.reported = NANOSECONDS_PER_WORK * (self.work - self.reported), self.work
        PyErr_CheckSignals()
        self.checkpoint(cost)
        return 0
