"""A portfolio with limits on its risk, its concentration and its cost of trading.

The weights w are nonnegative and add up to 1. The risk is a second-order cone; the other two limits
are sums of functions of one weight each.
"""

import numpy as np

import dds
from dds import sets

returns = np.array([0.12, 0.10, 0.07, 0.03, 0.09])
volatility = np.diag([0.30, 0.22, 0.12, 0.02, 0.25]) + 0.02
held = np.full(5, 0.2)
RISK, ENTROPY, TRADING = 0.16, 1.55, 0.07
identity = np.eye(5)

problem = dds.Problem(
    returns,
    A=np.vstack([np.ones(5), np.zeros(5), volatility]),
    domain=[sets.Zero(1), sets.SecondOrder(6)],
    b=[-1, RISK, 0, 0, 0, 0, 0],
    maximize=True,
)
# sum w ln w + ENTROPY <= 0, which also keeps w >= 0
problem = dds.add_separable(problem, [(1, sets.Entropy(5), identity, 0)], gamma=ENTROPY)
# sum |w - held|^1.5 - TRADING <= 0
problem = dds.add_separable(problem, [(1, sets.Power(1.5, 5), identity, -held)], gamma=-TRADING)

result = dds.solve(problem)
w = result.x[:5]
risk, entropy = np.linalg.norm(volatility @ w), -w @ np.log(w)
trading = np.sum(np.abs(w - held) ** 1.5)
print(f"return {result.objective:.4%}, with weights {w.round(3)}")
print(f"risk {risk:.4f}, entropy {entropy:.4f}, cost of trading {trading:.4f}")

assert risk < RISK + 1e-7 and entropy > ENTROPY - 1e-7 and trading < TRADING + 1e-7
# The multipliers prove that no portfolio within the limits returns more.
assert result.status == "optimal" and dds.verify(problem, result).ok
assert abs(dds.solve(problem, method="classic").objective - result.objective) < 1e-7
