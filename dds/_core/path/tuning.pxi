"""What the combined step is tuned by, in its general form and in that for an LP."""

from libc.math cimport log2

cdef enum:
    MIXTURES = 3

# The shares of a corrector that are tried.
cdef double[MIXTURES] CORRECTOR_WEIGHTS = [1.0, 0.6, 0.3]
cdef int MOST_CORRECTORS = 8
# Each doubling of a factorization's cost, over a solve's, pays for this many more correctors.
cdef double CORRECTORS_PER_DOUBLING = 1.5
# A few products block the first steps of a warm start, which is what correctors mend best.
cdef int WARM_CORRECTORS = 2

# Sigma stays low after a short predictor too: the correctors do the centring.
cdef double LEAST_SIGMA = 1e-6
cdef double MOST_LINEAR_SIGMA = 0.1
# A corrector aims at this multiple of the step, and this much beyond, as Gondzio's do.
cdef double TRIAL_FACTOR = 1.5
cdef double TRIAL_REACH = 0.3
# A trial step may take at most this share of tau.
cdef double MOST_OF_TAU = 0.95
# A corrector that lengthens the step by less is the last.
cdef double LEAST_GAIN = 1.01
# Steps that need no corrector. The last digit pays only where more than a few are affordable.
cdef double LONG_STEP = 0.9
cdef double LONGER_STEP = 0.98
cdef int FEW_CORRECTORS = 3

cdef double SHORTEST_STEP = 1e-7
# A step that gains nothing keeps this share of the way to the boundary; one that gains all, the
# least. Curved sets need more room to come back to the path.
cdef double LINEAR_MARGIN = 0.05
cdef double CURVED_MARGIN = 0.1
cdef double LEAST_MARGIN = 1e-4
# In an LP the side with more room goes further, while a full step would leave half of tau.
cdef double FAST_FALL = -0.5

# A direction's error is held to this share of the residuals that its step leaves, or of a
# hundredth of them all.
cdef double ACCURACY = 0.1
cdef double LEAST_REMAINING = 0.01
# The error, over what is allowed, at which directions are refined before they are compared.
cdef double INEXACT_ERROR = 30.0
# Solves spent on an early proof of infeasibility.
cdef int MOST_SHARPENINGS = 6


cdef inline int correctors_for(double factor_cost, double solve_cost) noexcept nogil:
    """An iteration costs a factorization and about four solves before any corrector."""
    return <int>min(CORRECTORS_PER_DOUBLING * log2(2.0 + 0.5 * factor_cost / solve_cost),
                    MOST_CORRECTORS)


cdef inline double long_step(int correctors) noexcept nogil:
    return LONGER_STEP if correctors > FEW_CORRECTORS else LONG_STEP


cdef inline double centring_after(double predicted) noexcept nogil:
    """Sigma, by Mehrotra's rule with a fourth power for the usual third."""
    return max((1.0 - min(predicted, 1.0)) ** 4, LEAST_SIGMA)


cdef inline double step_fraction(double margin, double step, double reduction) noexcept nogil:
    """Of the way to the boundary. A full step would remove the share `reduction` of theta."""
    return 1.0 - max(margin * (1.0 - min(step, 1.0) * reduction), LEAST_MARGIN)


cdef inline double trial_step(double step, double growth) noexcept nogil:
    step = min(1.0, TRIAL_FACTOR * step + TRIAL_REACH)
    return min(step, -MOST_OF_TAU / growth) if growth < 0 else step
