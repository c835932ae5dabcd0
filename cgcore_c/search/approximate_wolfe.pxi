cdef Action approximate_wolfe(Line* line, const Conditions* c, Point trial) noexcept nogil:
    # The strong Wolfe conditions, where a value within the noise of f passes for a decrease
    # (after Hager and Zhang 2005). The noise is measured, not assumed. See docs/auto.md.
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
        line.step = line.low.step + 0.05 * (line.high.step - line.low.step)
        return EVALUATE
    return action


cdef Action follow_probe(Line* line, Point probe) noexcept nogil:
    """Go to the minimiser of the parabola. The probe bounds nothing, in case f is no parabola."""
    cdef double step = quadratic_step(line.origin, probe)
    if not step > 0.0:
        step = 4.0 * probe.step
    line.probe = probe
    line.step = min(max(step, 1e-3 * probe.step), 1e3 * probe.step, line.longest)
    return EVALUATE


cdef Action return_to_probe(Line* line, Point trial) noexcept nogil:
    """Ask for the gradient at the probe, which has proved to be the best point."""
    if trial.step > line.probe.step:
        close_at(line, trial)
    line.step = line.probe.step
    return EVALUATE


cdef inline bint may_rest_on_noise(const Line* line) noexcept nogil:
    """Tell whether the bracket's far end rose against its slope, and noise is yet to be tested."""
    return line.bracketed and line.high.slope < 0.0 and line.trials < 10 and not line.estimated


cdef inline void learn_noise(Line* line, Point trial) noexcept nogil:
    cdef double rise = trial.f - min(line.lowest, line.low.f)
    if line.symptoms.roughness == trial.f and line.noise < rise <= line.noise_cap:
        line.noise = 3.0 * rise
        if not line.high.slope > 0.0:  # Noise alone made that bracket.
            line.bracketed = False
            line.spread = line.earlier_spread = INFINITY
