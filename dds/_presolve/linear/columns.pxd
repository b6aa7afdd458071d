from dds._presolve.linear.ranges cimport Range
from dds._presolve.linear.workspace cimport Workspace

# Remove a column at the point `value`. Its multiplier is kept to the sign of `side`, if that is
# LOWER or UPPER, and is free if it is -1.
cdef int fix_column(Workspace w, int column, Range value, int side) except -1 nogil
# Remove a column at the point of its bounds that is nearest to zero.
cdef int fix_near_zero(Workspace w, int column) except -1 nogil
# Fix a column that loses nothing by moving to `side`, if that is safe. True if it was.
cdef bint fix_dominated(Workspace w, int column, int side, bint is_strict) except -1 nogil
# Fixed, empty and one-directional columns.
cdef int reduce_column(Workspace w, int column) except -1 nogil
