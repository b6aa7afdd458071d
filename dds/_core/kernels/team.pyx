"""The threads of a solve. They start with the first job that is worth sharing."""

from libc.stdlib cimport free, malloc

import threading

include "blas_buffers.pxi"

cdef extern from "kernels/team_members.h" nogil:
    enum:
        MOST_SETTERS "DDS_MOST_SETTERS"
    ctypedef void (*Setter "dds_setter")(int threads) noexcept
    ctypedef struct dds_team:
        int size
        double* scratch
        long scratch_size
        int setter_count
        Setter* setters
    dds_team* current "dds_current_team"
    void dds_share(dds_team* team, Job job, void* data)
    void dds_dismiss(dds_team* team)

# Handing out a job, and moving its data between caches, takes about a tenth of this.
cdef double LEAST_SHARED_WORK = 3e4

cdef object of_thread = threading.local()


cpdef int team_size() noexcept nogil:
    return 1 if current == NULL else current.size


cdef int share(Job job, void* data, double work) noexcept nogil:
    if work < LEAST_SHARED_WORK or team_size() == 1:
        job(data, 0, 1)
        return 1
    dds_share(current, job, data)
    return current.size


cdef struct Spread:
    Span span
    void* data
    Py_ssize_t first, last
    double* parts


cdef void do_part(void* data, int member, int members) noexcept nogil:
    cdef Spread* whole = <Spread*>data
    whole.parts[member] = whole.span(whole.data, cut(whole.first, whole.last, member, members),
                                     cut(whole.first, whole.last, member + 1, members))


cdef inline double gather(Span span, void* data, Py_ssize_t first, Py_ssize_t last, double each,
                          bint is_max) noexcept nogil:
    cdef double[MOST_MEMBERS] parts
    cdef Spread whole = Spread(span, data, first, last, &parts[0])
    cdef int k
    for k in range(1, share(do_part, &whole, each * (last - first))):
        parts[0] = max(parts[0], parts[k]) if is_max else parts[0] + parts[k]
    return parts[0]


cdef double spread(Span span, void* data, Py_ssize_t first, Py_ssize_t last,
                   double each) noexcept nogil:
    if each * (last - first) < LEAST_SHARED_WORK:
        return span(data, first, last)
    return gather(span, data, first, last, each, False)


cdef double spread_max(Span span, void* data, Py_ssize_t first, Py_ssize_t last,
                       double each) noexcept nogil:
    if each * (last - first) < LEAST_SHARED_WORK:
        return span(data, first, last)
    return gather(span, data, first, last, each, True)


cdef double* team_scratch(Py_ssize_t size) noexcept nogil:
    if team_size() == 1:
        return NULL
    if size > current.scratch_size:
        free(current.scratch)
        current.scratch = <double*>malloc(size * (current.size - 1) * sizeof(double))
        current.scratch_size = 0 if current.scratch == NULL else size
    return current.scratch


cdef list entered_teams():
    """Those of this thread."""
    return of_thread.__dict__.setdefault("teams", [])


cdef class Team:
    cdef dds_team team

    def __init__(self, int size, blas_setters=()):
        """Each new thread passes 1 to the C functions at the addresses `blas_setters`."""
        self.team.size = min(size, MOST_MEMBERS)
        for address in blas_setters[:MOST_SETTERS]:
            self.team.setters[self.team.setter_count] = <Setter><size_t>address
            self.team.setter_count += 1

    def __dealloc__(self):
        free(self.team.scratch)

    def __enter__(self):
        global current, callers
        self.team.size = threads_with_buffers(self.team.size)
        callers += self.team.size
        current = &self.team
        entered_teams().append(self)

    def __exit__(self, *_):
        global current, callers
        callers -= self.team.size
        # Solves whose callbacks switch greenlets end in any order.
        cdef list teams = entered_teams()
        teams.remove(self)
        current = &(<Team>teams[len(teams) - 1]).team if teams else NULL
        with nogil:
            dds_dismiss(&self.team)
