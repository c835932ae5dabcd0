# Checking that a point is the minimum, for a caller who has set no tolerance.
#
# A first trial moves every variable a little. It shows whether f agrees with its gradient, and
# bounds what each variable could still gain. Where that is much, a few more trials tighten the
# bounds, or find a line on which f really falls.

# Tuned on the andrei and mgh suites, and on fits in mixed units.
cdef const double SHARE_ALONE = 0.01  # Of `much`, for one variable, which in a valley gains little.
cdef const double WIDE_SHARE = 1e-4  # Of a variable, by which it moves if no curvature is known,
cdef const double NARROW_SHARE = 1e-10  # and otherwise beside what the curvature allows.
cdef const double NOISE_SPAN = 16.0  # Units in the last place of x, over which noise is measured.
cdef const double NOISE_MARGIN = 3.0  # Over the largest sample of it.
cdef const double NOISY_SLOPES = 30.0  # The margin on the slopes that go with it,
cdef const double HIDDEN_SLOPES = 1.0  # and on those that a narrow valley may hide.
cdef const double GLANCE = 0.01  # The fraction of a promising line that its first trial covers.
# Checked on exact penalties beside a large constant, and on starts at summits and saddles.
cdef const double KINKED = 0.4  # The trapezoid rule's error over s.y, which a kink makes a half.
cdef const double LEAVING_FALL = 100.0  # Over `much`, that a trial from a saddle aims for.

cdef enum:
    NOISE_TRIALS = 3
    MAX_TRIALS_NEARBY = 4  # Beside those that examine a suspect gradient.

cdef enum:  # The stages.
    MEASURING_NOISE
    SCATTERING
    TIGHTENING
    EXAMINING
    LEAVING


cdef void conclude(Engine* e, Reason failure) noexcept nogil:
    """End the check, and the solve with this failure or else with the test that it passed."""
    cdef State* s = &e.state
    s.confirmation.failure = tables.RUNNING
    s.confirmation.passed_at = s.counters.nit + 1
    s.phase = names.NEW_ITERATE
    forget_step(e)  # Its direction is lost, should it be reopened.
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
    e.state.direction = Direction(0.0, e.state.iterate.g_g, d_d, names.BY_RULE, False, False)
    e.state.confirmation.stage, e.state.phase = stage, names.CONFIRMING


cdef void begin_confirming(Engine* e, Reason failure) noexcept nogil:
    """Check the iterate, which has passed a test or else met this failure."""
    cdef State* s = &e.state
    cdef Confirmation* c = &s.confirmation
    cdef double share = WIDE_SHARE, energy = 0.0
    c.rounded = False
    c.failure, c.trials, c.examinations, c.convictions = failure, 0, 0, 0
    keep_best(e, &s.iterate)
    take_pending_step(e)
    drop_previous_gradient(e)
    if not failure and learned_diagonal(e) != NULL:
        share, energy = NARROW_SHARE, much(e)
    elif not failure and s.last.decrease > 0.0:  # The last line's curvature serves for all.
        share, energy = NARROW_SHARE, much(e) * s.last.length * (s.last.length / s.last.decrease)
    if not 0.0 < energy < INFINITY:
        share, energy = WIDE_SHARE, 0.0
    c.single_gradient = failure != tables.RUNNING and has_single_gradient(e)
    if epsilon_of_x(e) == SINGLE_EPSILON:
        share = sqrt(share)
    cdef const double* sums = scatter(e, share, energy, NULL, 0.0)
    c.reach, c.share = sums[REACH], share
    if failure and failure != tables.GRADIENT_MISMATCH and is_confirming(e):
        try_nearby(e, MEASURING_NOISE, sums, NOISE_SPAN * epsilon_of_x(e) / share)
    else:
        try_nearby(e, SCATTERING, sums, 1.0)


cdef void measure_noise(Engine* e, const Sample* sample) noexcept nogil:
    """Over the last digits of x, take a change in f that the slopes do not explain for noise."""
    cdef Confirmation* c = &e.state.confirmation
    cdef LineSearch* line = &e.state.line
    cdef double noise = NOISE_MARGIN * fabs(error_in_slope(e, sample)) * sample.step
    if line.noise < noise <= line.noise_cap:
        set_noise(e, noise)
    c.trials += 1
    line.step = min(2.0 * line.step, line.longest)
    if c.trials == NOISE_TRIALS:
        c.stage, c.trials, line.step = SCATTERING, 0, min(1.0, line.longest)


