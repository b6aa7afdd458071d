cimport cython

from dds.io._text.words cimport Word

cdef enum:
    MAX_WORDS = 16


@cython.final
cdef class Lines:
    # The lines of an MPS file that are neither blank nor comments, one at a time.
    cdef bytes text
    cdef const char* start  # of the current line
    cdef const char* stop  # of the current line
    cdef const char* following
    cdef const char* end
    cdef Py_ssize_t number
    cdef Word[MAX_WORDS] words
    cdef int count  # MAX_WORDS also when there are more

    cdef bint advance(self) noexcept nogil
    cdef Py_ssize_t indent(self) noexcept nogil
    cdef bint split_by_columns(self) noexcept nogil
