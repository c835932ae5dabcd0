# How auto ends a solve: when it runs the termination test, and what it does with the verdict.
#
# The test's points lie along d, as a search's do, so one can become the best point or the iterate.

# Of the size of f: the decrease that counts.
cdef const double TIGHT_FRACTION = 1e-10
cdef const double LOOSE_FRACTION = 1e-6  # For a large solve whose gradient passes gtol.
cdef const double UTMOST_FRACTION = 1e-13  # While an exact gradient does not.
cdef const double MAX_COST = 0.2  # Of the calls so far, that Lanczos's steps may add.
cdef const double ENDLESS = 1e100  # A growth of x beyond any unit, and short of where g.g vanishes.

cdef enum:
    SMALL_SIZE = 20  # Up to this n the whole Hessian is always measured,
    MAX_DENSE_SIZE = 300  # and beyond this never.
    MIN_LANCZOS_STEPS = 4
    MAX_FAILED_TESTS = 3  # Tests in a row after which f hardly falls, as along a kink.


cdef TestedPoint tested_point(Engine* e) noexcept nogil:
    """Show the test the iterate. The best point's vectors are free, since that is the iterate."""
    cdef TestedPoint at = TestedPoint(
        &e.sweeper, e.v.x, e.v.g, e.state.iterate.f, e.v.x_scale, e.state.confirmation.max_length,
        e.settings.max_change, e.first_index, e.v.d, e.v.trial, e.v.g_best, e.v.x_best,
        multiply_by_model, NULL, e, NULL, 0
    )
    if e.constraints != NULL:
        restrict_to_tangent_space(e, &at)
    return at


cdef inline bint passes_gtol(const Engine* e) noexcept nogil:
    return test_met_at(e, &e.state.iterate) in (tables.GTOL, tables.GRTOL)


cdef inline double tolerance_fraction(const Engine* e) noexcept nogil:
    if not e.settings.stops.confirm:  # Only a failure is tested, for any decrease above the noise.
        return 0.0
    if passes_gtol(e):
        return LOOSE_FRACTION if e.settings.total_n > SMALL_SIZE else TIGHT_FRACTION
    return TIGHT_FRACTION if e.state.line.estimated else UTMOST_FRACTION


cdef inline double decrease_tolerance(const Engine* e) noexcept nogil:
    cdef double f = e.state.iterate.f, decrease = max(e.state.progress.start_f - f, 0.0)
    return max(decrease_that_counts(f, decrease, tolerance_fraction(e)), noise_of(e, f))


cdef inline double dense_cost(const Engine* e) noexcept nogil:
    """Return the gradients that the whole Hessian costs, or infinity if it is out of reach."""
    cdef double n = e.settings.total_n
    if n > MAX_DENSE_SIZE or e.sweeper.reduce != NULL:
        return INFINITY
    return 0.5 * n + 1.0 if e.state.line.estimated else n


cdef bint prefers_dense(const Engine* e) noexcept nogil:
    """Tell whether the whole Hessian is cheap beside the solve, or else the model is in doubt."""
    cdef const State* s = &e.state
    cdef const Confirmation* c = &s.confirmation
    return dense_cost(e) < INFINITY and (
        e.settings.total_n <= SMALL_SIZE or c.tested_at or e.has_products
        or dense_cost(e) <= 0.5 * s.counters.njev or not (passes_gtol(e) or s.line.estimated)
    )


cdef void begin_testing(Engine* e, Reason failure) noexcept nogil:
    """Test the iterate, or the best point if that is lower or the solve has met a failure."""
    cdef State* s = &e.state
    cdef Test* t = e.test
    if failure or s.best.sample.f < s.iterate.f - noise_of(e, s.iterate.f):
        fail(e, tables.PRECISION)
        return_to_answer(e)
    take_pending_step(e)
    drop_previous_gradient(e)
    s.best.sample, s.best.location = s.iterate, names.AT_ITERATE
    s.confirmation.failure, s.confirmation.begun_at = failure, s.counters.njev
    s.confirmation.measured_at, s.confirmation.max_length = 0, e.settings.max_step
    s.direction.tentative = s.line.probing = False
    t.dense = prefers_dense(e) and reserve_columns(&t.columns)
    t.source = curvature.FROM_GRADIENTS
    if s.line.estimated:
        t.source = curvature.FROM_VALUES if t.dense else curvature.FROM_ESTIMATES
    t.has_products = e.has_products and not s.confirmation.distrusts_products
    t.needs_smoothness = s.line.estimated or not passes_gtol(e)
    t.lanczos_steps = max(<int>min(0.5 * MAX_COST * s.counters.njev, 1e6), <int>MIN_LANCZOS_STEPS)
    t.decrease, t.fraction = max(s.progress.start_f - s.iterate.f, 0.0), tolerance_fraction(e)
    t.noise = noise_of(e, s.iterate.f)
    t.max_noise = MAX_NOISE * max(fabs(s.iterate.f), t.decrease) * (1 + 99 * s.line.estimated)
    cdef TestedPoint at = tested_point(e)
    follow_verdict(e, begin_test(t, &at), NULL, NULL)


