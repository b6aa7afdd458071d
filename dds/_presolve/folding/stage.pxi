"""The folded LP, and the maps to and from it.

A variable is the common value of its class, and a row is one member of its class. So values are
copied to the members, and multipliers are shared out among them.
"""

from libc.math cimport isfinite

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, new_reals, reals_of
from dds._presolve.arrays cimport gathered, zeros

from dds._presolve.model import Kind, Model, Point

cdef object FARKAS = Kind.FARKAS
cdef object RAY = Kind.RAY


cdef struct Classes:
    # Of rows or of columns, numbered in the order of their first members.
    int count, total
    int* of_line
    int* sizes
    int* leaders    # those first members


cdef int number_classes(const Lines* lines, Arena arena, Classes* classes) except -1 nogil:
    classes[0] = Classes(
        0, lines.count, arena.ints(lines.count), arena.ints(lines.class_count),
        arena.ints(lines.class_count),
    )
    cdef Class whole
    cdef int i, k
    for i in range(lines.count):
        classes.of_line[i] = -1
    for i in range(lines.count):
        if classes.of_line[i] < 0:
            whole = lines.classes[lines.colours[i]]
            for k in range(whole.start, whole.start + whole.size):
                classes.of_line[lines.members[k]] = classes.count
            classes.sizes[classes.count] = whole.size
            classes.leaders[classes.count] = i
            classes.count += 1
    return 0


cdef class Folded:
    cdef readonly object reduced
    cdef Arena arena
    cdef Classes rows, columns

    cdef bint build(self, const Graph* graph, Arena scratch, double constant) except -1:
        """False on overflow."""
        cdef int k
        self.arena = Arena()
        with nogil:
            number_classes(&graph.rows, self.arena, &self.rows)
            number_classes(&graph.columns, self.arena, &self.columns)
        cdef Classes rows = self.rows, columns = self.columns
        c = gathered(graph.columns.cost, columns.leaders, columns.count)
        cdef double* cost = reals_of(c)
        for k in range(columns.count):
            cost[k] *= columns.sizes[k]
            if not isfinite(cost[k]):
                return False
        matrix = self.summed_matrix(graph, scratch)
        if matrix is None:
            return False
        self.reduced = Model(
            c, constant, gathered(graph.columns.lower, columns.leaders, columns.count),
            gathered(graph.columns.upper, columns.leaders, columns.count), *matrix,
            gathered(graph.rows.lower, rows.leaders, rows.count),
            gathered(graph.rows.upper, rows.leaders, rows.count), zeros(0), (),
        )
        return True

    cdef object summed_matrix(self, const Graph* graph, Arena scratch):
        """The leading rows, summed over each class of columns; or None on overflow."""
        cdef int* starts = scratch.ints(self.rows.count + 1)
        cdef int i, p, count = 0
        for i in range(self.rows.count):
            starts[i + 1] = starts[i] + length_of(&graph.rows, self.rows.leaders[i])
        cdef int most = starts[self.rows.count]
        arrays = new_ints(self.rows.count + 1), new_ints(most), new_reals(most)
        cdef int* indptr = ints_of(arrays[0])
        cdef int* indices = ints_of(arrays[1])
        cdef double* data = reals_of(arrays[2])
        cdef bint is_finite = True
        cdef Sum total
        with nogil:
            self.sort_by_class(&graph.columns, starts, indices, data, scratch)
            indptr[0] = 0
            for i in range(self.rows.count):
                total = Sum(0, 0, 0)
                for p in range(starts[i], starts[i + 1]):
                    add_to(&total, data[p])
                    if p + 1 < starts[i + 1] and indices[p + 1] == indices[p]:
                        continue
                    is_finite &= isfinite(total.size) != 0
                    if not vanishes(total):
                        indices[count], data[count] = indices[p], total.value
                        count += 1
                    total = Sum(0, 0, 0)
                indptr[i + 1] = count
        return (arrays[0], arrays[1][:count], arrays[2][:count]) if is_finite else None

    cdef int sort_by_class(self, const Lines* columns, const int* starts, int* indices,
                           double* data, Arena scratch) except -1 nogil:
        """Write the entries of the leading rows with the classes of their columns, in order."""
        cdef int* filled = scratch.ints(self.rows.count)
        cdef int number, k, j, p, row
        cdef Class whole
        for number in range(self.columns.count):
            whole = columns.classes[columns.colours[self.columns.leaders[number]]]
            for k in range(whole.start, whole.start + whole.size):
                j = columns.members[k]
                for p in range(columns.indptr[j], columns.indptr[j + 1]):
                    row = self.rows.of_line[columns.indices[p]]
                    if self.rows.leaders[row] == columns.indices[p]:
                        indices[starts[row] + filled[row]] = number
                        data[starts[row] + filled[row]] = columns.data[p]
                        filled[row] += 1
        return 0

    def restore(self, point, kind):
        """Carry a point of `reduced` back. What `kind` does not read is taken as zero."""
        return Point(
            spread(None if kind is FARKAS else point.x, self.columns, False),
            spread(None if kind is RAY else point.y, self.rows, True),
            spread(None if kind is RAY else point.z, self.columns, True),
        )

    def reduce(self, point):
        """Carry a solution forward, by averaging it over the classes."""
        return Point(
            pooled(point.x, self.columns, True),
            pooled(point.y, self.rows, False),
            pooled(point.z, self.columns, False),
        )


cdef object spread(values, Classes classes, bint shares):
    array = zeros(classes.total)
    if values is None:
        return array
    if len(values) != classes.count:
        raise ValueError("the point does not have the shape of the reduced model")
    cdef double* out = reals_of(array)
    cdef const double* given = reals_of(values)
    cdef int i, k
    for i in range(classes.total):
        k = classes.of_line[i]
        out[i] = given[k] / classes.sizes[k] if shares else given[k]
    return array


cdef object pooled(values, Classes classes, bint averages):
    if len(values) != classes.total:
        raise ValueError("the point does not have the shape of the model")
    array = zeros(classes.count)
    cdef double* out = reals_of(array)
    cdef const double* given = reals_of(values)
    cdef int i, k
    for i in range(classes.total):
        k = classes.of_line[i]
        out[k] += given[i] / classes.sizes[k] if averages else given[i]
    return array
