import scipy.sparse as sp

from dds._common.types import Ints, Reals

def semidefinite_factor(
    matrix: sp.csr_array, shift: float, noise: float
) -> tuple[Ints, Ints, Reals, Ints, Reals]: ...
