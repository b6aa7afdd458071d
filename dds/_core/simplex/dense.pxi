"""The last pivots, of a matrix that has filled in. Each is the largest of its row."""

from libc.math cimport fabs
from libc.string cimport memset

from dds._core.kernels.lapack cimport dgemm
from dds._core.kernels.memory cimport require_memory
from dds._core.kernels.vectors cimport combine

# Pivots that are applied to the other rows in one product.
cdef int PANEL = 32
# Multiplications that BLAS does in the time of a unit of work.
cdef double PRODUCTS_PER_WORK = 30


cdef struct Block:
    # By rows. Multipliers take the places of the entries that they eliminate.
    double* values
    Py_ssize_t height, width
    int* rows
    int* candidates
    int rank            # the first rows and columns, which hold the pivots
    int open            # the rows from here on had no pivot


cdef int eliminate_densely(Elimination e, const Line* rows, int height, int width) except -1 nogil:
    cdef Block block
    cdef int first
    with gil:
        require_memory(32.0 * height * width, "the factorization of a basis")
    load_block(e, &block, rows, height, width)
    cdef double* multipliers = <double*>e.pool.take(sizeof(double) * PANEL * height)
    while block.rank < min(block.open, width):
        first = block.rank
        while block.rank < min(block.open, width, first + PANEL):
            apply_pivots(&block, block.rank, first, width)
            take_largest(e, &block)
        update_rest(&block, first, multipliers)
        e.meter.work += PANEL / PRODUCTS_PER_WORK * (width - first) * (PANEL + block.open - first)
        e.meter.check()
    return record_block(e, &block)


cdef inline double* row_of(const Block* block, Py_ssize_t i) noexcept nogil:
    return block.values + i * block.width


cdef int load_block(Elimination e, Block* block, const Line* rows, int height,
                    int width) except -1 nogil:
    cdef int* places = e.pool.ints(e.count)
    cdef int i, k, p, filled = 0
    block[0] = Block(<double*>e.pool.zeros(sizeof(double) * height * width), height, width,
                     e.pool.ints(height), e.pool.ints(width), 0, 0)
    for k in range(e.count):
        if e.lengths[k]:
            block.candidates[filled], places[k] = k, filled
            filled += 1
    for i in range(e.m):
        if e.step_of_row[i] < 0 and rows[i].length:
            for p in range(rows[i].length):
                k = places[rows[i].entries[p].index]
                row_of(block, block.open)[k] = rows[i].entries[p].value
            block.rows[block.open] = i
            block.open += 1
    return 0


cdef void apply_pivots(Block* block, int i, int first, int end) noexcept nogil:
    """Eliminate from a row by the pivots from `first` on, in the columns before `end`."""
    cdef double* row = row_of(block, i)
    cdef const double* source
    cdef int k
    for k in range(first, block.rank):
        if row[k] != 0:
            source = row_of(block, k)
            row[k] /= source[k]
            combine(end - k - 1, 1.0, row + k + 1, -row[k], source + k + 1, row + k + 1)


cdef void update_rest(Block* block, int first, double* multipliers) noexcept nogil:
    """Apply the pivots from `first` on to all open rows."""
    cdef int i, k, rank = block.rank, stride = block.width
    cdef int width = stride - rank, height = block.open - rank, depth = rank - first
    cdef double one = 1, minus_one = -1
    for i in range(height):
        apply_pivots(block, rank + i, first, rank)
        for k in range(first, rank):
            multipliers[<Py_ssize_t>(k - first) * height + i] = row_of(block, rank + i)[k]
    if width and height and depth:
        dgemm("N", "T", &width, &height, &depth, &minus_one, row_of(block, first) + rank, &stride,
              multipliers, &height, &one, row_of(block, rank) + rank, &stride)


cdef void take_largest(Elimination e, Block* block) noexcept nogil:
    """Make a pivot of the next row's largest entry, or else set that row aside."""
    cdef double* row = row_of(block, block.rank)
    cdef double* other
    cdef double size, peak = 0
    cdef int i, k, best = -1, rank = block.rank
    for k in range(rank, block.width):
        size = fabs(row[k]) * e.weight(block.candidates[k])
        if size > peak and fabs(row[k]) >= e.rule.least:
            best, peak = k, size
    if best < 0:
        memset(row + rank, 0, (block.width - rank) * sizeof(double))
        block.open -= 1
        other = row_of(block, block.open)
        for k in range(block.width):
            row[k], other[k] = other[k], row[k]
        block.rows[rank], block.rows[block.open] = block.rows[block.open], block.rows[rank]
        return
    for i in range(block.open):
        row = row_of(block, i)
        row[rank], row[best] = row[best], row[rank]
    block.candidates[rank], block.candidates[best] = block.candidates[best], block.candidates[rank]
    block.rank += 1


cdef int record_block(Elimination e, const Block* block) except -1 nogil:
    cdef Pivot* pivots = e.pivots + e.rank
    cdef const double* row
    cdef int i, k
    for k in range(block.rank):
        row = row_of(block, k)
        e.record(block.rows[k], block.candidates[k], row[k])
        pivots[k].multipliers = Line(e.pool.entries(block.height - k - 1), 0, 0)
        pivots[k].rest = Line(e.pool.entries(block.width - k - 1), 0, 0)
        for i in range(k + 1, block.width):
            if fabs(row[i]) > CANCELLED * fabs(row[k]):
                put(&pivots[k].rest, block.candidates[i], row[i])
    for i in range(block.height):
        row = row_of(block, i)
        for k in range(min(i, block.rank)):
            if row[k] != 0:
                put(&pivots[k].multipliers, block.rows[i], row[k])
    e.meter.work += <double>block.height * block.width
    return 0
