"""G A G for the constraint matrices A of a semidefinite member, each by its cheapest formula."""

from dds._core.barriers.matrix.dense cimport LANES, Columns, add_lane_products, put, set_lane
from dds._core.kernels.matrices cimport Shape, multiply, sandwich_packed
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.simd cimport vectorized
from dds._core.kernels.vectors cimport clear, combine, copy

# The cost of a flop outside BLAS's products, where one inside costs 1.
cdef double VECTOR_FLOP = 3.0
cdef double GATHERED_FLOP = 6.0


cdef enum Formula:
    SAMPLED         # the terms of its cover, at each position that is needed
    MULTIPLIED      # those terms multiplied out
    DENSE           # two products of matrices


cdef struct Constraints:
    Cover* cover
    int* formula        # by rank
    double* vectors     # the leading columns are sign a a', with a here
    double* signs
    double* halfway     # P'a
    double* images      # G a


cdef struct Imaging:
    Shape shape
    const double* weight    # G
    const Columns* columns
    const Constraints* constraints


cdef Formula cheapest_formula(double n, const Columns* columns, const Cover* cover,
                              int rank) noexcept:
    cdef double terms = cover.size[rank], positions = columns.needed[rank]
    cdef double entries = columns.start[rank + 1] - columns.start[rank]
    cdef double forming = VECTOR_FLOP * 2.0 * (n + 16) * entries
    cdef double sampled = terms * (VECTOR_FLOP * 4.0 * positions + GATHERED_FLOP * 4.0 * n)
    cdef double multiplied = (2.0 * terms + 8.0) * n * n + GATHERED_FLOP * 4.0 * positions
    if (3.0 * n + 40.0) * n * n < forming + min(sampled, multiplied):
        return DENSE
    return SAMPLED if sampled < multiplied else MULTIPLIED


cdef Constraints* study_constraints(const Columns* columns, int n, const int* start,
                                    const int* rows, const double* values, int* counts,
                                    Arena arena) except NULL:
    """The source is B by columns, as it was given. `counts` is n zeros, and is left so."""
    cdef Constraints* found = <Constraints*>arena.take(1, sizeof(Constraints))
    cdef Py_ssize_t j, rank
    found.cover = find_cover(columns, n, counts, arena)
    found.formula = arena.ints(columns.count)
    found.signs = arena.reals((3 * <Py_ssize_t>n + 1) * columns.leading)
    found.vectors = found.signs + columns.leading
    found.halfway = found.vectors + <Py_ssize_t>n * columns.leading
    found.images = found.halfway + <Py_ssize_t>n * columns.leading
    for rank in range(columns.leading):
        j = columns.original[rank]
        found.signs[rank] = rank_one_factor(
            n, start[j + 1] - start[j], rows + start[j], values + start[j], found.vectors + n * rank
        )
        found.formula[rank], found.cover.size[rank] = SAMPLED, 1
    for rank in range(columns.leading, columns.count):
        found.formula[rank] = cheapest_formula(n, columns, found.cover, rank)
    return found


cdef void multiply_rank_ones(Imaging of, const double* factor, const double* turned, double* work,
                             double* out) noexcept nogil:
    """<aa', G bb' G> is the square of a'Gb. These come in tiles that fit `work`.

    G goes by its factors, since a'Ga is often far below the rounding of G.
    """
    cdef int n = of.shape.order, leading = of.columns.leading, tiles = (leading + n - 1) // n
    cdef int i, j, row, column, height, width
    cdef const double* signs = of.constraints.signs
    cdef double inner
    cdef double* halfway = of.constraints.halfway
    multiply(1, "NN", n, leading, n, 1.0, turned, n, of.constraints.vectors, n, 0.0, halfway, n)
    multiply(1, "NN", n, leading, n, 1.0, factor, n, halfway, n, 0.0, of.constraints.images, n)
    for column in range(tiles):
        width = min(n, leading - column * n)
        for row in range(column, tiles):
            height = min(n, leading - row * n)
            multiply(1, "CN", height, width, n, 1.0, halfway + <Py_ssize_t>row * n * n, n,
                     halfway + <Py_ssize_t>column * n * n, n, 0.0, work, n)
            for j in range(width):
                for i in range(j if row == column else 0, height):
                    inner = work[i + j * n] * work[i + j * n]
                    inner *= signs[row * n + i] * signs[column * n + j]
                    put(of.columns, row * n + i, column * n + j, inner, out)


