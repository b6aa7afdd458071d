"""Covers of sparse symmetric matrices by a few rows and columns.

A sparse symmetric matrix as a short sum of e_p a_p' + a_p e_p', over pivots p that cover its
entries. Then G A G is a sum of as many terms l r' + r l', with l = G e_p and r = G a_p.
"""

from libc.math cimport M_SQRT2, sqrt

from dds._core.barriers.matrix.dense cimport Columns
from dds._core.kernels.memory cimport Arena
from dds._core.kernels.packed cimport place_of, triangle
from dds._core.kernels.vectors cimport clear


cdef struct Cover:
    # Where the rows of a member lie in a matrix [Z U; U' 0]: first svec Z, then U by columns.
    int* first          # by position
    int* second         # by position; the larger index
    double* weight      # by position: the row is `weight` times the entry of an image
    int* size           # by rank: the number of terms
    int* term_start     # by rank: its first term
    int* pivot          # by term
    int* entry_start    # by term; a column's entries are sorted by their terms


cdef void locate(int n, Py_ssize_t index, int* row, int* column) noexcept nogil:
    """The row and column of entry `index` of the svec of a matrix of order n."""
    cdef double middle = n + 0.5
    cdef int j = <int>(middle - sqrt(middle * middle - 2.0 * index))
    while place_of(n, j, j) > index:
        j -= 1
    while place_of(n, j + 1, j + 1) <= index:
        j += 1
    column[0] = j
    row[0] = j + index - place_of(n, j, j)


cdef void choose_pivots(const Columns* columns, const Cover* cover, int rank, int n, int* counts,
                        int* pivots) noexcept nogil:
    """Give each entry of Z to the busier of its row and column, and each of U to its row."""
    cdef int entry, first, second
    cdef int begin = columns.start[rank], end = columns.start[rank + 1]
    for entry in range(begin, end):
        first, second = cover.first[columns.position[entry]], cover.second[columns.position[entry]]
        counts[first] += 1
        if second < n:
            counts[second] += 1
    for entry in range(begin, end):
        first, second = cover.first[columns.position[entry]], cover.second[columns.position[entry]]
        pivots[entry - begin] = second if second < n and counts[second] > counts[first] else first
    for entry in range(begin, end):
        counts[cover.first[columns.position[entry]]] = 0
        counts[min(cover.second[columns.position[entry]], n - 1)] = 0


cdef void group_by_pivot(const Columns* columns, Cover* cover, int rank, int* counts,
                         const int* pivots, int* positions, double* values) noexcept nogil:
    """List the terms of a column, and sort its entries by them. The last two arrays are scratch."""
    cdef int begin = columns.start[rank], length = columns.start[rank + 1] - begin
    cdef int first = cover.term_start[rank], last = first, entry, term, at
    for entry in range(length):
        positions[entry] = columns.position[begin + entry]
        values[entry] = columns.value[begin + entry]
        if counts[pivots[entry]] == 0:
            cover.pivot[last] = pivots[entry]
            last += 1
        counts[pivots[entry]] += 1
    for term in range(first, last):
        cover.entry_start[term + 1] = cover.entry_start[term] + counts[cover.pivot[term]]
        counts[cover.pivot[term]] = cover.entry_start[term]
    for entry in range(length):
        at = counts[pivots[entry]]
        counts[pivots[entry]] += 1
        columns.position[at], columns.value[at] = positions[entry], values[entry]
    for term in range(first, last):
        counts[cover.pivot[term]] = 0
    cover.size[rank], cover.term_start[rank + 1] = last - first, last


cdef Cover* find_cover(const Columns* columns, int n, int* counts, Arena arena) except NULL:
    """Z has order n. `counts` is n zeros, and is left so."""
    cdef Cover* cover = <Cover*>arena.take(1, sizeof(Cover))
    cdef Py_ssize_t positions = columns.needed[0] if columns.count else 0
    cdef Py_ssize_t at, packed = triangle(n)
    cdef Py_ssize_t rank, length, longest = 0, terms = 0
    for rank in range(columns.count):
        length = columns.start[rank + 1] - columns.start[rank]
        longest, terms = max(longest, length), terms + min(length, n)
    cover.first = arena.ints(2 * (positions + columns.count + terms + 1))
    cover.second = cover.first + positions
    cover.size = cover.second + positions
    cover.term_start = cover.size + columns.count
    cover.pivot = cover.term_start + columns.count + 1
    cover.entry_start = cover.pivot + terms
    cover.weight = arena.reals(positions)
    for at in range(positions):
        if columns.row[at] < packed:
            locate(n, columns.row[at], &cover.second[at], &cover.first[at])
            cover.weight[at] = 1.0 if cover.first[at] == cover.second[at] else M_SQRT2
        else:
            cover.first[at] = (columns.row[at] - packed) % n
            cover.second[at] = n + (columns.row[at] - packed) // n
            cover.weight[at] = 2.0
    cdef Arena scratch = Arena()
    cdef int* pivots = scratch.ints(2 * longest)
    cdef double* values = scratch.reals(longest)
    for rank in range(columns.count):
        choose_pivots(columns, cover, rank, n, counts, pivots)
        group_by_pivot(columns, cover, rank, counts, pivots, pivots + longest, values)
    return cover


cdef void sample_terms(const Cover* cover, int positions, int terms, Py_ssize_t length,
                       const double* left, const double* right, double* out) noexcept nogil:
    """The sum of l r' + r l' over the columns of `left` and `right`, at the first `positions`."""
    cdef int at, p, q
    clear(positions, out)
    for _ in range(terms):
        for at in range(positions):
            p, q = cover.first[at], cover.second[at]
            out[at] += cover.weight[at] * (left[p] * right[q] + left[q] * right[p])
        left += length
        right += length
