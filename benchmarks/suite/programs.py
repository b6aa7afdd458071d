"""Time, peak memory and iterations on generated LPs, QPs and GPs."""

import dds
from benchmarks.problems import quadratic
from tests.support import generators


class _Solves:
    """asv finds no benchmarks in a class whose name has an underscore first."""

    timeout = 180.0
    problem: dds.Problem

    def _solve(self) -> dds.Result:
        result = dds.solve(self.problem)
        if result.status != "optimal":
            raise RuntimeError(f"the solve ended {result.status}")
        return result

    def time_solve(self, size: int) -> None:
        self._solve()

    def peakmem_solve(self, size: int) -> None:
        self._solve()

    def track_iterations(self, size: int) -> int:
        return self._solve().iterations

    track_iterations.unit = "iterations"  # type: ignore[attr-defined]


class SparseLP(_Solves):
    param_names, params = ["rows"], [100, 1000, 10000]

    def setup(self, rows: int) -> None:
        self.problem = generators.sparse_lp(rows)


class MulticommodityFlow(_Solves):
    param_names, params = ["side"], [10, 40]

    def setup(self, side: int) -> None:
        self.problem = generators.multicommodity_flow(side)


class Portfolio(_Solves):
    param_names, params = ["assets"], [30, 1000]

    def setup(self, assets: int) -> None:
        self.problem = quadratic.portfolio(assets)


class Tracking(_Solves):
    param_names, params = ["steps"], [10, 3000]

    def setup(self, steps: int) -> None:
        self.problem = quadratic.tracking(steps)


class GateSizing(_Solves):
    param_names, params = ["gates"], [4, 1000, 10000]

    def setup(self, gates: int) -> None:
        self.problem = generators.gate_sizing(gates)


class PowerControl(_Solves):
    param_names, params = ["links"], [3, 1000, 10000]

    def setup(self, links: int) -> None:
        self.problem = generators.power_control(links)
