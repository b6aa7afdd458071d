from dds._presolve.linear.workspace cimport Workspace

# Give the sides, bounds and costs that look like rounding errors the size of their surroundings.
cdef int allow_for_noise(Workspace w) except -1 nogil
