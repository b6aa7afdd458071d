"""Numeric assembly of the terms into the factor's matrix, on a pattern computed once."""

from libc.math cimport sqrt
from libc.string cimport memset

from dds._core.barriers.block cimport Block
from dds._core.kernels.blas cimport dsyrk
from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of, require_memory
from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.team cimport share, team_size
from dds._core.kernels.vectors cimport clear, combine
from dds._core.linalg.factor cimport Factor, slot_of

# Terms go to BLAS this many at a time.
cdef int PANEL_DEPTH = 192
# Nanoseconds to reach a term from one of its columns.
cdef double VISIT_COST = 6.0
# Rows of a dense block that are matched with those of the matrix at a time.
cdef Py_ssize_t STRETCH = 16


cdef struct Visit:
    # One term's entries from one column on.
    int first
    int last
    int term


cdef struct Clique:
    void* block     # NULL for the panel
    Py_ssize_t member
    Py_ssize_t size
    const int* index


cdef class Assembly:
    cdef Arena arena
    cdef Terms terms
    cdef Factor factor
    cdef int* visit_start
    cdef Visit* visits
    cdef double* column         # one for each thread
    cdef int shares
    cdef int* first_column      # of each thread
    cdef double work

    cdef Py_ssize_t kept
    cdef int* kept_term
    cdef int* kept_node
    cdef long* kept_slot

    cdef int* curvature_slot    # in the factor, of each entry below the diagonal of P

    cdef Py_ssize_t cliques, panel_terms
    cdef Clique* clique
    cdef int* panel_term
    cdef int* local             # each column's place in the panel
    cdef double* panel
    cdef double* dense

    def __init__(self, Terms terms, treatment, Factor factor):
        """`terms` are already in the factor's order."""
        cdef const int* kind = ints_of(treatment)
        self.arena = Arena()
        self.terms = terms
        self.factor = factor
        self.shares = team_size()
        self.column = self.arena.reals(factor.size * self.shares)
        self.list_visits(kind)
        self.list_kept(kind)
        self.list_curvature()
        self.list_cliques(kind)

    cdef int list_visits(self, const int* kind) except -1:
        cdef Rows rows = self.terms.rows
        cdef int* end = self.arena.ints(self.factor.size + 2)
        cdef Py_ssize_t j, k, p
        for k in range(rows.count):
            if kind[k] == ASSEMBLED:
                for p in range(rows.start[k], rows.start[k + 1]):
                    end[rows.index[p] + 2] += 1
        for j in range(self.factor.size):
            end[j + 2] += end[j + 1]
        self.visits = <Visit*>self.arena.take(end[self.factor.size + 1], sizeof(Visit))
        for k in range(rows.count):
            if kind[k] == ASSEMBLED:
                for p in range(rows.start[k], rows.start[k + 1]):
                    j = rows.index[p] + 1
                    self.visits[end[j]] = Visit(p, rows.start[k + 1], k)
                    end[j] += 1
        self.visit_start = end
        return self.split_columns()

    cdef int split_columns(self) except -1:
        """Give each thread columns of equal work."""
        cdef Py_ssize_t j, q, part = 1
        cdef double done = 0.0
        self.first_column = self.arena.ints(self.shares + 1)
        for q in range(self.visit_start[self.factor.size]):
            self.work += VISIT_COST + self.visits[q].last - self.visits[q].first
        for j in range(self.factor.size if self.shares > 1 else 0):
            for q in range(self.visit_start[j], self.visit_start[j + 1]):
                done += VISIT_COST + self.visits[q].last - self.visits[q].first
            while part < self.shares and done * self.shares >= part * self.work:
                self.first_column[part] = j + 1
                part += 1
        for part in range(part, self.shares + 1):
            self.first_column[part] = self.factor.size
        return 0

    cdef int list_kept(self, const int* kind) except -1:
        cdef Rows rows = self.terms.rows
        cdef Py_ssize_t k, p, node, number = 0, entries = 0
        for k in range(rows.count):
            if kind[k] == KEPT:
                self.kept += 1
                entries += rows.start[k + 1] - rows.start[k]
        self.kept_term = self.arena.ints(self.kept)
        self.kept_node = self.arena.ints(self.kept)
        self.kept_slot = <long*>self.arena.take(entries, sizeof(long))
        entries = 0
        for k in range(rows.count):
            if kind[k] == KEPT:
                node = self.factor.position[self.factor.size - self.kept + number]
                self.kept_term[number] = k
                self.kept_node[number] = node
                number += 1
                for p in range(rows.start[k], rows.start[k + 1]):
                    self.kept_slot[entries] = slot_of(self.factor, node, rows.index[p])
                    entries += 1
        return 0

    cdef int list_curvature(self) except -1:
        cdef Rows p = self.terms.problem.p
        cdef const int* position = self.factor.position
        cdef Py_ssize_t j, q
        self.curvature_slot = self.arena.ints(self.terms.problem.curvature_entries)
        for j in range(p.count):
            for q in range(p.start[j], p.start[j + 1]):
                self.curvature_slot[q] = -1 if p.index[q] >= j else slot_of(
                    self.factor, position[p.index[q]], position[j])
        return 0

    cdef int list_cliques(self, const int* kind) except -1:
        cdef Rows rows = self.terms.rows
        cdef Py_ssize_t k = rows.count - len(self.terms.members), j, p, size = 0, widest = 0
        cdef int* index
        self.clique = <Clique*>self.arena.take(len(self.terms.members) + 1, sizeof(Clique))
        for block, member, _first, _last in self.terms.members:
            self.clique[self.cliques] = Clique(
                <void*>block, member, rows.start[k + 1] - rows.start[k], rows.index + rows.start[k])
            self.cliques += 1
            k += 1
        self.local = self.arena.ints(self.factor.size)
        for k in range(rows.count):
            self.panel_terms += kind[k] == PANEL
        if self.panel_terms:
            self.panel_term = self.arena.ints(self.panel_terms)
            j = 0
            for k in range(rows.count):
                if kind[k] == PANEL:
                    self.panel_term[j] = k
                    j += 1
                    for p in range(rows.start[k], rows.start[k + 1]):
                        self.local[rows.index[p]] = True
            index = self.arena.ints(self.factor.size)
            for j in range(self.factor.size):
                if self.local[j]:
                    self.local[j] = size
                    index[size] = j
                    size += 1
            self.panel = self.arena.reals(size * PANEL_DEPTH)
            self.clique[self.cliques] = Clique(NULL, 0, size, index)
            self.cliques += 1
        for k in range(self.cliques):
            widest = max(widest, self.clique[k].size)
        require_memory(8.0 * widest * widest, "a dense block of the Newton system")
        self.dense = self.arena.reals(widest * widest)
        return 0

    cdef int prepare_blocks(self) except -1:
        """Give each dense member its rows of B, by columns in the factor's order."""
        cdef Rows rows = self.terms.rows
        cdef Arena scratch = Arena()
        cdef int* local = scratch.ints(self.factor.size if self.terms.members else 0)
        cdef Clique clique
        cdef Py_ssize_t k = 0, first, last, i, p, q
        cdef int* end
        cdef int* row
        cdef double* value
        for block, member, first, last in self.terms.members:
            clique = self.clique[k]
            k += 1
            indptr = new_ints(clique.size + 2)
            indices = new_ints(rows.start[last] - rows.start[first])
            data = new_reals(len(indices))
            end, row, value = ints_of(indptr), ints_of(indices), reals_of(data)
            end[0] = end[1] = 0
            for i in range(clique.size):
                local[clique.index[i]] = i
                end[i + 2] = 0
            for p in range(rows.start[first], rows.start[last]):
                end[local[rows.index[p]] + 2] += 1
            for i in range(clique.size):
                end[i + 2] += end[i + 1]
            for i in range(first, last):
                for p in range(rows.start[i], rows.start[i + 1]):
                    q = end[local[rows.index[p]] + 1]
                    end[local[rows.index[p]] + 1] += 1
                    row[q] = i - first
                    value[q] = rows.value[p]
            block.prepare_congruence(
                member, self.terms.by_rows, indptr[: clique.size + 1], indices, data)
        return 0

    cdef void assemble(self) noexcept nogil:
        """Fill the factor's matrix from the terms' current weights."""
        cdef Rows rows = self.terms.rows
        cdef const long* slot = self.kept_slot
        cdef Py_ssize_t k, p, term
        cdef double weight
        share(add_terms_of_member, <void*>self, self.work)
        self.add_curvature()
        for k in range(self.cliques):
            if self.clique[k].size == 0:
                continue
            if self.clique[k].block == NULL:
                self.form_panel(self.clique[k])
            else:
                (<Block>self.clique[k].block).congruence(
                    self.clique[k].member, self.terms.by_rows, self.dense)
            self.add_clique(self.clique[k])
        for k in range(self.kept):
            term = self.kept_term[k]
            weight = self.terms.weight[term]
            self.factor.diagonal[self.kept_node[k]] = (
                -1.0 / weight if weight != 0
                else 1e200 if is_negative(self.terms, term) else -1e200)
            for p in range(rows.start[term], rows.start[term + 1]):
                self.factor.values[slot[0]] = rows.value[p]
                slot += 1

    cdef void add_curvature(self) noexcept nogil:
        cdef Rows p = self.terms.problem.p
        cdef double* values = self.factor.values
        cdef double* diagonal = self.factor.diagonal
        cdef Py_ssize_t j, q
        for j in range(p.count):
            for q in range(p.start[j], p.start[j + 1]):
                if p.index[q] < j:
                    values[self.curvature_slot[q]] += p.value[q]
                elif p.index[q] == j:
                    diagonal[self.factor.position[j]] += p.value[q]

    cdef void add_terms(self, int first, int last, double* column) noexcept nogil:
        cdef const int* term_index = self.terms.rows.index
        cdef const double* term_value = self.terms.rows.value
        cdef const double* weight = self.terms.weight
        cdef const int* start = self.factor.start
        cdef const int* index = self.factor.index
        cdef double* values = self.factor.values
        cdef Py_ssize_t j, p, q
        cdef Visit visit
        cdef double factor, diagonal
        cdef bint has_entries
        for j in range(first, last):
            diagonal, has_entries = 0.0, False
            for q in range(self.visit_start[j], self.visit_start[j + 1]):
                visit = self.visits[q]
                factor = weight[visit.term] * term_value[visit.first]
                diagonal += factor * term_value[visit.first]
                if factor != 0 and visit.last > visit.first + 1:
                    has_entries = True
                    for p in range(visit.first + 1, visit.last):
                        column[term_index[p]] += factor * term_value[p]
            self.factor.diagonal[j] = diagonal
            if not has_entries:
                memset(values + start[j], 0, (start[j + 1] - start[j]) * sizeof(double))
                continue
            for p in range(start[j], start[j + 1]):
                values[p] = column[index[p]]
                column[index[p]] = 0.0

    cdef void form_panel(self, Clique clique) noexcept nogil:
        cdef Rows rows = self.terms.rows
        cdef int size = clique.size, depth
        cdef Py_ssize_t done = 0, k, p, term
        cdef double one = 1.0, keep, root
        while done < self.panel_terms:
            depth = min(PANEL_DEPTH, self.panel_terms - done)
            clear(clique.size * depth, self.panel)
            for k in range(depth):
                term = self.panel_term[done + k]
                root = sqrt(self.terms.weight[term])
                for p in range(rows.start[term], rows.start[term + 1]):
                    self.panel[k * size + self.local[rows.index[p]]] = root * rows.value[p]
            keep = 1.0 if done else 0.0
            dsyrk("L", "N", &size, &depth, &one, self.panel, &size, &keep, self.dense, &size)
            done += depth

    cdef void add_clique(self, Clique clique) noexcept nogil:
        cdef const int* start = self.factor.start
        cdef const double* column = self.dense
        cdef double* diagonal = self.factor.diagonal
        cdef Py_ssize_t j, node
        for j in range(clique.size):
            node = clique.index[j]
            diagonal[node] += column[j]
            add_within(clique.size - j - 1, clique.index + j + 1, column + j + 1,
                       start[node + 1] - start[node], self.factor.index + start[node],
                       self.factor.values + start[node])
            column += clique.size


