# The threads of a solve. A `Team` is in force in the thread that entered it, and kernels find it
# there. Work is split by member and summed in the members' order, so the bits repeat.

ctypedef void (*Job)(void* data, int member, int members) noexcept nogil
ctypedef double (*Span)(void* data, Py_ssize_t first, Py_ssize_t last) noexcept nogil

cdef extern from "kernels/team.h" nogil:
    enum:
        MOST_MEMBERS "DDS_MOST_MEMBERS"
    # What a member wrote before it published a flag, others see once they have awaited it.
    void publish "dds_publish"(int* flag, int value)
    int read_flag "dds_read"(const int* flag)
    void await_flag "dds_await"(const int* flag, int value)
    # The counter's value, which no other member gets.
    int draw "dds_draw"(int* counter)

cpdef int team_size() noexcept nogil
# Call `job` for every member and wait, or just for one if its `work`, in nanoseconds, is too little
# to share. Returns the number of members. A job must not take the GIL, nor wait for a member to
# begin.
cdef int share(Job job, void* data, double work) noexcept nogil
# Split a range whose items take `each` nanoseconds, and return the sum or the largest of the parts.
cdef double spread(Span span, void* data, Py_ssize_t first, Py_ssize_t last,
                   double each) noexcept nogil
cdef double spread_max(Span span, void* data, Py_ssize_t first, Py_ssize_t last,
                       double each) noexcept nogil
# Room for `size` numbers for each member but the first, until the next call; NULL for no team.
cdef double* team_scratch(Py_ssize_t size) noexcept nogil
# False if the core's BLAS found no room for a buffer. Then `dgemm` and `dsyrk` are plain loops, and
# whatever needs more must first call `require_blas`, which raises MemoryError.
cdef bint may_call_blas() noexcept nogil
cdef int require_blas() except -1


cdef inline Py_ssize_t cut(Py_ssize_t first, Py_ssize_t last, int member,
                           int members) noexcept nogil:
    """Where a member's part of a range begins."""
    return last if member == members else first + ((last - first) * member // members & ~7)
