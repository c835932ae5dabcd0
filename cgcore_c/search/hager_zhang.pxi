cdef Action hager_zhang(LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    # Hager and Zhang, SIAM J. Optim. 16 (2005) 170-192. Near a minimiser the slopes stay
    # accurate when the values do not, so a bound on the slope stands in for the decrease.
    cdef double slope = line.origin.slope
    cdef bint level = trial.f <= line.origin.f + line.allowance
    cdef bint acceptable = trial.slope >= c.c2 * slope and (
        decreases(line, c, trial) or (level and trial.slope <= (2.0 * c.c1 - 1.0) * slope)
    )
    # The conditions are too loose for CG, so the first trial is a probe unless it is nearly exact.
    if acceptable and (line.trials > 1 or flattens(line, 0.01, trial)):
        return ACCEPT
    cdef Action action = narrow(line, trial, not (level and trial.slope < 0.0))
    return ACCEPT if acceptable and action != EVALUATE else action
