"""Long rows that are nearly multiples of each other, as sliding windows and nested sums are.

Such a row is replaced by its difference from a shorter one, its parent, whose value becomes a
new column. The central path stays the same, while the Newton system loses its dense blocks.
"""

from libc.math cimport fabs
from libc.stdint cimport UINT64_MAX, uint64_t

from dds._presolve.hashing cimport mixed
from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport ROUNDING, is_point, range_of


cdef enum:
    SAMPLES = 4         # each is 16 bits of one hash
    CANDIDATES = 2      # for each sample
    LONG_LINE = 8

cdef double LEAST_ROW_SAVING = 0.3
# The new equations suit a system by rows. A tall matrix may have had a cheap one by columns, and
# must gain more than the half that it gets from pairs of rows like a'x - t <= b, a'x + t >= b.
cdef double LEAST_SAVING = 0.3
cdef double LEAST_TALL_SAVING = 0.6
# A dense factor of this many flops for each nonzero costs about as much as reading the matrix.
cdef double CHEAP_FLOPS = 1000


cdef struct Node:
    int parent                  # -1 for none
    Entry pivot                 # of the parent
    double factor
    int earlier[SAMPLES]        # the previous row, plus one, that drew the same column
    double drawn[SAMPLES]       # this row's entry there


cdef struct Search:
    Node* nodes
    double* values      # of the row at hand, by column
    int* latest         # the last row, plus one, that drew each column, for each sample
    int* order          # the long rows, shortest first
    int count


cdef double needed_saving(WorkingModel w) noexcept nogil:
    """The nonzeros that must go for the change to pay; infinite or all of them if it cannot."""
    cdef double long_rows = 0, long_columns = 0
    cdef int i, j
    for i in range(w.row_count):
        long_rows += w.rows[i].length >= LONG_LINE
    for j in range(w.column_count):
        long_columns += w.columns[j].length >= LONG_LINE
    if w.linear_count < w.row_count or min(long_rows, long_columns) ** 3 < (
        3 * CHEAP_FLOPS * w.nonzeros
    ):
        return w.nonzeros
    return w.nonzeros * (LEAST_TALL_SAVING if long_rows > long_columns else LEAST_SAVING)


cdef Py_ssize_t sort_long_rows(WorkingModel w, Search* search, int* starts) noexcept nogil:
    """Fill `order`, and return the nonzeros of its rows."""
    cdef int i, length
    cdef Py_ssize_t nonzeros = 0
    for i in range(w.row_count):
        starts[w.rows[i].length] += 1
    for length in range(LONG_LINE, w.column_count + 1):
        nonzeros += <Py_ssize_t>length * starts[length]
        starts[length], search.count = search.count, search.count + starts[length]
    for i in range(w.row_count):
        if w.rows[i].length >= LONG_LINE:
            search.order[starts[w.rows[i].length]] = i
            starts[w.rows[i].length] += 1
    return nonzeros


cdef void draw_columns(Line row, int* drawn) noexcept nogil:
    """The first column in each of some fixed shuffles. Similar rows tend to draw the same."""
    cdef uint64_t least[SAMPLES]
    cdef uint64_t key
    cdef int p, k
    for k in range(SAMPLES):
        least[k] = UINT64_MAX
    for p in range(row.length):
        key = mixed(row.entries[p].index + 1)
        for k in range(SAMPLES):
            least[k] = min(least[k], (key << 16 * k) >> 32 << 32 | <uint64_t>row.entries[p].index)
    for k in range(SAMPLES):
        drawn[k] = <int>(least[k] & 0x7FFFFFFF)


cdef int saving_of(Line parent, double factor, const double* values) noexcept nogil:
    cdef int p, saving = -2     # the entries of the new column
    cdef double value
    for p in range(parent.length):
        value = values[parent.entries[p].index]
        saving += fabs(value + factor * parent.entries[p].value) <= ROUNDING * fabs(value)
        saving -= value == 0
    return saving


