# The part of CHOLMOD's C API in use: orderings, and their analysis.

cdef extern from "cholmod.h" nogil:
    enum:
        CHOLMOD_PATTERN
        CHOLMOD_GIVEN
        CHOLMOD_INT
        CHOLMOD_DOUBLE

    struct cholmod_method_struct:
        double prune_dense

    ctypedef struct cholmod_common:
        int status
        int print
        cholmod_method_struct* method

    ctypedef struct cholmod_sparse:
        size_t nrow
        size_t ncol
        size_t nzmax
        void* p
        void* i
        int stype
        int itype
        int xtype
        int dtype
        int packed

    int cholmod_start(cholmod_common*)
    int cholmod_finish(cholmod_common*)
    int cholmod_amd(cholmod_sparse*, int* subset, size_t count, int* order, cholmod_common*)
    int cholmod_camd(cholmod_sparse*, int* subset, size_t count, int* stages, int* order,
                     cholmod_common*)
    int cholmod_colamd(cholmod_sparse*, int* subset, size_t count, int postorder, int* order,
                       cholmod_common*)
    int cholmod_analyze_ordering(
        cholmod_sparse*, int ordering, int* order, int* subset, size_t count, int* parent,
        int* post, int* counts, int* first, int* level, cholmod_common*)
