"""Recover a matrix of rank two from 60% of its entries, by minimizing the nuclear norm."""

import numpy as np
import scipy.sparse as sp

import dds

rng = np.random.default_rng(0)
hidden = rng.normal(size=(20, 2)) @ rng.normal(size=(2, 30))
seen = np.flatnonzero(rng.random(hidden.size) < 0.6)

# One equation per known entry of X.ravel().
A = sp.identity(hidden.size, format="csr")[seen]
answer = dds.minimize_nuclear_norm(A, hidden.ravel()[seen], hidden.shape)

error = np.abs(answer.X - hidden).max()
print(f"{answer.status}: norm {answer.norm:.6f} from {len(seen)} entries; error {error:.1e}")
assert error < 1e-5
assert dds.verify(answer.problem, answer.result).ok
