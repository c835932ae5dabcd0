# Checking that a point is the minimum, for a caller who has set no tolerance.
#
# A first trial moves every variable a little. It shows whether f agrees with its gradient, and
# bounds what each variable could still gain. Where that is much, a few more trials tighten the
# bounds, or find a line on which f really falls.

# Tuned on the andrei and mgh suites, and on fits in mixed units or with mistaken gradients.
cdef const double MUCH = 1e-6  # A decrease, as a share of the one so far and of max(|f|, 1).
cdef const double SHARE_ALONE = 0.01  # Of that, for one variable, which in a valley gains little.
cdef const double TRIFLE = 1e-9  # A share of f that is never much.
cdef const double CLEAR_OF_NOISE = 100.0
cdef const double WIDE_SHARE = 1e-4  # Of a variable, by which it moves if no curvature is known,
cdef const double NARROW_SHARE = 1e-10  # and otherwise beside what the curvature allows.
cdef const double GLANCE = 0.01  # The share of a promising line that its first trial covers.
cdef const double SAME_ERROR = 0.3  # How far the error in a slope may vary between trials.

cdef enum:
    MOST_TRIALS_NEARBY = 4
    CONVICTIONS = 3  # Trials, each a third as long, that must show the same error in the slope.

cdef enum:  # The stages.
    SCATTERING
    TIGHTENING
    ACCUSING


cdef inline bint is_confirming(const Engine* e) noexcept nogil:
    # Differences have their own checks, which cost fewer calls.
    return e.settings.stops.confirm and not e.state.line.estimated


cdef double much(const Engine* e) noexcept nogil:
    """Return the least decrease that is worth going on for."""
    cdef double f = e.state.here.f, visible = CLEAR_OF_NOISE * noise_of(e, f)
    if e.state.confirmation.failure:
        return visible
    cdef double scale = min(e.state.progress.start_f - f, max(fabs(f), 1.0))
    return max(MUCH * scale, min(TRIFLE * fabs(f), MUCH), visible)


cdef inline bint has_gained_much(const Engine* e) noexcept nogil:
    """Tell whether going on was worth it, the last time that a check said to."""
    cdef const Confirmation* c = &e.state.confirmation
    return not c.doubted or c.doubted_f - e.state.here.f > much(e)


cdef void conclude(Engine* e, Reason failure) noexcept nogil:
    """End the check, and the solve with this failure or else with the test that it passed."""
    cdef State* s = &e.state
    s.confirmation.failure = tables.RUNNING
    s.confirmation.passed_at = s.counters.nit + 1
    s.here.step, s.phase = 0.0, names.ARRIVED  # Its direction is lost, should it be reopened.
    if failure != tables.RUNNING:
        fail(e, failure)


cdef inline void acquit(Engine* e) noexcept nogil:
    cdef const Confirmation* c = &e.state.confirmation
    conclude(e, tables.RESOLUTION if c.failure and c.rounded else <Reason>c.failure)


cdef void try_nearby(Engine* e, int stage, const double* sums, double step) noexcept nogil:
    cdef double slope = sums[G_D], d_d = sums[D_D]
    if not (0.0 < d_d < INFINITY and isfinite(slope)):
        conclude(e, <Reason>e.state.confirmation.failure)
        return
    e.trial_written = False
    open_search(e, slope, d_d, step)
    e.state.heading = names.Heading(0.0, e.state.here.g_g, d_d, True, False)
    e.state.confirmation.stage, e.state.phase = stage, names.CONFIRMING


cdef void begin_confirming(Engine* e, Reason failure) noexcept nogil:
    """Check the iterate, which has passed a test or else met this failure."""
    cdef State* s = &e.state
    cdef Confirmation* c = &s.confirmation
    cdef double share = WIDE_SHARE, energy = 0.0, typical = 0.0
    c.failure, c.trials, c.convictions = failure, 0, 0
    keep_best(e, &s.here)
    take_pending_step(e)
    if not failure and has_diagonal(e):
        share, energy = NARROW_SHARE, much(e)
    elif not failure and s.last.decrease > 0.0:  # The last line's curvature serves for all.
        share, energy = NARROW_SHARE, much(e) * s.last.length * (s.last.length / s.last.decrease)
    if not 0.0 < energy < INFINITY:
        energy = 0.0
        share, typical = WIDE_SHARE, pass_size(&e.sweeper, e.v.x)[LARGEST] or 1.0
    if is_single_precision(e):
        share = sqrt(share)
    cdef const double* sums = scatter(e, share, typical, energy)
    c.reach = sums[REACH]
    # A sum of squares is zero once it is below what the last digits of x can change.
    c.at_zero = fabs(s.here.f) <= CLEAR_OF_NOISE * DBL_EPSILON * c.reach / share
    # Otherwise the noise in a quadratic goes with slopes, over the size of x, of sqrt(noise f).
    cdef double explained = CLEAR_OF_NOISE * sqrt(noise_of(e, s.here.f) * fabs(s.here.f))
    c.rounded = is_confirming(e) and (c.at_zero or c.reach / share <= explained)
    try_nearby(e, SCATTERING, sums, 1.0)


