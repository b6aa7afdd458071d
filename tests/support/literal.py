"""The paper's algorithm as it is written, with F, U and dense matrices."""

import numpy as np
from scipy.linalg import block_diag, null_space

from dds._core.barriers.probe import Probe


class Literal:
    """For a problem with b = 0 whose sets are nonlinear."""

    def __init__(self, problem, z0, xi):
        self.probes = [Probe(part._block()) for part in problem.domain]
        self.cuts = np.cumsum([part.rows for part in problem.domain])[:-1]
        self.A, self.c, self.z0, self.xi = problem.A.toarray(), problem.c, z0, xi
        self.theta = sum(probe.block.parameter for probe in self.probes)
        self.y0 = self.oracle("barrier", z0)[1]
        self.y_tau0 = -self.y0 @ z0 - xi * self.theta
        (m, n), c = self.A.shape, self.c
        self.F, self.c_A = null_space(self.A.T).T, np.linalg.lstsq(self.A.T, c, rcond=None)[0]
        self.U = np.zeros((2 * m + 2, m + 1))
        self.U[:m, :n], self.U[m, n], self.U[-1, :n] = self.A, 1, c
        self.U[m + 1 : -1, n], self.U[m + 1 : -1, n + 1 :] = -self.c_A, -self.F.T
        self.r0 = np.r_[-self.A.T @ self.y0 - c, -self.y_tau0 + self.c_A @ z0, self.F @ z0]

    def oracle(self, name, point):
        pairs = zip(self.probes, np.split(point, self.cuts), strict=True)
        values, gradients = zip(*(getattr(probe, name)(z) for probe, z in pairs), strict=True)
        return sum(values), np.concatenate(gradients)

    def hessian(self, u):
        blocks = []
        for probe, z in zip(self.probes, np.split(u, self.cuts), strict=True):
            assert probe.use_hessian(z)
            blocks.append([probe.apply(unit) for unit in np.eye(len(z))])
        return block_diag(*blocks)

    def inner_point(self, x, tau):
        return self.A @ x + self.z0 / tau

    def mu(self, x, tau, y):
        gap = -self.y_tau0 - tau * self.c @ x - y @ self.inner_point(x, tau)
        return tau * gap / (self.xi * self.theta)

    def omega(self, x, tau, y):
        u, scaled = self.inner_point(x, tau), tau / self.mu(x, tau, y) * y
        return self.oracle("barrier", u)[0] + self.oracle("conjugate", scaled)[0] - scaled @ u

    def step(self, x, tau, y, length, predict):
        """The next point. A predictor's `length` is alpha_2 / mu."""
        u, mu, n = self.inner_point(x, tau), self.mu(x, tau, y), len(x)
        gradient, hessian = self.oracle("barrier", u)[1], self.hessian(u)
        h = -hessian @ u - gradient
        corner = 2 * gradient @ u + u @ hessian @ u + self.xi * self.theta
        H = np.block([[hessian, h[:, None]], [h, corner]]) / tau**2
        system = self.U.T @ block_diag(H, np.linalg.inv(mu**2 * H)) @ self.U
        d = np.linalg.solve(system, self.r0) / mu
        if not predict:
            shadow = self.oracle("conjugate", tau / mu * y)[1]
            middle = -gradient @ u / tau + (y @ shadow + self.y_tau0 + tau * self.c @ x) / mu
            psi = np.r_[gradient / tau, middle, tau / mu * shadow, tau / mu]
            descent = -np.linalg.solve(system, self.U.T @ psi)
            d = descent - (self.r0 @ descent) / (self.r0 @ d) * d
        d_tau, new_tau = d[n], tau + length * d[n]
        d_y = -d_tau * self.c_A - self.F.T @ d[n + 1 :]
        return x + length / new_tau * (d[:n] - d_tau * x), new_tau, y + length * d_y
