"""One small file of each format, and ways to read and compare them."""

import numpy as np

import dds

MPS = """\
NAME          SAMPLE
ROWS
 N  COST
 L  LIMIT
 G  NEED
 E  BALANCE
COLUMNS
    X         COST               1.5   LIMIT              1.0
    X         NEED               1.0
    Y         COST               2.0   LIMIT              1.0
    Y         BALANCE           -1.0
    Z         COST              -1.0   BALANCE            1.0
RHS
    RHS       LIMIT              4.0   NEED               1.0
    RHS       BALANCE            7.0   COST              -2.5
RANGES
    RNG       LIMIT              2.5
BOUNDS
 UP BND       X                  4.0
 LO BND       Y                 -1.0
 UP BND       Y                  1.0
ENDATA
"""

# Minimize x² + xy + 2y² - 4x - 9y + 2t + u + 1 with x + y <= 2, x² + xy + y² <= 3 + u, and
# |x| <= t. Both files hold this.
QPS = """\
NAME          SAMPLE
ROWS
 N  COST
 L  LIMIT
 L  BOWL
 G  CONE
COLUMNS
    X         COST              -4.0   LIMIT              1.0
    Y         COST              -9.0   LIMIT              1.0
    T         COST               2.0
    U         COST               1.0   BOWL              -1.0
RHS
    RHS       LIMIT              2.0   BOWL               3.0
    RHS       COST              -1.0
BOUNDS
 FR BND       X
 UP BND       Y                  9.0
QUADOBJ
    X         X                  2.0
    X         Y                  1.0
    Y         Y                  4.0
QCMATRIX      BOWL
    X         X                  1.0
    X         Y                  0.5
    Y         X                  0.5
    Y         Y                  1.0
QCMATRIX      CONE
    X         X                 -1.0
    T         T                  1.0
ENDATA
"""

LP = """\
\\ A sample
Minimize
 COST: - 4 X - 9 Y + 2 T + U + 1
   + [ 2 X ^2 + 2 X * Y + 4 Y ^2 ] / 2
Subject To
 LIMIT: X + Y <= 2
 BOWL: - U + [ X ^2 + X * Y + Y ^2 ] <= 3
 CONE: [ - X ^2 + T ^2 ] >= 0
Bounds
 X free
 0 <= Y <= 9.0
End
"""

# Minimize 2x + 3/y subject to y/(2x) <= 1.
EO = """\
1
2
3
2.0
3.0
0.5
0
0
1
0 0 1.0
1 1 -1.0
2 0 -1.0
2 1 1.0
"""

CBF = """\
# Every kind of block
VER
3

POWCONES
1 2
2
1.0
3.0

OBJSENSE
MAX

PSDVAR
1
2

VAR
3 2
F 2
L+ 1

PSDCON
1
2

CON
7 3
L= 1
EXP 3
@0:POW 3

OBJFCOORD
1
0 1 0 1.5

OBJACOORD
1
2 -1.0

OBJBCOORD
0.5

FCOORD
1
0 0 1 1 2.0

HCOORD
1
0 1 1 0 3.0

DCOORD
1
0 0 0 4.0

BCOORD
2
0 -1.0
2 1.0

ACOORD
4
1 0 5.0
3 1 6.0
4 2 7.0
6 0 8.0
"""

SDPA = """\
"A matrix of order 2 and a diagonal one
2 = mDIM
2=nBLOCK
(2, -2) = bLOCKsTRUCT
{1.5, 2.0}
0 1 1 2 -1.0
0 2 2 2 0.5
1 1 1 1 1.0
1 2 1 1 3.0
2 1 2 2 1.0
2 2 2 2 4.0
"""

SAMPLES = {".mps": MPS, ".qps": QPS, ".lp": LP, ".eo": EO, ".cbf": CBF, ".dat-s": SDPA}


def read_content(folder, suffix, content, **options):
    path = folder / f"sample{suffix}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return dds.read(path, **options)


def changed(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def bounds_of(problem):
    parts = [part for part in problem.domain if isinstance(part, dds.sets.Interval)]
    return [pair for part in parts for pair in zip(part.lower, part.upper, strict=True)]


def kinds_of(problem):
    return [(type(part).__name__, part.rows) for part in problem.domain]


def assert_same(problem, other):
    assert (problem.constant, problem.maximize) == (other.constant, other.maximize)
    assert (kinds_of(problem), bounds_of(problem)) == (kinds_of(other), bounds_of(other))
    np.testing.assert_array_equal(problem.c, other.c)
    np.testing.assert_array_equal(problem.b, other.b)
    np.testing.assert_array_equal(problem.A.toarray(), other.A.toarray())
    assert (problem.P is None) == (other.P is None)
    if problem.P is not None:
        np.testing.assert_array_equal(problem.P.toarray(), other.P.toarray())
