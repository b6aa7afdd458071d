"""The die of greatest entropy whose mean throw is 4.5."""

import numpy as np

import dds
from dds import sets

faces = np.arange(1.0, 7.0)
n = len(faces)

# The variables are p[0], t[0], p[1], t[1], ... with p ln p <= t, as `Entropy` orders its rows.
moments = np.kron([np.ones(n), faces], [1, 0])
problem = dds.Problem(
    c=np.tile([0, -1], n),
    A=np.vstack([np.eye(2 * n), moments]),
    domain=[sets.Entropy(n), sets.Interval([1, 4.5], [1, 4.5])],
    maximize=True,
)
result = dds.solve(problem)
p = result.x[::2]
print(f"entropy {result.objective:.6f}, with probabilities {p.round(4)}")

# The answer is an exponential family, and its rate is the multiplier of the mean.
gibbs = np.exp(-result.y[-1] * faces)
gibbs /= gibbs.sum()
assert np.allclose(p, gibbs, atol=1e-4)
assert abs(result.objective + gibbs @ np.log(gibbs)) < 1e-4
assert dds.verify(problem, result).ok
