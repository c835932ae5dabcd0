# More and Thuente, ACM Trans. Math. Software 20 (1994) 286-307. Here low is the best point so
# far, and high can lie on either side of it.

cdef inline Point tilted(Point point, double tilt) noexcept nogil:
    return Point(point.step, point.f - tilt * point.step, point.slope - tilt)


cdef inline double nearer(double origin, double a, double b) noexcept nogil:
    return a if fabs(a - origin) < fabs(b - origin) else b


cdef inline double farther(double origin, double a, double b) noexcept nogil:
    return a if fabs(a - origin) > fabs(b - origin) else b


cdef double next_trial(Point low, Point trial, Point high, bint bracketed) noexcept nogil:
    """Choose the next step by the four cases of the paper's section 4."""
    cdef double cubic = cubic_step(low, trial), secant = secant_step(low, trial), other
    cdef double advance = trial.step - low.step
    if trial.f > low.f:
        other = quadratic_step(low, trial)
        return cubic if nearer(low.step, cubic, other) == cubic else 0.5 * (cubic + other)
    if trial.slope * low.slope < 0.0:
        return farther(trial.step, cubic, secant)
    if fabs(trial.slope) >= fabs(low.slope):
        return cubic_step(trial, high) if bracketed else trial.step + 4.0 * advance
    if not (cubic - trial.step) * advance > 0.0:
        cubic = INFINITY * advance
    if bracketed:
        other = trial.step + 0.66 * (high.step - trial.step)
        return nearer(trial.step, nearer(trial.step, cubic, secant), other)
    other = farther(trial.step, cubic, secant)
    return min(max(other, trial.step + 1.1 * advance), trial.step + 4.0 * advance)


cdef Action strong_wolfe(LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    if not isfinite(trial.f):
        close_at(line, trial)
        return go_between(line, NAN)
    cdef bint sufficient = decreases(line, c, trial)
    if sufficient and flattens(line, c.c2, trial):
        return ACCEPT
    # Until a step that decreases f enough has a rising slope, a trial that is lower but not
    # low enough is judged on f minus the line of sufficient decrease.
    if sufficient and trial.slope >= 0.0:
        line.stage = 1
    cdef double tilt = 0.0
    if line.stage == 0 and not sufficient and trial.f <= line.low.f:
        tilt = c.c1 * line.origin.slope
    cdef Point low = tilted(line.low, tilt), compared = tilted(trial, tilt)
    cdef double step = next_trial(low, compared, tilted(line.high, tilt), line.bracketed)
    if compared.f > low.f:
        close_at(line, trial)
    else:
        if compared.slope * low.slope < 0.0:
            close_at(line, line.low)
        advance_low(line, trial)
    return go_between(line, step) if line.bracketed else go_further(line, step)
