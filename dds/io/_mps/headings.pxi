"""Tells the headings and comments of an MPS file from its data."""

cimport cython

from dds.io._text.name_table cimport NameTable
from dds.io._text.words cimport Word, spells


cdef enum Section:
    NO_SECTION, NAME, OBJSENSE, OBJNAME, ROWS, COLUMNS, RHS, RANGES, BOUNDS
    QUADOBJ, QMATRIX, QSECTION, QCMATRIX, SCENARIOS, ENDATA, REFUSED

SECTIONS = {
    b"NAME": NAME, b"OBJSENSE": OBJSENSE, b"OBJSENS": OBJSENSE, b"OBJNAME": OBJNAME,
    b"COLUMNS": COLUMNS, b"RHS": RHS, b"RANGES": RANGES, b"BOUNDS": BOUNDS,
    b"QUADOBJ": QUADOBJ, b"QMATRIX": QMATRIX, b"QSECTION": QSECTION, b"QCMATRIX": QCMATRIX,
    b"SCENARIOS": SCENARIOS, b"ENDATA": ENDATA,
} | dict.fromkeys(
    b"ROWS LAZYCONS USERCUTS DELAYEDROWS MODELCUTS".split(), ROWS
) | dict.fromkeys(
    b"QUADS DMATRIX HESSIAN CSECTION SOS SETS INDICATORS GENCONS PWLOBJ PWLNAM PWLCON".split(),
    REFUSED,
)

cdef Py_ssize_t LONGEST_HEADING = max(map(len, SECTIONS))


cdef inline bint opens_comment(Word word) noexcept nogil:
    return word.text[0] == c"$" or word.text[0] == c"*"


cdef class Context:
    # What has been read so far decides what a line is, since a name may look like anything.
    cdef Lines lines
    cdef Word* words
    cdef NameTable row_names, column_names
    cdef bint fixed
    cdef Section section
    cdef Word objective_name

    @cython.final
    cdef Section heading_on_line(self) except? NO_SECTION nogil:
        """Data may start in the first column too, and a name may be a keyword."""
        cdef int count = self.lines.count
        cdef bint in_data = ROWS <= self.section <= QCMATRIX
        cdef Section section
        if BOUNDS <= self.section <= QCMATRIX and count == 2:
            if spells(self.words[0], "QCMATRIX") or spells(self.words[0], "QSECTION"):
                if self.row_names.find(self.words[1]) >= 0:
                    return QCMATRIX if spells(self.words[0], "QCMATRIX") else QSECTION
        if in_data and count > 1 and self.words[0].text != self.lines.start:
            return NO_SECTION
        if QUADOBJ <= self.section <= QCMATRIX and count > 2:
            if self.column_names.find(self.words[0]) >= 0:
                return NO_SECTION
        if self.words[0].size < 3 or self.words[0].size > LONGEST_HEADING:
            return NO_SECTION
        if self.section == OBJNAME and self.objective_name.size == 0:
            return NO_SECTION
        cdef bint names_row = (
            in_data and self.section != ROWS and count > 1
            and self.row_names.find(self.words[1]) >= 0
        )
        if names_row and count > 2:
            return NO_SECTION
        with gil:
            section = SECTIONS.get(self.words[0].text[:self.words[0].size].upper(), NO_SECTION)
        # The heading of a quadratic section may name a row.
        if names_row and not (QUADOBJ <= section <= QCMATRIX or section == REFUSED):
            return NO_SECTION
        return section

    @cython.final
    cdef bint is_indented_comment(self) noexcept nogil:
        cdef Word first = self.words[0]
        if not (opens_comment(first) or first.text[0] == c"#"):
            return False
        if self.section < COLUMNS or self.section == BOUNDS:
            return self.section != OBJNAME
        if self.section >= QUADOBJ:
            return self.column_names.find(first) < 0 and not (
                self.lines.count > 2 and self.column_names.find(self.words[1]) >= 0
                and first.size > 1
            )
        if self.row_names.find(first) >= 0 or (self.lines.count > 1 and first.size > 1):
            return False
        if self.lines.count == 1:
            return True
        if self.row_names.find(self.words[1]) >= 0:
            return False
        # The sign is a name if a row follows, whose own name may have blanks.
        return not (
            self.fixed and self.lines.split_by_columns() and self.lines.count > 2
            and self.row_names.find(self.words[1]) >= 0
        )