cdef void take_test_sample(Engine* e, const Sample* sample, bint has_gradient) noexcept nogil:
    cdef State* s = &e.state
    cdef const double* g = e.v.g_trial if has_gradient else NULL
    cdef TestedPoint at
    if e.test.stage == curvature.NO_TEST:
        # This is the lower point, or else the trial of a check in a checkpoint of format 4.
        if has_gradient and sample.f < s.iterate.f + noise_of(e, sample.f) and s.confirmation.lands:
            consider(e, sample)
            accept_step(e, sample)
        else:
            s.confirmation.lands = False
            forget_step(e)
            s.phase = names.NEW_ITERATE
        return
    if e.test.dense and has_gradient and isfinite(sample.f) and e.constraints == NULL:
        consider(e, sample)
        free_trial_gradient(e)
        keep_best(e, &s.iterate)
    at = tested_point(e)
    follow_verdict(e, tell_test(e.test, &at, value_for_test(e, sample.f), g), sample, g)


cdef void shorten_test(Engine* e, double fraction) noexcept nogil:
    """Allow no move as long as that of the point that was asked for."""
    cdef Test* t = e.test
    cdef double length = fabs(t.step) * sqrt(pass_dot(&e.sweeper, e.v.d, e.v.d))
    e.state.confirmation.max_length = fraction * length
    t.step *= fraction
    cdef TestedPoint at = tested_point(e)
    cdef bint goes_on = t.stage == curvature.DESCENDING
    follow_verdict(e, curvature.UNDECIDED if goes_on else begin_test(t, &at), NULL, NULL)


cdef bint tell_product(Engine* e, const double* product) noexcept nogil:
    """Answer HESSIAN_PRODUCT. Return False if another rank withdrew."""
    exchange_news(e)
    if take_alarms(e) & names.INTERRUPTED:
        return False
    if e.state.phase == names.MEASURING:
        tell_measured_product(e, product)
        return True
    cdef TestedPoint at = tested_point(e)
    follow_verdict(e, tell_test(e.test, &at, NAN, product), NULL, NULL)
    return True


cdef void follow_verdict(Engine* e, Verdict verdict, const Sample* last,
                         const double* g) noexcept nogil:
    """Ask for the test's next point, end the solve, or go on. g is the last sample's gradient."""
    cdef State* s = &e.state
    cdef Test* t = e.test
    cdef Confirmation* c = &s.confirmation
    cdef Reason failure = <Reason>c.failure
    s.phase, s.line.step, s.line.d_d, e.trial_written = names.TESTING, t.step, 1.0, False
    if e.constraints != NULL:
        e.constraints.path.step = NAN
        if verdict in (curvature.AT_MINIMUM, curvature.NEXT_TO_MINIMUM) and not (
            has_true_multipliers(at_tangent_space(e), e.v.g, e.v.trial)
        ):
            verdict = curvature.INCONCLUSIVE
    if verdict == curvature.UNDECIDED:
        return
    cdef bint louder = t.tables and t.noise > noise_of(e, s.iterate.f)
    if louder:
        set_noise(e, t.noise, 0.0)
    t.stage, c.tested_at = curvature.NO_TEST, s.counters.njev + 1
    c.distrusts_products |= e.has_products and not t.has_products
    s.progress.stalled = s.progress.null_steps = s.progress.failed_searches = 0
    s.watch.settled_at = s.counters.nit
    if verdict == curvature.NOT_MINIMUM or verdict == curvature.NEXT_TO_MINIMUM:
        if may_go_on_after_test(e) or verdict == curvature.NEXT_TO_MINIMUM:
            step_to_lower_point(e, verdict == curvature.NEXT_TO_MINIMUM, last, g)
            return
    s.line.d_d = pass_dot(&e.sweeper, e.v.d, e.v.d)
    forget_step(e)
    s.phase = names.NEW_ITERATE
    if verdict == curvature.WRONG_GRADIENT:
        fail(e, tables.GRADIENT_MISMATCH)
    elif not t.dense and verdict != curvature.AT_MINIMUM and (
        prefers_dense(e) and reserve_columns(&t.columns)
    ):
        begin_testing(e, failure)
    elif verdict == curvature.AT_MINIMUM and e.settings.stops.confirm:
        record_pass(e)
    elif louder and not s.line.estimated and failure:
        pass  # The searches did not know of this noise. They can go on by the slopes.
    elif seems_unbounded(e):
        fail(e, tables.UNBOUNDED)
    elif verdict == curvature.AT_MINIMUM or (
        failure == tables.GRADIENT_MISMATCH and t.gradient_examined
    ):
        fail(e, tables.PRECISION)
    else:
        fail(e, failure or tables.PRECISION)
        if passes_gtol(e) and not s.line.estimated:  # Nothing much lower was found, so it stands.
            s.best.sample, s.best.location = s.iterate, names.AT_ITERATE


