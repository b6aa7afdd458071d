# build: glue
"""What the step rules have in common: the calls that release the GIL."""

from libc.math cimport NAN

from dds._core.path.iterate cimport Iterate


cdef class Rule:
    def __init__(self, Iterate iterate):
        self.iterate = iterate
        self.proximity = NAN
        self.patience = 1.0

    def start(self, bint bounded=False):
        """With `bounded`, follow an objective that rises along every ray."""
        cdef bint sound
        self.iterate.choose_objective(bounded)
        self.mu = self.tau = 1.0
        self.step_length = 0.0
        self.before_step()
        with nogil:
            sound = self.begin()
        self.after_step()
        return sound

    def step(self):
        cdef bint sound
        self.before_step()
        with nogil:
            sound = self.advance()
        self.after_step()
        return sound

    def resume(self):
        """Go on from wherever the iterate has been put and measured."""
        raise NotImplementedError

    def tighten(self):
        """The scaled problem is solved, but the user's may need a better centred point."""

    def settle(self):
        """Centre at the present mu. Return the relative move of x or v, or None for no step."""
        return None

    cdef void before_step(self) noexcept:
        if self.watch is not None:
            self.watch.begin()

    cdef int after_step(self) except -1:
        if self.watch is not None:
            self.watch.end()
        self.iterate.raise_error()
        return 0

    cdef bint begin(self) noexcept nogil:
        return False

    cdef bint advance(self) noexcept nogil:
        return False


cdef class HomogeneousRule(Rule):
    cdef void reset(self, int extra_correctors) noexcept nogil:
        self.mu = self.tau = self.homogeneous_tau = 1.0
        self.step_length = 0.0
        self.first_theta = self.iterate.theta
        self.correctors = self.affordable + extra_correctors
        self.inexact, self.poor_solves = False, 0

    cdef void record_step(self, double step, double growth) noexcept nogil:
        self.step_length = step
        self.homogeneous_tau *= 1.0 + step * growth
        self.mu = self.first_theta / (self.iterate.theta * self.homogeneous_tau ** 2)
        self.tau = self.mu * self.homogeneous_tau
