"""Keywords and correctly rounded numbers."""

from libc.float cimport LDBL_MANT_DIG
from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t, uint64_t
from libc.stdio cimport snprintf
from libc.stdlib cimport strtod

cdef enum:
    # No boundary between two doubles has more significant digits than this.
    DECIDING_DIGITS = 770
    LARGEST_EXACT_POWER = 22
    LARGEST_WIDE_POWER = 27
    QUOTED_SIZE = 40

cdef double[LARGEST_EXACT_POWER + 1] POWERS_OF_TEN
POWERS_OF_TEN[:] = [float(f"1e{power}") for power in range(LARGEST_EXACT_POWER + 1)]
cdef long double[LARGEST_WIDE_POWER + 1] WIDE_POWERS
WIDE_POWERS[0] = 1
for power in range(LARGEST_WIDE_POWER):
    WIDE_POWERS[<int>power + 1] = 10 * WIDE_POWERS[<int>power]


cdef inline bint is_digit(char c) noexcept nogil:
    return c"0" <= c <= c"9"


cdef bint spells(Word word, const char* keyword) noexcept nogil:
    cdef Py_ssize_t i
    cdef char c
    for i in range(word.size):
        c = word.text[i]
        if keyword[i] == 0 or keyword[i] != (c - 32 if c"a" <= c <= c"z" else c):
            return False
    return keyword[word.size] == 0


cdef double number_of(Word word) noexcept nogil:
    cdef const char* at = word.text
    cdef const char* end = at + word.size
    cdef double sign = 1.0
    if at < end and (at[0] == c"-" or at[0] == c"+"):
        sign = -1.0 if at[0] == c"-" else 1.0
        at += 1

    cdef Word mantissa = Word(at, end - at)
    cdef uint64_t whole = 0
    cdef int64_t digits = 0, significant = 0, exponent = 0
    cdef bint after_point = False
    while at < end:
        if is_digit(at[0]):
            whole = 10 * whole + <uint64_t>(at[0] - c"0")
            digits += 1
            significant += significant != 0 or whole != 0
            exponent -= after_point
        elif at[0] == c"." and not after_point:
            after_point = True
        else:
            break
        at += 1
    if digits == 0:
        return sign * INFINITY if spells(mantissa, "INF") or spells(mantissa, "INFINITY") else NAN
    mantissa.size = at - mantissa.text
    if at < end and not add_exponent(at, end, &exponent):
        return NAN

    # With both operands exact, one operation rounds correctly.
    if significant > 19:
        return sign * long_number(mantissa, exponent)
    if whole > (<uint64_t>1 << 53) or not -LARGEST_EXACT_POWER <= exponent <= LARGEST_EXACT_POWER:
        return sign * wide_number(mantissa, whole, exponent)
    if exponent < 0:
        return sign * (<double>whole / POWERS_OF_TEN[-exponent])
    return sign * (<double>whole * POWERS_OF_TEN[exponent])


cdef bint add_exponent(const char* at, const char* end, int64_t* exponent) noexcept nogil:
    cdef int64_t size = 0, sign = 1
    if at[0] not in b"eEdD":
        return False
    at += 1
    if at < end and (at[0] == c"-" or at[0] == c"+"):
        sign = -1 if at[0] == c"-" else 1
        at += 1
    if at == end:
        return False
    while at < end:
        if not is_digit(at[0]):
            return False
        size = min(10 * size + (at[0] - c"0"), <int64_t>1 << 56)
        at += 1
    exponent[0] += sign * size
    return True


cdef double wide_number(Word mantissa, uint64_t whole, int64_t exponent) noexcept nogil:
    """For the 17 digits that most tools write: both operands are exact in extended precision."""
    if LDBL_MANT_DIG not in (64, 113) or not -LARGEST_WIDE_POWER <= exponent <= LARGEST_WIDE_POWER:
        return long_number(mantissa, exponent)
    cdef long double wide = <long double>whole
    wide = wide / WIDE_POWERS[-exponent] if exponent < 0 else wide * WIDE_POWERS[exponent]
    cdef double nearest = <double>wide
    # Rounding twice can err only where the first lands midway between two doubles.
    cdef long double mirrored = wide + (wide - nearest)
    if mirrored != nearest and mirrored == <double>mirrored:
        return long_number(mantissa, exponent)
    return nearest


cdef double long_number(Word mantissa, int64_t exponent) noexcept nogil:
    """The mantissa's digits times 10^exponent. `strtod` gets no point, so no locale matters."""
    cdef char[DECIDING_DIGITS + 32] text
    cdef Py_ssize_t i, size = 0
    cdef bint inexact = False
    for i in range(mantissa.size):
        if mantissa.text[i] == c"." or (size == 0 and mantissa.text[i] == c"0"):
            continue
        if size < DECIDING_DIGITS:
            text[size] = mantissa.text[i]
            size += 1
        else:
            inexact |= mantissa.text[i] != c"0"
            exponent += 1
    if size == 0:
        return 0.0
    if inexact:
        text[size] = c"1"
        size += 1
        exponent -= 1
    snprintf(&text[size], 30, "e%lld", <long long>exponent)
    return strtod(text, NULL)


cdef str quoted(Word word):
    text = word.text[:min(word.size, QUOTED_SIZE)].decode("utf-8", "replace")
    return repr(text + "..." if word.size > QUOTED_SIZE else text)
