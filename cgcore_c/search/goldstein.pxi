cdef Action goldstein(LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    # Goldstein (1965): f falls by a fraction between c1 and c2 of what the tangent promises.
    cdef double predicted = trial.step * line.origin.slope
    cdef double fraction = (trial.f - line.origin.f) / predicted
    trial.slope = NAN
    if trial.f == line.origin.f and -predicted <= line.noise and not line.bracketed:
        advance_low(line, trial)
        return go_further(line, 100.0 * trial.step)
    if not (decreases(line, c, trial) and trial.f < line.ceiling):
        close_at(line, trial)
    elif trial.f >= line.origin.f + c.c2 * predicted:
        return ACCEPT
    else:
        advance_low(line, trial)
    # On a parabola the fraction falls linearly, from 1 at the origin to 1/2 at the minimiser.
    cdef double aim = 0.5 if c.c1 < 0.45 and c.c2 > 0.55 else 0.5 * (c.c1 + c.c2)
    cdef double step = trial.step * (1.0 - aim) / (1.0 - fraction)
    if line.bracketed:
        return go_between(line, max(step, 0.01 * trial.step) if isfinite(trial.f) else NAN)
    return go_further(line, min(step, 100.0 * trial.step) if fraction < 1.0 else 4.0 * trial.step)
