"""Seeded families of QPs of any size, each feasible and bounded."""

import numpy as np
import scipy.sparse as sp

import dds


def portfolio(assets: int, seed: int = 0) -> dds.Problem:
    """Markowitz's portfolio without short sales. The covariance is dense."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.0, 0.05, (assets, max(assets // 10, 1)))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.01, 0.05, assets))
    return dds.qp(covariance, -rng.uniform(0.0, 0.1, assets), np.ones((1, assets)), 1, 1, 0)


def tracking(steps: int, seed: int = 0) -> dds.Problem:
    """Bounded controls steer eight states after a wandering target. The last state is free of cost.

    The variables are the states of each step, then its three controls.
    """
    rng = np.random.default_rng(seed)
    states, controls = 8, 3
    drift = 0.98 * np.linalg.qr(rng.normal(size=(states, states)))[0]
    now = np.hstack([np.eye(states), -rng.normal(size=(states, controls))])
    before = np.hstack([-drift, np.zeros((states, controls))])
    A = sp.kron(sp.identity(steps), now) + sp.kron(sp.eye(steps, k=-1), before)
    weights = np.tile([1.0] * (states - 1) + [0.0] + [0.1] * controls, steps)
    target = np.zeros((steps, states + controls))
    target[:, :states] = np.sin(rng.normal(0.0, 0.3, (steps, states)).cumsum(axis=0))
    reach = np.tile([np.inf] * states + [0.2] * controls, steps)
    return dds.qp(sp.diags(weights), -weights * target.ravel(), A, 0, 0, -reach, reach)
