from dds._presolve.linear.workspace cimport Workspace

# Row `target` += factor * the equation `source`.
cdef int add_equation(Workspace w, int target, int source, double factor) except -1 nogil
# A column with one entry: fold it into the sides of its row.
cdef int reduce_singleton(Workspace w, int column) except -1 nogil
# An equation with two entries: eliminate one of its columns.
cdef int substitute_doubleton(Workspace w, int row) except -1 nogil
# Eliminate the columns whose bounds are implied, where that adds no nonzeros.
cdef int substitute_free_columns(Workspace w) except -1 nogil
