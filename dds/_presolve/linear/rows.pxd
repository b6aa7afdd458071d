from dds._presolve.linear.workspace cimport Workspace

# Empty, forcing, redundant and singleton rows.
cdef int reduce_row(Workspace w, int row) except -1 nogil
# After a conflict, remove all but its evidence.
cdef int keep_evidence(Workspace w) except -1 nogil
