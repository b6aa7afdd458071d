"""Splits MPS lines into words, at blanks (free format) or at columns (fixed format)."""

cimport cython

from dds.io._text.words cimport Word, is_blank


cdef enum:
    MAX_WORDS = 16


cdef enum:
    FIELDS = 6
    FIRST_NUMBER = 3
    # Punched cards hold a sequence number from here on.
    CARD_WIDTH = 72

# Where each field starts, from 0. A field may run on to one column before the next.
cdef int[FIELDS + 1] FIELD_STARTS = [1, 4, 14, 24, 39, 49, CARD_WIDTH + 1]


@cython.final
cdef class Lines:
    # The lines of an MPS file that are neither blank nor comments, one at a time.
    cdef bytes text
    cdef const char* start  # of the current line
    cdef const char* stop  # of the current line
    cdef const char* following
    cdef const char* end
    cdef Py_ssize_t number
    cdef Word[MAX_WORDS] words
    cdef int count  # MAX_WORDS also when there are more

    def __cinit__(self, bytes text not None):
        self.text = text
        self.following = text
        self.end = self.following + len(text)

    cdef bint advance(self) noexcept nogil:
        """Moves to the next line and splits it at blanks; False at the end of the text."""
        cdef const char* at
        cdef const char* first
        cdef const char* end = self.end
        cdef int count
        while self.following < end:
            at = self.start = self.following
            self.number += 1
            count = 0
            while at < end and at[0] != c"\n":
                if is_blank(at[0]):
                    at += 1
                    continue
                first = at
                while at < end and at[0] != c"\n" and not is_blank(at[0]):
                    at += 1
                if count < MAX_WORDS:
                    self.words[count] = Word(first, at - first)
                    count += 1
            self.stop, self.count = at, count
            self.following = at + 1 if at < end else end
            if count and self.start[0] != c"*":
                return True
        return False

    cdef Py_ssize_t indent(self) noexcept nogil:
        """The column of the first word, from 0, with a tab counting as eight."""
        cdef Py_ssize_t i, width = 0
        for i in range(self.words[0].text - self.start):
            width += 8 if self.start[i] == c"\t" else 1
        return width

    cdef bint split_by_columns(self) noexcept nogil:
        """Takes the fields that are not blank as words; False if text lies between fields."""
        cdef const char* at = self.start
        cdef int column = 0, field = -1, last_field = -1
        self.count = 0
        cdef bint runs_on
        while at < self.stop:
            # A number at full precision needs more room than its field has.
            runs_on = last_field == field == FIRST_NUMBER and not (
                is_blank(at[0]) or is_blank((at - 1)[0])
            )
            if column >= FIELD_STARTS[field + 1] and not runs_on:
                field += 1
            if field == FIELDS:
                break
            if not is_blank(at[0]):
                if column == FIELD_STARTS[field + 1] - 1 and not runs_on:
                    return column == CARD_WIDTH and is_blank((at - 1)[0]) and self.count > 0
                if field != last_field:
                    if at[0] == c"$" and self.count and at + 1 < self.stop and is_blank(at[1]):
                        break
                    self.words[self.count].text = at
                    self.count += 1
                    last_field = field
            at += 1
            while at < self.stop and at[0] & 0xC0 == 0x80:  # the rest of a UTF-8 character
                at += 1
            if field == last_field and self.count and not is_blank((at - 1)[0]):
                self.words[self.count - 1].size = at - self.words[self.count - 1].text
            column += 1
        return self.count > 0
