"""The left-looking factorization of the panels.

A panel takes its updates in a fixed order, whichever thread does it and whenever they become
ready. So threads work on subtrees side by side, and on the top of the tree as a pipeline.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from dds._core.kernels.lapack cimport dgemm
from dds._core.kernels.team cimport await_flag, cut, draw, publish, read_flag, share
from dds._core.kernels.watch cimport is_cut_short

# BLAS packs its operands, which pays from these sizes on.
cdef int BLAS_SIDE = 16
cdef double BLAS_VOLUME = 3e4
# BLAS forms the triangle on the diagonal in strips this wide.
cdef int BLAS_STRIP = 48
# An update is gathered with others if it is this narrow, and covers this share of the panel.
cdef int PACKED_WIDTH = 4
cdef double PACKED_SHARE = 0.12
# A pivot that is no more than this times its terms has no correct digit.
cdef double PIVOT_ROUNDING = 2e-16
# A taller panel is worth a look at the watch.
cdef int WATCHED_HEIGHT = 200


cdef bint factorize_all(Supernodes* s, Lift lift) noexcept nogil:
    s.lift, s.next_task, s.has_failed, s.is_given_up = lift, 0, False, False
    s.round ^= 1
    share(invert_leaves, s, 3.0 * s.leaves)
    share(do_tasks, s, s.stored + 0.05 * s.flops)
    return not (s.has_failed or s.is_given_up)


cdef void invert_leaves(void* data, int member, int members) noexcept nogil:
    cdef Supernodes* s = <Supernodes*>data
    cdef double growth = 1.0 + s.lift.relative
    cdef bint is_sound = True
    cdef Py_ssize_t j
    for j in range(cut(0, s.leaves, member, members), cut(0, s.leaves, member + 1, members)):
        s.inverse_pivots[j] = 1.0 / (growth * s.diagonal[j])
        is_sound &= 0 < s.sign[j] * s.inverse_pivots[j] < INFINITY
    if not is_sound:
        publish(&s.has_failed, True)


cdef void do_tasks(void* data, int member, int members) noexcept nogil:
    cdef Supernodes* s = <Supernodes*>data
    cdef int task, k
    while member < s.group_count:
        task = draw(&s.next_task)
        if task >= s.task_count:
            return
        for k in range(s.task_start[task], s.task_start[task + 1]):
            if not read_flag(&s.is_given_up):
                factorize_panel(s, s.scratch + member, k)
            if s.panels[k].height > WATCHED_HEIGHT and is_cut_short():
                publish(&s.is_given_up, True)
            publish(s.is_factored + k, s.round)


cdef void factorize_panel(Supernodes* s, Scratch* own, int number) noexcept nogil:
    cdef Panel panel = s.panels[number], source
    cdef Update update
    cdef int k, rows, packed = 0
    cdef double least_packed = PACKED_SHARE * panel.width * panel.height
    if panel.width < BLAS_SIDE:
        least_packed = INFINITY
    assemble_panel(s, own, panel)
    for k in range(s.update_start[number], s.update_start[number + 1]):
        update = s.updates[k]
        source, rows = s.panels[update.source], s.panels[update.source].height - update.first
        await_flag(s.is_factored + update.source, s.round)
        if source.width <= PACKED_WIDTH and <double>rows * update.count > (
            least_packed * sqrt(source.width)
        ):
            packed = pack(s, own, panel, source, update, packed)
        elif source.width == 1 and rows <= TILE_ROWS:
            subtract_column(s, own, panel, source, update)
        else:
            subtract_update(s, own, panel, source, update)
    flush(s, own, panel, packed)
    factorize_columns(s, own, panel, 0, panel.width)


cdef inline void assemble_panel(Supernodes* s, Scratch* own, Panel panel) noexcept nogil:
    """The matrix's own entries, less the updates of the leaves."""
    cdef int* place = own.place
    cdef const int* index = s.index
    cdef const double* values = s.values
    cdef double* column = panel.entry
    cdef Py_ssize_t c, j, k, p
    cdef double factor, pivot, terms
    cdef Visit visit
    memset(panel.entry, 0, <size_t>panel.width * panel.height * sizeof(double))
    for c in range(panel.height):
        place[panel.row[c]] = c
    for c in range(panel.width):
        j = panel.row[c]
        pivot, terms = s.diagonal[j], fabs(s.diagonal[j])
        for p in range(s.start[j], s.start[j + 1]):
            column[place[index[p]]] = values[p]
        for k in range(s.visit_start[j - s.leaves], s.visit_start[j - s.leaves + 1]):
            visit = s.visits[k]
            factor = values[visit.at] * s.inverse_pivots[visit.leaf]
            pivot -= factor * values[visit.at]
            terms += fabs(factor * values[visit.at])
            for p in range(visit.at + 1, s.start[visit.leaf + 1]):
                column[place[index[p]]] -= factor * values[p]
        column[c], s.terms[j] = pivot, terms
        column += panel.height


