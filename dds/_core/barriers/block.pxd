# The one interface between the path and the sets. A block holds all members of one kind of set.
#
# The iterate is kept divided by tau, so tau = 1 and no direction moves it. A block's primal point
# is p = (s, private primal), with tau appended where the set is no cone. Its dual point is
# q = (v, private dual), v = -y; where the set is no cone, the private dual holds each member's
# share of -y_tau. F is the block's log-homogeneous barrier, and q = -theta F'(p) on the path.
#
# Posynomials follow the dual barrier instead, and their "interior" lets a slack be negative.
#
# A direction solves dq + W dp = R. With the private parts eliminated, that is dv + H ds = g.

from dds._core.kernels.memory cimport Arena


cdef struct View:
    # One block's part of an iterate or of a direction.
    double* s
    double* v
    double* primal
    double* dual


cdef struct Target:
    # R = -shrink q - centre F'(p) + curvature F'''(p)[dp, F''(p)^-1 dq] / 2, where
    # (dp, dq) = previous + growth (p, q), so that dp moves tau by `growth`.
    # Where W p is not q, a shrink of 2 stands for q + W p: the column of tau.
    double shrink
    double centre
    double curvature    # when zero, `previous` is not to be read
    double growth
    double residual     # the share of a block's private residuals that the direction removes
    # When positive, `previous` already aims at this target, and a block may instead return the R
    # that `previous` solves, plus a push towards `centre` for the members that would be outliers
    # at (p, q) + trial (dp, dq).
    double trial


cdef class Block:
    cdef Arena arena
    cdef readonly Py_ssize_t rows, primal_size, dual_size
    cdef readonly double degree         # of F, summed over the members: <p, q> = degree theta
    cdef readonly double parameter      # of the set's own barrier Phi, summed over the members
    cdef readonly bint has_inverse      # H^-1 is offered wherever there is an `inverse` argument
    cdef readonly bint is_dense         # H comes by `congruence`, not by `weights`
    cdef readonly double factor_flops   # of `scale` and `congruence`
    cdef readonly double solve_flops    # of `aim`, `apply`, `complete` and a step search
    cdef readonly double corrector_flops    # the same, if a corrector does little for a long step
    cdef readonly double start_room     # how many times larger than its estimate a start may be
    cdef public object error            # an exception met without the GIL, for the path to raise

    # Make `error` say that a method is not defined.
    cdef void missing(self, const char* method) noexcept nogil

    # --- The combined step ---

    # Write a point of the path at `theta`. A cone makes s about `size` times its unit element.
    # On entry s and v hold least-squares estimates, which a block may use or ignore.
    cdef void start(self, View point, double size, double theta) noexcept nogil
    # <p, q>, and an upper bound on the support function of the set at y = -v (zero for a cone).
    cdef double complementarity(self, View point) noexcept nogil
    cdef double support(self, View point) noexcept nogil
    # Compute W at the point; false if it is not interior. The methods below use this W.
    cdef bint scale(self, View point, double theta) noexcept nogil
    # Write g. Whatever else of R is needed later goes into the private parts of `direction`.
    cdef void aim(self, View point, const Target* target, View previous, View direction,
                  double* g) noexcept nogil
    # Given ds and dv, finish the private parts. Return <q, dp> + <p, dq>, plus the private
    # residuals times the step of their multipliers.
    cdef double complete(self, View point, View direction, const double* g) noexcept nogil
    # Raise limits[0] (primal) and limits[1] (dual) to 1 / (the longest step inside the set), or to
    # what is cheaply known of it.
    cdef void reach(self, View point, View direction, double* limits) noexcept nogil
    # Whether point + step direction is interior, with every member's centrality
    # degree / <F*'(q), F'(p)> at least `floor`. Only asked for steps within `reach`; a floor of
    # zero asks for the interior alone, which a block whose `reach` is exact need not test.
    cdef bint admits(self, View point, View direction, double step, double floor) noexcept nogil

    # --- H, or with `inverse` H^-1, for the Newton system ---

    cdef void apply(self, bint inverse, const double* vector, double* out) noexcept nogil
    # A block may give up its W for an automorphism of the set under which H is about the identity,
    # and then returns true. `change_basis` maps primal or dual rows by it, or back.
    cdef bint take_basis(self) noexcept nogil
    cdef void change_basis(self, bint dual, bint back, double* vector) noexcept nogil
    # A sparse block has H = diag(diagonal) + sum of weight[k] u_k u_k'. The fixed pattern of the
    # u_k is (indptr, indices, signs of the weights), three int32 arrays, or None for no terms.
    # The diagonal plus the negative terms is positive semidefinite.
    cpdef object term_pattern(self, bint inverse)
    cdef void weights(self, bint inverse, double* diagonal, double* entries,
                      double* weight) noexcept nogil
    # A dense block forms B'HB for each member, whose rows are member_starts()[k : k + 2]. B is
    # given by columns (int32, int32, float64; rows sorted and counted from the member's first),
    # again whenever its values change. `out` gets the lower triangle, by columns, of a full array.
    cpdef object member_starts(self)
    cpdef prepare_congruence(self, Py_ssize_t member, bint inverse, indptr, indices, data)
    cdef void congruence(self, Py_ssize_t member, bint inverse, double* out) noexcept nogil

    # --- The set's own barrier Phi, for the classic step and the barrier checker ---

    # Phi(z) and its conjugate Phi*(y): infinite outside the domain. `gradient` may be NULL.
    cdef double barrier(self, const double* z, double* gradient) noexcept nogil
    cdef double conjugate(self, const double* y, double* gradient) noexcept nogil
    # Make H = Phi''(z), in place of `scale`; false if z is not interior.
    cdef bint use_hessian(self, const double* z) noexcept nogil
