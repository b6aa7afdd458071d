"""Reads the formats that are mostly long tables of numbers."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport floor, isfinite

from dds._core.kernels.memory cimport ints_of, new_ints, new_reals, reals_of, require_memory
from dds.io._text.words cimport Word, is_blank, number_of, quoted

from dds.io._text.errors import FormatError

cdef enum:
    MAX_FIELDS = 8

cdef enum Role:
    LETTER, BLANK, NEWLINE, COMMENT

ctypedef struct Field:
    const char* name
    bint whole
    double low
    double high
    int* integers
    double* reals


@cython.final
cdef class Scanner:
    """Words of UTF-8 `text`, split at blanks and `separators`.

    A word that starts with one of `comments` hides the rest of its line. Each `what` names the
    expected thing for an error message.
    """

    cdef bytes text
    cdef const char* at
    cdef const char* end
    cdef char[256] roles
    cdef Py_ssize_t current_line
    cdef readonly Py_ssize_t line  # of the last word read

    def __cinit__(self, bytes text not None, bytes comments=b"", bytes separators=b""):
        cdef int c
        self.text = text
        self.at = text
        self.end = self.at + len(text)
        self.line = self.current_line = 1
        for c in range(256):
            self.roles[c] = BLANK if is_blank(<char>c) else LETTER
        for c in comments:
            self.roles[c] = COMMENT
        for c in separators:
            self.roles[c] = BLANK
        self.roles[10] = NEWLINE

    def fail(self, cause):
        raise FormatError(self.line, cause)

    def at_end(self):
        return not self.seek(True)

    def peek(self):
        """The next word, which stays unread; empty at the end."""
        if not self.seek(True):
            return ""
        cdef Word word = self.word_ahead()
        return word.text[:word.size].decode()

    def word(self, str what):
        cdef Word word
        self.take(&word, what.encode(), True)
        return word.text[:word.size].decode()

    def skip_line(self):
        """Ignores what is left of the line of the last word."""
        if self.line == self.current_line:
            self.skip_to_newline()

    def end_line(self):
        """Fails if more follows on the line of the last word."""
        self.check_line_end()

    def integer(self, str what, low=0, high=INT_MAX - 1):
        """A whole number from `low` to `high`, both included."""
        name = what.encode()
        cdef Field field = Field(name, True, low, high, NULL, NULL)
        return int(self.value(&field, True))

    def real(self, str what):
        name = what.encode()
        cdef Field field = Field(name, False, 0.0, 0.0, NULL, NULL)
        return self.value(&field, True)

    def table(self, count, fields, bint by_line=False):
        """`count` records, or with None all that are left; with `by_line`, one to a line.

        A field is a name with the range of an int32, or with None for a finite float64. Returns
        one array per field, then the line of each record.
        """
        cdef Field[MAX_FIELDS] layout
        cdef int k, width = len(fields)
        if width > MAX_FIELDS:
            raise ValueError("too many fields")
        cdef Py_ssize_t size = self.records_left(width) if count is None else count
        if size > (self.end - self.at + 1) // (2 * width):
            self.fail(
                f"the file is too short for the {size} entries that should follow; "
                "it may be truncated"
            )
        require_memory(8.0 * size * (width + 1), "reading the file")
        names, arrays = [name.encode() for name, _ in fields], []
        for k, (_, span) in enumerate(fields):
            if span is None:
                arrays.append(new_reals(size))
                layout[k] = Field(names[k], False, 0.0, 0.0, NULL, reals_of(arrays[k]))
            else:
                arrays.append(new_ints(size))
                layout[k] = Field(
                    names[k], True, span.start, span.stop - 1, ints_of(arrays[k]), NULL
                )
        lines = new_ints(size)
        cdef int* line_of = ints_of(lines)
        cdef bint to_end = count is None
        cdef Py_ssize_t i = 0
        with nogil:
            while self.seek(True) if to_end else i < size:
                self.read_record(layout, width, by_line, i, i < size)
                line_of[i] = <int>min(self.line, INT_MAX)
                i += 1
        return [array[:i] for array in (*arrays, lines)]

    cdef int read_record(
        self, Field* layout, int width, bint by_line, Py_ssize_t i, bint keep
    ) except -1 nogil:
        """The record that has no room is incomplete, and is read only for its error."""
        cdef int k
        cdef double value
        for k in range(width):
            value = self.value(&layout[k], k == 0 or not by_line)
            if keep and layout[k].whole:
                layout[k].integers[i] = <int>value
            elif keep:
                layout[k].reals[i] = value
        return self.check_line_end() if by_line else 0

    cdef Py_ssize_t records_left(self, int width) noexcept nogil:
        cdef const char* at = self.at
        cdef Py_ssize_t line = self.current_line, words = 0
        while self.seek(True):
            self.at += self.word_ahead().size
            words += 1
        self.at, self.current_line = at, line
        return words // width

    cdef inline bint seek(self, bint across_lines) noexcept nogil:
        """Moves to the start of the next word, if there is one."""
        cdef char role
        while self.at < self.end:
            role = self.roles[<unsigned char>self.at[0]]
            if role == LETTER:
                return True
            if role == COMMENT:
                self.skip_to_newline()
                continue
            if role == NEWLINE:
                if not across_lines:
                    return False
                self.current_line += 1
            self.at += 1
        return False

    cdef void skip_to_newline(self) noexcept nogil:
        while self.at < self.end and self.at[0] != c"\n":
            self.at += 1

    cdef inline Word word_ahead(self) noexcept nogil:
        cdef const char* at = self.at
        while at < self.end and self.roles[<unsigned char>at[0]] in (LETTER, COMMENT):
            at += 1
        return Word(self.at, at - self.at)

    cdef inline int take(self, Word* word, const char* what, bint across_lines) except -1 nogil:
        if not self.seek(across_lines):
            with gil:
                if self.at < self.end:
                    self.fail(f"the line ends before {what.decode()}")
                self.fail(f"the file ends before {what.decode()}; it may be truncated")
        word[0] = self.word_ahead()
        self.at += word.size
        self.line = self.current_line
        return 0

    cdef double value(self, Field* field, bint across_lines) except? -1.5 nogil:
        cdef Word word
        self.take(&word, field.name, across_lines)
        cdef double value = number_of(word)
        if not field.whole:
            if isfinite(value):
                return value
        elif field.low <= value <= field.high and value == floor(value):
            return value
        with gil:
            if not field.whole:
                kind = "a finite number"
            elif field.low > field.high:
                kind = "of which none is declared"
            else:
                kind = f"a whole number from {field.low:.0f} to {field.high:.0f}"
            self.fail(f"expected {field.name.decode()} ({kind}), found {quoted(word)}")

    cdef int check_line_end(self) except -1 nogil:
        if self.line == self.current_line and self.seek(False):
            with gil:
                self.fail(f"unexpected {quoted(self.word_ahead())} at the end of the line")
        return 0