cdef inline void sign_rows(Supernodes* s, Panel source, int first, int count, int first_column,
                           int columns, double* out) noexcept nogil:
    """Copy a block of L S, and count its squares among the terms of its rows' pivots."""
    cdef const double* column = source.entry + <Py_ssize_t>first_column * source.height + first
    cdef double[WIDEST_PANEL] squares
    cdef double sign
    cdef Py_ssize_t i, t
    for i in range(count):
        squares[i] = 0.0
    for t in range(columns):
        sign = s.sign[source.row[first_column + t]]
        for i in range(count):
            out[i] = sign * column[i]
            squares[i] += column[i] * column[i]
        column += source.height
        out += count
    for i in range(count):
        s.terms[source.row[first + i]] += squares[i]


cdef inline void subtract_column(Supernodes* s, Scratch* own, Panel panel, Panel source,
                                 Update update) noexcept nogil:
    cdef double sign = s.sign[source.row[0]], factor
    cdef double* column
    cdef Py_ssize_t i, j
    for j in range(update.first, update.first + update.count):
        factor = sign * source.entry[j]
        s.terms[source.row[j]] += source.entry[j] * source.entry[j]
        column = panel.entry + <Py_ssize_t>(source.row[j] - panel.row[0]) * panel.height
        for i in range(j, source.height):
            column[own.place[source.row[i]]] -= factor * source.entry[i]


cdef inline void subtract_update(Supernodes* s, Scratch* own, Panel panel, Panel source,
                                 Update update) noexcept nogil:
    cdef int rows = source.height - update.first, i
    for i in range(rows):
        own.places[i] = own.place[source.row[update.first + i]]
    sign_rows(s, source, update.first, update.count, 0, source.width, own.signed_rows)
    subtract(own, rows, update.count, source.width, source.entry + update.first, source.height,
             own.signed_rows, own.places, panel)


cdef int pack(Supernodes* s, Scratch* own, Panel panel, Panel source, Update update,
              int packed) noexcept nogil:
    """Spread the source's columns over the panel's rows. Returns how many columns wait."""
    cdef Py_ssize_t i, t
    cdef const double* column
    cdef double* out
    cdef double* signed_out
    for t in range(source.width):
        if packed == PACKED_COLUMNS:
            flush(s, own, panel, packed)
            packed = 0
        column = source.entry + t * source.height
        out = own.packed + <Py_ssize_t>packed * panel.height
        signed_out = own.packed + <Py_ssize_t>PACKED_COLUMNS * panel.height + packed * panel.width
        memset(out, 0, panel.height * sizeof(double))
        for i in range(update.first, source.height):
            out[own.place[source.row[i]]] = column[i]
        for i in range(panel.width):
            signed_out[i] = s.sign[source.row[t]] * out[i]
            s.terms[panel.row[0] + i] += out[i] * out[i]
        packed += 1
    return packed


cdef inline void flush(Supernodes* s, Scratch* own, Panel panel, int packed) noexcept nogil:
    if packed:
        subtract(own, panel.height, panel.width, packed, own.packed, panel.height,
                 own.packed + <Py_ssize_t>PACKED_COLUMNS * panel.height, s.ascending, panel)


