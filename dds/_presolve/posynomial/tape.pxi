"""What the reductions did, as steps that are undone in reverse.

A variable comes back from the rows that limited it, and a row's multiplier from those of others.
"""

from libc.math cimport exp, fabs, log1p
from libc.string cimport memcpy

from dds._core.kernels.memory cimport Arena


cdef enum Action:
    # With v = constant + sum of the items' x, where a term with the exponent `factor` reaches 1:
    ASSIGN          # x[target] = v
    TIGHTEN         # x[target] moves to v, if that makes the term smaller
    ACCUMULATE      # x[target] moves so far that the term and the earlier ones add up to 1
    BEGIN           # as ASSIGN and TIGHTEN, but for a new variable, and on the way forward
    RAISE
    PRICE           # y[target] = constant + sum of the items' y
    WEIGH           # the items' y add up to the multiplier of the new row `target`
    # Row `source` is `factor` times row `target`, and went into it:
    SHARE           # as a like term, whose coefficient was exp(constant) times the other's
    HAND_BACK       # with those of its sides that `detail` names
    PORTION         # with the share that row `detail` has of the sum last weighed


cdef enum:
    GAVE_LOWER = 1
    GAVE_UPPER = 2


cdef struct Step:
    Action action
    int target, source, detail
    double factor, constant
    Py_ssize_t first_item


cdef struct Item:
    int index
    double weight


cdef inline double log_sum(double a, double b) noexcept nogil:
    return max(a, b) + log1p(exp(-fabs(a - b)))


cdef class Tape:
    cdef Arena arena
    cdef Step* steps
    cdef Item* items
    cdef Py_ssize_t step_count, item_count, step_room, item_room

    def __init__(self):
        self.arena = Arena()

    cdef void* grown(self, void* old, Py_ssize_t* room, size_t size) except NULL nogil:
        cdef void* new = self.arena.take(2 * room[0] + 64, size)
        if room[0]:
            memcpy(new, old, room[0] * size)
        room[0] = 2 * room[0] + 64
        return new

    cdef Step* record(self, Action action, int target, double factor,
                      double constant) except NULL nogil:
        if self.step_count == self.step_room:
            self.steps = <Step*>self.grown(self.steps, &self.step_room, sizeof(Step))
        self.steps[self.step_count] = Step(action, target, -1, 0, factor, constant, self.item_count)
        self.step_count += 1
        return self.steps + self.step_count - 1

    cdef int add_item(self, int index, double weight) except -1 nogil:
        """To the sum of the latest step."""
        if self.item_count == self.item_room:
            self.items = <Item*>self.grown(self.items, &self.item_room, sizeof(Item))
        self.items[self.item_count] = Item(index, weight)
        self.item_count += 1
        return 0

    cdef inline double total(self, Py_ssize_t k, const double* values,
                             bint is_homogeneous) noexcept nogil:
        cdef Py_ssize_t p, end = self.item_count
        cdef double result = 0.0 if is_homogeneous else self.steps[k].constant
        if k + 1 < self.step_count:
            end = self.steps[k + 1].first_item
        for p in range(self.steps[k].first_item, end):
            result += self.items[p].weight * values[self.items[p].index]
        return result

    cdef void restore_variables(self, double* x, bint is_ray) noexcept nogil:
        cdef Py_ssize_t k
        cdef Step step
        cdef double value
        for k in range(self.step_count - 1, -1, -1):
            step = self.steps[k]
            if step.action > ACCUMULATE:
                continue
            value = self.total(k, x, is_ray)
            if step.action == ACCUMULATE and not is_ray:
                x[step.target] = (
                    -log_sum(-step.factor * value, -step.factor * x[step.target]) / step.factor)
            elif step.action == ASSIGN or step.factor * (value - x[step.target]) < 0:
                x[step.target] = value

    cdef void restore_multipliers(self, double* y, bint is_farkas) noexcept nogil:
        cdef Py_ssize_t k
        cdef Step step
        cdef double weight = 0.0
        for k in range(self.step_count - 1, -1, -1):
            step = self.steps[k]
            if step.action == WEIGH:
                weight = self.total(k, y, True)
            elif step.action == PORTION and weight > 0:
                y[step.source] = y[step.target] * (y[step.detail] / weight)
            elif step.action == PORTION and step.source != step.target:
                y[step.source] = 0.0    # no alternative has a multiplier, and the first keeps all
            elif step.action == PRICE:
                y[step.target] = self.total(k, y, is_farkas)
            elif step.action == SHARE:
                y[step.source] = y[step.target] / (1.0 + exp(-step.constant))
                y[step.target] /= 1.0 + exp(step.constant)
            elif step.action == HAND_BACK and step.detail & (
                GAVE_UPPER if y[step.target] > 0 else GAVE_LOWER
            ):
                y[step.source], y[step.target] = y[step.target] / step.factor, 0.0

    cdef void reduce(self, double* x, double* y) noexcept nogil:
        cdef Py_ssize_t k
        cdef Step step
        for k in range(self.step_count):
            step = self.steps[k]
            if step.action == BEGIN:
                x[step.target] = self.total(k, x, False)
            elif step.action == RAISE:
                x[step.target] = max(x[step.target], self.total(k, x, False))
            elif step.action == WEIGH:
                y[step.target] = self.total(k, y, True)
            elif step.action >= SHARE:
                y[step.target] += step.factor * y[step.source]
