"""Rows, and columns, that are multiples of each other."""

from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t

from dds._presolve.hashing cimport bits_of, mixed
from dds._presolve.linear.lines cimport Entry, Line
from dds._presolve.linear.ranges cimport (
    LOWER, ROUNDING, UPPER, Range, clamp, collapse, divide_range, facing, intersect, is_open, sign,
    snapped,
)

cdef int MOST_PROBES = 8


# Given that line `other` is `ratio` times line `kept`, remove either of them, or neither.
ctypedef int (*Merge)(WorkingModel w, int kept, int other, double ratio) except -1 nogil


cdef struct Bucket:
    uint32_t key
    int line    # plus one


cdef uint64_t direction_key(Line line) noexcept nogil:
    """A hash that ignores the order of the entries, their common factor and their last digits."""
    cdef Entry first = line.entries[0]
    cdef uint64_t key = 0, bits
    cdef double scale
    cdef int p
    for p in range(1, line.length):
        if line.entries[p].index < first.index:
            first = line.entries[p]
    # The odd factor keeps round ratios away from the points where the kept digits change.
    scale = 0.7390851332151607 / first.value
    for p in range(line.length):
        bits = bits_of(scale * line.entries[p].value)
        key += mixed((bits & 0xFFFFFFFF00000000ULL) | <uint32_t>line.entries[p].index)
    return mixed(key)


cdef double ratio_of(Line kept, Line other, double* scratch) noexcept nogil:
    """other / kept, or zero if they are not parallel. `scratch` is zero, and is left so."""
    cdef double ratio = 0, value
    cdef int p
    if kept.length != other.length:
        return 0
    for p in range(kept.length):
        scratch[kept.entries[p].index] = kept.entries[p].value
    if scratch[other.entries[0].index] != 0:
        ratio = other.entries[0].value / scratch[other.entries[0].index]
    for p in range(other.length):
        value = other.entries[p].value
        if not fabs(value - ratio * scratch[other.entries[p].index]) <= ROUNDING * fabs(value):
            ratio = 0
            break
    for p in range(kept.length):
        scratch[kept.entries[p].index] = 0
    return ratio


cdef int merge_all(WorkingModel w, Line* lines, int count, int width, Merge merge) except -1 nogil:
    cdef size_t size = 16, place
    cdef Py_ssize_t alive = 0
    cdef uint64_t key
    cdef Bucket* bucket
    cdef int i, probe
    cdef double ratio
    for i in range(count):
        alive += lines[i].length > 0
    while size < <size_t>(2 * alive):
        size *= 2
    cdef Bucket* table = <Bucket*>w.scratch(size * sizeof(Bucket) + width * sizeof(double))
    cdef double* scratch = <double*>(table + size)
    for i in range(count):
        if lines[i].length == 0 or not w.is_active():
            continue
        w.work += lines[i].length
        key = direction_key(lines[i])
        place = key >> 32
        for probe in range(MOST_PROBES):
            bucket = &table[(place + probe) & (size - 1)]
            if bucket.line and bucket.key == <uint32_t>key:
                ratio = ratio_of(lines[bucket.line - 1], lines[i], scratch)
                if ratio != 0:
                    merge(w, bucket.line - 1, i, ratio)
                if lines[i].length == 0 or not w.is_active():
                    break
            if bucket.line == 0 or lines[bucket.line - 1].length == 0:
                bucket[0] = Bucket(<uint32_t>key, i + 1)
                break
    return 0


cdef struct MergedRows:
    int kept, other
    int taken       # the sides of the kept row that came from the other, as a mask
    double ratio


cdef void undo_rows(const void* record, Values* point) noexcept nogil:
    cdef const MergedRows* step = <const MergedRows*>record
    cdef double y = point.y[step.kept]
    if step.taken & (1 << (y > 0)):
        point.y[step.other] = y / step.ratio
        point.y[step.kept] = 0


cdef void redo_rows(const void* record, Values* point) noexcept nogil:
    cdef const MergedRows* step = <const MergedRows*>record
    point.y[step.kept] += step.ratio * point.y[step.other]


cdef int merge_rows(WorkingModel w, int kept, int other, double ratio) except -1 nogil:
    cdef Range* sides = &w.sides[kept]
    cdef Range implied
    cdef MergedRows* step
    cdef int side
    if not divide_range(&w.sides[other], ratio, &implied):
        return 0
    for side in range(2):
        if not w.tolerates(sign(side) * (implied.end[1 - side] - sides.end[side]),
                           implied.size[1 - side] + sides.size[side], other,
                           facing(1 - side, ratio)):
            # The difference of the two is an empty row that cannot hold.
            collapse(sides, side)
            return add_equation(w, other, kept, -ratio)
    step = <MergedRows*>w.tape.push(sizeof(MergedRows), undo_rows, redo_rows)
    step[0] = MergedRows(kept, other, intersect(sides, &implied), ratio)
    w.remove_row(other)
    w.touch_row(kept)
    return 0


cdef struct MergedColumns:
    int kept, other
    double ratio
    double kept_lower, kept_upper, other_lower, other_upper


cdef void undo_columns(const void* record, Values* point) noexcept nogil:
    """Split kept + ratio * other, with `other` as near to zero as it can be."""
    cdef const MergedColumns* step = <const MergedColumns*>record
    cdef double total = point.x[step.kept]
    cdef double term = clamp(
        0.0, total - level(point, step.kept_upper), total - level(point, step.kept_lower)
    )
    point.x[step.other] = clamp(
        term / step.ratio, level(point, step.other_lower), level(point, step.other_upper)
    )
    point.x[step.kept] = total - step.ratio * point.x[step.other]
    point.z[step.other] = step.ratio * point.z[step.kept]


cdef void redo_columns(const void* record, Values* point) noexcept nogil:
    cdef const MergedColumns* step = <const MergedColumns*>record
    point.x[step.kept] += step.ratio * point.x[step.other]


cdef int merge_columns(WorkingModel w, int kept, int other, double ratio) except -1 nogil:
    cdef Range* bounds = &w.bounds[kept]
    cdef const Range* others = &w.bounds[other]
    cdef double excess = snapped(
        w.cost[other] - ratio * w.cost[kept], w.cost_size[other] + fabs(ratio) * w.cost_size[kept]
    )
    # Moving `other` to this side, while `kept` makes up for it, lowers the cost.
    cdef int side = excess < 0
    cdef int kept_side = facing(1 - side, ratio)
    cdef MergedColumns* step
    if excess != 0:
        if is_open(bounds, kept_side):
            fix_dominated(w, other, side, True)
        elif is_open(others, side):
            fix_dominated(w, kept, kept_side, True)
        return 0
    step = <MergedColumns*>w.tape.push(sizeof(MergedColumns), undo_columns, redo_columns)
    step[0] = MergedColumns(kept, other, ratio, bounds.end[LOWER], bounds.end[UPPER],
                            others.end[LOWER], others.end[UPPER])
    w.widen(bounds, ratio, others)
    w.remove_column(other)
    enqueue(&w.column_queue, kept)
    return 0


cdef int merge_parallel_rows(WorkingModel w) except -1 nogil:
    return merge_all(w, w.rows, w.linear_count, w.column_count, merge_rows)


# Duplicate columns, split free variables, and columns dominated by a multiple of themselves.
cdef int merge_parallel_columns(WorkingModel w) except -1 nogil:
    return merge_all(w, w.columns, w.column_count, w.row_count, merge_columns)
