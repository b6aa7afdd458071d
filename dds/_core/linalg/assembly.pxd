from dds._core.linalg.factor cimport Factor
from dds._core.linalg.terms cimport Terms
from dds._core.kernels.memory cimport Arena


cdef struct Visit:
    # One term's entries on the stored side of one column; the column's own is at one end.
    int first
    int last
    int term


cdef struct Clique:
    void* block     # NULL for the panel
    Py_ssize_t member
    Py_ssize_t size
    const int* index


cdef class Assembly:
    cdef Arena arena
    cdef Terms terms
    cdef Factor factor
    cdef int* visit_start
    cdef Visit* visits
    cdef double* column
    cdef long* diagonal         # where each diagonal entry is stored

    cdef Py_ssize_t kept
    cdef int* kept_term
    cdef int* kept_node
    cdef long* kept_slot

    cdef Py_ssize_t cliques, panel_terms
    cdef Clique* clique
    cdef int* panel_term
    cdef int* local             # each column's place in the panel
    cdef double* panel
    cdef double* dense

    cdef int list_visits(self, const int* kind) except -1
    cdef int list_kept(self, const int* kind) except -1
    cdef int list_cliques(self, const int* kind) except -1
    cdef int prepare_blocks(self) except -1
    # Fill the factor's matrix from the terms' current weights.
    cdef void assemble(self) noexcept nogil
    cdef void add_terms(self) noexcept nogil
    cdef void form_panel(self, Clique clique) noexcept nogil
    cdef void add_clique(self, Clique clique) noexcept nogil
