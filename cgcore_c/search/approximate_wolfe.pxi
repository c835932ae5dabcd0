cdef Action approximate_wolfe(Line* line, const Conditions* c, Point trial) noexcept nogil:
    # The strong Wolfe conditions, where a value within the noise of f passes for a decrease
    # (after Hager and Zhang 2005). The noise is measured, not assumed. See docs/auto.md.
    cdef double rise = trial.f - min(line.lowest, line.low.f)
    if line.symptoms.roughness == trial.f and line.noise < rise <= line.loudest:
        line.noise = tune[6] * rise
        if not line.high.slope > 0.0:
            line.bracketed = False
            line.spread = line.earlier_spread = INFINITY
    cdef double tolerated = max(line.origin.f, line.lowest + line.noise)
    cdef bint level = decreases(line, c, trial) or trial.f <= tolerated
    cdef bint climbed = line.low.step > 0.0 and trial.f > line.low.f + line.noise
    cdef double c2 = c.c2
    if tune[7] != 0.0:
        c2 = tune[7] if trial.slope < 0 else tune[8]
        if line.trials > 1:
            c2 = tune[9]
    if level and not climbed and flattens(line, c2, trial):
        return ACCEPT
    return narrow(line, trial, climbed or not (level and trial.slope < 0.0))
