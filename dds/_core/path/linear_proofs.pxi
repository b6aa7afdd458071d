"""Early certificates of an LP, from the present factor. All vectors passed are scratch."""

from libc.math cimport INFINITY

from dds._core.kernels.vectors cimport clear, copy, largest
from dds._core.linalg.augmented cimport AugmentedSystem, is_row


cdef Tally measure_trial(LinearIterate own, Move trial, double* residual) noexcept nogil:
    """`trial.a` has the rows' multipliers, and `trial.b` those of the bounds."""
    cdef Sweep sweep
    sweep.at = own.at
    sweep.at.value, sweep.at.q, sweep.at.residual = trial.a, trial.b, residual
    return run(&sweep, measure_nodes)


cdef void keep_if_better(LinearIterate own, Move trial, double error) noexcept nogil:
    if error < own.sharpened_error:
        own.sharpened_error = error
        own.export(trial.a, trial.b, own.work, own.sharpened)


cdef void sharpen_farkas(LinearIterate own, Move step, Move trial,
                         double* residual) noexcept nogil:
    """As farkas.pxi does, take the shortest step that removes c from A'v."""
    cdef State at = own.at
    cdef Py_ssize_t count = own.nodes.count, k, _solve
    cdef double size = INFINITY, before = INFINITY
    cdef Tally found
    copy(count, at.value, trial.a)
    copy(at.boxes + at.ends[3], at.q - at.boxes, trial.b - at.boxes)
    copy(count, at.residual, residual)
    for _solve in range(MOST_SHARPENINGS):
        for k in range(count):
            step.a[k] = 0.0 if is_row(own.nodes, k) else residual[k] + at.data[k]
        (<AugmentedSystem>own.system).solve_nodes(step.a, NULL)
        for k in range(at.ends[2]):
            trial.b[k] -= at.q[k] / at.p[k] * step.a[k]
            if k < at.boxes:
                trial.b[k - at.boxes] += at.q[k - at.boxes] / at.p[k - at.boxes] * step.a[k]
            if not (trial.b[k] > 0 and (k >= at.boxes or trial.b[k - at.boxes] > 0)):
                return
        for k in range(at.ends[2], count):
            if is_row(own.nodes, k):
                trial.a[k] += step.a[k]
                if k < at.ends[3] and not trial.a[k] > 0:
                    return
        found = measure_trial(own, trial, residual)
        size = found.peaks[FARKAS_RESIDUAL]
        if not 1e-17 * own.dual_size < size < 0.25 * before:
            break
        before = size
    keep_if_better(own, trial, own.farkas_ratio(size, found.sums[DUAL_VALUE]))


cdef void farkas_from_residual(LinearIterate own, Move trial, double* residual) noexcept nogil:
    """Where a few rows barely contradict each other, no proof is interior and v creeps.

    The system is then nearly singular along the proof, so that is nearly all of the step which
    would remove the primal residual.
    """
    cdef State at = own.at
    cdef Py_ssize_t k, upper
    cdef double net
    for k in range(own.nodes.count):
        trial.a[k] = at.residual[k] if is_row(own.nodes, k) else 0.0
    for k in range(at.boxes):
        trial.a[k] = at.q[k - at.boxes] / at.p[k - at.boxes] * at.box_residual[k]
    (<AugmentedSystem>own.system).solve_nodes(trial.a, NULL)
    for k in range(at.ends[2]):
        net, upper = -at.q[k] / at.p[k] * trial.a[k], k - at.boxes
        if upper < 0:
            net += at.q[upper] / at.p[upper] * (at.box_residual[k] - trial.a[k])
            trial.b[upper] = max(-net, 0.0)
        trial.b[k] = max(net, 0.0)
    for k in range(at.ends[2], at.ends[3]):
        trial.a[k], trial.b[k] = max(trial.a[k], 0.0), 0.0
    cdef Tally found = measure_trial(own, trial, residual)
    if found.sums[DUAL_VALUE] > 0:
        keep_if_better(own, trial, found.peaks[FARKAS_RESIDUAL] / found.sums[DUAL_VALUE])


cdef void ray_from_residual(LinearIterate own, double* ray, double* image) noexcept nogil:
    """The same for the dual."""
    cdef State at = own.at
    cdef Py_ssize_t count = own.nodes.count, k
    cdef double gain = 0.0, violation = 0.0
    for k in range(count):
        ray[k] = 0.0 if is_row(own.nodes, k) else at.residual[k]
    (<AugmentedSystem>own.system).solve_nodes(ray, NULL)
    for k in range(count):
        if k < at.boxes or is_row(own.nodes, k) or (k < at.ends[2] and ray[k] < 0):
            ray[k] = 0.0
        gain -= at.cost[k] * ray[k]
    clear(count, image)
    subtract_skew(at.skew, ray, image, at.ends[2], count)
    for k in range(at.ends[2], count):
        violation = max(violation, image[k], 0.0 if k < at.ends[3] else -image[k])
    if at.curvature.count:
        clear(count, image)
        subtract_skew(at.curvature, ray, image, 0, count)
        violation = max(violation, largest(count, image))
    if 0 < gain < INFINITY and violation < own.early_ray_error * gain:
        own.early_ray_error = violation / gain
        own.export(ray, at.q, own.early_ray, own.work)