cdef inline void subtract(Scratch* own, int m, int n, int k, const double* a, int lda,
                          const double* w, const int* places, Panel panel) noexcept nogil:
    """As `subtract_product`, by BLAS where that is faster."""
    cdef int first = 0, count
    if min(n, k) < BLAS_SIDE or <double>m * n * k < BLAS_VOLUME:
        subtract_product(m, n, k, a, lda, w, n, places, panel.entry, panel.height)
        return
    while n - first > BLAS_STRIP:
        subtract_block(own, first, first + BLAS_STRIP, first + BLAS_STRIP, k, a, lda, w, n, places,
                       panel)
        first += BLAS_STRIP
    while first < m:
        count = min(m - first, BUFFERED_ROWS)
        if places[m - 1] - places[first] == m - 1 - first and places[n - 1] - places[0] == n - 1:
            count = m - first
        subtract_block(own, first, first + count, n, k, a, lda, w, n, places, panel)
        first += count


cdef void subtract_block(Scratch* own, int first, int last, int n, int k, const double* a, int lda,
                         const double* w, int ldw, const int* places, Panel panel) noexcept nogil:
    """Rows [first, last) of the first n columns of that product."""
    cdef int m = last - first, i, j
    cdef const int* rows = places + first
    cdef double one = 1.0, minus = -1.0, zero = 0.0
    cdef double* column = panel.entry + <Py_ssize_t>places[0] * panel.height
    cdef const double* product
    if rows[m - 1] - rows[0] == m - 1 and places[n - 1] - places[0] == n - 1:
        dgemm("N", "T", &m, &n, &k, &minus, a + first, &lda, w, &ldw, &one, column + rows[0],
              &panel.height)
        return
    dgemm("N", "T", &m, &n, &k, &one, a + first, &lda, w, &ldw, &zero, own.buffer, &m)
    for j in range(n):
        column, product = panel.entry + <Py_ssize_t>places[j] * panel.height, own.buffer + j * m
        for i in range(max(j - first, 0), m):
            column[rows[i]] -= product[i]


cdef void factorize_columns(Supernodes* s, Scratch* own, Panel panel, int first,
                            int last) noexcept nogil:
    """By halves, so that nearly all of the work is in products of matrices."""
    cdef int middle = first + (((last - first) // 2 + 3) & ~3), j, t
    cdef double* corner = panel.entry + <Py_ssize_t>first * (panel.height + 1)
    cdef double[4] signed_row
    cdef double pivot, terms, entry, inverse
    if last - first > 4:
        factorize_columns(s, own, panel, first, middle)
        sign_rows(s, panel, middle, last - middle, first, middle - first, own.signed_rows)
        subtract(own, panel.height - middle, last - middle, middle - first,
                 corner + middle - first, panel.height, own.signed_rows, s.ascending + middle,
                 panel)
        factorize_columns(s, own, panel, middle, last)
        return
    cdef const double* sign = s.sign + panel.row[first]
    for j in range(last - first):
        pivot, terms = corner[j * (panel.height + 1)], s.terms[panel.row[first + j]]
        for t in range(j):
            entry = corner[t * panel.height + j]
            signed_row[t] = sign[t] * entry
            pivot -= signed_row[t] * entry
            terms += entry * entry
        inverse = 1.0 / sqrt(lifted(s, sign[j] * pivot, terms))
        corner[j * (panel.height + 1)] = inverse
        s.inverse_pivots[panel.row[first + j]] = sign[j]
        if j == 0 and panel.height - first <= TILE_ROWS:
            for t in range(1, panel.height - first):
                corner[t] *= sign[0] * inverse
        else:
            finish_column(panel.height - first, j, corner, panel.height, signed_row,
                          sign[j] * inverse)


cdef inline double lifted(Supernodes* s, double pivot, double terms) noexcept nogil:
    pivot += s.lift.relative * terms
    if PIVOT_ROUNDING * terms < pivot < INFINITY:
        return pivot
    pivot = max(s.lift.lost * terms, fabs(pivot))
    if s.lift.lost > 0 and 0 < pivot < INFINITY:
        return pivot
    publish(&s.has_failed, True)
    return 1e100
