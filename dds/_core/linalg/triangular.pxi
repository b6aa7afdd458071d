"""Solves with the signed factor, for one or two right-hand sides.

Groups go side by side. Each but the first adds to the top's rows in a vector of its own, and those
are summed in order. The large panels of the top are split among the threads.
"""

from dds._core.kernels.team cimport cut, share
from dds._core.kernels.vectors cimport clear, combine, copy

cdef enum:
    # A panel with fewer columns, or few rows, is not worth gathering its rows for.
    NARROW = 6
    SHORT = 24
    # The diagonal block of a wide panel is solved this many columns at a time.
    STRIP = 8


cdef struct Sides:
    Supernodes* s
    double* x
    double* other
    bint is_scaling     # D is applied on the way back
    Panel panel         # one of the top


cdef void forward_all(Supernodes* s, double* x, double* other) noexcept nogil:
    cdef Sides sides = Sides(s, x, other, False, Panel(0, 0, NULL, NULL))
    cdef Group top = s.groups[s.group_count]
    cdef int k, side
    cdef double* shared
    share(forward_groups, &sides, s.stored + 2.0 * s.start[s.leaves])
    for side in range(1 + (other != NULL)):
        shared = (other if side else x) + top.first_column
        for k in range(1, s.group_count):
            combine(s.size - top.first_column, 1.0, shared, 1.0,
                    s.scratch[k].vectors[side] + top.first_column, shared)
    for k in range(top.first_panel, s.panel_count):
        sides.panel = s.panels[k]
        if is_narrow(sides.panel):
            forward_narrow_sides(sides.panel, x, other)
        else:
            forward_block(sides.panel, x, other)
            share(forward_shared, &sides, work_below(sides.panel))


cdef void backward_all(Supernodes* s, double* x, double* other, bint is_scaling) noexcept nogil:
    cdef Sides sides = Sides(s, x, other, is_scaling, Panel(0, 0, NULL, NULL))
    cdef Group top = s.groups[s.group_count]
    cdef int k
    scale(&sides, top.first_column, s.size)
    for k in range(s.panel_count - 1, top.first_panel - 1, -1):
        sides.panel = s.panels[k]
        if is_narrow(sides.panel):
            backward_narrow_sides(sides.panel, x, other)
        else:
            share(backward_shared, &sides, work_below(sides.panel))
            backward_block(sides.panel, x, other)
    share(backward_groups, &sides, s.stored + 2.0 * s.start[s.leaves])


cdef inline double work_below(Panel panel) noexcept nogil:
    # Panels follow each other closely, so the threads are awake and less work is worth sharing.
    return 3.0 * panel.width * (panel.height - panel.width)


cdef inline bint is_narrow(Panel panel) noexcept nogil:
    return panel.width < NARROW or panel.height < SHORT


cdef inline void scale(const Sides* sides, int first, int last) noexcept nogil:
    cdef int j
    if sides.is_scaling:
        for j in range(first, last):
            sides.x[j] *= sides.s.sign[j]
        for j in range(first, last if sides.other != NULL else first):
            sides.other[j] *= sides.s.sign[j]


cdef void forward_groups(void* data, int member, int members) noexcept nogil:
    cdef Sides* sides = <Sides*>data
    cdef Supernodes* s = sides.s
    cdef double* given[2]
    cdef double* out[2]
    cdef Group own, after
    cdef int count = 1 + (sides.other != NULL), top = s.groups[s.group_count].first_column
    cdef int group = member, side, k, columns
    cdef Panel panel
    given[0], given[1] = sides.x, sides.other
    while group < s.group_count:
        own, after = s.groups[group], s.groups[group + 1]
        columns = after.first_column - own.first_column
        out[0], out[1] = sides.x, sides.other
        for side in range(count if group else 0):
            out[side] = s.scratch[group].vectors[side]
            copy(columns, given[side] + own.first_column, out[side] + own.first_column)
            clear(s.size - top, out[side] + top)
        forward_leaves(s, own.first_leaf, after.first_leaf, sides.x, sides.other, out[0], out[1])
        forward_leaves(s, own.first_spare, after.first_spare, sides.x, sides.other, out[0], out[1])
        for k in range(own.first_panel, after.first_panel):
            panel = s.panels[k]
            if is_narrow(panel):
                forward_narrow_sides(panel, out[0], out[1])
            else:
                forward_block(panel, out[0], out[1])
                forward_rows(panel, panel.width, panel.height, out[0], out[1],
                             s.scratch[group].gathered)
        for side in range(count if group else 0):
            copy(columns, out[side] + own.first_column, given[side] + own.first_column)
        group += members


cdef void backward_groups(void* data, int member, int members) noexcept nogil:
    cdef Sides* sides = <Sides*>data
    cdef Supernodes* s = sides.s
    cdef Group own, after
    cdef int group = member, k
    cdef Panel panel
    while group < s.group_count:
        own, after = s.groups[group], s.groups[group + 1]
        scale(sides, own.first_column, after.first_column)
        for k in range(after.first_panel - 1, own.first_panel - 1, -1):
            panel = s.panels[k]
            if is_narrow(panel):
                backward_narrow_sides(panel, sides.x, sides.other)
            else:
                backward_columns(panel, 0, panel.width, sides.x, sides.other,
                                 s.scratch[group].gathered)
                backward_block(panel, sides.x, sides.other)
        backward_leaves(sides, own.first_leaf, after.first_leaf)
        backward_leaves(sides, own.first_spare, after.first_spare)
        group += members


