# Words of a text and the numbers that they spell.

ctypedef struct Word:
    const char* text
    Py_ssize_t size


cdef inline bint is_blank(char c) noexcept nogil:
    """Whether `c` separates words within a line."""
    return <unsigned char>c <= 32 and (c == 32 or (9 <= c <= 13 and c != 10))


# Whether `word` is `keyword`, which is in capitals, in any case.
cdef bint spells(Word word, const char* keyword) noexcept nogil

# The nearest double, in any locale; NaN unless the whole word is a number or an infinity.
cdef double number_of(Word word) noexcept nogil

# The word for a message: quoted, escaped and not too long.
cdef str quoted(Word word)
