"""The one list of sets. Every entry gets the oracle, block and geometry tests."""

import pytest

from dds import sets
from tests.user_sets import Ball, Parabola, Polyhedron

SETS = [
    sets.SecondOrder([1, 2, 3, 5, 6, 9]),
    sets.RotatedSecondOrder([2, 3, 4, 5, 8]),
    sets.ExpCone(18),
    sets.PowerCone([0.5, 0.3, 0.9, 0.001, 0.999999]),
    sets.Exp(3),
    sets.Entropy(17),
    sets.NegLog(3),
    sets.Power([1, 1.01, 1.5, 2, 7, 100]),
    sets.LogSumExp([2, 7, 3]),
    sets.RelativeEntropy(0),
    sets.RelativeEntropy(1, count=2),
    sets.RelativeEntropy(6, count=2),
    Ball(3),
    Parabola(),
    Polyhedron([[1, 1], [-1, 2], [-1, -3]]),
    sets.Semidefinite([1, 2, 4, 8]),
    sets.MatrixNorm(1, 3),
    sets.MatrixNorm(3, 7),
    sets.MatrixNorm(4, 2),
    sets.QuantumEntropy(1),
    sets.QuantumEntropy(4),
    sets.QuantumEntropy(3, hermitian=True),
    sets.QuantumRelativeEntropy(1),
    sets.QuantumRelativeEntropy(4),
    sets.QuantumRelativeEntropy(3, hermitian=True),
]

every_set = pytest.mark.parametrize("domain", SETS, ids=repr)
