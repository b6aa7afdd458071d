"""A few rounds of hashing that rule out most LPs, before anything is sorted or transposed."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from dds._core.kernels.memory cimport Arena
from dds._presolve.hashing cimport bits_of

cdef int MOST_SWEEPS = 12
# Refinement costs as much as dozens of sweeps, so they go on while the keys multiply by this.
cdef double PROGRESS = 1.03
# Then one key in 64 seems to repeat by chance.
cdef size_t BITS_PER_KEY = 32


cdef void hash_data(Lines* lines) noexcept nogil:
    cdef uint64_t key
    cdef int i
    for i in range(lines.count):
        # Adding zero turns -0.0 into 0.0.
        key = scrambled(bits_of(lines.lower[i] + 0.0) + 1)
        key = scrambled(key + bits_of(lines.upper[i] + 0.0))
        lines.keys[i] = scrambled(key + bits_of(lines.cost[i] + 0.0)) if lines.cost else key


cdef void sweep(Graph* graph, uint64_t* sums) noexcept nogil:
    """Mix the keys of the columns into those of the rows, and back. `sums` is zero, and stays."""
    cdef Lines rows = graph.rows
    cdef uint64_t* keys = graph.columns.keys
    cdef uint64_t key
    cdef int i, j, p
    for i in range(rows.count):
        key = rows.keys[i]
        for p in range(rows.indptr[i], rows.indptr[i + 1]):
            key += weight_of(rows.data[p]) * keys[rows.indices[p]]
        rows.keys[i] = key = scrambled(key)
        for p in range(rows.indptr[i], rows.indptr[i + 1]):
            sums[rows.indices[p]] += weight_of(rows.data[p]) * key
    for j in range(graph.columns.count):
        keys[j], sums[j] = scrambled(keys[j] + sums[j]), 0


cdef Py_ssize_t count_repeats(const uint64_t* keys, Py_ssize_t count, uint64_t* seen,
                              size_t words) noexcept nogil:
    """At least the number of keys that equal an earlier one."""
    cdef Py_ssize_t i, repeats = 0
    cdef uint64_t* word
    memset(seen, 0, words * sizeof(uint64_t))
    for i in range(count):
        word = &seen[(keys[i] >> 32) * words >> 32]
        repeats += (word[0] >> (keys[i] & 63)) & 1
        word[0] |= 1ULL << (keys[i] & 63)
    return repeats


cdef bint screen(Graph* graph, Arena arena) except -1 nogil:
    """Give the lines their first keys. False if too few are alike even in those."""
    cdef Py_ssize_t count = <Py_ssize_t>graph.rows.count + graph.columns.count
    cdef Py_ssize_t distinct = 0, before
    cdef size_t words = count * BITS_PER_KEY // 64 + 64
    cdef uint64_t* keys = <uint64_t*>arena.take(
        count + graph.columns.count + words, sizeof(uint64_t)
    )
    cdef uint64_t* sums = keys + count
    graph.rows.keys, graph.columns.keys = keys, keys + graph.rows.count
    hash_data(&graph.rows)
    hash_data(&graph.columns)
    for _ in range(MOST_SWEEPS):
        sweep(graph, sums)
        before = distinct
        distinct = count - count_repeats(keys, count, sums + graph.columns.count, words)
        if distinct > graph.most_classes:
            return False
        if distinct < PROGRESS * before:
            break
    return True