cdef void forward_shared(void* data, int member, int members) noexcept nogil:
    cdef Sides* sides = <Sides*>data
    cdef Panel panel = sides.panel
    members = min(members, sides.s.group_count)
    if member < members:
        forward_rows(panel, cut(panel.width, panel.height, member, members),
                     cut(panel.width, panel.height, member + 1, members), sides.x, sides.other,
                     sides.s.scratch[member].gathered)


cdef void backward_shared(void* data, int member, int members) noexcept nogil:
    cdef Sides* sides = <Sides*>data
    cdef Panel panel = sides.panel
    members = min(members, sides.s.group_count)
    if member < members:
        backward_columns(panel, cut(0, panel.width, member, members),
                         cut(0, panel.width, member + 1, members), sides.x, sides.other,
                         sides.s.scratch[member].gathered)


# --- Leaves ---

cdef void forward_leaves(const Supernodes* s, int first, int last, const double* x,
                         const double* other, double* out, double* other_out) noexcept nogil:
    cdef const int* index = s.index
    cdef const double* values = s.values
    cdef Py_ssize_t j, p
    cdef double one, two
    if other == NULL:
        for j in range(first, last):
            one = x[j] * s.inverse_pivots[j]
            for p in range(s.start[j], s.start[j + 1]):
                out[index[p]] -= values[p] * one
        return
    for j in range(first, last):
        one, two = x[j] * s.inverse_pivots[j], other[j] * s.inverse_pivots[j]
        for p in range(s.start[j], s.start[j + 1]):
            out[index[p]] -= values[p] * one
            other_out[index[p]] -= values[p] * two


cdef void backward_leaves(const Sides* sides, int first, int last) noexcept nogil:
    cdef const int* start = sides.s.start
    cdef const int* index = sides.s.index
    cdef const double* values = sides.s.values
    cdef const double* inverse = sides.s.inverse_pivots
    cdef double* x = sides.x
    cdef double* other = sides.other
    cdef bint is_scaling = sides.is_scaling
    cdef Py_ssize_t j, p
    cdef double one, two
    if other == NULL:
        for j in range(first, last):
            one = 0.0
            for p in range(start[j], start[j + 1]):
                one += values[p] * x[index[p]]
            x[j] = (x[j] - one) * inverse[j] if is_scaling else x[j] - one * inverse[j]
        return
    for j in range(first, last):
        one = two = 0.0
        for p in range(start[j], start[j + 1]):
            one += values[p] * x[index[p]]
            two += values[p] * other[index[p]]
        x[j] = (x[j] - one) * inverse[j] if is_scaling else x[j] - one * inverse[j]
        other[j] = (other[j] - two) * inverse[j] if is_scaling else other[j] - two * inverse[j]


# --- Narrow panels, in place ---

cdef inline void forward_narrow_sides(Panel panel, double* x, double* other) noexcept nogil:
    forward_narrow(panel, x)
    if other != NULL:
        forward_narrow(panel, other)


cdef inline void backward_narrow_sides(Panel panel, double* x, double* other) noexcept nogil:
    backward_narrow(panel, x)
    if other != NULL:
        backward_narrow(panel, other)


cdef void forward_narrow(Panel panel, double* x) noexcept nogil:
    cdef double* own = x + panel.row[0]
    cdef const double* a = panel.entry
    cdef Py_ssize_t height = panel.height, j = 0, i
    cdef double p, q, r, s
    while j + 4 <= panel.width:
        p = own[j] * a[j]
        q = (own[j + 1] - a[j + 1] * p) * a[height + j + 1]
        r = (own[j + 2] - a[j + 2] * p - a[height + j + 2] * q) * a[2 * height + j + 2]
        s = (own[j + 3] - a[j + 3] * p - a[height + j + 3] * q - a[2 * height + j + 3] * r) * (
            a[3 * height + j + 3])
        own[j], own[j + 1], own[j + 2], own[j + 3] = p, q, r, s
        for i in range(j + 4, height):
            x[panel.row[i]] -= (a[i] * p + a[height + i] * q) + (
                a[2 * height + i] * r + a[3 * height + i] * s)
        j += 4
        a += 4 * height
    if j + 2 <= panel.width:
        p = own[j] * a[j]
        q = (own[j + 1] - a[j + 1] * p) * a[height + j + 1]
        own[j], own[j + 1] = p, q
        for i in range(j + 2, height):
            x[panel.row[i]] -= a[i] * p + a[height + i] * q
        j += 2
        a += 2 * height
    if j < panel.width:
        p = own[j] * a[j]
        own[j] = p
        for i in range(j + 1, height):
            x[panel.row[i]] -= a[i] * p