cdef void record_pass(Engine* e) noexcept nogil:
    cdef Confirmation* c = &e.state.confirmation
    cdef TestedPoint at = tested_point(e)
    c.passed_at = e.state.counters.nit + 1
    if e.test.dense and not (e.test.columns.flat or e.test.columns.rough):
        factor_inverse(&e.test.columns, &at)
        c.measured_at = c.passed_at


cdef bint may_go_on_after_test(Engine* e) noexcept nogil:
    """Count a test that found far less than it predicted, since when f has hardly fallen."""
    cdef Confirmation* c = &e.state.confirmation
    cdef const Test* t = e.test
    cdef double f = e.state.iterate.f - t.achieved
    cdef bint fell = c.tested_f - f > NEAR_ZERO * min(fabs(f), t.decrease)
    cdef bint as_predicted = t.achieved > 0.25 * t.predicted and t.smooth
    c.failed_tests = 0 if fell or as_predicted else c.failed_tests + 1
    c.tested_f = f
    return c.failed_tests <= MAX_FAILED_TESTS


cdef void step_to_lower_point(Engine* e, bint is_minimum, const Sample* last,
                              const double* g) noexcept nogil:
    """Make the test's point the next iterate, with its gradient if that is at hand."""
    cdef State* s = &e.state
    cdef const Test* t = e.test
    cdef Confirmation* c = &s.confirmation
    cdef bint learns = s.has_step and e.model.is_quasi_newton and e.v.z == NULL
    open_search(e, min(t.move.slope, -t.achieved / t.step * DBL_EPSILON),
                pass_dot(&e.sweeper, e.v.d, e.v.d), t.step)
    s.line.step = s.line.longest = t.step
    s.direction.beta, s.direction.restart, s.direction.steepest = 0.0, names.NO_RESTART, False
    s.settled, c.lands, c.lands_on_minimum = False, True, is_minimum
    c.restarts = not (learns and t.move.curvature > 0.0 and not t.is_scaling)
    c.rate = t.achieved / dense_cost(e) if t.dense and t.move.curvature > 0.0 else 0.0
    if e.constraints != NULL:  # The point needs multipliers of its own, and may meet other rows.
        aim_path_at_test(e, 1.0)
        g = NULL
    if g != NULL and last.step == t.step and s.counters.nit < e.settings.stops.maxiter:
        memmove(e.v.g_trial, g, e.sweeper.n * sizeof(double))
        accept_step(e, last)
    elif s.line.estimated:
        s.accepted, s.phase = s.iterate, names.COMPLETING
        s.accepted.f = t.best_value
    else:
        s.phase = names.TESTING


