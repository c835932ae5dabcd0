cdef Action wolfe(LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    # Wolfe (1969).
    if not decreases(line, c, trial):
        return narrow(line, trial, True)
    if trial.slope >= c.c2 * line.origin.slope:
        return ACCEPT
    return narrow(line, trial, False)
