# The part of CHOLMOD's C API in use. Indices are 64-bit, so that no factor is too large for them.

cdef extern from "cholmod.h" nogil:
    ctypedef long Index "SuiteSparse_long"

    enum:
        CHOLMOD_OK
        CHOLMOD_PATTERN
        CHOLMOD_REAL
        CHOLMOD_NATURAL
        CHOLMOD_AMD
        CHOLMOD_METIS
        CHOLMOD_SIMPLICIAL
        CHOLMOD_SUPERNODAL
        CHOLMOD_LONG
        CHOLMOD_DOUBLE

    struct cholmod_method_struct:
        int ordering
        double prune_dense

    ctypedef struct cholmod_common:
        int status
        int print
        int nmethods
        int postorder
        int supernodal
        int final_ll
        int quick_return_if_not_posdef
        double grow0
        size_t grow2
        double fl
        double lnz
        cholmod_method_struct* method

    ctypedef struct cholmod_sparse:
        size_t nrow
        size_t ncol
        size_t nzmax
        void* p
        void* i
        void* nz
        void* x
        void* z
        int stype
        int itype
        int xtype
        int dtype
        int sorted
        int packed

    ctypedef struct cholmod_factor:
        size_t n
        size_t minor
        void* Perm
        void* ColCount
        void* p
        void* i
        void* x
        void* nz
        size_t nsuper
        size_t xsize
        size_t maxcsize
        void* super
        void* pi
        void* px
        void* s
        int ordering

    int cholmod_l_start(cholmod_common*)
    int cholmod_l_finish(cholmod_common*)
    int cholmod_l_free_sparse(cholmod_sparse**, cholmod_common*)
    int cholmod_l_free_factor(cholmod_factor**, cholmod_common*)
    cholmod_sparse* cholmod_l_ptranspose(
        cholmod_sparse*, int values, Index* perm, Index* subset, size_t count, cholmod_common*)
    cholmod_sparse* cholmod_l_transpose(cholmod_sparse*, int values, cholmod_common*)
    cholmod_factor* cholmod_l_analyze(cholmod_sparse*, cholmod_common*)
    int cholmod_l_factorize(cholmod_sparse*, cholmod_factor*, cholmod_common*)


cdef class Session:
    # CHOLMOD's settings and workspace, for the objects of one Newton system.
    cdef cholmod_common common

    cdef cholmod_factor* analyze(self, cholmod_sparse* matrix, int ordering,
                                 bint supernodal) except NULL
    cdef void factorize(self, cholmod_sparse* matrix, cholmod_factor* factor) noexcept nogil
    cdef cholmod_sparse* checked(self, cholmod_sparse* matrix) except NULL
