"""The processor time of one gradient, its factor included, as a share of that of the solve.

python -m benchmarks.derivative DATA/gp-large/gen-gates-10000.eo.gz
"""

import argparse
import time
from pathlib import Path

import numpy as np

import dds

TARGET = 0.3


def measure(problem: dds.Problem, time_limit: float) -> tuple[float, float]:
    """The seconds of the solve, and of the gradient of the sum of `x`."""
    began = time.process_time()
    result = dds.solve(problem, threads=1, time_limit=time_limit)
    solved = time.process_time()
    dds.derivative(problem, result).adjoint(np.ones(len(problem.c)))
    return solved - began, time.process_time() - solved


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--repeats", type=int, default=3, help="the best times count")
    parser.add_argument("--time-limit", type=float, default=300.0, help="of each solve")
    options = parser.parse_args()
    problem = dds.read(options.file)
    runs = [measure(problem, options.time_limit) for _ in range(max(options.repeats, 1))]
    solve, gradient = np.min(runs, axis=0)
    print(f"solve {solve:.3f} s, gradient {gradient:.3f} s: {gradient / solve:.0%} of the solve")
    return int(gradient > TARGET * solve)


if __name__ == "__main__":
    raise SystemExit(main())
