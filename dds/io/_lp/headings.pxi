"""The headings of an LP file."""

cimport cython
from libc.string cimport strcpy

from dds.io._text.name_table cimport NameTable
from dds.io._text.words cimport spells


cdef enum Section:
    NO_SECTION, MINIMIZE, MAXIMIZE, CONSTRAINTS, BOUNDS, END, GENERAL, BINARY, SEMI, SOS, REFUSED
    SCENARIO

ctypedef struct Heading:
    Section section
    const char* end

# A phrase comes before any that it starts with.
HEADINGS = {
    REFUSED: b"GENERAL CONSTRAINTS,GENERAL CONSTRAINT,GENCONS,PWLOBJ,PWL",
    MINIMIZE: b"MINIMIZE,MINIMISE,MINIMUM,MIN",
    MAXIMIZE: b"MAXIMIZE,MAXIMISE,MAXIMUM,MAX",
    CONSTRAINTS: b"SUBJECT TO,SUCH THAT,S.T.,ST.,ST,LAZY CONSTRAINTS,USER CUTS",
    BOUNDS: b"BOUNDS,BOUND",
    GENERAL: b"GENERALS,GENERAL,GEN,INTEGERS,INTEGER,INT",
    BINARY: b"BINARIES,BINARY,BIN",
    SEMI: b"SEMI-CONTINUOUS,SEMI-INTEGER,SEMI CONTINUOUS,SEMIS,SEMI",
    SOS: b"SOS",
    SCENARIO: b"SCENARIO",
    END: b"END",
}
# Room for all of them, and for the empty phrase that ends the table.
cdef char[64][24] PHRASES
cdef Section[64] PHRASE_SECTIONS


cdef int list_phrases() except -1:
    cdef int k = 0
    for section, phrases in HEADINGS.items():
        for phrase in phrases.split(b","):
            strcpy(PHRASES[k], phrase)
            PHRASE_SECTIONS[k] = section
            k += 1
    return 0


list_phrases()


cdef Heading heading_at(const char* at) noexcept nogil:
    cdef const char* end
    cdef int k = 0
    while PHRASES[k][0]:
        if PHRASES[k][0] == at[0] & ~32:
            end = phrase_end(at, PHRASES[k])
            if end != NULL:
                return Heading(PHRASE_SECTIONS[k], end)
        k += 1
    return Heading(NO_SECTION, NULL)


cdef Py_ssize_t style_of(const Token* token, const char* text) noexcept nogil:
    """The indent and the case of the first letter, in one number; -1 within a line."""
    cdef const char* start = token.word.text
    if not token.starts_line:
        return -1
    while start > text and (start - 1)[0] != c"\n":
        start -= 1
    return 2 * (token.word.text - start) + (token.word.text[0] >= c"a")


cdef class Context:
    # What has been read so far decides whether a word is a heading.
    cdef const char* start  # of the text
    cdef Token token
    cdef NameTable column_names
    cdef bint by_blanks
    cdef Section section
    cdef Py_ssize_t style  # of the last heading

    @cython.final
    cdef Heading heading(self) noexcept nogil:
        """The heading that starts here, if any. A row or a column may be called like one."""
        cdef Heading found, none = Heading(NO_SECTION, NULL)
        if self.token.kind != NAME:
            return none
        found = heading_at(self.token.word.text)
        if found.section == NO_SECTION or found.end < self.token.word.text + self.token.word.size:
            return none
        if found.end > self.token.word.text + self.token.word.size:
            return found
        if self.section <= MAXIMIZE and found.section <= CONSTRAINTS:
            return found
        cdef Token ahead = token_after(&self.token, self.by_blanks)
        if ahead.kind == FINISHED:
            return found
        if ahead.kind == COLON or not ahead.starts_line and (
            spells(ahead.word, "FREE") if ahead.kind == NAME else ahead.kind != NUMBER
        ):
            return none
        if self.section > MAXIMIZE and self.column_names.find(self.token.word) >= 0:
            if not self.token.starts_line or style_of(&self.token, self.start) != self.style:
                return none
        return found
