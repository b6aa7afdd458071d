"""The sections of an MPS file, in one pass."""

cimport cython
from libc.math cimport INFINITY, NAN, copysign, fabs, isinf, isnan
from libc.string cimport memcmp

from dds.io._algebraic.product cimport Product
from dds.io._mps.entry cimport Entry
from dds.io._text.buffer cimport Buffer
from dds.io._text.name_table cimport NameTable
from dds.io._text.words cimport Word, number_of, quoted, spells

from dds.io._algebraic import table
from dds.io._algebraic.quadratic import PRODUCT
from dds.io._mps import content
from dds.io._text.errors import INTEGERS_REFUSED, FormatError

include "lines.pxi"
include "headings.pxi"
include "matrix.pxi"

cdef double INFINITE = table.INFINITE
cdef Word NOTHING = Word("", 0)
# A line indented this far has left its first name blank, which repeats the name above.
cdef Py_ssize_t BLANK_NAME_INDENT = 12

ctypedef struct Row:
    double side
    double range
    char kind

ctypedef struct Column:
    double lower
    double upper
    char marked


def parse(bytes text, bint fixed, bint relax, doubts):
    """The `Content` of UTF-8 `text`. Raises FormatError."""
    cdef Parser parser = Parser(text, fixed, relax, doubts)
    with nogil:
        parser.read_sections()
        parser.check_after_end()
    return parser.release()


cdef inline bint same(Word a, Word b) noexcept nogil:
    return a.size == b.size and memcmp(a.text, b.text, a.size) == 0


