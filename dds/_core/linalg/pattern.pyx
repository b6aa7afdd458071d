"""The sparsity pattern of the Newton system, and its fill-reducing orderings."""

cimport cython
from libc.stdlib cimport free, realloc

from dds._core.linalg.cholmod cimport (
    CHOLMOD_AMD,
    CHOLMOD_DOUBLE,
    CHOLMOD_LONG,
    CHOLMOD_METIS,
    CHOLMOD_NATURAL,
    CHOLMOD_PATTERN,
    Index,
    Session,
    cholmod_l_free_factor,
)
from dds._core.linalg.terms cimport ASSEMBLED, CLIQUE, KEPT, PANEL, Terms
from dds._core.kernels.memory cimport Arena, ints_of, require_memory
from dds._core.kernels.sparse cimport Rows

# The pattern, its ordering's workspace, its permuted copy and the values.
cdef double BYTES_PER_ENTRY = 56.0


cdef class Pattern:
    def __init__(self, Session session, Terms terms, treatment, double expected_entries=0):
        require_memory(BYTES_PER_ENTRY * expected_entries, "the Newton system's matrix")
        cdef const int* kind = ints_of(treatment)
        cdef Rows rows = terms.rows
        cdef Arena scratch = Arena()
        cdef Py_ssize_t n = terms.size, filled = 0, k, j, p, q, i
        cdef int* column_end = scratch.ints(n + 2)
        cdef int* holder = scratch.ints(rows.start[rows.count])
        cdef int* seen = scratch.ints(n)
        cdef int* in_panel = scratch.ints(n)
        cdef int* panel = scratch.ints(n)
        cdef Py_ssize_t panel_size = 0
        cdef Index* start
        cdef Index* index
        self.session = session
        self.terms = terms
        self.treatment = treatment
        self.arena = Arena()
        for k in range(rows.count):
            self.kept += kind[k] == KEPT
        self.size = n + self.kept
        start = <Index*>self.arena.take(self.size + 1, sizeof(Index))

        with nogil:
            for k in range(rows.count):
                if kind[k] == PANEL:
                    for p in range(rows.start[k], rows.start[k + 1]):
                        in_panel[rows.index[p]] = True
                elif links_columns(rows, kind, k):
                    for p in range(rows.start[k], rows.start[k + 1]):
                        column_end[rows.index[p] + 2] += 1
            for j in range(n):
                column_end[j + 2] += column_end[j + 1]
            for k in range(rows.count):
                if links_columns(rows, kind, k):
                    for p in range(rows.start[k], rows.start[k + 1]):
                        holder[column_end[rows.index[p] + 1]] = k
                        column_end[rows.index[p] + 1] += 1

            for j in range(n):
                self.grow(filled + j + 1)
                index = <Index*>self.matrix.i
                if in_panel[j]:
                    for p in range(panel_size):
                        seen[panel[p]] = j + 1
                        index[filled + p] = panel[p]
                    filled += panel_size
                    panel[panel_size] = j
                    panel_size += 1
                for q in range(column_end[j], column_end[j + 1]):
                    k = holder[q]
                    for p in range(rows.start[k], rows.start[k + 1]):
                        i = rows.index[p]
                        index[filled] = i
                        filled += (i < j) & (seen[i] != j + 1)
                        seen[i] = j + 1
                index[filled] = j
                filled += 1
                start[j + 1] = filled
            j = n
            for k in range(rows.count):
                if kind[k] == KEPT:
                    self.grow(filled + n + 1)
                    index = <Index*>self.matrix.i
                    for p in range(rows.start[k], rows.start[k + 1]):
                        index[filled] = rows.index[p]
                        filled += 1
                    index[filled] = j
                    filled += 1
                    j += 1
                    start[j] = filled
            self.grow(1)

        self.entries = filled
        self.matrix.nrow = self.matrix.ncol = self.size
        self.matrix.p = start
        self.matrix.stype = 1
        self.matrix.itype = CHOLMOD_LONG
        self.matrix.xtype = CHOLMOD_PATTERN
        self.matrix.dtype = CHOLMOD_DOUBLE
        self.matrix.packed = True

    def __dealloc__(self):
        free(self.matrix.i)

    cdef int grow(self, Py_ssize_t needed) except -1 nogil:
        cdef void* grown
        if needed > <Py_ssize_t>self.matrix.nzmax:
            with gil:
                require_memory(BYTES_PER_ENTRY * needed, "the Newton system's matrix")
                grown = realloc(self.matrix.i, (2 * needed + 4096) * sizeof(Index))
                if grown == NULL:
                    raise MemoryError("the Newton system's matrix does not fit in memory")
            self.matrix.i = grown
            self.matrix.nzmax = 2 * needed + 4096
        return 0


cdef inline bint links_columns(Rows rows, const int* kind, Py_ssize_t k) noexcept nogil:
    return (kind[k] == ASSEMBLED or kind[k] == CLIQUE) and rows.start[k + 1] - rows.start[k] > 1


@cython.no_gc_clear
cdef class Ordering:
    def __init__(self, Pattern pattern, str method):
        """`method` is "natural", "amd" or "metis"."""
        self.pattern = pattern
        self.symbolic = pattern.session.analyze(
            &pattern.matrix,
            CHOLMOD_AMD if method == "amd" else
            CHOLMOD_METIS if method == "metis" else CHOLMOD_NATURAL,
            False)
        self.flops = pattern.session.common.fl
        self.factor_entries = pattern.session.common.lnz

    def __dealloc__(self):
        if self.symbolic != NULL:
            cholmod_l_free_factor(&self.symbolic, &self.pattern.session.common)
