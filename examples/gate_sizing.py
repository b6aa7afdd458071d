"""Size a chain of inverters for the least delay: a geometric program.

Gate i has size s[i] and takes the time s[i + 1] / s[i] to drive the next. The first has size 1 and
the last drives a fixed load.
"""

import numpy as np

import dds

GATES, LOAD = 5, 1024.0
free = GATES - 1  # the sizes after the first

# A term is a row of exponents and the logarithm of a coefficient.
delay_exponents = np.eye(GATES, free) - np.eye(GATES, free, k=-1)
delay_coefficients = np.log([1.0] * free + [LOAD])

fastest = dds.solve(dds.gp([GATES], delay_exponents, delay_coefficients))
print(f"least delay {fastest.cost:.4f}, with sizes {fastest.variables.round(1)}")
# The theory of logical effort: every gate is the same factor larger than the one before.
effort = LOAD ** (1 / GATES)
assert abs(fastest.cost - GATES * effort) < 1e-6
assert np.allclose(fastest.variables, effort ** np.arange(1, GATES), rtol=1e-3)


def within(area: float) -> dds.Result:
    """Add the posynomial constraint sum(s) / area <= 1."""
    exponents = np.vstack([delay_exponents, np.eye(free)])
    coefficients = np.append(delay_coefficients, np.full(free, -np.log(area)))
    return dds.solve(dds.gp([GATES, free], exponents, coefficients))


small = within(100.0)
print(f"within an area of 100: delay {small.cost:.4f}, with sizes {small.variables.round(1)}")
print(f"1% more area would save {small.sensitivities[0]:.3f}% of the delay")
assert abs(small.variables.sum() - 100) < 1e-4
assert abs(100 * (1 - within(101.0).cost / small.cost) - small.sensitivities[0]) < 0.01
