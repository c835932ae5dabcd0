# The iteration. `advance` says what it needs next, and `tell` gives it an evaluation.
#
# One iteration goes through these files:
#
#   stopping.pxi    NEW_ITERATE: end if a test holds.
#   direction.pxi   The model learns from the last step, and gives a direction.
#   opening.pxi     A line search begins. From here the phase is SEARCHING.
#   sampling.pxi    `tell` turns each evaluation into a few numbers,
#   searching.pxi   on which the search accepts the trial or asks for another.
#   acceptance.pxi  The accepted trial becomes the iterate.
#
# Nothing here touches a Python object. `advance` repeats its request until that is answered, so a
# driver may be interrupted anywhere.

cdef bint start(Engine* e) noexcept nogil:
    """Forget any earlier solve, move x into the box, and return whether it was finite."""
    memset(&e.state, 0, sizeof(State))
    clear_parts(e)
    drop_previous_gradient(e)
    e.state.iterate.f = e.state.iterate.gnorm = NAN
    pass_fill(&e.sweeper, e.v.g, NAN)
    e.trial_written = e.out_of_time = e.restored = False
    cdef const double* sums = pass_size(&e.sweeper, e.v.x)
    cdef bint finite = isfinite(sums[LARGEST]) and not isnan(sums[TOTAL])
    if finite:
        pass_clip(&e.sweeper, e.v.x)
    return finite


cdef Request advance(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef Feasibility prepared
    while s.reason == tables.RUNNING:
        if s.phase == names.NEW_ITERATE:
            if e.termination.goes_on(e):
                leave_iterate(e)
        elif s.phase == names.RESTARTING:
            restart(e, names.FAILED_SEARCH)
        elif s.phase == names.MEASURED:
            resume_after_measurement(e)
        elif s.phase != names.PRECONDITIONING:
            prepared = FEASIBLE if e.constraints == NULL else prepare_trial(e)
            if prepared == ROWS_INTERRUPTED:
                return names.WITHDRAWN
            if prepared == FEASIBLE:
                break
        elif not has_own_preconditioner(e):
            precondition_by_learned_metric(e)
        elif e.v.diagonal != NULL:
            precondition_by_diagonal(e)
        else:
            return PRECONDITION
    if s.reason == tables.RUNNING:
        s.reason = verdict_on_failure(e) if s.phase == names.FAILED else limit_reached(e)
    check_invariants(e)
    return ITERATED if s.unreported else carry_on(e)


cdef Request carry_on(Engine* e) noexcept nogil:
    """Answer ITERATED and advance, for a driver that has changed nothing since it was told."""
    e.state.unreported = False
    if e.state.reason != tables.RUNNING:
        return FINISHED
    if not e.trial_written or e.state.inset:
        write_trial(e)
    return wanted(e)


cdef Request wanted(const Engine* e) noexcept nogil:
    if measures_by_product(e):
        return names.HESSIAN_PRODUCT
    if e.state.direction.tentative:  # The metric is to see this trial's gradient.
        return VALUE_AND_GRADIENT
    if is_testing(e):
        if e.test.want == curvature.WANTS_PRODUCT and e.has_products:
            return names.HESSIAN_PRODUCT
        return VALUE if e.test.want == curvature.WANTS_VALUE else VALUE_AND_GRADIENT
    if e.state.phase == names.SEARCHING and (
        e.settings.conditions.values_only or estimates_slopes(e)
    ) or skips_gradient(e):
        return VALUE
    return GRADIENT if e.state.phase == names.COMPLETING else VALUE_AND_GRADIENT


cdef inline bint estimates_slopes(const Engine* e) noexcept nogil:
    """Tell whether a search takes its slopes from parabolas, since a gradient costs n calls."""
    return e.state.line.estimated and e.settings.probes


cdef inline bint is_probe(const Engine* e) noexcept nogil:
    """Tell whether the trial is for its value alone, which only the CG model asks for."""
    return e.state.phase == names.SEARCHING and e.state.line.probing and e.state.line.trials == 0


cdef inline bint skips_gradient(const Engine* e) noexcept nogil:
    """Tell whether the trial is a probe, and the limits leave time to come back to it."""
    return (
        is_probe(e) and e.state.counters.nfev + 3 <= e.settings.stops.maxfev
        and (e.sweeper.reduce != NULL or not is_past_max_time(e))
        and not e.state.direction.tentative
    )


cdef void write_trial(Engine* e) noexcept nogil:
    cdef double step = 0.0 if e.state.phase == names.STARTING else e.state.line.step
    if e.state.phase == names.MEASURING:
        write_measured_point(e)
    elif e.constraints != NULL and is_testing(e):
        pass_copy(&e.sweeper, e.constraints.point, e.v.trial)
    else:
        pass_move(&e.sweeper, e.v.x, e.v.d, step, e.v.trial)
    move_inside(e, e.v.trial)
    e.trial_written = True


cdef bint tell(Engine* e, const Evaluation* evaluation) noexcept nogil:
    """Take the evaluation that `advance` asked for. Return False if another rank withdrew."""
    cdef State* s = &e.state
    cdef Sample sample
    cdef bint measuring = s.phase == names.MEASURING
    cdef const double* g = evaluation.g
    if measuring or skips_gradient(e):
        g = NULL
    s.line.estimated = evaluation.estimated
    drop_previous_gradient(e)
    cdef int alarms = take_sample(e, evaluation, g, &sample)
    e.trial_written = False
    if alarms & names.INTERRUPTED:
        return False
    s.counters.nfev += evaluation.nfev
    s.counters.njev += evaluation.njev
    if alarms & names.ERROR_CODE:
        s.reason = tables.OBJECTIVE_ERROR
        return True
    cdef bint finite = isfinite(sample.f) and (g == NULL or isfinite(sample.g_g))
    s.counters.nnonfinite += not finite
    if retries_inside(e, &sample, &finite):
        pass
    elif measuring and e.constraints != NULL:
        tell_lagrangian(e, sample.f, evaluation.g)
    elif measuring:
        tell_measurement(e, sample.f, evaluation.g)
    elif s.phase == names.STARTING:
        begin_at(e, &sample, finite, g != NULL)
    else:
        take_trial(e, &sample, finite, g != NULL)
    return True


cdef inline void take_trial(Engine* e, Sample* sample, bint finite,
                            bint has_gradient) noexcept nogil:
    cdef State* s = &e.state
    cdef bint tentative = s.direction.tentative and s.phase == names.SEARCHING
    s.direction.tentative = False
    if tentative and not passes_review(e, finite and has_gradient):
        return
    if not finite:
        sample.f, sample.g_d = INFINITY, NAN
    elif has_gradient or s.line.estimated:
        note_digits(&s.watch, sample.f)
    if s.phase == names.TESTING:
        e.termination.take_sample(e, sample, has_gradient)
        return
    if finite and has_gradient:
        consider(e, sample)
    elif finite and estimates_slopes(e):
        sample.g_d = 2.0 * (sample.f - s.line.origin.f) / sample.step - s.line.origin.slope
    if s.phase == names.ACCELERATING:
        end_acceleration(e, sample)
    elif s.phase == names.COMPLETING and finite:
        finish_search(e, sample)
    else:
        continue_search(e, sample, has_gradient)
