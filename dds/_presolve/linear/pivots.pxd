from dds._presolve.linear.matrix cimport Entry
from dds._presolve.linear.workspace cimport Workspace

# Estimate `w.units`, once: the column factors of a geometric scaling.
cdef int estimate_units(Workspace w) except -1 nogil
# Whether, in those units, an entry is large enough in its row to eliminate its column with.
cdef bint is_safe_pivot(Workspace w, int row, int column, double entry) except -1 nogil
# Whether the pivot is safe, and the column's other rows stay near the sizes that they began with.
cdef bint is_safe_elimination(Workspace w, int column, Entry pivot) except -1 nogil
