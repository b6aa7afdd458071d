"""The blocks of the quantum entropies."""

include "matrix_log.pxi"
include "entropy_barrier.pxi"
include "relative_schur.pxi"
include "quantum.pxi"
include "quantum_entropy.pxi"
include "quantum_relative_entropy.pxi"