cdef inline double noise_shown(const Engine* e, const Sample* sample,
                               double earlier_error) noexcept nogil:
    return NOISE_MARGIN * sample.step * max(fabs(error_in_slope(e, sample)), earlier_error)


cdef bint goes_on_with_noise(Engine* e, double noise) noexcept nogil:
    """Take back the failure, if the searches that met it did not know of this much noise."""
    cdef State* s = &e.state
    if not NOISE_MARGIN * s.line.noise < noise <= s.line.noise_cap:
        return False
    set_noise(e, noise)
    s.confirmation.failure, s.phase = tables.RUNNING, names.NEW_ITERATE
    forget_step(e)
    return True


cdef void review_mismatch(Engine* e, const Sample* sample, Finding finding,
                          double earlier_error) noexcept nogil:
    """Uphold a search's charge against the gradient, unless it is harmless, noise or unfounded."""
    cdef State* s = &e.state
    cdef double error = error_in_slope(e, sample)
    cdef double noise = noise_shown(e, sample, earlier_error)
    cdef bint passes = test_met_at(e, &s.iterate) != tables.RUNNING
    if passes and is_near_enough(e, sample, error):
        conclude(e, tables.RUNNING)
    elif finding == NOISY and goes_on_with_noise(e, noise):
        pass
    elif finding == NOISY and noise <= NOISE_MARGIN * s.line.noise or (
        finding == SOUND and fabs(error) <= SHORTER * earlier_error
    ):  # The error has vanished with the step, so this is a stall like any other.
        begin_confirming(e, tables.RUNNING if passes else tables.PRECISION)
    else:
        conclude(e, tables.GRADIENT_MISMATCH)


cdef bint is_rounding(const Engine* e, const Sample* sample, double s_y) noexcept nogil:
    """Tell whether rounding explains the gradient, from a move by a fraction of each variable."""
    cdef double reach = e.state.confirmation.reach * sample.step
    cdef double share = e.state.confirmation.share * sample.step
    cdef double f = fabs(e.state.iterate.f), noise = noise_of(e, f)
    # A sum of squares is zero once it is below what the last digits of x can change.
    if f <= CLEAR_OF_NOISE * epsilon_of_x(e) * reach / share:
        return reach * reach <= 2.0 * s_y * CLEAR_OF_NOISE * f
    # Over the size of x, f could fall by the gradient, or by one that the last digits of x hide on
    # the floor of a narrow valley. Noise in a quadratic goes with such slopes of sqrt(noise f).
    cdef double slopes = sqrt(noise * f), hidden = DBL_EPSILON * s_y / (share * share)
    if not (reach / share <= NOISY_SLOPES * slopes and hidden <= HIDDEN_SLOPES * slopes):
        return False
    # Beside a kink the gradient is as large as its change, and so promises much along any move.
    # On one it may be small, but then f is no parabola.
    return reach * reach <= 2.0 * s_y * much(e) and (
        fabs(error_in_slope(e, sample)) * sample.step <= KINKED * s_y + CLEAR_OF_NOISE * noise
    )


cdef void try_leaving(Engine* e, const Sample* sample, const double* g_near) noexcept nogil:
    """Try a line on which f would show a fall, should the start be a saddle or a summit."""
    # Taking H d from d, at equal lengths, leaves mostly the directions of lowest curvature.
    cdef double length = sqrt(e.state.line.d_d), y = sqrt(sample.y_y)
    cdef double step = max(sqrt(LEAVING_FALL * much(e) * sample.step / (length * y)), sample.step)
    cdef const double* sums = scatter(e, e.state.confirmation.share, 0.0, g_near, length / y)
    try_nearby(e, LEAVING, sums, step * length / sqrt(sums[D_D]))


