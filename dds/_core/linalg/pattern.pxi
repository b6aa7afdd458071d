"""The sparsity pattern that a treatment of the terms gives."""

from dds._core.kernels.memory cimport Arena, ints_of, new_ints
from dds._core.kernels.sparse cimport Rows
from dds._core.linalg.ordering cimport Graph


def pattern_of(Terms terms, treatment, Py_ssize_t expected_edges=0):
    """Kept terms are numbered after the unknowns."""
    cdef const int* kind = ints_of(treatment)
    cdef Rows rows = terms.rows, curvature = terms.problem.p
    cdef Arena scratch = Arena()
    cdef Py_ssize_t n = terms.size, filled = 0, kept = 0, panel_size = 0, k, j, p, q, i
    cdef int* column_end = scratch.ints(n + 2)
    cdef int* holder = scratch.ints(rows.start[rows.count])
    cdef int* seen = scratch.ints(n)
    cdef int* in_panel = scratch.ints(n)
    cdef int* panel = scratch.ints(n)
    cdef int* index
    for k in range(rows.count):
        kept += kind[k] == KEPT
    cdef Graph graph = Graph(n + kept)
    graph.reserve(expected_edges)
    with nogil:
        for k in range(rows.count):
            if kind[k] == PANEL:
                for p in range(rows.start[k], rows.start[k + 1]):
                    in_panel[rows.index[p]] = True
            elif links_columns(rows, kind, k):
                for p in range(rows.start[k], rows.start[k + 1]):
                    column_end[rows.index[p] + 2] += 1
        for j in range(n):
            column_end[j + 2] += column_end[j + 1]
        for k in range(rows.count):
            if links_columns(rows, kind, k):
                for p in range(rows.start[k], rows.start[k + 1]):
                    holder[column_end[rows.index[p] + 1]] = k
                    column_end[rows.index[p] + 1] += 1

        for j in range(n):
            graph.reserve(filled + j + 1)
            index = graph.index
            if in_panel[j]:
                for p in range(panel_size):
                    seen[panel[p]] = j + 1
                    index[filled + p] = panel[p]
                filled += panel_size
                panel[panel_size] = j
                panel_size += 1
            for q in range(column_end[j], column_end[j + 1]):
                k = holder[q]
                for p in range(rows.start[k], rows.start[k + 1]):
                    i = rows.index[p]
                    index[filled] = i
                    filled += (i < j) & (seen[i] != j + 1)
                    seen[i] = j + 1
            if curvature.count:
                for p in range(curvature.start[j], curvature.start[j + 1]):
                    i = index[filled] = curvature.index[p]
                    filled += (i < j) & (seen[i] != j + 1)
            graph.start[j + 1] = filled
        j = n
        for k in range(rows.count):
            if kind[k] == KEPT:
                graph.reserve(filled + rows.start[k + 1] - rows.start[k])
                index = graph.index
                for p in range(rows.start[k], rows.start[k + 1]):
                    index[filled] = rows.index[p]
                    filled += 1
                j += 1
                graph.start[j] = filled
    graph.edges = filled
    return graph


def cliques_of(Terms terms, treatment):
    """The same graph as a union of cliques: where each begins, and their nodes."""
    cdef const int* kind = ints_of(treatment)
    cdef Rows rows = terms.rows, curvature = terms.problem.p
    cdef Py_ssize_t entries = rows.start[rows.count] + terms.problem.curvature_entries
    cdef Py_ssize_t count = 0, filled = 0, node = terms.size, k, p
    cdef Arena scratch = Arena()
    cdef int* in_panel = scratch.ints(terms.size)
    indptr, indices = new_ints(entries + 2), new_ints(2 * entries)
    cdef int* start = ints_of(indptr)
    cdef int* index = ints_of(indices)
    start[0] = 0
    for k in range(rows.count):
        for p in range(rows.start[k], rows.start[k + 1]):
            if kind[k] == KEPT:
                index[filled], index[filled + 1] = rows.index[p], node
                filled, count = filled + 2, count + 1
                start[count] = filled
            elif kind[k] == PANEL:
                in_panel[rows.index[p]] = True
            elif links_columns(rows, kind, k):
                index[filled] = rows.index[p]
                filled += 1
        node += kind[k] == KEPT
        if filled > start[count]:
            count += 1
            start[count] = filled
    for k in range(curvature.count):
        for p in range(curvature.start[k], curvature.start[k + 1]):
            if curvature.index[p] < k:
                index[filled], index[filled + 1] = curvature.index[p], k
                filled, count = filled + 2, count + 1
                start[count] = filled
    for k in range(terms.size):
        if in_panel[k]:
            index[filled] = k
            filled += 1
    start[count + 1] = filled
    return indptr[: count + 2], indices[:filled]


cdef inline bint links_columns(Rows rows, const int* kind, Py_ssize_t k) noexcept nogil:
    return (kind[k] == ASSEMBLED or kind[k] == CLIQUE) and rows.start[k + 1] - rows.start[k] > 1