@cython.final
cdef class Parser(Context):
    cdef Buffer rows, columns, entries, triangles, squares
    cdef object doubts
    cdef bint relax, maximize, in_markers
    cdef bint[REFUSED + 1] seen
    cdef Word heading
    cdef Word[REFUSED + 1] first_vector  # the name of the RHS, RANGES and BOUNDS in use
    cdef bint other_vector
    cdef int objective, column
    cdef int quadratic_row  # the row that the current section adds to

    def __cinit__(self, bytes text, bint fixed, bint relax, doubts):
        self.lines = Lines(text)
        self.words = self.lines.words
        self.row_names, self.column_names = NameTable(), NameTable()
        self.rows, self.columns, self.entries = Buffer(), Buffer(), Buffer()
        self.triangles, self.squares = Buffer(), Buffer()
        self.doubts = doubts
        self.fixed, self.relax = fixed, relax
        self.objective = self.column = -1

    cdef object release(self):
        cdef Word sides = self.first_vector[<int>RHS]
        return content.Content(
            self.rows.release(content.ROW),
            self.columns.release(content.COLUMN),
            self.entries.release(content.ENTRY),
            self.triangles.release(PRODUCT),
            self.squares.release(PRODUCT),
            self.row_names.release(),
            self.column_names.release(),
            self.objective,
            self.maximize,
            sides.text[:sides.size].decode() if sides.size else "",
        )

    cdef int fail(self, const char* cause, Word word) except -1 with gil:
        raise FormatError(max(self.lines.number, 1), cause.decode().format(quoted(word)))

    cdef int doubt(self, const char* reading) except -1 with gil:
        self.doubts.add(f"line {self.lines.number}", reading.decode())
        return 0

    cdef int read_sections(self) except -1 nogil:
        cdef Section opened
        while self.section != ENDATA:
            if not self.lines.advance():
                self.fail("the file ends without ENDATA; it may be truncated", NOTHING)
            opened = self.heading_on_line()
            if self.section == SCENARIOS and (opened < QUADOBJ or opened == SCENARIOS):
                continue  # they have headings of their own
            if opened != NO_SECTION:
                self.open(opened)
            elif not self.is_indented_comment():
                self.read_data()
        if not (self.seen[<int>ROWS] and self.seen[<int>COLUMNS]):
            self.fail("ENDATA comes before a ROWS and a COLUMNS section", NOTHING)
        if self.objective_name.size and self.objective < 0:
            self.fail("OBJNAME asks for {}, which is no N row", self.objective_name)
        return 0

    cdef int check_after_end(self) except -1 nogil:
        """Old quadratic programs keep their Hessian behind the first ENDATA."""
        cdef Section opened
        while self.lines.advance():
            opened = self.heading_on_line()
            if opened != NO_SECTION and opened != NAME and opened != ENDATA:
                self.fail("the section {} follows ENDATA", self.words[0])
        return 0

    cdef int open(self, Section section) except -1 nogil:
        if section == OBJNAME and self.seen[<int>ROWS]:
            self.fail("OBJNAME must come before ROWS", NOTHING)
        if section == NAME and self.seen[<int>ROWS]:
            self.fail("NAME starts another problem before ENDATA", NOTHING)
        if section == SCENARIOS:
            self.doubt("the scenarios are left out, and the base model is read")
        self.section, self.heading = section, self.words[0]
        self.seen[<int>section] = True
        self.other_vector = False
        if QUADOBJ <= section <= QCMATRIX:
            return self.open_quadratic()
        if self.lines.count > 1 and not opens_comment(self.words[1]):
            if section == OBJSENSE:
                self.read_sense(self.words[1])
            elif section == OBJNAME:
                self.objective_name = self.words[1]
        return 0

    cdef int open_quadratic(self) except -1 nogil:
        cdef Word name = self.words[1], last = self.words[self.lines.count - 1]
        cdef Word rest
        if not self.seen[<int>COLUMNS]:
            self.fail("the section {} comes before COLUMNS", self.heading)
        self.quadratic_row, self.column = self.objective, -1
        if self.section >= QSECTION and self.lines.count > 1:
            rest = Word(name.text, last.text + last.size - name.text)
            if self.fixed and self.row_names.find(rest) >= 0:
                name = rest
            if not opens_comment(name) or self.row_names.find(name) >= 0:
                self.quadratic_row = self.row_of(name)
                return 0
        if self.section == QCMATRIX:
            self.fail("QCMATRIX must name its row", NOTHING)
        return 0

    cdef int read_data(self) except -1 nogil:
        if self.section == REFUSED:
            self.fail("the section {} is not supported", self.heading)
        if self.section == OBJSENSE:
            return self.read_sense(self.words[0])
        if self.section <= NAME:
            self.fail("expected an MPS section such as NAME or ROWS, found {}", self.words[0])
        if self.section != OBJNAME and self.lines.count == 1 and self.lines.indent() == 0:
            self.fail("unknown section {}", self.words[0])
        if self.fixed and not self.lines.split_by_columns():
            self.fail("the line does not keep to the columns of fixed MPS", NOTHING)
        if self.section == COLUMNS:
            return self.read_entries()
        if self.section == ROWS:
            return self.read_row()
        if self.section == BOUNDS:
            return self.read_bound()
        if self.section >= QUADOBJ:
            return self.read_products()
        if self.section != OBJNAME:
            return self.read_sides()
        if self.objective_name.size:
            self.fail("OBJNAME has a second name, {}", self.words[0])
        self.objective_name = self.words[0]
        return 0

    cdef int read_sense(self, Word word) except -1 nogil:
        self.maximize = spells(word, "MAX") or spells(word, "MAXIMIZE") or spells(word, "MAXIMISE")
        if not (
            self.maximize
            or spells(word, "MIN") or spells(word, "MINIMIZE") or spells(word, "MINIMISE")
        ):
            self.fail("expected MIN or MAX, found {}", word)
        return 0

    cdef int read_row(self) except -1 nogil:
        cdef char kind = self.words[0].text[0] & ~32
        if self.words[0].size != 1 or kind not in b"NLGE":
            self.fail("expected a row type (N, L, G or E), found {}", self.words[0])
        if self.lines.count == 1:
            self.fail("the row has no name", NOTHING)
        if self.lines.count > 2 and not opens_comment(self.words[2]):
            if kind == c"N" and self.lines.count == 6 and not isnan(number_of(self.words[2])):
                self.fail("objectives with priorities, as {}, are not supported", self.words[1])
            self.fail("unexpected {} after the row's name", self.words[2])
        cdef int index = self.row_names.count
        if self.row_names.add(self.words[1]) != index:
            self.fail("the row {} is declared twice", self.words[1])
        (<Row*>self.rows.extend(sizeof(Row)))[0] = Row(NAN, NAN, kind)
        if kind == c"N" and self.objective < 0:
            if self.objective_name.size == 0 or same(self.objective_name, self.words[1]):
                self.objective = index
        return 0

    cdef int count_fields(self) except -1 nogil:
        """The number of words before any comment, on a line of rows and values."""
        cdef int i
        for i in range(2, self.lines.count):
            if opens_comment(self.words[i]) and self.row_names.find(self.words[i]) < 0:
                return i
        if self.lines.count == MAX_WORDS:
            self.fail("the line has too many fields", NOTHING)
        if self.lines.count == 1:
            self.fail("expected a row and a value, found only {}", self.words[0])
        return self.lines.count

    cdef int row_of(self, Word name) except -1 nogil:
        cdef int index = self.row_names.find(name)
        if index < 0:
            self.fail("the row {} is not declared in ROWS", name)
        return index

    cdef int column_of(self, Word name) except -1 nogil:
        cdef int index = self.column_names.find(name)
        if index < 0:
            self.fail("the column {} is not declared in COLUMNS", name)
        return index

    cdef double number(self, Word word) except? -1.5 nogil:
        cdef double value = number_of(word)
        if isnan(value):
            self.fail("expected a number, found {}", word)
        return value

    cdef double coefficient(self, Word word) except? -1.5 nogil:
        cdef double value = self.number(word)
        if isinf(value):
            self.fail("the coefficient {} is not finite", word)
        return value

    cdef double limit(self, Word word) except? -1.5 nogil:
        cdef double value = self.number(word)
        if fabs(value) < INFINITE:
            return value
        if fabs(value) < 1e30:
            self.doubt("a limit of 1e20 or more is read as infinite")
        return copysign(INFINITY, value)

    cdef int read_entries(self) except -1 nogil:
        if self.read_marker():
            return 0
        cdef int i, row, count = self.count_fields()
        cdef double value
        if count % 2:
            self.enter_column(self.words[0])
        elif self.column < 0 or self.lines.indent() < BLANK_NAME_INDENT:
            self.fail("expected a column, then rows with one value each", NOTHING)
        for i in range(count % 2, count, 2):
            row = self.row_of(self.words[i])
            value = self.coefficient(self.words[i + 1])
            (<Entry*>self.entries.extend(sizeof(Entry)))[0] = Entry(row, self.column, value)
        return 0

    cdef int read_products(self) except -1 nogil:
        """Each value is stored as the coefficient of its product in the row."""
        cdef int i, other, count = self.lines.count
        cdef double value
        cdef bint is_triangle = self.section == QUADOBJ or self.section == QSECTION
        for i in range(count - 1, 1, -1):
            if opens_comment(self.words[i]) and self.column_names.find(self.words[i]) < 0:
                count = i
        if count == MAX_WORDS:
            self.fail("the line has too many fields", NOTHING)
        if count % 2 and count > 1:
            self.column = self.column_of(self.words[0])
        elif count == 1 or self.column < 0 or self.lines.indent() < BLANK_NAME_INDENT:
            self.fail("expected two columns and a value", NOTHING)
        for i in range(count % 2, count, 2):
            other = self.column_of(self.words[i])
            value = self.coefficient(self.words[i + 1])
            if other == self.column if is_triangle else self.quadratic_row == self.objective:
                value /= 2
            (<Product*>(
                self.triangles.extend(sizeof(Product)) if is_triangle
                else self.squares.extend(sizeof(Product))
            ))[0] = Product(self.quadratic_row, self.column, other, self.lines.number, value)
        return 0

    cdef int enter_column(self, Word name) except -1 nogil:
        cdef int known = self.column_names.count
        if self.column < 0 or not same(name, self.column_names.name(self.column)):
            self.column = self.column_names.add(name)
            if self.column == known:
                (<Column*>self.columns.extend(sizeof(Column)))[0] = Column(
                    NAN, NAN, self.in_markers
                )
        return 0

    cdef int read_marker(self) except -1 nogil:
        """Returns 1 if the line is a marker."""
        cdef int i
        for i in range(min(self.lines.count - 1, 3)):
            if self.words[i].text[0] == c"'" and spells(self.words[i], "'MARKER'"):
                if self.row_names.find(self.words[i]) >= 0:
                    return 0
                self.in_markers = spells(self.words[i + 1], "'INTORG'")
                if self.in_markers:
                    self.allow_integers()
                elif not spells(self.words[i + 1], "'INTEND'"):
                    self.fail("the marker {} is not supported", self.words[i + 1])
                return 1
        return 0

    cdef int allow_integers(self) except -1 nogil:
        if not self.relax:
            with gil:
                raise FormatError(self.lines.number, INTEGERS_REFUSED)
        return 0

    cdef int in_first_vector(self, Word name) except -1 nogil:
        """Whether the line counts, given its vector's name. A blank name repeats the last."""
        cdef Word* first = &self.first_vector[<int>self.section]
        if name.size:
            if first.size == 0:
                first[0] = name
            self.other_vector = not same(name, first[0])
        if self.other_vector:
            self.doubt("only the first named vector of RHS, RANGES and BOUNDS is read")
        return not self.other_vector

    cdef int read_sides(self) except -1 nogil:
        cdef int i, index, count = self.count_fields()
        cdef Row* row
        cdef double value
        cdef double* target
        if count % 2 == 0 and self.row_names.find(self.words[0]) < 0:
            if self.row_names.find(self.words[1]) >= 0:
                self.fail("the row {} has no value", self.words[count - 1])
        cdef bint counts = self.in_first_vector(self.words[0] if count % 2 else NOTHING)
        for i in range(count % 2, count, 2):
            index = self.row_of(self.words[i])
            row = <Row*>self.rows.data + index
            if row.kind == c"N":
                value = self.number(self.words[i + 1])
            else:
                value = self.limit(self.words[i + 1])
            if not counts:
                continue
            target = &row.side if self.section == RHS else &row.range
            if not isnan(target[0]):
                self.doubt("of repeated values for a row, the first is read")
                continue
            target[0] = value
            if isinf(row.side) and (row.kind != c"N" or index == self.objective):
                if row.kind != (c"L" if row.side > 0 else c"G") or not isnan(row.range):
                    self.fail("the row {} cannot have an infinite right-hand side", self.words[i])
        return 0

    cdef int read_bound(self) except -1 nogil:
        cdef Word kind = self.words[0]
        cdef double lower = NAN, upper = NAN
        cdef bint integer = spells(kind, "UI") or spells(kind, "LI") or spells(kind, "BV")
        cdef bint sets_lower = spells(kind, "LO") or spells(kind, "LI") or spells(kind, "FX")
        cdef bint sets_upper = spells(kind, "UP") or spells(kind, "UI") or spells(kind, "FX")
        if spells(kind, "FR"):
            lower, upper = -INFINITY, INFINITY
        elif spells(kind, "MI"):
            lower = -INFINITY
        elif spells(kind, "PL"):
            upper = INFINITY
        elif spells(kind, "BV"):
            lower, upper = 0.0, 1.0
        elif spells(kind, "SC") or spells(kind, "SI"):
            self.fail("semi-continuous variables (bound type {}) are not supported", kind)
        elif not (sets_lower or sets_upper):
            self.fail("unknown bound type {}", kind)
        if integer:
            self.allow_integers()

        cdef int at = self.bound_column_field(sets_lower or sets_upper)
        cdef int index = self.column_of(self.words[at])
        if sets_lower:
            lower = self.limit(self.words[at + 1])
        if sets_upper:
            upper = self.limit(self.words[at + 1])
        if lower == INFINITY or upper == -INFINITY:
            self.fail("no value of {} meets this infinite bound", self.words[at])
        if self.in_first_vector(self.words[1] if at == 2 else NOTHING):
            self.set_bound(&(<Column*>self.columns.data)[index].lower, lower)
            self.set_bound(&(<Column*>self.columns.data)[index].upper, upper)
        return 0

    cdef int bound_column_field(self, bint needs_value) except -1 nogil:
        """Which word names the column: the vector's name, and an idle value, are optional."""
        cdef int i, count = self.lines.count
        for i in range(2, count):
            if opens_comment(self.words[i]) and self.column_names.find(self.words[i]) < 0:
                count = i
                break
        if count > 4:
            self.fail("unexpected {} after the bound", self.words[4])
        if count == 3 and self.column_names.find(self.words[1]) < 0:
            count -= needs_value and self.column_names.find(self.words[2]) >= 0
        if count < 2 + needs_value:
            self.fail("the bound {} lacks a column or a value", self.words[0])
        if needs_value:
            return count - 2
        if count == 3 and self.column_names.find(self.words[2]) < 0:
            return 2 if isnan(number_of(self.words[2])) else 1
        return min(count - 1, 2)

    cdef int set_bound(self, double* bound, double value) except -1 nogil:
        if not isnan(value):
            if not isnan(bound[0]) and bound[0] != value:
                self.doubt("of repeated bounds on a column, the last is read")
            bound[0] = value
        return 0
