from dds._presolve.linear.workspace cimport Workspace

# Bound the multipliers of the rows, and fix the columns whose reduced cost then has one sign.
cdef int fix_by_dual_bounds(Workspace w) except -1 nogil
# Bound the columns by the rows, and drop the inequalities that then always hold.
cdef int drop_implied_rows(Workspace w) except -1 nogil
