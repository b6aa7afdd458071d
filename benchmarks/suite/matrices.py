"""Time, peak memory and iterations on the matrix sets."""

from benchmarks.problems import matrix_sets
from benchmarks.suite.programs import _Solves


class MatrixNorm(_Solves):
    param_names, params = ["columns"], [30, 300]

    def setup(self, columns: int) -> None:
        self.problem = matrix_sets.spectral_norm_fit(columns)


class MatrixNormAsSemidefinite(_Solves):
    param_names, params = ["columns"], [30, 300]

    def setup(self, columns: int) -> None:
        self.problem = matrix_sets.as_semidefinite(matrix_sets.spectral_norm_fit(columns))


class SparseSemidefinite(_Solves):
    param_names, params = ["length"], [10, 100]

    def setup(self, length: int) -> None:
        self.problem = matrix_sets.grid_cut(length)


class QuantumEntropy(_Solves):
    param_names, params = ["order"], [10, 100]

    def setup(self, order: int) -> None:
        self.problem = matrix_sets.gibbs_state(order)


class QuantumRelativeEntropy(_Solves):
    param_names, params = ["order"], [5, 20]

    def setup(self, order: int) -> None:
        self.problem = matrix_sets.nearest_correlation(order)