cdef inline void add_within(Py_ssize_t count, const int* rows, const double* terms,
                            Py_ssize_t length, const int* index, double* values) noexcept nogil:
    """Add to a sorted column that has all of the sorted `rows`.

    Where the ends of a stretch agree, so does all of it. Most of a wide block is such stretches.
    """
    cdef Py_ssize_t i = 0, p = 0, k, run
    while i < count:
        while p + STRETCH < length and index[p + STRETCH] <= rows[i]:
            p += STRETCH
        while index[p] != rows[i]:
            p += 1
        run = 0
        while i + run + STRETCH <= count and (
            index[p + run + STRETCH - 1] == rows[i + run + STRETCH - 1]
        ):
            run += STRETCH
        if run:
            combine(run, 1.0, values + p, 1.0, terms + i, values + p)
            i, p = i + run, p + run
        else:
            for k in range(i, min(i + STRETCH, count)):
                while index[p] != rows[k]:
                    p += 1
                values[p] += terms[k]
                p += 1
            i += STRETCH


cdef void add_terms_of_member(void* data, int member, int members) noexcept nogil:
    cdef const int* first = (<Assembly>data).first_column
    cdef double* column = (<Assembly>data).column + member * (<Assembly>data).factor.size
    while member < (<Assembly>data).shares:
        (<Assembly>data).add_terms(first[member], first[member + 1], column)
        member += members
