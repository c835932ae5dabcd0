# What the trials reveal about an objective that is not the smooth function it should be.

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
    return not fabs(trial.slope - start.slope) > 0.5 * fabs(start.slope)


cdef void watch_agreement(Line* line, Point trial) noexcept nogil:
    # With a wrong gradient, the change in f is the same wrong multiple of the predicted one at
    # every short step. With noise, the multiple grows as the step shrinks.
    cdef double slope = line.origin.slope if isnan(trial.slope) else trial.slope
    cdef double predicted = 0.5 * (line.origin.slope + slope) * trial.step
    cdef double change = trial.f - line.origin.f, ratio = change / predicted
    if change == 0.0 or fabs(change - predicted) < 10.0 * line.noise:
        return
    if not keeps_slope(line.origin, trial) or 0.7 < trial.step / line.symptoms.ratio_step < 1.4:
        return
    if fabs(ratio - 1.0) < 0.2:
        line.symptoms.streak = line.symptoms.disagreements = 0
    elif fabs(ratio - line.symptoms.ratio) <= 0.15 * max(1.0, fabs(ratio)):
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
        keeps_slope(line.low, trial) and rise > 2.0 * explained
        and rise / fabs(span) > 1.5 * far_rise / fabs(far_span)
    ):
        return
    # A hump can look like that once, but not again on a far smaller scale.
    if line.symptoms.rough_span == 0.0:
        line.symptoms.rough_span = fabs(span)
    elif fabs(span) <= 0.1 * line.symptoms.rough_span and rise > 10.0 * explained:
        line.symptoms.roughness = trial.f


cdef inline bint is_erratic(const Line* line, Point trial) noexcept nogil:
    """Tell whether the slope fails to lie between those of a bracket, as rounding makes it."""
    cdef double low = line.low.slope, high = line.high.slope
    return low < 0.0 < high and not low < trial.slope < high


cdef inline bint rises_against_its_slope(const Line* line, Point trial) noexcept nogil:
    """Tell whether shorter steps are sure to be of no use."""
    return line.symptoms.streak >= 5 and line.symptoms.ratio < 0.0 and trial.slope < 0.0
