"""The sections of an LP file, in one pass."""

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, NAN, copysign, fabs, isfinite, isnan
from libc.stdint cimport int64_t
from libc.stdio cimport snprintf
from libc.string cimport memcpy

from dds.io._algebraic.product cimport Product
from dds.io._text.buffer cimport Buffer
from dds.io._text.name_table cimport NameTable
from dds.io._text.words cimport Word, quoted, spells

import numpy as np

from dds.io._algebraic import table
from dds.io._algebraic.quadratic import PRODUCT
from dds.io._lp import content
from dds.io._text.errors import INTEGERS_REFUSED, FormatError
from dds.io._text.names import Names

include "tokens.pxi"
include "headings.pxi"

cdef double INFINITE = table.INFINITE

ctypedef struct Row:
    double lower
    double upper
    int end
    int line

ctypedef struct Column:
    double lower
    double upper
    char binary


def parse(bytes text not None, bint by_blanks, bint relax, doubts):
    """The `Content` of UTF-8 `text`; with `by_blanks` names may hold signs. Raises FormatError."""
    cdef Parser parser = Parser(text, by_blanks, relax, doubts)
    with nogil:
        parser.read_sections()
    return parser.release()


cdef inline bint is_infinity(const Token* token) noexcept nogil:
    return token.kind == NAME and (spells(token.word, "INF") or spells(token.word, "INFINITY"))


