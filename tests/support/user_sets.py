"""Sets written as a user would write them."""

import math

import numpy as np

from dds.sets import Barrier


class Ball(Barrier):
    """|z| <= 1, without a conjugate."""

    theta = 1

    def __init__(self, dim):
        self.dim = dim

    def interior_point(self):
        return np.zeros(self.dim)

    def value(self, z):
        return -math.log(1 - z @ z) if z @ z < 1 else math.inf

    def gradient(self, z):
        return 2 * z / (1 - z @ z)

    def hessian(self, z):
        gradient = self.gradient(z)
        return 2 * np.eye(self.dim) / (1 - z @ z) + np.outer(gradient, gradient)


class Parabola(Barrier):
    """z^2 <= t, with its conjugate."""

    dim = 2
    theta = 1

    def interior_point(self):
        return [0, 1]

    def value(self, z):
        return -np.log(z[1] - z[0] ** 2)

    def gradient(self, z):
        return np.array([2 * z[0], -1]) / (z[1] - z[0] ** 2)

    def hessian(self, z):
        gradient = self.gradient(z)
        return np.outer(gradient, gradient) + np.diag([-2 * gradient[1], 0])

    def conjugate(self, y):
        return -(y[0] ** 2) / (4 * y[1]) - 1 - math.log(-y[1]) if y[1] < 0 else math.inf

    def conjugate_gradient(self, y):
        z = -y[0] / (2 * y[1])
        return [z, z * z - 1 / y[1]]


class Polyhedron(Barrier):
    """Gz <= 1, whose flat faces are the worst case for a dense Hessian."""

    def __init__(self, normals):
        self.normals = np.array(normals, dtype=float)
        self.theta, self.dim = self.normals.shape

    def interior_point(self):
        return np.zeros(self.dim)

    def value(self, z):
        return -np.log(1 - self.normals @ z).sum()

    def gradient(self, z):
        return self.normals.T @ (1 / (1 - self.normals @ z))

    def hessian(self, z):
        scaled = self.normals / (1 - self.normals @ z)[:, None]
        return scaled.T @ scaled
