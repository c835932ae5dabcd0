# Tuned on the andrei and mgh suites, with and without noise.
cdef const double NOISE_TEST_FRACTION = 0.05  # Of a bracket, at which a trial tests it for noise.
cdef const double NOISE_OVER_INCREASE = 3.0  # The noise assumed, over the increase that showed it.
cdef const double CONCAVE_GROWTH = 4.0  # Of a probe whose parabola has no minimiser.
cdef const double MIN_PROBE_RATIO = 1e-3  # The next trial's step, as a multiple of the probe's,
cdef const double MAX_PROBE_RATIO = 1e3  # lies between these.

cdef enum:
    LAST_NOISE_TEST = 10  # The trials of a search, after which it tests for noise no more.


cdef Action approximate_wolfe(LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    # The strong Wolfe conditions, where a value within the noise of f passes for a decrease
    # (after Hager and Zhang 2005). The noise is measured, not assumed. So does any value that
    # is no higher than the origin's; c1 matters only to a nonmonotone search.
    if line.probing and line.trials == 1 and isfinite(trial.f):
        return follow_probe(line, trial)
    if line.trials == 2 and line.probe.f < min(trial.f, line.origin.f) - line.noise:
        return return_to_probe(line, trial)
    learn_noise(line, trial)
    cdef double tolerated = max(line.origin.f, line.lowest + line.noise)
    cdef bint level = decreases(line, c, trial) or trial.f <= tolerated
    cdef bint climbed = line.low.step > 0.0 and trial.f > line.low.f + line.noise
    if level and not climbed and flattens(line, c.first_c2 if line.trials == 1 else c.c2, trial):
        return ACCEPT
    cdef bint flat = level and fabs(trial.f - line.origin.f) <= line.noise
    if flat and is_erratic(line, trial):
        return SETTLE  # Neither values nor slopes can tell a better step.
    cdef Action action = narrow(line, trial, climbed or not (level and trial.slope < 0.0))
    if action == GIVE_UP and may_rest_on_noise(line):
        line.step = line.low.step + NOISE_TEST_FRACTION * (line.high.step - line.low.step)
        return EVALUATE
    return action


cdef Action follow_probe(LineSearch* line, Point probe) noexcept nogil:
    """Go to the minimiser of the parabola. The probe bounds nothing, in case f is no parabola."""
    cdef double step = quadratic_step(line.origin, probe)
    if not step > 0.0:
        step = CONCAVE_GROWTH * probe.step
    line.probe = probe
    line.step = min(max(step, MIN_PROBE_RATIO * probe.step), MAX_PROBE_RATIO * probe.step,
                    line.longest)
    return EVALUATE


cdef Action return_to_probe(LineSearch* line, Point trial) noexcept nogil:
    """Ask for the gradient at the probe, which has proved to be the best point."""
    if trial.step > line.probe.step:
        close_at(line, trial)
    line.step = line.probe.step
    return EVALUATE


cdef inline bint may_rest_on_noise(const LineSearch* line) noexcept nogil:
    """Tell whether the bracket's far end rose against its slope, and noise is yet to be tested."""
    return (
        line.bracketed and line.high.slope < 0.0 and line.trials < LAST_NOISE_TEST
        and not line.estimated
    )


cdef inline void learn_noise(LineSearch* line, Point trial) noexcept nogil:
    cdef double increase = trial.f - min(line.lowest, line.low.f)
    if line.diagnostics.roughness == trial.f and line.noise < increase <= line.noise_cap:
        line.noise = NOISE_OVER_INCREASE * increase
        if not line.high.slope > 0.0:  # Noise alone made that bracket.
            line.bracketed = False
            line.spread = line.earlier_spread = INFINITY