@cython.final
cdef class Parser(Context):
    cdef bytes text
    cdef Buffer rows, columns, indices, values, products, label_text, label_ends
    cdef object doubts
    cdef bint relax, maximize
    cdef int row  # -1 in the objective
    cdef double constant  # of the last expression
    cdef double offset  # the objective's constant
    cdef Py_ssize_t first_integer_line

    def __cinit__(self, bytes text, bint by_blanks, bint relax, doubts):
        self.text, self.start, self.doubts = text, text, doubts
        self.by_blanks, self.relax = by_blanks, relax
        self.column_names = NameTable()
        self.rows, self.columns, self.products = Buffer(), Buffer(), Buffer()
        self.indices, self.values = Buffer(), Buffer()
        self.label_text, self.label_ends = Buffer(), Buffer()
        (<int64_t*>self.label_ends.extend(sizeof(int64_t)))[0] = 0
        self.token = Token(FINISHED, Word(self.start, 0), 0.0, 1, True)
        self.row = -1

    cdef object release(self):
        ends = self.label_ends.release(np.int64)
        return content.Content(
            self.rows.release(content.ROW),
            self.columns.release(content.COLUMN),
            self.indices.release(np.int32),
            self.values.release(np.float64),
            self.products.release(PRODUCT),
            Names(self.label_text.release(np.uint8).tobytes(), ends[:ends.size - 1], ends[1:]),
            self.column_names.release(),
            self.offset,
            self.maximize,
        )

    cdef int fail(self, const char* cause) except -1 with gil:
        """The current token takes the place of any {} in `cause`."""
        message = cause.decode()
        if self.token.kind == FINISHED:
            message = "the file ends without End; it may be truncated"
        elif self.token.kind == ARROW:
            message = "indicator constraints are not supported"
        elif self.token.kind == BAD_NUMBER:
            message = "expected a number, found {}"
        raise FormatError(self.token.line, message.format(quoted(self.token.word)))

    cdef int doubt(self, const char* reading) except -1 with gil:
        self.doubts.add(f"line {self.token.line}", reading.decode())
        return 0

    cdef void advance(self) noexcept nogil:
        self.token = token_after(&self.token, self.by_blanks)

    cdef void move_to(self, const char* at) noexcept nogil:
        self.token.word.size = at - self.token.word.text
        self.advance()

    cdef int read_sections(self) except -1 nogil:
        self.advance()
        self.read_objective()
        while self.section != END:
            if self.open_section():
                continue
            if self.section == CONSTRAINTS:
                self.read_row()
            elif self.section == BOUNDS:
                self.read_bound()
            elif self.section == GENERAL or self.section == BINARY:
                self.read_integer()
            elif self.section == SEMI:
                self.fail("semi-continuous variables, such as {}, are not supported")
            elif self.section == SOS:
                self.fail("SOS constraints are not supported")
            elif self.section == SCENARIO and self.token.kind != FINISHED:
                self.advance()
            else:
                self.fail("expected +, - or a section such as Subject To, found {}")
        if self.token.kind != FINISHED:
            self.fail("{} follows End")
        # Last, since relaxing would not help against any other refusal.
        if self.first_integer_line and not self.relax:
            with gil:
                raise FormatError(self.first_integer_line, INTEGERS_REFUSED)
        return 0

    cdef int open_section(self) except -1 nogil:
        """Returns 1 if a heading was here."""
        cdef Heading found = self.heading()
        if found.section == NO_SECTION or (self.section == SCENARIO and found.section != END):
            return 0
        self.token.word.size = found.end - self.token.word.text
        if found.section == REFUSED:
            self.fail("the section {} is not supported")
        if found.section <= MAXIMIZE and self.section != NO_SECTION:
            self.fail("{} starts a second objective, which is not supported")
        if found.section == SCENARIO:
            self.doubt("the scenarios are left out, and the base model is read")
        self.section, self.style = found.section, style_of(&self.token, self.start)
        self.advance()
        if self.token.kind == COLON and self.section == CONSTRAINTS:
            self.advance()
        return 1

    cdef int read_objective(self) except -1 nogil:
        cdef Py_ssize_t line = self.token.line
        cdef Section first = self.heading().section
        cdef Token ahead = token_after(&self.token, False)
        if self.token.word.text[0] == c"/" or (first != NO_SECTION and ahead.kind == COLON):
            if first != CONSTRAINTS:
                self.fail("{} looks like lp_solve, whose format is not CPLEX's; write MPS from it")
        if first == NO_SECTION or first > CONSTRAINTS:
            self.fail("expected Minimize or Maximize, found {}")
        if first != CONSTRAINTS:
            self.open_section()
            self.maximize = first == MAXIMIZE
            if phrase_end(self.token.word.text, "MULTI-OBJECTIVES") != NULL:
                self.fail("several objectives are not supported")
            self.label()
            if not self.objective_ends():
                self.read_expression()
        self.offset = self.constant
        return self.close_row(-INFINITY, INFINITY, line)

    cdef bint objective_ends(self) noexcept nogil:
        """Where a column might stand, too."""
        if self.row >= 0 or not self.token.starts_line:
            return False
        return CONSTRAINTS <= self.heading().section <= END

    cdef Word label(self) noexcept nogil:
        """Passes over a name and its colon, if they are here. It may be any word."""
        cdef Word name = self.token.word
        cdef const char* colon = name.text + name.size
        if self.token.kind == FINISHED or self.token.kind == COLON:
            return Word(name.text, 0)
        while is_blank(colon[0]):
            colon += 1
        if colon[0] != c":":
            colon = colon_in_word(name.text + name.size)
            if colon == NULL or self.token.kind == OPEN or self.token.kind == SIGN:
                return Word(name.text, 0)
            name.size = colon - name.text
        self.move_to(colon + 1)
        return name

    cdef int read_row(self) except -1 nogil:
        cdef Py_ssize_t line = self.token.line, terms = self.indices.size + self.products.size
        cdef double lower = -INFINITY, upper = INFINITY, left = 0.0
        self.add_row_name(self.label())
        if spells(self.token.word, "S1") or spells(self.token.word, "S2"):
            if token_after(&self.token, False).kind == COLON:
                self.fail("SOS constraints are not supported")
        cdef double left_sense = self.read_range_start(&left)
        self.read_expression()
        if self.token.kind != SENSE:
            self.fail("expected +, -, <=, >= or =, found {}")
        cdef double sense = self.token.value
        if left_sense and sense != left_sense:
            self.fail("a row with two sides needs <= twice or >= twice, but has {}")
        if self.constant and (left_sense or terms == self.indices.size + self.products.size):
            self.fail("a constant stands where the row's variables belong")
        if self.constant:
            self.doubt(
                "a constant among a row's variables is ignored, as by HiGHS; "
                "move it to the right-hand side if it is meant"
            )
        self.advance()
        self.apply(sense, self.limit(), &lower, &upper)
        if left_sense:
            self.apply(-left_sense, self.rounded(left), &lower, &upper)
        self.advance()
        if not self.row_ends():
            self.fail("the right-hand side must be one number, but {} follows it")
        return self.close_row(lower, upper, line)

    cdef double read_range_start(self, double* left) noexcept nogil:
        """Passes over the `l <=` or `u >=` before a row, and gives the sense; or gives 0."""
        cdef Token first = self.token, expression
        cdef double sense = 0.0
        if not (is_infinity(&first) and self.column_names.find(first.word) >= 0):
            left[0] = self.signed_number()
            self.advance()
            if not isnan(left[0]) and self.token.kind == SENSE and self.token.value:
                sense = self.token.value
                self.advance()
                expression = self.token
                # A row without variables starts in the same way.
                if not isnan(self.signed_number()):
                    self.advance()
                    sense *= not self.row_ends()
                first = expression if sense else first
        self.token = first
        return sense

    cdef bint row_ends(self) noexcept nogil:
        if self.token.starts_line:
            return self.token.kind != ARROW
        if self.token.kind == NAME and token_after(&self.token, self.by_blanks).kind == COLON:
            return True
        return self.heading().section != NO_SECTION

    cdef int add_row_name(self, Word name) except -1 nogil:
        cdef char[16] made_up
        if name.size == 0:
            name = Word(&made_up[0], snprintf(made_up, 16, "c%d", self.row + 1))
        memcpy(self.label_text.extend(name.size), name.text, name.size)
        (<int64_t*>self.label_ends.extend(sizeof(int64_t)))[0] = self.label_text.size
        return 0

    cdef int close_row(self, double lower, double upper, Py_ssize_t line) except -1 nogil:
        cdef Py_ssize_t terms = self.indices.size // sizeof(int)
        if terms + self.row >= INT_MAX - 2:
            self.fail("the file has more rows and terms than 32-bit indices can number")
        (<Row*>self.rows.extend(sizeof(Row)))[0] = Row(lower, upper, terms, line)
        self.row += 1
        return 0

    cdef int read_expression(self) except -1 nogil:
        """It ends before the first token that no sign joins to it, and may be empty."""
        cdef double factor
        cdef bint has_number
        self.constant = 0.0
        if self.token.kind == SENSE:
            return 0
        while True:
            factor = self.signs()
            has_number = self.token.kind == NUMBER
            if self.token.kind == OPEN:
                self.read_brackets(factor)
            else:
                factor *= self.coefficient()
                if self.token.kind == NAME and not (has_number and self.objective_ends()):
                    self.read_term(factor, False)
                elif has_number:
                    self.constant += factor
                    if not isfinite(self.constant):
                        self.fail("the sum of the constants is too large")
                else:
                    self.fail("expected a number or a variable, found {}")
            if self.token.kind != SIGN:
                return 0

    cdef double signs(self) noexcept nogil:
        cdef double sign = 1.0
        while self.token.kind == SIGN:
            sign *= self.token.value
            self.advance()
        return sign

    cdef double coefficient(self) except? -1.5 nogil:
        """It is 1 if none is here."""
        cdef double value = self.token.value
        if self.token.kind != NUMBER:
            return 1.0
        if not isfinite(value):
            self.fail("the coefficient {} is not finite")
        self.advance()
        if self.token.kind == TIMES:
            self.advance()
            if self.token.kind != NAME:
                self.fail("expected a variable after *, found {}")
        return value

    cdef int read_term(self, double factor, bint in_brackets) except -1 nogil:
        cdef int line = self.token.line, column = self.column(), other = column
        self.advance()
        if self.token.kind == POWER:
            self.advance()
            if self.token.kind != NUMBER or self.token.value != 2:
                self.fail("the only power is 2, not {}")
        elif self.token.kind == TIMES:
            self.advance()
            other = self.column()
        elif in_brackets:
            self.fail("expected ^ 2 or * and a variable within [ ], found {}")
        else:
            self.indices.push_int(column)
            return self.values.push_real(factor)
        self.advance()
        (<Product*>self.products.extend(sizeof(Product)))[0] = Product(
            self.row, column, other, line, factor
        )
        return 0

    cdef int read_brackets(self, double sign) except -1 nogil:
        cdef Py_ssize_t at = self.products.size
        cdef double factor
        self.advance()
        while self.token.kind != CLOSE:
            factor = sign * self.signs()
            factor *= self.coefficient()
            self.read_term(factor, True)
            if self.token.kind != SIGN and self.token.kind != CLOSE:
                self.fail("expected +, - or ], found {}")
        if token_after(&self.token, False).kind == OVER:
            self.advance()
            self.advance()
            if self.token.kind != NUMBER or self.token.value != 2:
                self.fail("only / 2 may follow ], not / {}")
            while at < self.products.size:
                (<Product*>(self.products.data + at)).value /= 2
                at += sizeof(Product)
        elif self.row < 0:
            self.doubt("[ ] without / 2 is read as it stands, though CPLEX would halve it")
        self.advance()
        return 0

    cdef int column(self) except -1 nogil:
        """The column that the token names. Any mention declares one."""
        cdef int known = self.column_names.count
        if self.token.kind != NAME:
            self.fail("expected a variable, found {}")
        cdef int index = self.column_names.add(self.token.word)
        if index == known:
            (<Column*>self.columns.extend(sizeof(Column)))[0] = Column(NAN, NAN, False)
            if self.by_blanks and has_operator(self.token.word):
                self.doubt("in a file of Gurobi's, a word such as a-b or 2x is one name")
        return index

    cdef double signed_number(self) noexcept nogil:
        """NaN unless a number or an infinity follows the signs. It stays the current token."""
        cdef double sign = self.signs()
        if self.token.kind == NUMBER:
            return sign * self.token.value
        return sign * INFINITY if is_infinity(&self.token) else NAN

    cdef double limit(self) except? -1.5 nogil:
        cdef double value = self.signed_number()
        if isnan(value):
            self.fail("expected a number, found {}")
        return self.rounded(value)

    cdef double rounded(self, double value) except? -1.5 nogil:
        if fabs(value) < INFINITE:
            return value
        if fabs(value) < 1e30:
            self.doubt("a limit of 1e20 or more is read as infinite")
        return copysign(INFINITY, value)

    cdef int apply(self, double sense, double value, double* lower, double* upper) except -1 nogil:
        if (sense >= 0 and value == INFINITY) or (sense <= 0 and value == -INFINITY):
            self.fail("no value meets this infinite limit")
        if sense >= 0:
            self.set_limit(lower, value)
        if sense <= 0:
            self.set_limit(upper, value)
        return 0

    cdef int set_limit(self, double* limit, double value) except -1 nogil:
        if isfinite(limit[0]) and limit[0] != value:
            self.doubt("of repeated bounds on a column, the last is read")
        limit[0] = value
        return 0

    cdef int read_bound(self) except -1 nogil:
        cdef double left = NAN, left_sense = NAN, sense
        if self.token.kind != NAME or (
            is_infinity(&self.token) and self.column_names.find(self.token.word) < 0
        ):
            left = self.limit()
            self.advance()
            if self.token.kind != SENSE:
                self.fail("expected <=, >= or = in a bound, found {}")
            left_sense = self.token.value
            self.advance()
        cdef int index = self.column()
        cdef Column* column = <Column*>self.columns.data + index
        if not isnan(left):
            self.apply(-left_sense, left, &column.lower, &column.upper)
        self.advance()
        if self.token.kind == SENSE:
            sense = self.token.value
            if not isnan(left) and (sense != left_sense or sense == 0):
                self.fail("a bound with two sides needs <= twice or >= twice, but has {}")
            self.advance()
            self.apply(sense, self.limit(), &column.lower, &column.upper)
            self.advance()
        elif isnan(left):
            if not spells(self.token.word, "FREE"):
                self.fail("expected <=, >=, = or free in a bound, found {}")
            self.set_limit(&column.lower, -INFINITY)
            self.set_limit(&column.upper, INFINITY)
            self.advance()
        return 0

    cdef int read_integer(self) except -1 nogil:
        cdef int index = self.column()
        (<Column*>self.columns.data)[index].binary |= self.section == BINARY
        self.first_integer_line = self.first_integer_line or self.token.line
        self.advance()
        return 0
