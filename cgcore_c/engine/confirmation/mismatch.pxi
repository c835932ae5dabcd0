# Telling a wrong gradient from a right one, along one line.
#
# The trapezoid rule on the slopes misses the change in f by an error that, over the step, goes to
# zero with the step. For a wrong gradient it settles on a constant, and for noise it grows. At a
# kink it settles too, but within the jump between the two slopes.

# Tuned on the test sets with a term or an element left out of their gradients.
cdef const double GROSS = 1e-3  # An error in the slope over the size of x, beside the scale of f.
cdef const double DIFFERENCE_STEP = 1e-6  # The longest that a caller's own differences may take.
cdef const double SAME_ERROR = 0.25  # How far it may vary between trials.
cdef const double SHORTER = 0.125  # Each trial, beside the last.
# Tuned on those, with a constant added to f, and on fits with a term in float32.
cdef const double SINGLE_SPAN = 8.0  # Units in the last place of f as a float32, which should show,
cdef const double MIN_SPAN = 2.0  # and which must.
cdef const double LONGEST_APPEAL = 0.1  # As a fraction of the largest variable.
cdef const double ACQUITTING = 0.3  # The error on appeal, beside that before it.

cdef enum:
    CONVICTIONS = 2  # Trials that must repeat the error.
    MAX_EXAMINATIONS = 8

cdef enum Finding:
    SOUND
    NOISY  # The error is no constant, but shrinks as the step grows.
    SUSPECT  # The line's step is that of the next trial.
    WRONG


cdef inline double error_in_slope(const Engine* e, const Sample* sample) noexcept nogil:
    cdef const LineSearch* line = &e.state.line
    return (sample.f - line.origin.f) / sample.step - 0.5 * (line.origin.slope + sample.g_d)


cdef inline double curvature_along(const LineSearch* line, const Sample* sample) noexcept nogil:
    return fabs(sample.g_d - line.origin.slope) / sample.step


cdef inline bint is_beyond_a_kink(const Engine* e, const Sample* sample) noexcept nogil:
    return fabs(error_in_slope(e, sample)) > fabs(sample.g_d - e.state.line.origin.slope)


cdef bint is_near_enough(Engine* e, const Sample* sample, double error) noexcept nogil:
    """Tell whether it is the gradient of a point close by, as forward differences give."""
    cdef const LineSearch* line = &e.state.line
    cdef double curvature = curvature_along(line, sample)
    cdef double length = sqrt(line.d_d), size = max(size_of_x(e), 1.0)
    return fabs(error) * length <= DIFFERENCE_STEP * size * curvature and (
        fabs(error) * sqrt(e.settings.total_n) / length * size <= GROSS * max(fabs(sample.f), 1.0)
    )


cdef bint matters(Engine* e, const Sample* sample, double error) noexcept nogil:
    """Tell whether the error is clear of the noise, and could leave much of f to gain."""
    cdef const LineSearch* line = &e.state.line
    cdef double curvature = curvature_along(line, sample)
    cdef double noise = max(line.noise, noise_of(e, sample.f))
    if sample.f == line.origin.f or not fabs(error) * sample.step > CLEAR_OF_NOISE * noise:
        return False
    # A direction at random has about 1 / n of the whole error's square. If it is stiff it shows
    # little of the decrease, and then the error must be gross.
    cdef double whole = fabs(error) * sqrt(e.settings.total_n)
    return (
        whole * whole > 2.0 * curvature * much(e)
        or whole / sqrt(line.d_d) * size_of_x(e) * MUCH > GROSS * much(e)
    ) and not is_near_enough(e, sample, error)


cdef bint appeals(Engine* e) noexcept nogil:
    """Ask for a longer trial, if the error so far could be a term in float32 that stood still."""
    cdef LineSearch* line = &e.state.line
    cdef double unit_step = SINGLE_EPSILON * fabs(line.origin.f / e.state.confirmation.error)
    cdef double step = min(SINGLE_SPAN * unit_step, line.longest,
                           LONGEST_APPEAL * size_of_x(e) / sqrt(line.d_d))
    if not max(line.step, MIN_SPAN * unit_step) < step:
        return False
    line.step = step
    return True


cdef Finding examine(Engine* e, const Sample* sample) noexcept nogil:
    cdef Confirmation* c = &e.state.confirmation
    cdef LineSearch* line = &e.state.line
    cdef double error = error_in_slope(e, sample), ratio = error / c.error
    cdef bint first = c.examinations == 0, same = not first and fabs(ratio - 1.0) < SAME_ERROR
    c.examinations += 1
    c.error = error
    if c.convictions == CONVICTIONS:
        return NOISY if fabs(ratio) < ACQUITTING and not sample.projected else WRONG
    cdef bint accused = c.failure == tables.GRADIENT_MISMATCH
    if c.examinations > MAX_EXAMINATIONS or not (accused or matters(e, sample, error)):
        return SOUND
    # A right gradient's error falls as the step squared, and that of a wrong Hessian as the step.
    # After a failure, the error is followed down to the noise.
    cdef double vanishing = 0.0 if c.failure else 2.0 * SHORTER * SHORTER
    if not (first or same) and (c.convictions or not vanishing < fabs(ratio) < 1.0):
        return NOISY if fabs(ratio) > 1.0 else SOUND
    cdef bint convicts = same and is_beyond_a_kink(e, sample)
    c.convictions += convicts
    if c.convictions == CONVICTIONS:
        return SUSPECT if appeals(e) else WRONG
    line.step *= 0.5 if convicts else SHORTER
    return SUSPECT