cdef const double* form_term(Imaging of, int rank, int term, double* right) noexcept nogil:
    """Write the r of one term of a column's cover, and return its l."""
    cdef const Cover* cover = of.constraints.cover
    cdef Py_ssize_t entry, at, n = of.shape.order, first = cover.term_start[rank] + term
    cdef const double* vector = of.constraints.images + n * rank
    if rank < of.columns.leading:
        combine(n, 0.5 * of.constraints.signs[rank], vector, 0.0, vector, right)
        return vector
    clear(n, right)
    for entry in range(cover.entry_start[first], cover.entry_start[first + 1]):
        at = of.columns.position[entry]
        vector = of.weight + n * (cover.first[at] + cover.second[at] - cover.pivot[first])
        combine(n, 0.5 * cover.weight[at] * of.columns.value[entry], vector, 1.0, right, right)
    return of.weight + n * cover.pivot[first]


cdef vectorized sample_lanes(const Cover* cover, int positions, const double* left,
                             const double* right, bint adds, double* panel) noexcept nogil:
    cdef Py_ssize_t at, p, q
    for at in range(positions):
        p, q = LANES * cover.first[at], LANES * cover.second[at]
        add_lane_products(panel + LANES * at, adds, cover.weight[at], left + p, right + q,
                          left + q, right + p)


cdef void sample_images(Imaging of, int first, int lanes, double* work,
                        double* panel) noexcept nogil:
    """The sampled ones among these columns, a term of each at a time. Other lanes are lost."""
    cdef const Cover* cover = of.constraints.cover
    cdef Py_ssize_t n = of.shape.order
    cdef double* left = work + n
    cdef double* right = left + LANES * n
    cdef int[LANES] terms
    cdef int lane, term, most = 0
    for lane in range(LANES):
        terms[lane] = 0
        if lane < lanes and of.constraints.formula[first + lane] == SAMPLED:
            terms[lane] = cover.size[first + lane]
        most = max(most, terms[lane])
    for term in range(most):
        for lane in range(LANES):
            if term < terms[lane]:
                set_lane(n, form_term(of, first + lane, term, work), lane, left)
                set_lane(n, work, lane, right)
            elif term == terms[lane]:
                clear(n, work)
                set_lane(n, work, lane, left)
                set_lane(n, work, lane, right)
        sample_lanes(cover, of.columns.needed[first], left, right, term > 0, panel)


cdef void whole_image(Imaging of, int rank, double* packed, double** work,
                      double* out) noexcept nogil:
    """By products of matrices. `out` is a lane of the panel."""
    cdef const Cover* cover = of.constraints.cover
    cdef Py_ssize_t at, p, q, n = of.shape.order
    cdef double* whole = work[2]
    if of.constraints.formula[rank] == DENSE:
        clear(of.shape.packed, packed)
        for at in range(of.columns.start[rank], of.columns.start[rank + 1]):
            packed[of.columns.row[of.columns.position[at]]] = of.columns.value[at]
        sandwich_packed(of.shape, False, of.weight, packed, whole, work[0])
        for at in range(of.columns.needed[rank]):
            out[LANES * at] = cover.weight[at] * whole[cover.second[at] + n * cover.first[at]]
        return
    for at in range(cover.size[rank]):
        copy(n, form_term(of, rank, at, work[1] + n * at), work[0] + n * at)
    multiply(1, "NC", n, n, cover.size[rank], 1.0, work[0], n, work[1], n, 0.0, whole, n)
    for at in range(of.columns.needed[rank]):
        p, q = cover.first[at], cover.second[at]
        out[LANES * at] = cover.weight[at] * (whole[p + q * n] + whole[q + p * n])
