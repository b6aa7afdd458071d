NAME
OBJSENSE
    MAX
ROWS
 N  OBJ
 L  most
 G  least
 E  equal
 G  ranged
 L  free
COLUMNS
    plain     OBJ       1.0
    plain     most      1.0
    plain     equal     1.0
    plain     free      1.0
    any       OBJ       2.0
    any       most      1.0
    any       least     1.0
    any       ranged    1.0
    any       free      1.0
    boxed     OBJ       -1.0
    boxed     least     -1.0
    boxed     equal     0.1
    boxed     ranged    1.0
    boxed     free      1.0
    fixed     OBJ       0.5
    fixed     equal     1.0
    fixed     free      1.0
    capped    OBJ       0.3333333333333333
    capped    most      1.0
    capped    free      1.0
    raised    OBJ       -1.0
    raised    least     1.0
    raised    ranged    2.0
    raised    free      1.0
RHS
    RHS       OBJ       -2.5
    RHS       most      6.0
    RHS       least     -4.0
    RHS       equal     2.0
    RHS       ranged    -1.0
    RHS       free      1e+30
RANGES
    RNG       ranged    6.0
BOUNDS
 FR BND       any
 LO BND       boxed     -2.0
 UP BND       boxed     3.0
 FX BND       fixed     1.5
 MI BND       capped
 UP BND       capped    4.0
 LO BND       raised    1.0
ENDATA