cdef inline double unexplained(const Engine* e, const Sample* sample) noexcept nogil:
    """Return the change in f that the trapezoid rule on the slopes does not account for."""
    cdef const Line* line = &e.state.line
    cdef double promised = sample.g0_s if sample.bent else sample.step * line.origin.slope
    return sample.f - line.origin.f - 0.5 * (promised + sample.step * sample.g_d)


cdef bint suspects_gradient(Engine* e, const Sample* sample, double s_y) noexcept nogil:
    """If the error in the slope would let f fall by much, try that way, and return True."""
    cdef State* s = &e.state
    cdef double error = unexplained(e, sample), slope = s.line.origin.slope
    cdef double share = min(0.25, fabs(error) / (2.0 * s_y))
    # A direction at random has about 1 / n of the whole decrease.
    if not (
        error * error * e.settings.total_n > 2.0 * s_y * much(e)
        and share * fabs(error) > CLEAR_OF_NOISE * max(s.line.noise, noise_of(e, sample.f))
    ):
        return False
    if error > 0.0:
        reverse(&e.sweeper, e.v.d)
        s.line.origin.slope = -slope
    s.confirmation.error = -fabs(error) / sample.step
    s.confirmation.stage, s.line.step = ACCUSING, share * sample.step
    return True


cdef inline bint repeats_error(const Engine* e, const Sample* sample) noexcept nogil:
    # A kink or noise can raise f beyond the slopes, but cannot lower it in proportion to the step.
    cdef double expected = e.state.confirmation.error * sample.step
    return fabs(unexplained(e, sample) / expected - 1.0) < SAME_ERROR and sample.f < e.state.here.f


cdef void tighten(Engine* e, const double* g_near, double s_y) noexcept nogil:
    cdef Confirmation* c = &e.state.confirmation
    cdef double alone = max(SHARE_ALONE * much(e), CLEAR_OF_NOISE * e.state.line.noise)
    cdef const double* sums = aim_at_slack(e, g_near, s_y, c.stage != TIGHTENING)
    if sums[LARGEST] <= 2.0 * alone or c.trials >= MOST_TRIALS_NEARBY:
        acquit(e)
    else:
        try_nearby(e, TIGHTENING, sums, GLANCE * 2.0 * alone / -sums[G_D])


cdef inline void doubt(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    s.confirmation.doubted, s.confirmation.doubted_f = True, s.here.f
    s.confirmation.failure, s.excused = tables.RUNNING, False
    s.confirmation.rescales = True
    s.progress.idle = s.progress.frozen = s.progress.setbacks = 0
    s.recovery.settled_at = s.counters.nit


cdef bint auto_confirm(Engine* e, const Sample* sample) noexcept nogil:
    cdef State* s = &e.state
    cdef Confirmation* c = &s.confirmation
    cdef const double* g_near = e.v.g_trial
    cdef double slope = s.line.origin.slope, s_y = sample.step * (sample.g_d - slope)
    cdef bint hopeful = has_gained_much(e)
    if c.stage == TIGHTENING and sample.g_d < (1.0 - GLANCE) * slope and (
        sample.f <= s.here.f + s.line.noise
    ):
        doubt(e)
        return True
    if c.stage == SCATTERING and hopeful and s_y < 0.0 and sample.f < s.here.f - much(e):
        doubt(e)  # A saddle or a summit.
        s.settled = True
        arrive(e, sample)
        return False
    free_trial_gradient(e)
    keep_best(e, &s.here)
    s_y = fabs(s_y)
    c.trials += 1
    if c.stage == SCATTERING and isfinite(sample.f):  # At a kink, g is as large as its change.
        c.rounded &= (c.reach * sample.step) ** 2 <= 2.0 * s_y * max(
            much(e), c.at_zero * CLEAR_OF_NOISE * fabs(s.here.f)
        )
    if not isfinite(sample.f) and c.trials < MOST_TRIALS_NEARBY:
        s.line.step *= GLANCE
    elif not isfinite(sample.f):  # x is at the edge of f's domain.
        conclude(e, <Reason>c.failure)
    elif c.stage == ACCUSING and repeats_error(e, sample):
        c.convictions += 1
        s.line.step /= 3.0
        if c.convictions == CONVICTIONS:
            conclude(e, tables.GRADIENT_MISMATCH)
    elif c.stage == SCATTERING and is_confirming(e) and suspects_gradient(e, sample, s_y):
        pass
    elif hopeful and s_y > 0.0:
        tighten(e, g_near, s_y)
    else:
        acquit(e)
    return False
