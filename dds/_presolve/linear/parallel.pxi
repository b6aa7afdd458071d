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


cdef int list_repeats(WorkingModel w, const Line* lines, int count, Bucket** out) except -1 nogil:
    """List the lines whose keys may be repeated, and return their number.

    Two bits for each hash rule out most lines, at a fraction of the cache misses of a table.
    """
    cdef size_t words = count // 2 + 1
    cdef Bucket* listed = <Bucket*>w.scratch(count * sizeof(Bucket) + 2 * words * sizeof(uint32_t))
    cdef uint32_t* marks = <uint32_t*>(listed + count)
    cdef uint32_t* word
    cdef uint32_t key, bit
    cdef int i, alive = 0, repeats = 0
    for i in range(count):
        if lines[i].length:
            w.work += lines[i].length
            listed[alive] = Bucket(direction_key(lines[i]) >> 32, i + 1)
            alive += 1
    for i in range(alive):
        key = listed[i].key
        word, bit = marks + 2 * (<uint64_t>key * words >> 32), 1U << (key & 31)
        word[1] |= word[0] & bit
        word[0] |= bit
    for i in range(alive):
        key, listed[repeats] = listed[i].key, listed[i]
        repeats += (marks[2 * (<uint64_t>key * words >> 32) + 1] >> (key & 31)) & 1
    out[0] = listed
    return repeats


cdef int merge_all(WorkingModel w, Line* lines, int count, Merge merge) except -1 nogil:
    cdef Bucket* listed
    cdef int repeats = list_repeats(w, lines, count, &listed), k, i, probe
    cdef size_t size = 2 * <size_t>repeats, place
    cdef Bucket* table = <Bucket*>w.arena.take(size + MOST_PROBES, sizeof(Bucket))
    cdef Bucket* bucket
    cdef double ratio
    for k in range(repeats):
        i, place = listed[k].line - 1, <uint64_t>listed[k].key * size >> 32
        for probe in range(MOST_PROBES if w.is_active() else 0):
            bucket = &table[place + probe]
            if bucket.line and bucket.key == listed[k].key and lines[i].length:
                ratio = ratio_of(lines[bucket.line - 1], lines[i], w.spread)
                if ratio != 0:
                    merge(w, bucket.line - 1, i, ratio)
                if lines[i].length == 0 or not w.is_active():
                    break
            if bucket.line == 0 or lines[bucket.line - 1].length == 0:
                bucket[0] = listed[k]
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
    return merge_all(w, w.rows, w.linear_count, merge_rows)


# Duplicate columns, split free variables, and columns dominated by a multiple of themselves.
cdef int merge_parallel_columns(WorkingModel w) except -1 nogil:
    return merge_all(w, w.columns, w.column_count, merge_columns)
