# The iteration. `advance` says what it needs next, and `tell` gives it an evaluation.
#
# Neither allocates or touches a Python object. `advance` repeats its request until that is
# answered, so a driver may be interrupted anywhere.

cdef bint start(Engine* e) noexcept nogil:
    """Forget any earlier solve, move x into the box, and return whether it was finite."""
    memset(&e.state, 0, sizeof(State))
    e.state.here.f = e.state.here.gnorm = NAN
    pass_fill(&e.sweeper, e.v.g, NAN)
    e.trial_written = e.out_of_time = e.restored = False
    cdef const double* sums = pass_size(&e.sweeper, e.v.x)
    cdef bint finite = isfinite(sums[LARGEST]) and not isnan(sums[TOTAL])
    if finite:
        pass_clip(&e.sweeper, e.v.x)
    return finite


cdef Request advance(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    while s.reason == tables.RUNNING:
        if s.phase == names.ARRIVED:
            e.settings.strategy.take_stock(e)
        elif s.phase == names.RESTARTING:
            restart(e)
        elif s.phase != names.PRECONDITIONING:
            break
        elif e.v.grid_room != NULL:
            precondition_by_grid(e)
        elif e.v.diagonal != NULL:
            precondition_by_diagonal(e)
        else:
            return PRECONDITION
    if s.reason == tables.RUNNING:
        s.reason = verdict_on_failure(e) if s.phase == names.FAILED else verdict_on_limits(e)
    check_invariants(e)
    return ITERATED if s.unreported else carry_on(e)


cdef Request carry_on(Engine* e) noexcept nogil:
    """Answer ITERATED and advance, for a driver that has changed nothing since it was told."""
    e.state.unreported = False
    if e.state.reason != tables.RUNNING:
        return FINISHED
    if not e.trial_written:
        write_trial(e)
    return wanted(e)


cdef Request wanted(const Engine* e) noexcept nogil:
    if e.state.choice.silence.testing:
        return VALUE_AND_GRADIENT
    if e.state.phase == names.SEARCHING and e.settings.conditions.values_only or skips_gradient(e):
        return VALUE
    return GRADIENT if e.state.phase == names.COMPLETING else VALUE_AND_GRADIENT


cdef inline bint is_probe(const Engine* e) noexcept nogil:
    return e.state.phase == names.SEARCHING and e.state.line.probing and e.state.line.trials == 0


cdef inline bint skips_gradient(const Engine* e) noexcept nogil:
    """Tell whether the trial is a probe, and the limits leave room to come back to it."""
    return (
        is_probe(e) and e.state.counters.nfev + 3 <= e.settings.stops.maxfev
        and (e.sweeper.reduce != NULL or not is_past_max_time(e))
        and not e.state.choice.silence.testing
    )


cdef void write_trial(Engine* e) noexcept nogil:
    cdef double step = 0.0 if e.state.phase == names.STARTING else e.state.line.step
    pass_move(&e.sweeper, e.v.x, e.v.d, step, e.v.trial)
    e.trial_written = True


cdef bint tell(Engine* e, const Evaluation* evaluation) noexcept nogil:
    """Take the evaluation that `advance` asked for. Return False if another rank withdrew."""
    cdef State* s = &e.state
    cdef Sample sample
    s.line.estimated = evaluation.estimated
    cdef const double* g = evaluation.g
    if skips_gradient(e):
        g = NULL
    cdef int alarms = take_sample(e, evaluation, g, &sample)
    e.trial_written = False
    if alarms & names.INTERRUPTED:
        return False
    s.counters.nfev += evaluation.nfev
    s.counters.njev += evaluation.njev
    if alarms & names.ERROR_CODE:
        s.reason = tables.OBJECTIVE_ERROR
        return True
    cdef bint has_gradient = g != NULL
    cdef bint finite = isfinite(sample.f) and (not has_gradient or isfinite(sample.g_g))
    s.counters.nnonfinite += not finite
    if s.phase == names.STARTING:
        begin_at(e, &sample, finite, has_gradient)
        return True
    s.choice.silence.testing &= s.phase == names.SEARCHING
    if s.choice.silence.testing and not passes_silence_test(e, finite and has_gradient):
        return True
    if not finite:
        sample.f, sample.g_d = INFINITY, NAN
    elif has_gradient:
        e.settings.strategy.weigh(e, &sample)
    if s.phase == names.ACCELERATING:
        end_acceleration(e, &sample)
    elif s.phase == names.CONFIRMING and not e.settings.strategy.confirm(e, &sample):
        pass
    elif s.phase == names.COMPLETING and finite:
        accept(e, &sample)
    else:
        go_on_searching(e, &sample, has_gradient)
    return True


cdef void go_on_searching(Engine* e, const Sample* sample, bint has_gradient) noexcept nogil:
    cdef State* s = &e.state
    cdef Action action = e.settings.strategy.judge(e, sample)
    s.phase = names.SEARCHING
    if action == ACCEPT or action == SETTLE:
        s.line.step, s.settled = sample.step, action == SETTLE
        if has_gradient:
            accept(e, sample)
        else:
            s.held, s.phase = sample[0], names.COMPLETING
        return
    s.counters.nsearch += s.line.trials == 1
    free_trial_gradient(e)
    if action == GIVE_UP:
        s.progress.setbacks += 1
        keep_noise_of_line(e)
        if e.settings.one_search or is_overflowing(e):
            fail(e, diagnose(e))
        else:
            e.settings.strategy.recover(e)
