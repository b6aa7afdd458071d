"""The pivots that the singletons leave, by Markowitz's rule with a threshold in each row."""

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

# Rows and columns with a possible pivot that are looked at before the best is taken.
cdef int SEARCHED_LINES = 4
# A difference under this share of its terms is zero.
cdef double CANCELLED = 1e-14
cdef int SMALLEST_DENSE = 24
# With far more columns than rows, most work goes into columns that will not be chosen. After this
# much the choice is left to the pushes, of which the other columns need more anyway.
cdef double WORK_PER_ENTRY = 50

cdef enum:
    UNLINKED = -1
    SPARE = 2   # places for fill that each line begins with


cdef struct Link:
    int previous, next


cdef struct Buckets:
    # Lines in a ring for each length. The head of the ring of length k is link `lines + k`.
    Link* links
    int lines


cdef struct Members:
    # The rows in which a column has entries, and some that have been closed since.
    int* rows
    int length, capacity


cdef struct Kernel:
    # What is left to eliminate. Columns are candidates.
    Line* rows
    double* peaks       # by row: the largest possible pivot times its weight, or -1 if not known
    Members* members
    int** directories   # by row: where a long row has each column, or -1; NULL for the others
    Buckets row_buckets, column_buckets
    int height, width   # rows and columns that are not empty
    double nonzeros
    int* places         # by column: where the pivot row has it, or -1
    int* seen_in        # by such a place: the last row that had that column as well


cdef struct Choice:
    int row, column
    double cost, share


cdef int new_buckets(Buckets* buckets, int lines, int longest, Pool pool) except -1 nogil:
    cdef int k
    buckets[0] = Buckets(<Link*>pool.take((<size_t>lines + longest + 1) * sizeof(Link)), lines)
    for k in range(lines):
        buckets.links[k].next = UNLINKED
    for k in range(lines, lines + longest + 1):
        buckets.links[k] = Link(k, k)
    return 0


cdef inline void refile(Buckets buckets, int line, int length) noexcept nogil:
    """With a length of zero the line is left out of the search."""
    cdef Link* links = buckets.links
    cdef Link link = links[line]
    cdef int head = buckets.lines + length
    if link.next != UNLINKED:
        links[link.previous].next, links[link.next].previous = link.next, link.previous
    links[line].next = UNLINKED
    if length:
        links[line] = Link(head, links[head].next)
        links[links[head].next].previous = line
        links[head].next = line


cdef int eliminate_kernel(Elimination e) except -1 nogil:
    cdef Kernel kernel
    cdef Choice choice
    if e.rank == e.m or e.rank == e.count:
        return 0
    load_kernel(e, &kernel)
    cdef double most_work = e.meter.work + WORK_PER_ENTRY * kernel.nonzeros
    while kernel.height:
        if e.weights != NULL and e.meter.work > most_work and kernel.width > 2 * kernel.height:
            break
        if (
            min(kernel.height, kernel.width) >= SMALLEST_DENSE
            and kernel.nonzeros >= e.rule.dense_share * kernel.height * kernel.width
        ):
            return eliminate_densely(e, kernel.rows, kernel.height, kernel.width)
        choice = choose_pivot(e, &kernel)
        if choice.row < 0:
            break
        eliminate(e, &kernel, choice.row, choice.column)
        e.meter.check()
    return 0


