# build: glue
"""A CHOLMOD session: settings, and failures turned into exceptions."""

import threading

cdef extern from *:
    """
    #include <stdlib.h>
    /* METIS seeds and draws from the C library's generator, which belongs to the host. */
    static char dds_random_state[128];
    #define dds_borrow_random() initstate(1, dds_random_state, sizeof dds_random_state)
    """
    char* borrow_random "dds_borrow_random"() nogil
    char* setstate(char* state) nogil

cdef extern from "linalg/serial_loops.h" nogil:
    void run_loops_in_place "dds_run_loops_in_place"(bint wanted)

# Two orderings at once would share that generator, and neither would repeat.
cdef object METIS_LOCK = threading.Lock()


cdef class Session:
    def __cinit__(self):
        cholmod_l_start(&self.common)
        self.common.print = 0
        self.common.nmethods = 1
        self.common.final_ll = False
        self.common.quick_return_if_not_posdef = True
        self.common.grow0 = 0.0
        self.common.grow2 = 0

    def __dealloc__(self):
        cholmod_l_finish(&self.common)

    cdef cholmod_factor* analyze(self, cholmod_sparse* matrix, int ordering,
                                 bint supernodal) except NULL:
        cdef cholmod_factor* symbolic
        cdef char* host_state
        self.common.method[0].ordering = ordering
        self.common.postorder = ordering != CHOLMOD_NATURAL
        self.common.supernodal = CHOLMOD_SUPERNODAL if supernodal else CHOLMOD_SIMPLICIAL
        if ordering == CHOLMOD_METIS:
            with METIS_LOCK, nogil:
                host_state = borrow_random()
                symbolic = cholmod_l_analyze(matrix, &self.common)
                setstate(host_state)
        else:
            with nogil:
                symbolic = cholmod_l_analyze(matrix, &self.common)
        if symbolic == NULL:
            raise MemoryError(f"CHOLMOD could not order the matrix (status {self.common.status})")
        return symbolic

    cdef void factorize(self, cholmod_sparse* matrix, cholmod_factor* factor) noexcept nogil:
        run_loops_in_place(True)
        cholmod_l_factorize(matrix, factor, &self.common)
        run_loops_in_place(False)

    cdef cholmod_sparse* checked(self, cholmod_sparse* matrix) except NULL:
        if matrix == NULL:
            raise MemoryError("CHOLMOD could not allocate the Newton system's pattern")
        return matrix
