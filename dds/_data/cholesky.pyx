"""A sparse Cholesky factor that passes over the pivots at which the matrix is singular."""

from libc.limits cimport INT_MAX
from libc.math cimport fabs, sqrt

from dds._core.kernels.memory cimport Arena, ints_of, new_ints, reals_of, require_memory
from dds._core.linalg.ordering cimport Ordering

import numpy as np

from dds._core.linalg.ordering import graph_of, minimum_degree


def semidefinite_factor(matrix, double shift, double noise):
    """F'F = `matrix` + `shift` I, but for what lies in rows whose pivot is at most `noise`.

    `matrix` is symmetric, in CSR with int32 indices. Returns F's rows, columns and values; a row
    has the number of its pivot's column. Then come the columns in the order of elimination, and
    for each column the size of the largest entry that was passed over.
    """
    cdef int n = matrix.shape[0], j, k, p, top, depth
    cdef const int* start = ints_of(matrix.indptr)
    cdef const int* index = ints_of(matrix.indices)
    cdef const double* value = reals_of(matrix.data)
    cdef Ordering ordering = minimum_degree(graph_of(matrix.indptr, matrix.indices))
    if ordering.entries > INT_MAX:
        raise MemoryError("the square root of a quadratic form has too many entries")
    require_memory(48 * ordering.entries, "the square root of a quadratic form")

    cdef Py_ssize_t size = <Py_ssize_t>ordering.entries
    places, values = np.zeros(size, np.int32), np.zeros(size)
    order, counts, errors = new_ints(n), new_ints(n), np.zeros(n)
    cdef int* place = ints_of(places)
    cdef double* entry = reals_of(values)
    cdef int* node = ints_of(order)
    cdef int* count = ints_of(counts)
    cdef double* error = reals_of(errors)
    cdef Arena arena = Arena()
    cdef int* rank = arena.ints(n)
    cdef int* first = arena.ints(n + 1)
    cdef int* end = arena.ints(n)
    cdef int* seen = arena.ints(n)
    cdef int* reached = arena.ints(n)
    cdef double* work = arena.reals(n)
    cdef double pivot, taken
    with nogil:
        for k in range(n):
            node[k], count[k] = ordering.node[k], ordering.count[k]
            rank[node[k]] = k
            first[k + 1] = first[k] + count[k]
        for k in range(n):
            # The earlier rows of F that meet column k, each before its parent in the tree.
            top, seen[k], pivot = n, k + 1, shift
            for p in range(start[node[k]], start[node[k] + 1]):
                j, depth = rank[index[p]], 0
                if j == k:
                    pivot += value[p]
                elif j < k:
                    work[j] = value[p]
                    while seen[j] != k + 1:
                        reached[depth], seen[j] = j, k + 1
                        j, depth = ordering.parent[j], depth + 1
                    while depth:
                        top, depth = top - 1, depth - 1
                        reached[top] = reached[depth]
            for depth in range(top, n):
                j = reached[depth]
                taken, work[j] = work[j], 0.0
                if entry[first[j]] == 0.0:
                    if not fabs(taken) <= error[node[j]]:
                        error[node[j]] = fabs(taken)
                    continue
                taken /= entry[first[j]]
                for p in range(first[j] + 1, end[j]):
                    work[place[p]] -= entry[p] * taken
                pivot -= taken * taken
                place[end[j]], entry[end[j]] = k, taken
                end[j] += 1
            place[first[k]], end[k] = k, first[k] + 1
            if pivot > noise:
                entry[first[k]] = sqrt(pivot)
            else:
                error[node[k]] = fabs(pivot)
    kept = values != 0
    return order.repeat(counts)[kept], order[places[kept]], values[kept], order, errors
