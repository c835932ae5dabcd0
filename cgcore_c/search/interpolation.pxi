# Estimates of the line's minimiser from two points. Each gives NaN or an infinity where its
# model has none, and each is invariant to the scales of f and of the step.

cdef inline double secant_step(Point a, Point b) noexcept nogil:
    """Return where the straight line through the two slopes is zero."""
    return a.step + a.slope / (a.slope - b.slope) * (b.step - a.step)


cdef inline double excess(Point a, Point b) noexcept nogil:
    """Return how far b lies above the tangent at a."""
    return b.f - a.f - a.slope * (b.step - a.step)


cdef inline double quadratic_step(Point a, Point b) noexcept nogil:
    """Fit both values and the slope at a."""
    cdef double span = b.step - a.step
    return a.step - a.slope * span / (2.0 * excess(a, b)) * span


cdef double cubic_step(Point a, Point b) noexcept nogil:
    """Fit both values and both slopes."""
    # With t = 0 at a and 1 at b the cubic's slope is fall + 2 square t + 3 cube t^2. Of the two
    # forms of the root, take the one that does not cancel.
    cdef double span = b.step - a.step
    cdef double fall = a.slope * span, above = excess(a,
                                                      b), slope_change = (b.slope - a.slope) * span
    cdef double scale = max(fabs(fall), fabs(above), fabs(slope_change))
    cdef double square = (3.0 * above - slope_change) / scale
    cdef double cube = (slope_change - 2.0 * above) / scale
    fall /= scale
    cdef double root = sqrt(square * square - 3.0 * cube * fall)
    if square >= 0.0:
        return a.step - fall / (square + root) * span
    return a.step + (root - square) / (3.0 * cube) * span


cdef double interpolate(Point low, Point high, double noise) noexcept nogil:
    """Choose among the models for a bracket."""
    if isnan(high.slope):
        return quadratic_step(low, high)
    cdef double span = high.step - low.step, slope_change = (high.slope - low.slope) * span
    if high.slope > 0.0 and max(slope_change, fabs(high.f - low.f)) < 10.0 * noise:
        return secant_step(low, high)
    # A cubic comes back from far up a steep wall by only a third per trial. The tangent at low
    # plus a power of the distance fits such a wall.
    cdef double power = slope_change / excess(low, high)
    if power > 3.0 and high.slope > 0.0:
        return low.step + span * (low.slope / (low.slope - high.slope)) ** (1.0 / (power - 1.0))
    cdef double step = cubic_step(low, high)
    # Below the first power f has jumped or levelled off, and the cubic hugs low for no reason.
    return step if power >= 1.0 else max(step, low.step + 0.03 * span)


cdef double extrapolate(Point earlier, Point low, double noise) noexcept nogil:
    """Choose among the models for a minimiser beyond both points."""
    if not low.slope > earlier.slope:
        return 4.0 * low.step
    cdef double step = NAN
    if (low.slope - earlier.slope) * (low.step - earlier.step) > 1e3 * noise:
        step = cubic_step(earlier, low)
    if not step > low.step:
        step = secant_step(earlier, low)
    return min(step, 1e3 * low.step)
