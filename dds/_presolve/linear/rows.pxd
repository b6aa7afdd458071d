from dds._presolve.linear.ranges cimport Activity
from dds._presolve.linear.workspace cimport Workspace

# Open each side that `activity` cannot pass, and remove the row if that leaves none.
cdef void drop_idle_sides(Workspace w, int row, const Activity* activity) noexcept nogil
# Empty, forcing, redundant and singleton rows.
cdef int reduce_row(Workspace w, int row) except -1 nogil
# After a conflict, leave only its row, with the columns fixed where it comes closest to holding.
cdef int keep_evidence(Workspace w) except -1 nogil