cdef void backward_narrow(Panel panel, double* x) noexcept nogil:
    cdef double* own = x + panel.row[0]
    cdef const double* a
    cdef Py_ssize_t height = panel.height, j = panel.width, i
    cdef double p, q, r, s, value
    while j >= 4:
        j -= 4
        a = panel.entry + j * height
        p, q, r, s = own[j], own[j + 1], own[j + 2], own[j + 3]
        for i in range(height - 1, j + 3, -1):
            value = x[panel.row[i]]
            p -= a[i] * value
            q -= a[height + i] * value
            r -= a[2 * height + i] * value
            s -= a[3 * height + i] * value
        s *= a[3 * height + j + 3]
        r = (r - a[2 * height + j + 3] * s) * a[2 * height + j + 2]
        q = (q - a[height + j + 3] * s - a[height + j + 2] * r) * a[height + j + 1]
        p = (p - a[j + 3] * s - a[j + 2] * r - a[j + 1] * q) * a[j]
        own[j], own[j + 1], own[j + 2], own[j + 3] = p, q, r, s
    a = panel.entry
    if j >= 2:
        j -= 2
        a += j * height
        p, q = own[j], own[j + 1]
        for i in range(height - 1, j + 1, -1):
            value = x[panel.row[i]]
            p -= a[i] * value
            q -= a[height + i] * value
        q *= a[height + j + 1]
        own[j], own[j + 1] = (p - a[j + 1] * q) * a[j], q
    if j == 1:
        p = own[0]
        for i in range(height - 1, 0, -1):
            p -= panel.entry[i] * x[panel.row[i]]
        own[0] = p * panel.entry[0]


# --- Wide panels: the diagonal block, and the rows below it ---

cdef inline double* offset(double* vector, Py_ssize_t by) noexcept nogil:
    return NULL if vector == NULL else vector + by


cdef inline Panel strip_of(Panel panel, int first) noexcept nogil:
    """The triangle of a strip, which keeps the panel's height as its stride."""
    return Panel(min(STRIP, panel.width - first), panel.height, panel.row + first,
                 panel.entry + <Py_ssize_t>first * (panel.height + 1))


cdef inline void forward_triangle(Panel strip, double* x) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double value
    for j in range(strip.width if x != NULL else 0):
        x[j] = value = x[j] * strip.entry[j * (strip.height + 1)]
        for i in range(j + 1, strip.width):
            x[i] -= strip.entry[j * strip.height + i] * value


cdef inline void backward_triangle(Panel strip, double* x) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double value
    for j in range(strip.width - 1 if x != NULL else -1, -1, -1):
        x[j] = value = x[j] * strip.entry[j * (strip.height + 1)]
        for i in range(j):
            x[i] -= strip.entry[i * strip.height + j] * value


cdef void forward_block(Panel panel, double* x, double* other) noexcept nogil:
    cdef int first = 0
    cdef Panel strip
    x, other = x + panel.row[0], offset(other, panel.row[0])
    while first < panel.width:
        strip = strip_of(panel, first)
        forward_triangle(strip, x + first)
        forward_triangle(strip, offset(other, first))
        if first + STRIP < panel.width:
            subtract_image(panel.width - first - STRIP, STRIP, strip.entry + STRIP, panel.height,
                           x + first, x + first + STRIP, offset(other, first),
                           offset(other, first + STRIP))
        first += STRIP


cdef void backward_block(Panel panel, double* x, double* other) noexcept nogil:
    cdef int first = (panel.width - 1) // STRIP * STRIP
    cdef Panel strip
    x, other = x + panel.row[0], offset(other, panel.row[0])
    while first >= 0:
        strip = strip_of(panel, first)
        if first + STRIP < panel.width:
            subtract_dots(panel.width - first - STRIP, STRIP, strip.entry + STRIP, panel.height,
                          x + first, x + first + STRIP, offset(other, first),
                          offset(other, first + STRIP))
        backward_triangle(strip, x + first)
        backward_triangle(strip, offset(other, first))
        first -= STRIP


cdef inline double* gather(const int* row, int count, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if x == NULL:
        return NULL
    for i in range(count):
        out[i] = x[row[i]]
    return out


cdef void forward_rows(Panel panel, int first, int last, double* x, double* other,
                       double* work) noexcept nogil:
    cdef const int* row = panel.row + first
    cdef int count = last - first, i
    subtract_image(count, panel.width, panel.entry + first, panel.height, x + panel.row[0],
                   gather(row, count, x, work), offset(other, panel.row[0]),
                   gather(row, count, other, work + count))
    for i in range(count):
        x[row[i]] = work[i]
    for i in range(count if other != NULL else 0):
        other[row[i]] = work[count + i]


cdef void backward_columns(Panel panel, int first, int last, double* x, double* other,
                           double* work) noexcept nogil:
    cdef const int* row = panel.row + panel.width
    cdef int count = panel.height - panel.width, own = panel.row[0] + first
    subtract_dots(count, last - first, panel.entry + <Py_ssize_t>first * panel.height + panel.width,
                  panel.height, x + own, gather(row, count, x, work), offset(other, own),
                  gather(row, count, other, work + count))
