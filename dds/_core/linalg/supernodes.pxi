"""How the signed factor is stored.

First come the leaves: short columns that nothing updates, as most of an LP's are. They are read
from the matrix itself, with their diagonal entry as the pivot. The other columns are dense panels
of L S L', where S holds the signs. The order is

    leaves | the subtrees of each group in turn | the top of the tree

with one group for each thread.
"""

cdef extern from "linalg/tiles.h" nogil:
    enum:
        TILE_ROWS "DDS_TILE_ROWS"
    void subtract_product "dds_subtract_product"(
        long m, long n, long k, const double* a, long lda, const double* w, long ldw,
        const int* place, double* target, long ldt)
    void finish_column "dds_finish_column"(
        long m, long j, double* panel, long ld, const double* w, double factor)
    void subtract_image "dds_subtract_image"(
        long m, long n, const double* a, long lda, const double* x, double* y,
        const double* other_x, double* other_y)
    void subtract_dots "dds_subtract_dots"(
        long m, long n, const double* a, long lda, double* x, const double* y, double* other_x,
        const double* other_y)

cdef enum:
    # Wider supernodes are cut into panels, which bounds the buffers and gives threads a pipeline.
    WIDEST_PANEL = 192
    # A longer column is worth the tiles' kernels, and so a panel of its own.
    LONGEST_LEAF = 32
    # Narrow updates that cover much of a panel are gathered, this many columns at a time.
    PACKED_COLUMNS = 64
    # BLAS forms a scattered update this many rows at a time.
    BUFFERED_ROWS = 512


cdef struct Panel:
    int width
    int height
    int* row            # ascending; its own columns come first
    double* entry       # by columns, with the inverse of each diagonal entry in its place


cdef struct Update:
    # The rows of an earlier panel that are columns of this one.
    int source
    int first
    int count


cdef struct Visit:
    # A leaf's entry in a row.
    int leaf
    int at


cdef struct Group:
    int first_panel, first_column
    int first_leaf      # of those below its panels
    int first_spare     # of its share of those right below the top


cdef struct Scratch:
    # One thread's.
    int* place          # of each row in the panel at hand
    int* places         # of an update's rows
    double* signed_rows
    double* packed
    double* buffer
    double* gathered    # twice the tallest panel
    double* vectors[2]  # private right-hand sides


cdef struct Supernodes:
    Py_ssize_t size, leaves, stored
    double flops
    const int* start
    const int* index
    const double* values
    const double* diagonal
    const double* sign
    double* inverse_pivots

    int panel_count, tallest, widest
    Panel* panels
    int* update_start   # by panel
    Update* updates
    int* visit_start    # by column, less `leaves`
    Visit* visits
    int* ascending      # 0, 1, 2, ...

    int group_count, task_count
    Group* groups       # and one more, where the top begins
    int* task_start     # the first panel of each subtree, then each panel of the top
    Scratch* scratch    # by group

    # Of the factorization under way.
    Lift lift
    double* terms       # by column: the size of what has gone into its pivot
    int* is_factored    # by panel: the number of the factorization that last did it
    int round, next_task, has_failed, is_given_up
