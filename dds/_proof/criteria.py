"""The constants of the tests that a claim must pass. docs/certificates.md explains each."""

# A residual is compared with this share of the terms that make it up, so that a point cannot
# easily buy itself room by moving far along a direction in which they cancel.
SHARE_OF_TERMS = 1e-2
# The terms of the gradient c + Px cancel wherever the solution is far from the origin.
SHARE_OF_GRADIENT = 1e-4
# The point beside a ray has no multipliers to expose a violation, and may have drifted far along
# the ray. Its terms excuse only rounding, and no more of it than this share of the row's scale.
LARGEST_ROUNDING = 1e-5
# A residual is also compared with the largest data elsewhere: in full up to a modest size, and
# beyond that with a small share, so that one huge number cannot excuse every other row.
MODEST_DATA = 100.0
SHARE_OF_DATA = 1e-8
# The error that residuals can hide in the objective may be this many times the tolerance.
HIDDEN_ERROR_FACTOR = 10.0
# Rounding excuses a gap only up to terms this many times what the data suggests.
LARGEST_EXCUSED_TERMS = 1e3

# A certificate's value, relative to its terms, below which it may be noise in the data.
LEAST_VALUE = 1e-13
# Every entry of a certificate's residual must have cancelled to this share of its terms.
CANCELLATION = 1e-2
# A certificate must exclude all points within 1 / this times their natural size.
LARGEST_LEAK = 1e-3
# An entry that has cancelled to this times the tolerance passes whatever its natural size.
BACKWARD_FACTOR = 1e-3
# Members up to this size are projected entry by entry, so that their zeros stay exact.
SMALL_MEMBER = 3
