"""Solves a linear program and a geometric program, and checks both answers."""

import numpy as np

import dds


def plan_a_bakery() -> None:
    """How many batches of each bread earn the most from a day's flour, oven and labour?"""
    breads = ["baguette", "rye", "brioche"]
    resources = ["flour (kg)", "oven (h)", "labour (h)"]
    profit = [30, 40, 55]
    use = [[6, 8, 5], [0.5, 1, 1], [1, 1, 2.5]]
    problem = dds.lp(
        profit, use, row_upper=[150, 18, 30], lower=0, upper=[15, 12, 8], maximize=True
    )
    result = dds.solve(problem)

    print(f"Linear program: {result.status} after {result.iterations} iterations")
    print(f"  profit {result.objective:.2f}")
    for bread, batches in zip(breads, result.x, strict=True):
        print(f"  {bread:<10} {batches:6.2f} batches")
    for resource, price in zip(resources, result.y[: len(resources)], strict=True):
        print(f"  one more unit of {resource} is worth {price:.2f}")
    check(problem, result)


def design_a_tank() -> None:
    """The cheapest open tank of radius r and height h that holds 50 m^3 and is at most 3 m high."""
    terms = [  # coefficient, then the exponents of r and h
        (90 * np.pi, 2, 0),  # cost: the floor, at 90 per m^2
        (60 * 2 * np.pi, 1, 1),  # and the wall, at 60 per m^2
        (50 / np.pi, -2, -1),  # 50 / (pi r^2 h) <= 1
        (1 / 3, 0, 1),  # h / 3 <= 1
    ]
    table = np.array(terms)
    problem = dds.gp([2, 1, 1], table[:, 1:], np.log(table[:, 0]))
    result = dds.solve(problem)

    radius, height = result.variables
    print(f"Geometric program: {result.status} after {result.iterations} iterations")
    print(f"  cost {result.cost:.2f}")
    print(f"  radius {radius:.3f} m, height {height:.3f} m")
    print(f"  1% more volume costs {result.sensitivities[0]:.2f}% more")
    check(problem, result)


def check(problem: dds.Problem, result: dds.Result) -> None:
    if not dds.verify(problem, result).ok:
        raise SystemExit("  the certificate does not hold")
    print("  certificate verified\n")


if __name__ == "__main__":
    plan_a_bakery()
    design_a_tank()
