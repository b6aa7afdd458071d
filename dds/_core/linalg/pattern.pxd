from dds._core.linalg.cholmod cimport Index, Session, cholmod_factor, cholmod_sparse
from dds._core.linalg.terms cimport Terms
from dds._core.kernels.memory cimport Arena


cdef class Pattern:
    # The upper triangle of the matrix that a treatment of the terms gives, before ordering.
    # Kept terms are numbered after the unknowns.
    cdef readonly Terms terms
    cdef readonly object treatment
    cdef readonly Py_ssize_t size, entries, kept
    cdef Session session
    cdef cholmod_sparse matrix
    cdef Arena arena

    cdef int grow(self, Py_ssize_t needed) except -1 nogil


cdef class Ordering:
    cdef readonly Pattern pattern
    cdef readonly double flops, factor_entries
    cdef cholmod_factor* symbolic
