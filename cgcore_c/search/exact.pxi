cdef Action exact(LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    # Values locate a minimiser to only half the digits, so the slope's sign decides the end.
    cdef bint level = trial.f <= line.origin.f + line.noise
    if level and flattens(line, 1e-13, trial):
        return ACCEPT
    cdef bint enclosed = line.low.slope < 0.0 < line.high.slope
    if level and is_erratic(line, trial) and line.high.step - line.low.step <= 1e-3 * trial.step:
        return ACCEPT
    cdef bint climbed = trial.f > line.low.f + line.noise and not (level and enclosed)
    cdef Action action = narrow(line, trial, climbed or not (level and trial.slope < 0.0))
    if action == GIVE_UP and level and line.low.slope < 0.0 < line.high.slope:
        return ACCEPT
    return action
