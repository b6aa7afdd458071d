"""The blocks of the semidefinite cone and the matrix norm."""

include "cover.pxi"
include "rank_one.pxi"
include "images.pxi"
include "nesterov_todd.pxi"
include "semidefinite.pxi"
include "matrix_norm.pxi"
