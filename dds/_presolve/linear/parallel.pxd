from libc.stdint cimport uint64_t

from dds._presolve.linear.workspace cimport Workspace

cdef int merge_parallel_rows(Workspace w) except -1 nogil
# Duplicate columns, split free variables, and columns dominated by a multiple of themselves.
cdef int merge_parallel_columns(Workspace w) except -1 nogil


cdef inline uint64_t mixed(uint64_t bits) noexcept nogil:
    bits *= 0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 32)) * 0xD6E8FEB86659FD93ULL
