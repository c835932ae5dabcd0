# What the trials reveal about an objective that is not the smooth function it should be.

# All tuned on noisy, rounded and mistaken objectives like those of the tests.
cdef const double STRAIGHT = 0.5  # The most that a slope changes, as a share of itself.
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


cdef inline void clear_symptoms(Line* line) noexcept nogil:
    line.symptoms.disagreements = line.symptoms.streak = 0
    line.symptoms.ratio = line.symptoms.ratio_step = line.symptoms.rough_span = 0.0
    line.symptoms.roughness = -INFINITY
    line.symptoms.ran_away = line.symptoms.walled = False


cdef inline void watch(Line* line, Point trial) noexcept nogil:
    if not isfinite(trial.f):
        line.symptoms.walled = True
    elif line.bracketed:
        watch_agreement(line, trial)
        watch_roughness(line, trial)


cdef inline bint keeps_slope(Point start, Point trial) noexcept nogil:
    """Tell whether f should be nearly straight between the points, as far as is known."""
    return not fabs(trial.slope - start.slope) > STRAIGHT * fabs(start.slope)


cdef void watch_agreement(Line* line, Point trial) noexcept nogil:
    # With a wrong gradient, the change in f is the same wrong multiple of the predicted one at
    # every short step. With noise, the multiple grows as the step shrinks.
    cdef double slope = line.origin.slope if isnan(trial.slope) else trial.slope
    cdef double predicted = 0.5 * (line.origin.slope + slope) * trial.step
    cdef double change = trial.f - line.origin.f, ratio = change / predicted
    if change == 0.0 or fabs(change - predicted) < TELLING * line.noise:
        return
    if not keeps_slope(line.origin, trial) or (
        SAME_STEP_LOW < trial.step / line.symptoms.ratio_step < SAME_STEP_HIGH
    ):
        return
    if fabs(ratio - 1.0) < AGREEMENT:
        line.symptoms.streak = line.symptoms.disagreements = 0
    elif fabs(ratio - line.symptoms.ratio) <= SAME_RATIO * max(1.0, fabs(ratio)):
        line.symptoms.streak += 1
    else:
        line.symptoms.streak = 1
    line.symptoms.disagreements = max(line.symptoms.disagreements, line.symptoms.streak)
    line.symptoms.ratio, line.symptoms.ratio_step = ratio, trial.step


cdef void watch_roughness(Line* line, Point trial) noexcept nogil:
    # Noise is a rise that the slopes cannot explain and that does not shrink with the step.
    cdef double span = trial.step - line.low.step, rise = trial.f - line.low.f
    cdef double far_span = line.high.step - line.low.step, far_rise = line.high.f - line.low.f
    cdef double explained = fabs(span * line.low.slope)
    if not (
        keeps_slope(line.low, trial) and rise > UNEXPLAINED * explained
        and rise / fabs(span) > STEEPER * far_rise / fabs(far_span)
    ):
        return
    # A hump can look like that once, but not again on a far smaller scale.
    if line.symptoms.rough_span == 0.0:
        line.symptoms.rough_span = fabs(span)
    elif fabs(span) <= SMALLER_SCALE * line.symptoms.rough_span and rise > TELLING * explained:
        line.symptoms.roughness = trial.f


cdef inline bint is_erratic(const Line* line, Point trial) noexcept nogil:
    """Tell whether the slope fails to lie between those of a bracket, as rounding makes it."""
    cdef double low = line.low.slope, high = line.high.slope
    return low < 0.0 < high and not low < trial.slope < high


cdef inline bint rises_against_its_slope(const Line* line, Point trial) noexcept nogil:
    """Tell whether shorter steps are sure to be of no use."""
    return (
        line.symptoms.streak >= HOPELESS_STREAK and line.symptoms.ratio < 0.0 and trial.slope < 0.0
    )
