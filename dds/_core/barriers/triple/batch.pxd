# How a `TripleBlock` stores its members.

# Members are stored by component in batches of this many, for the vector loops. The last batch
# is filled up with copies of the last member.
cdef enum:
    LANES = 16

ctypedef double Lanes[LANES]


cdef struct Frames:
    Lanes rows[3][3]        # of L; the first is -F'(p) / sqrt 3
    Lanes columns[2][3]     # the second and third of L^-1; the first is p / sqrt 3
    Lanes cubic[4]          # the entries 222, 223, 233 and 333 of the third derivative
    # W = U'DU with U unit upper triangular. Its leading part is H.
    Lanes pivots[3]
    Lanes upper[3]          # U01, U02, U12


cdef struct Batch:
    Py_ssize_t first        # member
    Lanes p[3]
    Lanes q[3]
    Lanes dp[3]
    Lanes dq[3]
    Lanes gradient[3]       # -F'(p)
    Lanes shadow[3]         # -F*'(q)
    Lanes margin            # positive in the interior, otherwise not (or NaN)
