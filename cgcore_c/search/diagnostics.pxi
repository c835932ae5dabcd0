# What the trials reveal about an objective that is not the smooth function it should be.

# All tuned on noisy, rounded and mistaken objectives like those of the tests.
cdef const double STRAIGHT = 0.5  # The most that a slope changes, as a fraction of itself.
cdef const double TELLING = 10.0  # A discrepancy over the noise, or over what slopes explain.
cdef const double SAME_STEP_LOW = 0.7  # Between these multiples of the last step,
cdef const double SAME_STEP_HIGH = 1.4  # a trial tells nothing new.
cdef const double AGREEMENT = 0.2  # How far from 1 the change in f over its prediction may be.
cdef const double SAME_RATIO = 0.15  # How far that ratio may vary within a streak.
cdef const double UNEXPLAINED = 2.0  # A rise over what the slope explains, at first sight.
cdef const double STEEPER = 1.5  # Its mean slope over that of the whole bracket.
cdef const double SMALLER_SCALE = 0.1  # The span of a second sight, beside the first.

cdef enum:
    HOPELESS_STREAK = 5  # Trials in a row that rose by the same multiple of a predicted fall.


cdef inline void clear_diagnostics(LineSearch* line) noexcept nogil:
    line.diagnostics.disagreements = line.diagnostics.streak = 0
    line.diagnostics.ratio = line.diagnostics.ratio_step = line.diagnostics.rough_span = 0.0
    line.diagnostics.roughness = -INFINITY
    line.diagnostics.ran_away = line.diagnostics.hit_nonfinite = False


cdef inline void watch(LineSearch* line, Point trial) noexcept nogil:
    if not isfinite(trial.f):
        line.diagnostics.hit_nonfinite = True
    elif line.bracketed:
        watch_agreement(line, trial)
        watch_roughness(line, trial)


cdef inline bint keeps_slope(Point start, Point trial) noexcept nogil:
    """Tell whether f should be nearly straight between the points, as far as is known."""
    return not fabs(trial.slope - start.slope) > STRAIGHT * fabs(start.slope)


cdef void watch_agreement(LineSearch* line, Point trial) noexcept nogil:
    # With a wrong gradient, the change in f is the same wrong multiple of the predicted one at
    # every short step. With noise, the multiple grows as the step shrinks.
    cdef double slope = line.origin.slope if isnan(trial.slope) else trial.slope
    cdef double predicted = 0.5 * (line.origin.slope + slope) * trial.step
    cdef double change = trial.f - line.origin.f, ratio = change / predicted
    if change == 0.0 or fabs(change - predicted) < TELLING * line.noise:
        return
    if not keeps_slope(line.origin, trial) or (
        SAME_STEP_LOW < trial.step / line.diagnostics.ratio_step < SAME_STEP_HIGH
    ):
        return
    if fabs(ratio - 1.0) < AGREEMENT:
        line.diagnostics.streak = line.diagnostics.disagreements = 0
    elif fabs(ratio - line.diagnostics.ratio) <= SAME_RATIO * max(1.0, fabs(ratio)):
        line.diagnostics.streak += 1
    else:
        line.diagnostics.streak = 1
    line.diagnostics.disagreements = max(line.diagnostics.disagreements, line.diagnostics.streak)
    line.diagnostics.ratio, line.diagnostics.ratio_step = ratio, trial.step


cdef void watch_roughness(LineSearch* line, Point trial) noexcept nogil:
    # Noise is a rise that the slopes cannot explain and that does not shrink with the step.
    cdef double span = trial.step - line.low.step, increase = trial.f - line.low.f
    cdef double far_span = line.high.step - line.low.step, far_increase = line.high.f - line.low.f
    cdef double explained = fabs(span * line.low.slope)
    if not (
        keeps_slope(line.low, trial) and increase > UNEXPLAINED * explained
        and increase / fabs(span) > STEEPER * far_increase / fabs(far_span)
    ):
        return
    # A hump can look like that once, but not again on a far smaller scale.
    if line.diagnostics.rough_span == 0.0:
        line.diagnostics.rough_span = fabs(span)
    elif fabs(span) <= SMALLER_SCALE * line.diagnostics.rough_span and (
        increase > TELLING * explained
    ):
        line.diagnostics.roughness = trial.f


cdef inline bint is_erratic(const LineSearch* line, Point trial) noexcept nogil:
    """Tell whether the slope fails to lie between those of a bracket, as rounding makes it."""
    cdef double low = line.low.slope, high = line.high.slope
    return low < 0.0 < high and not low < trial.slope < high


cdef inline bint rises_against_its_slope(const LineSearch* line, Point trial) noexcept nogil:
    """Tell whether shorter steps are sure to be of no use."""
    return (
        line.diagnostics.streak >= HOPELESS_STREAK and line.diagnostics.ratio < 0.0
        and trial.slope < 0.0
    )
