cdef Action armijo(LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    # Armijo (1966). A decrease that is lost in rounding does not count, or the solve would spin.
    if decreases(line, c, trial) and trial.f < line.ceiling:
        return ACCEPT
    cdef bint stuck = line.bracketed and trial.f == line.high.f == line.origin.f
    cdef double predicted = trial.step * -line.origin.slope
    close_at(line, trial)
    line.step = c.shrink * trial.step
    if stuck or line.step < 1e-150 or predicted <= 0.01 * DBL_EPSILON * fabs(line.origin.f):
        return GIVE_UP
    return EVALUATE