cdef int choose_parent(WorkingModel w, Search* search, int row) noexcept nogil:
    """Return the nonzeros that the choice saves."""
    cdef Line line = w.rows[row]
    cdef Node* node = &search.nodes[row]
    cdef int drawn[SAMPLES]
    cdef int p, k, other, saving, best = max(4, <int>(LEAST_ROW_SAVING * line.length))
    cdef double factor, entry
    for p in range(line.length):
        search.values[line.entries[p].index] = line.entries[p].value
    draw_columns(line, drawn)
    node.parent = -1
    for k in range(SAMPLES):
        node.drawn[k] = search.values[drawn[k]]
        node.earlier[k] = search.latest[<size_t>SAMPLES * drawn[k] + k]
        search.latest[<size_t>SAMPLES * drawn[k] + k] = row + 1
        other = node.earlier[k] - 1
        for _ in range(CANDIDATES):
            if other < 0 or w.rows[other].length - 2 <= best:
                break
            entry = search.nodes[other].drawn[k]
            factor = -node.drawn[k] / entry
            if other != node.parent or factor != node.factor:
                saving = saving_of(w.rows[other], factor, search.values)
                if saving > best:
                    best, node.parent, node.factor = saving, other, factor
                    node.pivot = Entry(drawn[k], 0, entry)
            other = search.nodes[other].earlier[k] - 1
    for p in range(line.length):
        search.values[line.entries[p].index] = 0
    return best if node.parent >= 0 else 0


cdef struct Named:
    int row, column
    Line entries


cdef void undo_named(const void* record, Values* point) noexcept nogil:
    """The two multipliers differ by the column's residual, and only z is sure of its sign."""
    cdef const Named* step = <const Named*>record
    if point.y[step.row] * point.z[step.column] <= 0:
        point.y[step.row] = point.z[step.column]


cdef void redo_named(const void* record, Values* point) noexcept nogil:
    cdef const Named* step = <const Named*>record
    point.x[step.column] = product(step.entries, point.x)


cdef int name_value(WorkingModel w, int row, double unit) except -1 nogil:
    """Turn a row into the equation a'x - t = 0, with its sides as the bounds of t."""
    cdef Named* step = <Named*>w.tape.push(sizeof(Named), undo_named, redo_named)
    step.row, step.column = row, w.column_count
    w.tape.keep(w.rows[row], -1, &step.entries)
    w.column_count += 1
    w.bounds[step.column], w.units[step.column] = w.sides[row], unit
    w.sides[row] = range_of(0, 0)
    w.append(row, step.column, -1)
    w.touch_row(row)
    return 0


cdef int difference_rows(WorkingModel w) except -1 nogil:
    """Write long rows as differences from similar rows, if that removes much of the matrix."""
    cdef double needed = needed_saving(w), saving = 0
    cdef size_t m = w.row_count, n = w.column_count
    cdef Search search
    cdef Node* node
    cdef Py_ssize_t unseen
    cdef int k, row
    if needed >= w.nonzeros:
        return 0
    search.nodes = <Node*>w.scratch(
        m * (sizeof(Node) + sizeof(int)) + (n + 1) * (sizeof(double) + (SAMPLES + 1) * sizeof(int))
    )
    search.values = <double*>(search.nodes + m)
    search.latest = <int*>(search.values + n)
    search.order, search.count = search.latest + SAMPLES * n, 0
    unseen = sort_long_rows(w, &search, search.order + m)
    for k in range(search.count):
        if saving + unseen < needed:
            return 0
        saving += choose_parent(w, &search, search.order[k])
        unseen -= w.rows[search.order[k]].length
    if saving < needed:
        return 0
    # Children come first, while their parents are still as they were.
    for k in range(search.count - 1, -1, -1):
        row = search.order[k]
        node = &search.nodes[row]
        if (
            node.parent < 0
            or w.overlap(row, node.parent, node.factor).is_lossy
            or not is_safe_pivot(w, node.parent, node.pivot.index, node.pivot.value)
        ):
            continue
        if not is_point(&w.sides[node.parent]):
            name_value(w, node.parent, fabs(node.pivot.value) * w.units[node.pivot.index])
        add_equation(w, row, node.parent, node.factor)
    return 0