cdef int load_kernel(Elimination e, Kernel* kernel) except -1 nogil:
    cdef Line* rows = <Line*>e.pool.zeros(e.m * sizeof(Line))
    cdef Members* members
    cdef Line column
    cdef int i, k, p, longest
    kernel.rows, kernel.nonzeros = rows, 0
    kernel.height = kernel.width = 0
    kernel.members = <Members*>e.pool.take(e.count * sizeof(Members))
    kernel.peaks = <double*>e.pool.take(e.m * sizeof(double))
    kernel.directories = <int**>e.pool.zeros(e.m * sizeof(int*))
    kernel.places = e.pool.ints(e.count)
    for k in range(e.count):
        if e.lengths[k]:
            members, column = &kernel.members[k], e.column(k)
            members[0] = Members(e.pool.ints(e.lengths[k] + SPARE), 0, e.lengths[k] + SPARE)
            for p in range(column.length):
                i = column.entries[p].index
                if e.step_of_row[i] < 0:
                    members.rows[members.length] = i
                    members.length += 1
                    kernel.height += rows[i].capacity == 0
                    rows[i].capacity += 1 if rows[i].capacity else 1 + SPARE
            kernel.width += 1
            kernel.nonzeros += members.length
    longest = max(kernel.height, kernel.width)
    kernel.seen_in = e.pool.ints(kernel.width)
    lay_out(rows, e.m, e.pool)
    new_buckets(&kernel.row_buckets, e.m, longest, e.pool)
    new_buckets(&kernel.column_buckets, e.count, longest, e.pool)
    for k in range(e.count):
        if e.lengths[k]:
            column, kernel.places[k] = e.column(k), -1
            refile(kernel.column_buckets, k, e.lengths[k])
            for p in range(column.length):
                if e.step_of_row[column.entries[p].index] < 0:
                    put(&rows[column.entries[p].index], k, column.entries[p].value)
    for i in range(e.m):
        kernel.peaks[i] = -1
        refile(kernel.row_buckets, i, rows[i].length)
    e.meter.work += 4 * kernel.nonzeros + e.m
    return 0


cdef Choice choose_pivot(Elimination e, Kernel* kernel) noexcept nogil:
    """A line without a possible pivot is left out of the search until it changes."""
    cdef Choice best = Choice(-1, -1, INFINITY, 0)
    cdef Buckets rows = kernel.row_buckets, columns = kernel.column_buckets
    cdef int length, line, following, searched = 0
    for length in range(1, max(kernel.height, kernel.width) + 1):
        line = columns.links[columns.lines + length].next
        while line < columns.lines:
            following = columns.links[line].next
            search_column(e, kernel, line, &best)
            if best.row < 0:
                refile(columns, line, 0)
            else:
                searched += 1
                if searched >= SEARCHED_LINES or best.cost <= (length - 1.0) * (length - 1):
                    return best
            line = following
        line = rows.links[rows.lines + length].next
        while line < rows.lines:
            following = rows.links[line].next
            search_row(e, kernel, line, &best)
            if best.row < 0:
                refile(rows, line, 0)
            else:
                searched += 1
                if searched >= SEARCHED_LINES or best.cost <= (length - 1.0) * length:
                    return best
            line = following
    return best


cdef inline void consider(Elimination e, Kernel* kernel, int row, Entry entry, double cost,
                          Choice* best) noexcept nogil:
    if not fabs(entry.value) >= e.rule.least:
        return
    cdef double share = fabs(entry.value) * e.weight(entry.index) / peak_of(e, kernel, row)
    if share >= e.rule.threshold and (cost < best.cost or share > best.share):
        best[0] = Choice(row, entry.index, cost, share)


cdef inline double peak_of(Elimination e, Kernel* kernel, int i) noexcept nogil:
    cdef Line row = kernel.rows[i]
    cdef double size, peak = 0
    cdef int p
    if kernel.peaks[i] < 0:
        for p in range(row.length):
            size = fabs(row.entries[p].value)
            if size >= e.rule.least:
                peak = max(peak, size * e.weight(row.entries[p].index))
        kernel.peaks[i] = peak
    return kernel.peaks[i]


cdef void search_column(Elimination e, Kernel* kernel, int k, Choice* best) noexcept nogil:
    cdef Members* members = &kernel.members[k]
    cdef int i, p, kept = 0
    cdef double cost
    for p in range(members.length):
        i = members.rows[p]
        if e.step_of_row[i] < 0:
            members.rows[kept] = i
            kept += 1
            cost = (e.lengths[k] - 1.0) * (kernel.rows[i].length - 1)
            if cost <= best.cost and kernel.directories[i] == NULL:
                e.meter.work += 0.25 * kernel.rows[i].length
                consider(e, kernel, i, Entry(k, value_at(kernel.rows[i], k)), cost, best)
    e.meter.work += members.length
    members.length = kept


