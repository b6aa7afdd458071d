"""Iterations of a warm start against those of a cold one, after a 1% change.

python -m benchmarks.resolve DATA/netlib DATA/gp
"""

import argparse
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import dds

TARGET = 0.65
_CHANGE = 0.01


def changes(problem: dds.Problem, seed: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each number times its own random factor within 1% of 1."""
    rng = np.random.default_rng(seed)

    def factors(count: int) -> np.ndarray:
        return 1 + _CHANGE * rng.uniform(-1, 1, count)

    intervals = [part for part in problem.domain if isinstance(part, dds.sets.Interval)]
    if len(intervals) < len(problem.domain):
        yield "coefficients", {"b": problem.b + np.log(factors(len(problem.b)))}
        return
    yield "costs", {"c": problem.c * factors(len(problem.c))}
    # A row's two bounds share a factor, so that an equality stays one.
    shared = factors(len(problem.b))
    lower = np.concatenate([part.lower for part in intervals])
    upper = np.concatenate([part.upper for part in intervals])
    yield "bounds", {"lower": lower * shared, "upper": upper * shared}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path, help="of MPS or .eo files")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--max-kb", type=float, default=math.inf, help="leave larger files out")
    options = parser.parse_args()
    ratios, differing = defaultdict(list), []
    for path in sorted(path for folder in options.folders for path in folder.iterdir()):
        if path.suffix == ".tsv" or path.stat().st_size > 1e3 * options.max_kb:
            continue
        problem = dds.read(path, relax=True)
        for kind, change in changes(problem, options.seed):
            solver = dds.Solver(problem)
            solver.solve()
            solver.update(**change)
            warm, cold = solver.solve(), dds.solve(solver.problem)
            same = math.isclose(warm.objective, cold.objective, rel_tol=1e-6, abs_tol=1e-6)
            if warm.status != cold.status or not same:
                differing.append(f"{path.name} ({kind}): {warm.status}, not {cold.status}")
            if cold.status == "optimal":
                ratios[kind].append(max(warm.iterations, 1) / max(cold.iterations, 1))
    for kind, values in ratios.items():
        mean, worst = geometric_mean(values), max(values)
        print(
            f"{kind}: {mean:.2f} of the cold iterations, at worst {worst:.2f}, over {len(values)}"
        )
    print(*differing or ["every warm answer is the cold one"], sep="\n")
    return bool(differing) or any(geometric_mean(values) > TARGET for values in ratios.values())


if __name__ == "__main__":
    raise SystemExit(main())
