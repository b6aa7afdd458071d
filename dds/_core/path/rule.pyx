# build: glue
"""What the step rules have in common: the calls that release the GIL."""

from libc.math cimport NAN

from dds._core.kernels.watch cimport begin_step, end_step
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
        with nogil:
            self.before_step()
            sound = self.begin()
        self.after_step()
        return sound

    def step(self):
        cdef bint sound
        with nogil:
            self.before_step()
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

    cdef void before_step(self) noexcept nogil:
        if self.can_be_cut_short:
            begin_step()

    cdef int after_step(self) except -1:
        end_step()
        self.iterate.raise_error()
        return 0

    cdef bint begin(self) noexcept nogil:
        return False

    cdef bint advance(self) noexcept nogil:
        return False


cdef class HomogeneousRule(Rule):
    def __cinit__(self):
        self.can_be_cut_short = True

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
