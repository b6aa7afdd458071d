"""The model with cliques in the place of matrices, and the way back."""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY

from dds._core.kernels.memory cimport (
    Arena, ints_of, new_ints, new_reals, reals_of, require_memory,
)
from dds._core.kernels.vectors cimport combine
from dds._presolve.arrays cimport gathered, zeros

import numpy as np

from dds._common.arrays import canonical_matrix
from dds._presolve.model import Kind, Model, Point
from dds.sets import Semidefinite

cdef object SOLUTION = Kind.SOLUTION
cdef object FARKAS = Kind.FARKAS
cdef object RAY = Kind.RAY


cdef class Decomposed:
    """With zeros, the cliques that hold an entry share out the terms of its row, and each but the
    first gets a new variable, which is taken from an earlier one. With free entries, all have the
    whole row."""

    cdef readonly object reduced
    cdef Pattern pattern
    cdef Arena arena
    cdef const Tree* trees
    cdef int tree_count
    cdef int rows, linear, kept_columns, links
    cdef int* source            # by row: that of the given model
    cdef int* link              # by row: an earlier one with the same source, or -1
    cdef int** clique_row       # by tree and clique: its first row, or -1 if it has vanished
    cdef int* column_source
    cdef int* position          # by column of the given model, or -1

    cdef bint build(self, Pattern pattern, const Tree* trees, int count, Arena arena) except -1:
        """False if the model would be too large for its indices."""
        cdef Py_ssize_t rows = pattern.rows
        cdef int t, k
        self.pattern, self.trees, self.tree_count, self.arena = pattern, trees, count, arena
        self.clique_row = <int**>arena.take(count, sizeof(int*))
        for t in range(count):
            self.clique_row[t] = arena.ints(trees[t].count)
            rows -= triangle(trees[t].order)
            for k in range(trees[t].count):
                rows += triangle(size_of(trees + t, k))
        if rows >= INT_MAX:
            return False
        require_memory(50.0 * rows, "presolve")
        self.source, self.link = arena.ints(rows), arena.ints(rows)
        self.keep_rows(0, pattern.linear)
        self.take_numbers()
        sets = self.take_sets()
        self.choose_columns()
        return self.write_model(sets)

    cdef void keep_rows(self, int first, int end) noexcept:
        cdef int row
        for row in range(first, end):
            self.source[self.rows], self.link[self.rows] = row, -1
            self.rows += 1

    cdef void take_numbers(self) noexcept:
        """A part of order 1 is a linear row, unless it is a constant that is in order."""
        cdef Pattern pattern = self.pattern
        cdef const Tree* tree
        cdef int t, k, node, row
        for t in range(self.tree_count):
            tree = self.trees + t
            for k in range(tree.count):
                if size_of(tree, k) == 1:
                    node, self.clique_row[t][k] = tree.node[tree.start[k]], -1
                    row = tree.first_row + place_of(tree.order, node, node)
                    if (
                        pattern.indptr[row + 1] > pattern.indptr[row]
                        or pattern.b[row - pattern.linear] < 0
                    ):
                        self.clique_row[t][k] = self.rows
                        self.keep_rows(row, row + 1)
        self.linear = self.rows

    cdef tuple take_sets(self):
        cdef int first = self.pattern.linear, t = 0, order
        cdef list sets = [], orders
        for part in self.pattern.model.sets:
            if t == self.tree_count or self.trees[t].first_row >= first + part.rows:
                self.keep_rows(first, first + part.rows)
                first += part.rows
                sets.append(part)
                continue
            orders = []
            for order in part.orders.tolist():
                if t < self.tree_count and self.trees[t].first_row == first:
                    self.take_cliques(t, orders)
                    t += 1
                else:
                    self.keep_rows(first, first + triangle(order))
                    orders.append(order)
                first += triangle(order)
            if orders:
                sets.append(Semidefinite(orders))
        return tuple(sets)

    cdef int take_cliques(self, int t, list orders) except -1:
        cdef const Tree* tree = self.trees + t
        cdef const int* node
        cdef int k, n, i, j, row, first = self.rows
        for k in range(tree.count):
            n, node = size_of(tree, k), tree.node + tree.start[k]
            if n == 1:
                continue
            orders.append(n)
            self.clique_row[t][k] = self.rows
            for j in range(n):
                for i in range(j, n):
                    row = tree.first_row + place_of(tree.order, node[i], node[j])
                    self.keep_rows(row, row + 1)
        return self.link_cliques(t, first) if has_overlaps(tree) else 0

    cdef int link_cliques(self, int t, int first) except -1:
        """Children that share an entry form a chain from their parent. Were all linked to it, its
        block of the Newton system would have a column for each of them."""
        cdef const Tree* tree = self.trees + t
        cdef Arena scratch = Arena()
        cdef int* local = scratch.ints(tree.order)
        cdef int* chain_end = scratch.ints(self.rows - first)   # by row; 0 for the row itself
        cdef const int* node
        cdef int k, parent, i, j, row, above
        for k in range(tree.count):
            parent, node = tree.parent[k], tree.node + tree.start[k]
            if parent < 0:
                continue
            for i in range(size_of(tree, parent)):
                local[tree.node[tree.start[parent] + i]] = i
            for j in range(tree.shared[k]):
                for i in range(j, tree.shared[k]):
                    row = self.clique_row[t][k] + place_of(size_of(tree, k), i, j)
                    above = self.clique_row[t][parent] + place_of(
                        size_of(tree, parent), local[node[i]], local[node[j]])
                    self.link[row] = chain_end[above - first] or above
                    chain_end[above - first] = row
                    self.links += not self.pattern.by_free_entries
        return 0

    cdef int choose_columns(self) except -1:
        """A lone column goes with its row."""
        cdef Pattern pattern = self.pattern
        cdef const Tree* tree
        cdef int j, p, row
        self.position = self.arena.ints(pattern.columns)
        self.column_source = self.arena.ints(pattern.columns)
        if pattern.by_free_entries:
            for j in range(self.tree_count):
                tree = self.trees + j
                row = tree.first_row + triangle(tree.order)
                for p in range(pattern.indptr[tree.first_row], pattern.indptr[row]):
                    self.position[pattern.indices[p]] = -pattern.is_lone[pattern.indices[p]]
            for j in range(self.rows):
                for p in range(pattern.indptr[self.source[j]], pattern.indptr[self.source[j] + 1]):
                    self.position[pattern.indices[p]] = 0
        for j in range(pattern.columns):
            if self.position[j] == 0:
                self.position[j], self.column_source[self.kept_columns] = self.kept_columns, j
                self.kept_columns += 1
        return 0

    cdef inline bint has_link(self, int row) noexcept:
        return self.links and self.link[row] >= 0

    cdef object by_columns(self, values, double of_links):
        cdef int j
        cdef const double* given = checked(values, self.pattern.columns)
        result = new_reals(self.kept_columns + self.links)
        cdef double* out = reals_of(result)
        for j in range(self.kept_columns + self.links):
            out[j] = given[self.column_source[j]] if j < self.kept_columns else of_links
        return result

    cdef bint write_model(self, tuple sets) except -1:
        cdef Pattern pattern = self.pattern
        cdef int i, given = pattern.linear
        model, matrix = pattern.model, self.matrix()
        if matrix is None:
            return False
        b = zeros(self.rows - given)
        cdef double* offset = reals_of(b)
        for i in range(given, self.rows):
            if not self.has_link(i):
                offset[i - given] = pattern.b[self.source[i] - given]
        numbers = self.linear - given
        self.reduced = Model(
            self.by_columns(model.c, 0.0),
            model.constant,
            self.by_columns(model.lower, -INFINITY),
            self.by_columns(model.upper, INFINITY),
            *matrix,
            np.concatenate([model.row_lower, -b[:numbers]]),
            np.concatenate([model.row_upper, np.full(numbers, INFINITY)]),
            b[numbers:],
            sets,
            self.curvature(),
        )
        return True

    cdef tuple matrix(self):
        cdef Pattern pattern = self.pattern
        cdef Py_ssize_t entries = 0
        cdef int i, p, row, column = self.kept_columns
        cdef Arena scratch = Arena()
        cdef int* moved = scratch.ints(pattern.indptr[pattern.rows])
        cdef int* home = scratch.ints(pattern.columns)
        for i in range(self.tree_count if self.links else 0):
            if has_overlaps(self.trees + i):
                move_home(pattern, self.trees + i, self.clique_row[i], home, moved)
        indptr = np.zeros(self.rows + 2, dtype=np.int32)
        cdef int* end = ints_of(indptr) + 1
        for i in range(self.rows):
            if self.has_link(i):
                end[i + 1] += 1
                end[self.link[i] + 1] += 1
                continue
            for p in range(pattern.indptr[self.source[i]], pattern.indptr[self.source[i] + 1]):
                end[(moved[p] or i) + 1] += 1
        for i in range(self.rows):
            entries += end[i + 1]
            if entries + self.kept_columns >= INT_MAX:
                return None
            end[i + 1] = entries
        indices, data = new_ints(entries), new_reals(entries)
        cdef int* index = ints_of(indices)
        cdef double* value = reals_of(data)
        for i in range(self.rows):
            if self.has_link(i):
                index[end[i]], value[end[i]] = column, 1.0
                index[end[self.link[i]]], value[end[self.link[i]]] = column, -1.0
                end[i] += 1
                end[self.link[i]] += 1
                column += 1
                continue
            for p in range(pattern.indptr[self.source[i]], pattern.indptr[self.source[i] + 1]):
                row = moved[p] or i
                index[end[row]] = self.position[pattern.indices[p]]
                value[end[row]] = pattern.data[p]
                end[row] += 1
        return indptr[: self.rows + 1], indices, data

    cdef object curvature(self):
        """The columns that go or come have no entries in P."""
        P = self.pattern.model.P
        cdef int j, columns = self.kept_columns + self.links
        if P is None:
            return None
        indptr, indices = np.full(columns + 1, P.nnz, dtype=np.int32), P.indices.copy()
        cdef const int* given = ints_of(P.indptr)
        cdef int* start = ints_of(indptr)
        cdef int* index = ints_of(indices)
        for j in range(self.kept_columns):
            start[j] = given[self.column_source[j]]
        for j in range(start[columns]):
            index[j] = self.position[index[j]]
        return canonical_matrix(P.data, indices, indptr, (columns, columns))

    # --- Points ---

    def restore(self, point, kind):
        """Carry a point of `reduced` back. What `kind` does not read comes back as zeros."""
        cdef Pattern pattern = self.pattern
        x, y, z = zeros(pattern.columns), zeros(pattern.rows), zeros(pattern.columns)
        if kind is not FARKAS:
            self.scatter_columns(point.x, reals_of(x))
            if pattern.by_free_entries:
                self.fill_free_entries(reals_of(x), kind is not RAY)
        if kind is not RAY:
            self.scatter_columns(point.z, reals_of(z))
            self.restore_multipliers(checked(point.y, self.rows), reals_of(y))
        if kind is SOLUTION:
            self.keep_definite(reals_of(y))
        return Point(x, y, z)

    cdef int scatter_columns(self, values, double* out) except -1:
        cdef const double* given = checked(values, self.kept_columns + self.links)
        cdef int j
        for j in range(self.kept_columns):
            out[self.column_source[j]] = given[j]
        return 0

    cdef int restore_multipliers(self, const double* given, double* y) except -1:
        cdef const Tree* tree
        cdef int i
        for i in range(self.rows):
            if not self.has_link(i):
                y[self.source[i]] += given[i]
        for i in range(self.tree_count if self.links else 0):
            tree = self.trees + i
            if has_overlaps(tree) and negate(tree, y + tree.first_row):
                completion_of(tree, y + tree.first_row).complete(True)
                negate(tree, y + tree.first_row)
        return 0

    cdef void keep_definite(self, double* y) noexcept:
        """A zero for a part of order 1 would deny the whole multiplier its Cholesky factor."""
        cdef const Tree* tree
        cdef Py_ssize_t row
        cdef int t, k, node
        for t in range(self.tree_count):
            tree = self.trees + t
            for k in range(tree.count if tree.order > 1 else 0):
                node = tree.node[tree.start[k]]
                row = tree.first_row + place_of(tree.order, node, node)
                if size_of(tree, k) == 1 and y[row] == 0:
                    y[row] = -LEAST_SHIFT

    cdef inline double activity(self, int row, const double* x, bint has_offset) noexcept:
        cdef Pattern pattern = self.pattern
        cdef double total = pattern.b[row - pattern.linear] if has_offset else 0.0
        cdef int p
        for p in range(pattern.indptr[row], pattern.indptr[row + 1]):
            total += pattern.data[p] * x[pattern.indices[p]]
        return total

    cdef inline int vanished_entry(self, int row) noexcept:
        """The entry of a row that has vanished by which it can be given any value; or else -1."""
        cdef int p = self.pattern.lone_entry(row)
        return p if p >= 0 and self.position[self.pattern.indices[p]] < 0 else -1

    cdef int fill_free_entries(self, double* x, bint has_offset) except -1:
        cdef const Tree* tree
        cdef Arena scratch
        cdef double* packed
        cdef int t, i, p
        for t in range(self.tree_count):
            tree, scratch = self.trees + t, Arena()
            packed = scratch.reals(triangle(tree.order))
            if has_overlaps(tree):
                for i in range(triangle(tree.order)):
                    if self.vanished_entry(tree.first_row + i) < 0:
                        packed[i] = self.activity(tree.first_row + i, x, has_offset)
                completion_of(tree, packed).complete(False)
            for i in range(triangle(tree.order)):
                p = self.vanished_entry(tree.first_row + i)
                if p >= 0:
                    x[self.pattern.indices[p]] = (
                        packed[i] - self.activity(tree.first_row + i, x, has_offset)
                    ) / self.pattern.data[p]
        return 0

    def reduce(self, point):
        """Carry a solution forward to `reduced`."""
        cdef const double* given = checked(point.y, self.pattern.rows)
        x, y = self.by_columns(point.x, 0.0), gathered(given, self.source, self.rows)
        cdef Arena scratch = Arena()
        cdef double* terms = scratch.reals(self.rows)
        cdef const double* given_x = reals_of(point.x)
        cdef const Tree* tree
        cdef Completion completion
        cdef double* packed
        cdef int t, i, first
        for t in range(self.tree_count):
            tree = self.trees + t
            if not has_overlaps(tree):
                continue
            packed = scratch.reals(triangle(tree.order))
            for i in range(triangle(tree.order)):
                packed[i] = (
                    self.activity(tree.first_row + i, given_x, True) if self.links
                    else -given[tree.first_row + i])
            completion = completion_of(tree, packed)
            for i in range(tree.count - 1, -1, -1):
                first = self.clique_row[t][i]
                if size_of(tree, i) > 1:
                    completion.split_off(i, terms + first)
                    if not self.links:
                        combine(triangle(size_of(tree, i)), -1.0, terms + first, 0.0,
                                terms + first, reals_of(y) + first)
        self.set_links(terms, reals_of(x))
        return Point(x, y, self.by_columns(point.z, 0.0))

    cdef int set_links(self, const double* terms, double* x) except -1:
        """Each makes up its row's term. It comes before those that are taken from that row."""
        cdef const int* indptr = ints_of(self.reduced.indptr)
        cdef const int* indices = ints_of(self.reduced.indices)
        cdef const double* data = reals_of(self.reduced.data)
        cdef int i, p, column = self.kept_columns + self.links
        cdef double rest
        for i in range(self.rows - 1, -1, -1):
            if self.has_link(i):
                column, rest = column - 1, 0.0
                for p in range(indptr[i], indptr[i + 1]):
                    rest += data[p] * x[indices[p]]
                x[column] = terms[i] - rest
        return 0


cdef inline bint has_overlaps(const Tree* tree) noexcept nogil:
    return tree.start[tree.count] > tree.order


cdef bint negate(const Tree* tree, double* packed) noexcept nogil:
    """False if there was nothing but zeros."""
    cdef bint has_any = False
    cdef Py_ssize_t i
    for i in range(triangle(tree.order)):
        has_any |= packed[i] != 0
        packed[i] = 0.0 - packed[i]
    return has_any


cdef Completion completion_of(const Tree* tree, double* packed):
    cdef Completion completion = Completion.__new__(Completion)
    completion.prepare(tree, packed)
    return completion


cdef const double* checked(array, int length) except NULL:
    if len(array) != length:
        raise ValueError("the point does not have the shape of the model")
    return reals_of(array)
