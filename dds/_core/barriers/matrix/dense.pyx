"""What the dense blocks share: B'HB from the images of the columns of B."""

from libc.stdlib cimport qsort

from dds._core.kernels.matrices cimport multiply
from dds._core.kernels.memory cimport ints_of, reals_of, require_memory
from dds._core.kernels.simd cimport vectorized
from dds._core.kernels.vectors cimport clear
from dds._core.kernels.watch cimport is_cut_short

# A member of so many rows is worth a look at the watch after each panel.
cdef int WATCHED_ROWS = 1000
# With this share of its entries B goes to BLAS, which meets this many images at once.
cdef double FULL_SHARE = 0.3
cdef int STRIP = 4 * LANES


cdef int compare_keys(const void* a, const void* b) noexcept nogil:
    cdef long long first = (<const long long*>a)[0], second = (<const long long*>b)[0]
    return (first > second) - (first < second)


cdef vectorized multiply_panel(const Columns* columns, int first, int lanes, const double* panel,
                               double* out) noexcept nogil:
    cdef double[LANES] sums
    cdef double* below[LANES]
    cdef Py_ssize_t rank, lane, entry, row, last = 0
    for lane in range(lanes):
        below[lane] = out + <Py_ssize_t>columns.original[first + lane] * columns.count
        last = max(last, columns.original[first + lane])
    for rank in range(max(first, columns.leading), columns.count):
        for lane in range(LANES):
            sums[lane] = 0.0
        for entry in range(columns.start[rank], columns.start[rank + 1]):
            add_lanes(
                sums, columns.value[entry], panel + <Py_ssize_t>LANES * columns.position[entry]
            )
        row = columns.original[rank]
        if row > last and lanes == LANES:
            for lane in range(LANES):
                below[lane][row] = sums[lane]
        else:
            for lane in range(min(lanes, rank - first + 1)):
                put(columns, rank, first + lane, sums[lane], out)


cdef int spread_out(Columns* columns, Arena arena) except -1:
    """Keep a full copy of the columns, if that pays."""
    cdef Py_ssize_t rank, entry, count = columns.count
    cdef Py_ssize_t positions = columns.needed[0] if count else 0
    columns.matrix = NULL
    if count < STRIP or columns.start[count] <= FULL_SHARE * positions * count:
        return 0
    require_memory(8.0 * (positions * (count + STRIP)), "a dense block's data")
    columns.matrix = arena.reals(positions * count)
    columns.strip = arena.reals(STRIP * (positions + count))
    for rank in range(count):
        for entry in range(columns.start[rank], columns.start[rank + 1]):
            columns.matrix[rank * positions + columns.position[entry]] = columns.value[entry]
    return 0


cdef void add_to_strip(const Columns* columns, int first, int lanes, const double* panel,
                       double* out) noexcept nogil:
    """As `multiply_panel`, once a strip of panels is there."""
    cdef Py_ssize_t at, rank, lane, positions = columns.needed[0]
    cdef int begin = first - first % STRIP, width = first + lanes - begin
    cdef double* products = columns.strip + STRIP * positions
    for at in range(columns.needed[begin]):
        for lane in range(LANES):
            columns.strip[STRIP * at + first - begin + lane] = (
                panel[LANES * at + lane] if lane < lanes and at < columns.needed[first + lane]
                else 0.0)
    if width < STRIP and first + lanes < columns.count:
        return
    multiply(1, "NN", width, columns.count - begin, columns.needed[begin], 1.0, columns.strip,
             STRIP, columns.matrix + begin * positions, positions, 0.0, products, STRIP)
    for rank in range(max(begin, columns.leading), columns.count):
        for lane in range(min(width, rank - begin + 1)):
            put(columns, rank, begin + lane, products[STRIP * (rank - begin) + lane], out)


