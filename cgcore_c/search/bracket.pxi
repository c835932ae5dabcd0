# Finding a bracket around an acceptable step and closing it, whatever the estimates are worth.

cdef enum:
    MAX_TRIALS = 100
    PATIENCE = 3  # Trials before a search moves by growing powers of ten.

cdef const double RUNAWAY_LENGTH = 1e140  # Its square is still finite.
# Of its spread, which a bracket may keep over two trials: Moré and Thuente (1994).
cdef const double SLOW_CLOSING = 0.66

# Tuned on the andrei and mgh suites, and on walled objectives like those of the tests.
cdef const double STILL_STEEP = 0.5  # A slope, as a fraction of the first.
cdef const double DEFAULT_GROWTH = 2.0  # Of a step, where no model gives a longer one.
cdef const double LATE_GROWTH = 4.0  # The least, once a search has long found no bracket.
cdef const double DEFAULT_FRACTION = 0.3  # Of a bracket, that a trial covers where its model fails.
cdef const double WIDE_BRACKET = 4.0  # The ratio of its ends, beyond which their logs are bisected.
cdef const double UNSEEN_CHANGE = 0.01  # In units of the rounding of f.
cdef const double NEAR_NONFINITE = 0.6  # To a non-finite trial.


cdef inline bint decreases(const LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    # Armijo (1966), from the ceiling of Grippo, Lampariello and Lucidi (1986).
    return trial.f <= line.ceiling + c.c1 * trial.step * line.origin.slope


cdef inline bint flattens(const LineSearch* line, double c2, Point trial) noexcept nogil:
    return fabs(trial.slope) <= -c2 * line.origin.slope


cdef inline void advance_low(LineSearch* line, Point trial) noexcept nogil:
    line.earlier = line.low
    line.low = trial


cdef inline void close_at(LineSearch* line, Point trial) noexcept nogil:
    line.high = trial
    line.bracketed = True


cdef inline double min_expansion(const LineSearch* line) noexcept nogil:
    """Return the least factor by which a search that has found no scale must now move."""
    return 10.0 ** (line.trials - PATIENCE) if line.trials > PATIENCE else 1.0


cdef Action go_further(LineSearch* line, double step) noexcept nogil:
    """Try a step beyond low, where there is no bracket yet."""
    if line.low.step >= line.longest:
        return SETTLE if line.low.f <= line.ceiling else GIVE_UP
    if line.low.step * sqrt(line.d_d) > RUNAWAY_LENGTH or line.trials >= MAX_TRIALS:
        line.diagnostics.ran_away = True
        return GIVE_UP
    if not step > line.low.step:
        step = DEFAULT_GROWTH * line.low.step
    if not fabs(line.low.slope) < STILL_STEEP * fabs(line.origin.slope):
        step = max(step, min_expansion(line) * line.low.step)
    elif line.trials > 2 * PATIENCE:
        step = max(step, LATE_GROWTH * line.low.step)
    line.step = min(step, line.longest)
    return EVALUATE


cdef Action go_between(LineSearch* line, double step) noexcept nogil:
    """Try a step inside the bracket. If that is closing too slowly, bisect instead."""
    cdef double near = min(line.low.step, line.high.step), far = max(line.low.step, line.high.step)
    if line.trials >= MAX_TRIALS or is_unresolvable(line, near, far):
        return GIVE_UP
    if near == 0.0:
        if not 0.0 < step < far:
            step = DEFAULT_FRACTION * far
        line.step = min(step, far / min_expansion(line))
        return EVALUATE if line.step > 0.0 else GIVE_UP
    # The spread is logarithmic because the ends can be many powers of ten apart.
    cdef double spread = log(far / near)
    if not near < step < far or spread > SLOW_CLOSING * line.earlier_spread:
        step = sqrt(near) * sqrt(far) if far > WIDE_BRACKET * near else 0.5 * (near + far)
    line.earlier_spread, line.spread, line.step = line.spread, spread, step
    return EVALUATE


cdef inline bint is_unresolvable(const LineSearch* line, double near, double far) noexcept nogil:
    if far - near <= 4.0 * DBL_EPSILON * far:
        return True
    # A bracket that rests on values alone means nothing once f cannot change across it.
    return (
        isfinite(line.high.f) and not line.low.slope * line.high.slope < 0.0
        and (far - near) * -line.origin.slope <= UNSEEN_CHANGE * DBL_EPSILON * fabs(line.origin.f)
    )


cdef Action narrow(LineSearch* line, Point trial, bint too_long) noexcept nogil:
    """Make the trial an end of the interval, and aim the next one at the line's minimiser."""
    if too_long:
        close_at(line, trial)
    else:
        advance_low(line, trial)
    if not line.bracketed:
        return go_further(line, extrapolate(line.earlier, line.low, line.noise))
    if not isfinite(line.high.f):
        return go_between(line, NAN if too_long else extrapolate(line.earlier, trial, line.noise))
    cdef double step = interpolate(line.low, line.high, line.noise)
    if not too_long and not flattens(line, STILL_STEEP, trial):
        # The model that included high fell well short, so the near points know better.
        step = max(step, min(extrapolate(line.earlier, trial, line.noise),
                             trial.step + DEFAULT_FRACTION * (line.high.step - trial.step)))
    return go_between(line, step)


cdef inline bint stops_short_of_nonfinite(const LineSearch* line, Point trial) noexcept nogil:
    """Tell whether the trial descends for most of the way to a non-finite one."""
    return (
        trial.step == line.low.step and trial.f <= line.origin.f and not isfinite(line.high.f)
        and trial.step >= NEAR_NONFINITE * line.high.step
    )