cdef void give_up_unless_f_can_fall(Engine* e, Reason failure) noexcept nogil:
    """Fail, unless the test shows a minimum or a way on, as with variables in mixed units."""
    fail(e, failure)
    cdef bint passes = test_met_at(e, answer(e)) != tables.RUNNING
    cdef const LineSearch* line = &e.state.line
    # At the start, a mismatch needs no test unless it rests on the last digits of f.
    cdef bint is_plain = failure == tables.UNBOUNDED or line.diagnostics.ran_away or (
        failure == tables.GRADIENT_MISMATCH and not (e.state.counters.nit or line.estimated)
        and -line.origin.slope * line.diagnostics.ratio_step > TIGHT_FRACTION * fabs(line.origin.f)
    )
    if e.test == NULL or is_plain:
        return
    if not is_worse_than_start(e, answer(e).f) and (
        e.settings.stops.confirm or not passes
    ):
        begin_testing(e, failure)


cdef inline bint is_running_off(const Engine* e) noexcept nogil:
    """Tell whether the last move still gained much, though it was endless beside the start."""
    cdef const State* s = &e.state
    return has_grown(s.last.length, s.progress.start_size, ENDLESS) and (
        s.last.decrease > LOOSE_FRACTION / TIGHT_FRACTION * decrease_tolerance(e)
    )


cdef bint goes_on_unless_tested(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef Confirmation* c = &s.confirmation
    cdef bint confirm = e.settings.stops.confirm, landed = c.lands
    cdef bint stalled = has_settled(e) or has_stalled(e) or repeats_itself(s)
    c.lands = False
    if landed and (c.restarts or c.lands_on_minimum and confirm):
        take_pending_step(e)
        forget_step(e)
        s.rescales = e.model.is_quasi_newton and not has_own_preconditioner(e)
    c.lands_on_minimum &= not (e.settings.has_rows and s.iterate.clipped)  # It met another row.
    if landed and c.lands_on_minimum and confirm:
        record_pass(e)
    if confirm and c.passed_at == s.counters.nit + 1:
        if not has_ended(e):
            s.reason = tables.RESOLUTION
        return False
    if not (confirm and passes_gtol(e)):
        if has_ended(e):
            return False
    elif is_running_off(e):  # The gradient has only faded, as that of -log x does.
        fail(e, tables.UNBOUNDED)
        return False
    elif not (s.has_step or landed):
        begin_testing(e, tables.RUNNING)
        return False
    if stalled or is_overflowing(e):
        give_up_unless_f_can_fall(e, diagnose_stall(e))
        return False
    return True


cdef void test_unless_decrease_is_large(Engine* e) noexcept nogil:
    """Drop the search that has just been opened, if it predicts less than a test would."""
    cdef const State* s = &e.state
    cdef const Confirmation* c = &s.confirmation
    if not e.settings.stops.confirm or s.phase != names.SEARCHING:
        return
    cdef double predicted = -0.5 * s.line.step * s.line.origin.slope
    cdef double since = s.counters.njev + 1 - c.tested_at
    cdef bint due = predicted <= decrease_tolerance(e) and (
        passes_gtol(e) or s.line.estimated or c.rate != 0.0
    )
    if dense_cost(e) < INFINITY:
        due |= predicted < tuning.newton_rate * c.rate
        due |= since > tuning.test_period * (dense_cost(e) + MIN_LANCZOS_STEPS)
    elif c.tested_at:
        due &= MAX_COST * since >= c.tested_at - 1 - c.begun_at
    if due and not is_worse_than_start(e, s.iterate.f):
        begin_testing(e, tables.RUNNING)


cdef bint best_trial_passes(const Engine* e) noexcept nogil:
    """Tell whether the last trial is the best point, and passes a stopping test."""
    cdef const names.Best* best = &e.state.best
    return (
        best.location == names.AT_TRIAL and test_met_at(e, &best.sample) != tables.RUNNING
        and not (e.settings.stops.confirm and test_met_at(e, &e.state.iterate) != tables.RUNNING)
    )


cdef Termination tested_termination(Engine* e, Arena* arena, bint has_test) noexcept nogil:
    """Without a test, which needs memory, `confirm` must be off and every failure stands."""
    cdef Test test
    memset(&test, 0, sizeof(Test))
    test.columns.n = e.sweeper.n
    cdef Part part = Part("test", &test, clear_test, archive_test, release_test)
    if has_test:
        e.test = <Test*>add_part(arena, part, sizeof(Test))
    return Termination(goes_on_unless_tested, give_up_unless_f_can_fall,
                       test_unless_decrease_is_large, best_trial_passes, take_test_sample)
