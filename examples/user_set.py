"""A set of your own: the cheapest point of an ellipsoid, below a plane."""

import math

import numpy as np

import dds
from dds import sets


class Ellipsoid(sets.Barrier):
    """z'Qz <= 1, with the barrier -ln(1 - z'Qz)."""

    theta = 1

    def __init__(self, Q):
        self.Q = Q
        self.dim = len(Q)

    def interior_point(self):
        return np.zeros(self.dim)

    def value(self, z):
        slack = 1 - z @ self.Q @ z
        return -math.log(slack) if slack > 0 else math.inf

    def gradient(self, z):
        return 2 * self.Q @ z / (1 - z @ self.Q @ z)

    def hessian(self, z):
        gradient = self.gradient(z)
        return 2 * self.Q / (1 - z @ self.Q @ z) + np.outer(gradient, gradient)


ellipsoid = Ellipsoid(np.diag([1, 1 / 4, 1 / 9]))
report = sets.check_barrier(ellipsoid)
print(report)
assert report.ok

# Maximize x + y + z over the ellipsoid, with z <= 1.8.
A = np.vstack([np.eye(3), [0, 0, 1]])
problem = dds.Problem([1, 1, 1], A, [ellipsoid, sets.Interval(-np.inf, 1.8)], maximize=True)
result = dds.solve(problem)
print(result)

# The plane cuts out an ellipse with half axes 0.8 and 1.6.
assert abs(result.objective - (1.8 + math.hypot(0.8, 1.6))) < 1e-7
assert dds.verify(problem, result).ok
