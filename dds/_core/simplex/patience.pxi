"""When a simplex method has stalled, and when to give it up."""

# Steps in a row that go nowhere, before the data is perturbed.
cdef int IDLE_STEPS = 50


cdef struct Patience:
    Py_ssize_t steps_left
    int idle_steps
    double perturbation     # in tolerances


cdef bint has_stalled(Patience* patience, bint has_moved) noexcept nogil:
    """Count a step."""
    patience.steps_left -= 1
    patience.idle_steps = 0 if has_moved else patience.idle_steps + 1
    if patience.idle_steps < IDLE_STEPS:
        return False
    patience.idle_steps = 0
    return True