cdef void tighten(Engine* e, const Sample* sample, const double* g_near,
                  double s_y) noexcept nogil:
    cdef Confirmation* c = &e.state.confirmation
    # Once going on has gained little, only a line that promises all of `much` is worth a search.
    cdef double alone = much(e) * (SHARE_ALONE if has_gained_much(e) or c.failure else 1.0)
    alone = max(alone, CLEAR_OF_NOISE * e.state.line.noise) or MUCH * s_y
    cdef const double* sums = aim_at_slack(e, g_near, s_y, c.stage != TIGHTENING)
    if not (sums[LARGEST] <= 2.0 * alone or c.trials >= MAX_TRIALS_NEARBY):
        try_nearby(e, TIGHTENING, sums, GLANCE * 2.0 * alone / -sums[G_D])
    elif not (e.state.counters.nit or c.failure or c.stage == TIGHTENING) and sample.y_y > 0.0:
        try_leaving(e, sample, g_near)
    else:
        acquit(e)


cdef inline void doubt(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    s.confirmation.doubted, s.confirmation.doubted_f = True, s.iterate.f
    s.confirmation.failure, s.unverified = tables.RUNNING, False
    s.confirmation.rescales = True
    s.progress.stalled = s.progress.null_steps = s.progress.failed_searches = 0
    s.watch.settled_at = s.counters.nit


cdef void forget_check(Engine* e) noexcept nogil:
    """Start afresh after the move that a check found, which no model or M g led to."""
    cdef State* s = &e.state
    cdef bint scattered = s.counters.nit == 1 and s.settled  # The sizes in x are the trial's own.
    s.rescales = e.model.is_quasi_newton and not (has_own_preconditioner(e) or scattered)
    take_pending_step(e)
    s.confirmation.rescales = False
    forget_step(e)


cdef bint auto_confirm(Engine* e, const Sample* sample) noexcept nogil:
    cdef State* s = &e.state
    cdef Confirmation* c = &s.confirmation
    cdef const double* g_near = e.v.g_trial
    cdef double slope = s.line.origin.slope, s_y = fabs(sample.step * (sample.g_d - slope))
    cdef bint finite = isfinite(sample.f), hopeful = has_gained_much(e)
    cdef bint accused = c.failure == tables.GRADIENT_MISMATCH
    cdef Finding finding = SOUND
    cdef double earlier_error = fabs(c.error), fall = s.iterate.f - sample.f
    if c.stage == TIGHTENING and sample.g_d < (1.0 - GLANCE) * slope and (
        sample.f <= s.iterate.f + s.line.noise
    ):
        if hopeful or c.doubted_f - s.iterate.f > much(e) or (
            not c.failure and fall > GLANCE * much(e)
        ):
            doubt(e)
            return True
    if c.stage == SCATTERING and finite:
        c.rounded = is_confirming(e) and is_rounding(e, sample, s_y)
    if hopeful and fall > much(e) and sample.g_d < 0.0 and (
        c.stage == LEAVING or c.stage in (SCATTERING, EXAMINING)
        and fabs(error_in_slope(e, sample)) * sample.step < GLANCE * fall
    ):
        doubt(e)  # As at a saddle or a summit.
        s.settled = True
        accept_step(e, sample)
        return False
    free_trial_gradient(e)
    keep_best(e, &s.iterate)
    if c.stage == MEASURING_NOISE:
        measure_noise(e, sample)
        return False
    if c.stage in (SCATTERING, EXAMINING) and finite and (is_confirming(e) or accused):
        finding = examine(e, sample)
    c.trials += finding in (SOUND, NOISY)
    s_y = s_y or DBL_EPSILON * c.reach * sample.step  # A straight f may fall a long way.
    if finding == SUSPECT:
        c.stage = EXAMINING
    elif c.stage == LEAVING:
        acquit(e)
    elif accused:
        review_mismatch(e, sample, finding, earlier_error)
    elif c.failure and finding == NOISY and (c.convictions or is_beyond_a_kink(e, sample)) and (
        goes_on_with_noise(e, noise_shown(e, sample, earlier_error))
    ):
        pass
    elif finding == WRONG:
        conclude(e, tables.GRADIENT_MISMATCH)
    elif not finite and c.trials < MAX_TRIALS_NEARBY:
        s.line.step *= GLANCE
    elif not finite:  # x is at the edge of f's domain.
        conclude(e, <Reason>c.failure)
    elif (hopeful or c.rounded or not c.failure) and s_y > 0.0:
        tighten(e, sample, g_near, s_y)
    else:
        acquit(e)
    return False