cdef void search_row(Elimination e, Kernel* kernel, int i, Choice* best) noexcept nogil:
    cdef Line row = kernel.rows[i]
    cdef double cost
    cdef int p
    e.meter.work += 0.5 * row.length
    for p in range(row.length):
        cost = (e.lengths[row.entries[p].index] - 1.0) * (row.length - 1)
        if cost <= best.cost:
            consider(e, kernel, i, row.entries[p], cost, best)


cdef inline double take_out(Line* row, int k) noexcept nogil:
    cdef Entry* entry = row.entries
    while entry.index != k:
        entry += 1
    cdef double value = entry.value
    row.length -= 1
    entry[0] = row.entries[row.length]
    return value


cdef int eliminate(Elimination e, Kernel* kernel, int row, int column) except -1 nogil:
    cdef Members members = kernel.members[column]
    cdef int i, k, p, length = e.lengths[column]
    cdef Pivot* pivot = e.record(row, column, take_out(&kernel.rows[row], column))
    cdef Line rest = kernel.rows[row]
    cdef double multiplier
    pivot.rest, pivot.multipliers = rest, Line(e.pool.entries(length - 1), 0, length - 1)
    refile(kernel.row_buckets, row, 0)
    refile(kernel.column_buckets, column, 0)
    kernel.height -= 1
    kernel.width -= 1
    kernel.nonzeros -= rest.length + length
    for p in range(rest.length):
        kernel.places[rest.entries[p].index], kernel.seen_in[p] = p, row
    for p in range(members.length):
        i = members.rows[p]
        if e.step_of_row[i] < 0:
            if kernel.directories[i] != NULL or is_long(e, kernel.rows[i], rest):
                multiplier = update_long_row(e, kernel, i, column, pivot)
            else:
                multiplier = take_out(&kernel.rows[i], column) / pivot.value
                if rest.length:
                    subtract_row(e, kernel, i, multiplier, rest)
            put(&pivot.multipliers, i, multiplier)
            kernel.peaks[i] = -1
            kernel.height -= kernel.rows[i].length == 0
            refile(kernel.row_buckets, i, kernel.rows[i].length)
    for p in range(rest.length):
        k = rest.entries[p].index
        kernel.places[k] = -1
        e.lengths[k] -= 1
        kernel.width -= e.lengths[k] == 0
        refile(kernel.column_buckets, k, e.lengths[k])
    e.meter.work += 20 + 4 * (rest.length + length)
    return 0


cdef inline int subtract_row(Elimination e, Kernel* kernel, int i, double multiplier,
                             Line rest) except -1 nogil:
    cdef Line* row = &kernel.rows[i]
    cdef Entry* entries = row.entries
    cdef const int* places = kernel.places
    cdef int* seen_in = kernel.seen_in
    cdef int place, p = 0, length = row.length, missing = rest.length
    cdef double term
    while p < length:
        place = places[entries[p].index]
        if place >= 0:
            seen_in[place] = i
            missing -= 1
            term = multiplier * rest.entries[place].value
            entries[p].value -= term
            if fabs(entries[p].value) <= CANCELLED * fabs(term):
                leave_column(e, kernel, entries[p].index, i)
                length -= 1
                entries[p] = entries[length]
                continue
        p += 1
    kernel.nonzeros += length + missing - row.length
    e.meter.work += 0.5 * (length + rest.length) + missing
    row.length = length
    if missing:
        reserve(row, missing, e.pool)
        for p in range(rest.length):
            if seen_in[p] != i:
                put(row, rest.entries[p].index, -multiplier * rest.entries[p].value)
                join_column(e, kernel, rest.entries[p].index, i)
    return 0


cdef void leave_column(Elimination e, Kernel* kernel, int k, int i) noexcept nogil:
    cdef Members* members = &kernel.members[k]
    cdef int p = members.length - 1
    while members.rows[p] != i:
        p -= 1
    members.length -= 1
    members.rows[p] = members.rows[members.length]
    e.lengths[k] -= 1


cdef inline int join_column(Elimination e, Kernel* kernel, int k, int i) except -1 nogil:
    cdef Members* members = &kernel.members[k]
    if members.length == members.capacity:
        members.capacity *= 2
        members.rows = <int*>memcpy(e.pool.ints(members.capacity), members.rows,
                                    members.length * sizeof(int))
    members.rows[members.length] = i
    members.length += 1
    e.lengths[k] += 1
    return 0