cdef class DenseBlock(Block):
    cdef int set_members(self, starts) except -1:
        cdef Py_ssize_t k, longest = 0
        self.is_dense = self.has_inverse = True
        self.starts_array = starts
        self.starts = ints_of(starts)
        self.members = len(starts) - 1
        self.rows = self.starts[self.members]
        for k in range(self.members):
            longest = max(longest, self.starts[k + 1] - self.starts[k])
        self.arranged = <Columns*>self.arena.take(2 * self.members, sizeof(Columns))
        self.column_arenas = {}
        self.sampled = self.arena.reals(longest)
        self.column = self.arena.reals(longest)
        self.column_image = self.arena.reals(longest)
        self.position_of_row = self.arena.ints(longest)
        return 0

    cpdef object member_starts(self):
        return self.starts_array

    cpdef prepare_congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data):
        self.arrange(member, inverse, indptr, indices, data, NULL, Arena())

    cdef Columns* arrange(self, Py_ssize_t member, bint inverse, indptr, indices, data,
                          const int* is_leading, Arena arena) except NULL:
        cdef const int* source_start = ints_of(indptr)
        cdef const int* source_row = ints_of(indices)
        cdef const double* source_value = reals_of(data)
        cdef int count = len(indptr) - 1, entries = 0, positions = 0, j, rank, length, entry, at
        cdef Py_ssize_t most_positions = self.starts[member + 1] - self.starts[member]
        cdef long long* keys = <long long*>arena.take(count, sizeof(long long))
        cdef Columns columns
        columns.count, columns.leading, columns.detail = count, 0, NULL
        for j in range(count):
            length = source_start[j + 1] - source_start[j]
            if is_leading != NULL and is_leading[j]:
                keys[j] = j
                columns.leading += 1
            else:
                keys[j] = ((most_positions + 1 - length) << 31) + j
                entries += length
        qsort(keys, count, sizeof(long long), compare_keys)
        most_positions = min(most_positions, entries)
        require_memory(16.0 * entries + 8.0 * (LANES + 3) * most_positions, "a dense block's data")
        columns.original = arena.ints(3 * <Py_ssize_t>count + 1 + entries + most_positions)
        columns.needed = columns.original + count
        columns.start = columns.needed + count
        columns.position = columns.start + count + 1
        columns.row = columns.position + entries
        columns.value = arena.reals(entries)
        if most_positions > self.panel_positions or self.panel == NULL:
            panel_arena = Arena()
            self.panel = panel_arena.reals(LANES * most_positions)
            self.panel_arena, self.panel_positions = panel_arena, most_positions

        # Positions are numbered from the last column back. `position_of_row` counts from one.
        columns.start[count] = entries
        for rank in range(count - 1, -1, -1):
            j = columns.original[rank] = keys[rank] & 0x7fffffff
            length = source_start[j + 1] - source_start[j] if rank >= columns.leading else 0
            columns.start[rank] = columns.start[rank + 1] - length
            for entry in range(length):
                at = source_row[source_start[j] + entry]
                if self.position_of_row[at] == 0:
                    columns.row[positions] = at
                    positions += 1
                    self.position_of_row[at] = positions
                columns.position[columns.start[rank] + entry] = self.position_of_row[at] - 1
                columns.value[columns.start[rank] + entry] = source_value[source_start[j] + entry]
            columns.needed[rank] = positions
        for at in range(positions):
            self.position_of_row[columns.row[at]] = 0
        spread_out(&columns, arena)
        self.column_arenas[2 * member + inverse] = arena
        self.arranged[2 * member + inverse] = columns
        return &self.arranged[2 * member + inverse]

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.members):
            self.apply_member(k, inverse, vector + self.starts[k], out + self.starts[k])

    cdef void apply_member(self, Py_ssize_t member, bint inverse, const double* vector,
                           double* out) noexcept nogil:
        self.missing("apply_member")

    cdef void image(self, Py_ssize_t member, bint inverse, const Columns* columns, int rank,
                    double* out) noexcept nogil:
        cdef int at
        clear(self.starts[member + 1] - self.starts[member], self.column)
        for at in range(columns.start[rank], columns.start[rank + 1]):
            self.column[columns.row[columns.position[at]]] = columns.value[at]
        self.apply_member(member, inverse, self.column, self.column_image)
        for at in range(columns.needed[rank]):
            out[at] = self.column_image[columns.row[at]]

    cdef void images(self, Py_ssize_t member, bint inverse, const Columns* columns, int first,
                     int lanes) noexcept nogil:
        cdef int lane
        for lane in range(lanes):
            self.image(member, inverse, columns, first + lane, self.sampled)
            set_lane(columns.needed[first + lane], self.sampled, lane, self.panel)

    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil:
        cdef const Columns* columns = &self.arranged[2 * member + inverse]
        cdef bint is_watched = self.starts[member + 1] - self.starts[member] > WATCHED_ROWS
        cdef int first = 0, lanes
        while first < columns.count and not (is_watched and is_cut_short()):
            lanes = min(<int>LANES, columns.count - first)
            self.images(member, inverse, columns, first, lanes)
            if columns.matrix == NULL:
                multiply_panel(columns, first, lanes, self.panel, out)
            else:
                add_to_strip(columns, first, lanes, self.panel, out)
            first += lanes
