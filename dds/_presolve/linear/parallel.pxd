from dds._presolve.linear.workspace cimport Workspace

cdef int merge_parallel_rows(Workspace w) except -1 nogil
# Duplicate columns, split free variables, and columns dominated by a multiple of themselves.
cdef int merge_parallel_columns(Workspace w) except -1 nogil
