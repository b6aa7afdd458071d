"""The thermal state of three spins in a row: the density matrix of least free energy."""

from functools import reduce

import numpy as np
from scipy.linalg import expm

import dds
from dds import sets

ONE, PAULI_Y, PAULI_Z = np.eye(2), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
SPINS, TEMPERATURE = 3, 0.8


def on(site, operator):
    return reduce(np.kron, [operator if k == site else ONE for k in range(SPINS)])


coupling = sum(on(k, PAULI_Z) @ on(k + 1, PAULI_Z) for k in range(SPINS - 1))
energy = -coupling - 0.7 * sum(on(k, PAULI_Y) for k in range(SPINS))

# Minimize tr(energy X) + TEMPERATURE t over (t, svec X), with tr X ln X <= t and tr X = 1.
entropy = sets.QuantumEntropy(len(energy), hermitian=True)
trace = np.append(0, sets.svec(np.eye(len(energy)), hermitian=True))
problem = dds.Problem(
    c=np.append(TEMPERATURE, sets.svec(energy, hermitian=True)),
    A=np.vstack([np.eye(entropy.rows), trace]),
    domain=[entropy, sets.Interval(1, 1)],
)
result = dds.solve(problem)
state = sets.smat(result.x[1:], hermitian=True)
print(f"free energy {result.objective:.8f}, entropy {-result.x[0]:.6f}")

weights = expm(-energy / TEMPERATURE)
partition = np.trace(weights).real
assert abs(result.objective + TEMPERATURE * np.log(partition)) < 1e-6
assert np.allclose(state, weights / partition, atol=1e-5)
assert dds.verify(problem, result).ok
