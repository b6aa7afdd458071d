from dds._presolve.linear.workspace cimport Workspace

# Write long rows as differences from similar rows, if that removes much of the matrix.
cdef int difference_rows(Workspace w) except -1 nogil
