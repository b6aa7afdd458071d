"""The one list of sets. An entry gets the oracle, geometry, planted solve and `verify` tests."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dds import sets
from tests.support import contacts
from tests.support.user_sets import Ball, Parabola, Polyhedron


class Entry(NamedTuple):
    kind: type[sets.Set]
    contact: Callable[..., contacts.Contact]  # from which problems are planted
    examples: list[sets.Set]  # for the oracle and geometry tests
    harder: dict[str, Callable[..., contacts.Contact]] = {}


# Seeded problems draw from this list by position, so a new order gives other problems.
SETS = [
    # The linear sets reach the core as bounds, and `Probe` takes only curved blocks.
    Entry(sets.Interval, contacts.interval, []),
    Entry(sets.Nonnegative, contacts.nonnegative, []),
    Entry(sets.Zero, contacts.zero, []),
    Entry(
        sets.LogSumExp,
        contacts.log_sum_exp,
        [sets.LogSumExp([2, 7, 3])],
        {"tiny terms": partial(contacts.log_sum_exp, decades=14)},
    ),
    Entry(sets.SecondOrder, contacts.second_order, [sets.SecondOrder([1, 2, 3, 5, 6, 9])]),
    Entry(
        sets.RotatedSecondOrder,
        contacts.rotated_second_order,
        [sets.RotatedSecondOrder([2, 3, 4, 5, 8])],
    ),
    Entry(sets.Exp, contacts.exp, [sets.Exp(3)]),
    Entry(
        sets.Entropy,
        contacts.entropy,
        [sets.Entropy(17)],
        {"tiny values": partial(contacts.entropy, decades=14)},
    ),
    Entry(sets.NegLog, contacts.neg_log, [sets.NegLog(3)]),
    Entry(sets.Power, contacts.power, [sets.Power([1, 1.01, 1.5, 2, 7, 100])]),
    Entry(sets.ExpCone, contacts.exp_cone, [sets.ExpCone(18)]),
    Entry(sets.PowerCone, contacts.power_cone, [sets.PowerCone([0.5, 0.3, 0.9, 0.001, 0.999999])]),
    Entry(
        sets.RelativeEntropy,
        contacts.relative_entropy,
        [
            sets.RelativeEntropy(0),
            sets.RelativeEntropy(1, count=2),
            sets.RelativeEntropy(6, count=2),
        ],
    ),
    Entry(sets.Semidefinite, contacts.semidefinite, [sets.Semidefinite([1, 2, 4, 8])]),
    Entry(
        sets.MatrixNorm,
        contacts.matrix_norm,
        [sets.MatrixNorm(1, 3), sets.MatrixNorm(3, 7), sets.MatrixNorm(4, 2)],
    ),
    Entry(
        sets.QuantumEntropy,
        contacts.quantum_entropy,
        [sets.QuantumEntropy(1), sets.QuantumEntropy(4), sets.QuantumEntropy(3, hermitian=True)],
    ),
    Entry(
        sets.QuantumRelativeEntropy,
        contacts.quantum_relative_entropy,
        [
            sets.QuantumRelativeEntropy(1),
            sets.QuantumRelativeEntropy(4),
            sets.QuantumRelativeEntropy(3, hermitian=True),
        ],
    ),
    Entry(
        sets.Barrier,
        contacts.parabola,
        [Ball(3), Parabola(), Polyhedron([[1, 1], [-1, 2], [-1, -3]])],
    ),
    Entry(
        sets.GeneralizedPowerCone,
        contacts.generalized_power_cone,
        [
            sets.GeneralizedPowerCone([0.2, 0.3, 0.5], 4),
            sets.GeneralizedPowerCone([0.9, 1e-6, 0.001, 0.048999, 0.03, 0.02], 9),
            sets.GeneralizedPowerCone([1], 3),
            sets.GeneralizedPowerCone([0.4, 0.6], 2),
        ],
    ),
]


def _named_contacts(entry):
    name = entry.kind.__name__
    return {name: entry.contact} | {f"{name}, {how}": make for how, make in entry.harder.items()}


EXAMPLES = [example for entry in SETS for example in entry.examples]
CONTACTS = {name: make for entry in SETS for name, make in _named_contacts(entry).items()}
# For mixtures and the stress run, which a barrier written in Python would slow down.
BUILT_IN = tuple(name for name in CONTACTS if name != "Barrier")


def built_in_before(name):
    """The sets listed before `name`. A seed that draws from these keeps its problem for good."""
    return BUILT_IN[: BUILT_IN.index(name)]
