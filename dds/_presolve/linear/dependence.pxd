from dds._presolve.linear.workspace cimport Workspace

# Remove equations that follow from others, as far as a bounded elimination finds them.
cdef int remove_dependent_equations(Workspace w) except -1 nogil
