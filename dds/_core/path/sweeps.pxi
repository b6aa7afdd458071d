"""Passes over the nodes of an LP, a block at a time so that each array is read from memory once.

Every bound is a line p >= 0 with a multiplier q >= 0. A variable's p is its distance to its bound,
and a row's p is its v, so that p is always the node's own unknown. The lower line of a node has
the node's index, and the upper line of box k has the index k - boxes.
"""

from libc.string cimport memset

from dds._core.kernels.sparse cimport Rows
from dds._core.kernels.team cimport MOST_MEMBERS, cut, share

cdef enum:
    BLOCK = 512
    TALLIES = 8


cdef enum Kind:
    BOXES
    BOUNDED
    INEQUALITIES
    FREE
    EQUATIONS


cdef struct State:
    Py_ssize_t[6] ends      # of the kinds
    Py_ssize_t boxes
    Rows skew
    Rows curvature
    double* p
    double* q
    double* value           # x, or v
    double* residual        # q - M value - data, with a box's q the lower less the upper
    double* box_residual    # width - p - upper p
    double* data            # c + Px, or b
    double* cost            # the same without Px
    double* offset          # p - value, for a variable
    double* width
    double* weight          # of the residual: less for a long node, or a row with a far bound


cdef struct Move:
    # The homogeneous point goes along (p (a + growth), q (b + growth)). Where there is no line,
    # `a` is the step itself. Before its solve, `a` holds the right-hand side, and `b` holds R / p
    # for the equation q dp + p dq = R.
    double* a
    double* b
    double kappa    # its b
    double growth
    double share    # of the residuals that (a, b) removes


cdef struct Tally:
    double[TALLIES] sums
    double[TALLIES] peaks


cdef struct Sweep:
    State at
    Move old
    Move new
    double* vector
    double* out
    double[4] factors
    Tally tally


ctypedef void (*Stage)(Sweep* sweep, Kind kind, Py_ssize_t first, Py_ssize_t last) noexcept nogil


cdef struct Shared:
    const Sweep* sweep
    Stage stage
    Tally* tallies


cdef void sweep_share(void* data, int member, int members) noexcept nogil:
    cdef Shared* shared = <Shared*>data
    cdef Sweep sweep = shared.sweep[0]
    cdef Py_ssize_t first, last
    cdef int kind
    memset(&sweep.tally, 0, sizeof(Tally))
    for kind in range(5):
        first = cut(sweep.at.ends[kind], sweep.at.ends[kind + 1], member, members)
        last = cut(sweep.at.ends[kind], sweep.at.ends[kind + 1], member + 1, members)
        while first < last:
            shared.stage(&sweep, <Kind>kind, first, min(first + BLOCK, last))
            first += BLOCK
    shared.tallies[member] = sweep.tally


cdef Tally run(const Sweep* sweep, Stage stage) noexcept nogil:
    cdef Tally[MOST_MEMBERS] tallies
    cdef Shared shared = Shared(sweep, stage, &tallies[0])
    cdef int member, k
    for member in range(1, share(sweep_share, &shared, 5.0 * sweep.at.ends[5])):
        for k in range(TALLIES):
            tallies[0].sums[k] += tallies[member].sums[k]
            tallies[0].peaks[k] = max(tallies[0].peaks[k], tallies[member].peaks[k])
    return tallies[0]


cdef inline bint is_primal(Kind kind) noexcept nogil:
    return kind != INEQUALITIES and kind != EQUATIONS


cdef inline void raise_peak(Sweep* sweep, int which, double value) noexcept nogil:
    sweep.tally.peaks[which] = max(sweep.tally.peaks[which], value)


cdef inline void subtract_skew(Rows skew, const double* x, double* out, Py_ssize_t first,
                               Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t k, at = skew.start[first], end
    cdef double total, other
    for k in range(first, last):
        total = other = 0.0
        end = skew.start[k + 1]
        while at + 1 < end:
            total += skew.value[at] * x[skew.index[at]]
            other += skew.value[at + 1] * x[skew.index[at + 1]]
            at += 2
        if at < end:
            total += skew.value[at] * x[skew.index[at]]
            at += 1
        out[k] -= total + other
