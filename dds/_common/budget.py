"""What a solve may spend on fallbacks and checks, in proportion to its own steps.

Costs are nanoseconds predicted from counts, so runs repeat. Only a time limit looks at the clock.
"""

import math
from enum import Enum
from time import perf_counter

# Steps that every solve is credited with: less than this is not worth saving.
_LEAST_WORK = 2e6
_SECONDS_PER_COST = 1e-9


class Need(Enum):
    """Why work is wanted. The value is the multiple of the solve's own work that it may take."""

    HUNCH = 1.0  # the run may well succeed without it
    TROUBLE = 20.0  # the run probably will not
    LAST_CHANCE = 100.0  # a run has ended with no proof


class Allowance:
    """The part of a budget that serves one need."""

    def __init__(self, multiple: float = math.inf, deadline: float = math.inf) -> None:
        self._multiple, self._deadline = multiple, deadline
        self._work, self._spent = _LEAST_WORK, 0.0
        self.refusals = 0

    def renew(self) -> None:
        self._spent = 0.0

    def earn(self, work: float) -> None:
        self._work += work

    def spend(self, cost: float) -> None:
        self._spent += cost

    def affords(self, cost: float) -> bool:
        """Whether so much is left, and can be spent before the deadline."""
        fits = self._spent + cost <= self._multiple * self._work
        fits = fits and perf_counter() + _SECONDS_PER_COST * cost < self._deadline
        self.refusals += not fits
        return fits

    def buy(self, cost: float) -> bool:
        if is_bought := self.affords(cost):
            self.spend(cost)
        return is_bought


class Budget:
    """Each need has its own allowance, so that a wrong hunch leaves enough for real trouble."""

    def __init__(self, deadline: float) -> None:
        self._allowances = {need: Allowance(need.value, deadline) for need in Need}

    def __getitem__(self, need: Need) -> Allowance:
        return self._allowances[need]

    def earn(self, work: float) -> None:
        for allowance in self._allowances.values():
            allowance.earn(work)

    def renew(self) -> None:
        """Forget what was spent, so that one of a solve's few runs cannot starve the next."""
        for allowance in self._allowances.values():
            allowance.renew()
