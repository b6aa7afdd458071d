from dds._presolve.linear.workspace cimport Workspace

# Add multiples of equations to other linear rows, where that leaves fewer nonzeros.
cdef int cancel_nonzeros(Workspace w) except -1 nogil
