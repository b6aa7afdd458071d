"""Splits the text of an LP file into tokens. The text ends in its only NUL."""

from dds.io._text.words cimport Word, is_blank, number_of


cdef enum Kind:
    FINISHED, NUMBER, NAME, SIGN, SENSE, COLON, OPEN, CLOSE, POWER, TIMES, OVER, ARROW, BAD_NUMBER


cdef enum:
    # How far to look for the end of an index or a label. CPLEX allows no longer name.
    LONGEST_NAME = 255

ctypedef struct Token:
    Kind kind
    Word word
    double value  # of a number; 1 or -1 for a sign; -1, 0 or 1 for <=, = or >=
    Py_ssize_t line
    bint starts_line

# Which bytes continue a name: as CPLEX has it, and where only blanks part a name from a sign.
cdef bint[2][256] IN_NAME
for byte in range(1, 256):
    IN_NAME[1][byte] = byte not in b" \t\n\v\f\r^<>=:[]\\"
    IN_NAME[0][byte] = IN_NAME[1][byte] and byte not in b"+-*"


cdef inline bint is_digit(char c) noexcept nogil:
    return c"0" <= c <= c"9"


cdef inline bint is_space(char c) noexcept nogil:
    return c == 0 or c == c"\n" or is_blank(c)


cdef inline Token token_after(const Token* last, bint by_blanks) noexcept nogil:
    cdef const char* at = last.word.text + last.word.size
    cdef Token token
    token.line, token.starts_line, token.value = last.line, last.kind == FINISHED, 0.0
    while True:
        if at[0] == c"\n":
            token.line += at[1] != 0
            token.starts_line = True
        elif at[0] == c"\\":
            while at[1] and at[1] != c"\n":
                at += 1
        elif not is_blank(at[0]):
            break
        at += 1
    cdef const char* end = at + 1
    cdef char c = at[0]
    if c == c"+" or c == c"-":
        token.kind, token.value = SIGN, 1.0 if c == c"+" else -1.0
        if c == c"-" and end[0] == c">":
            token.kind, end = ARROW, end + 1
    elif is_digit(c) or (c == c"." and is_digit(end[0])):
        token.kind, end = NUMBER, number_end(at)
        if by_blanks and IN_NAME[0][<unsigned char>end[0]]:
            token.kind, end = NAME, name_end(at, by_blanks)
        elif end[0] == c"," or end[0] == c".":
            token.kind, end = BAD_NUMBER, name_end(end, False)
        else:
            token.value = number_of(Word(at, end - at))
    elif c == c"<" or c == c">" or c == c"=":
        if c == c"=" and (end[0] == c"<" or end[0] == c">"):
            c, end = end[0], end + 1
        elif end[0] == c"=":
            end += 1
        token.kind, token.value = SENSE, (c == c">") - (c == c"<")
        if c == c"<" and end[0] == c"-" and end[1] == c">":
            token.kind, end = ARROW, end + 2
    elif c == 0:
        token.kind, token.starts_line, end = FINISHED, True, at
    elif c == c"/" and last.kind == CLOSE:
        token.kind = OVER
    elif IN_NAME[0][<unsigned char>c]:
        token.kind, end = NAME, name_end(at, by_blanks)
    else:
        token.kind = (
            COLON if c == c":" else OPEN if c == c"[" else CLOSE if c == c"]"
            else POWER if c == c"^" else TIMES
        )
    token.word = Word(at, end - at)
    return token


cdef inline const char* number_end(const char* at) noexcept nogil:
    while is_digit(at[0]):
        at += 1
    at += at[0] == c"."
    while is_digit(at[0]):
        at += 1
    cdef const char* digits = at + 1
    if at[0] == c"e" or at[0] == c"E":
        digits += digits[0] == c"+" or digits[0] == c"-"
        while is_digit(digits[0]):
            at = digits = digits + 1
    return at


cdef inline const char* name_end(const char* at, bint by_blanks) noexcept nogil:
    """An index, as in flow[a-b,1] or flow(a-b), belongs to the name whatever is in it."""
    cdef const char* closed
    while True:
        if at[0] == c"[" or at[0] == c"(":
            closed = index_end(at)
            if closed != NULL:
                at = closed
                continue
        if not IN_NAME[by_blanks][<unsigned char>at[0]]:
            return at
        at += 1


cdef const char* index_end(const char* at) noexcept nogil:
    """Behind the bracket that matches the one here; NULL if a blank comes first."""
    cdef char closing = c"]" if at[0] == c"[" else c")"
    cdef int i, depth = 0
    for i in range(LONGEST_NAME):
        if is_space(at[i]):
            break
        depth += (at[i] == at[0]) - (at[i] == closing)
        if depth == 0:
            return at + i + 1
    return NULL


cdef const char* colon_in_word(const char* at) noexcept nogil:
    """The first colon before any blank or comment, or NULL."""
    cdef int i
    for i in range(LONGEST_NAME):
        if at[i] == c":":
            return at + i
        if is_space(at[i]) or at[i] == c"\\":
            break
    return NULL


cdef const char* phrase_end(const char* at, const char* phrase) noexcept nogil:
    """Behind `phrase`, which is in capitals, if the text has it here in any case; or NULL."""
    while phrase[0]:
        if phrase[0] == c" " and is_blank(at[0]):
            while is_blank(at[1]):
                at += 1
        elif phrase[0] != (at[0] - 32 if c"a" <= at[0] <= c"z" else at[0]):
            return NULL
        at, phrase = at + 1, phrase + 1
    if IN_NAME[0][<unsigned char>at[0]] or at[0] == c"[":
        return NULL
    return at


cdef bint has_operator(Word name) noexcept nogil:
    """Whether CPLEX would see more than a name in it."""
    return is_digit(name.text[0]) or name_end(name.text, False) != name.text + name.size
