"""Triangular solves in time proportional to the entries that they meet.

A bit marks each nonzero of the vector, and a second level of bits each word of marks that is not
zero. Reading them in order finds the nonzeros without a search of the graph, and passes over what
cancels.
"""

from libc.math cimport fabs
from libc.stdint cimport uint64_t

cdef extern from * nogil:
    int trailing_zeros "__builtin_ctzll"(uint64_t bits)
    int leading_zeros "__builtin_clzll"(uint64_t bits)

cdef enum:
    # Most entries of a longer line are marked already, and a test for that is well predicted.
    LONG_LINE = 16


cdef struct Marked:
    # A vector that is all zero between solves.
    double* values
    uint64_t* marks
    uint64_t* summary
    int summary_words
    int first_added     # the indices from here on were added by updates
    double negligible   # values up to this size are dropped
    double work, added_work


cdef inline uint64_t bit(int index) noexcept nogil:
    return (<uint64_t>1) << (index & 63)


cdef inline void mark(Marked* vector, int index) noexcept nogil:
    vector.marks[index >> 6] |= bit(index)
    vector.summary[index >> 12] |= bit(index >> 6)


cdef inline void add_at(Marked* vector, int index, double value) noexcept nogil:
    cdef double old = vector.values[index]
    if old == 0:
        mark(vector, index)
    vector.values[index] = old + value


cdef inline void subtract(Marked* vector, Line line, double multiple) noexcept nogil:
    cdef int p
    if line.length < LONG_LINE:
        for p in range(line.length):
            mark(vector, line.entries[p].index)
            vector.values[line.entries[p].index] -= multiple * line.entries[p].value
    else:
        for p in range(line.length):
            add_at(vector, line.entries[p].index, -multiple * line.entries[p].value)


cdef inline int first_bit(uint64_t bits, bint ascends) noexcept nogil:
    return trailing_zeros(bits) if ascends else 63 - leading_zeros(bits)


cdef inline void sweep(Marked* shared, const Line* lines, const double* inverses, bint ascends,
                       Line* out) noexcept nogil:
    """Solve with the triangle of these columns and inverse pivots, and move the result to `out`."""
    cdef Marked vector = shared[0]  # a copy stays in registers
    cdef Entry* found = out.entries
    cdef Line line
    cdef Py_ssize_t work = vector.summary_words, added_work = 0
    cdef int step, top, word, k, count = 0
    cdef double value
    for step in range(vector.summary_words):
        top = step if ascends else vector.summary_words - 1 - step
        while vector.summary[top]:
            word = 64 * top + first_bit(vector.summary[top], ascends)
            while vector.marks[word]:
                k = 64 * word + first_bit(vector.marks[word], ascends)
                vector.marks[word] ^= bit(k)
                value = vector.values[k] if inverses == NULL else vector.values[k] * inverses[k]
                vector.values[k] = 0
                if fabs(value) > vector.negligible:
                    found[count] = Entry(k, value)
                    count += 1
                    line = lines[k]
                    subtract(&vector, line, value)
                    work += 3 + line.length
                    if k >= vector.first_added:
                        added_work += 3 + line.length
            vector.summary[top] ^= bit(word)
    out.length = count
    shared.work += work
    shared.added_work += added_work
