# What follows a failed search: another attempt, or the end.

cdef enum:
    MOST_SETBACKS = 10


cdef void recover(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef bint walled = s.line.symptoms.walled
    s.progress.setbacks += 1
    if s.line.noise > noise_of(e, s.here.f):
        s.progress.noise = s.line.noise
    if e.settings.one_search or is_overflowing(e):
        fail(e, diagnose(e))
    elif e.settings.adaptive and s.progress.setbacks <= MOST_SETBACKS and has_gained(e):
        e.v.g_trial, e.v.g_best = e.v.g_best, e.v.g_trial
        s.settled = True
        arrive(e, &s.best.sample)
    elif not s.heading.steepest or (walled and not s.line.lenient):
        # Where f still falls at the edge of its domain, no step can meet a curvature condition.
        s.line.lenient |= s.heading.steepest
        keep_best(e, &s.here)
        s.phase = names.RESTARTING
    else:
        give_up(e, diagnose(e))


cdef void give_up(Engine* e, Reason failure) noexcept nogil:
    """Fail, unless variables in very different units, or their last digits, may be the cause."""
    cdef State* s = &e.state
    if failure in (names.PRECISION, names.LINE_SEARCH) and may_rescale(e):
        s.progress.relative, s.progress.rescaled_at = True, s.here.f
        s.progress.idle = s.progress.frozen = 0
    elif not (failure == names.PRECISION and begin_shaking(e)):
        fail(e, failure)
        return
    if s.phase != names.ARRIVED:
        keep_best(e, &s.here)
    s.phase = names.RESTARTING


cdef bint may_rescale(Engine* e) noexcept nogil:
    # Rounding in the smallest variables' gradient can drown that of the largest.
    cdef const State* s = &e.state
    if not e.settings.memory or e.v.z != NULL or e.v.diagonal != NULL or s.line.symptoms.walled:
        return False
    if not s.progress.rescaled_at - s.here.f > max(1e3 * s.line.noise, 1e-3 * fabs(s.here.f)):
        return False
    cdef double largest = passes.size(&e.sweeper, e.v.x)[LARGEST]
    return largest > 0.0 and passes.power_sum(&e.sweeper, e.v.x, largest, -1.0)[LARGEST] > 1e3


cdef inline bint has_gained(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    return s.best.place == names.ON_LINE and s.best.sample.f < s.here.f - s.line.noise


cdef inline void fail(Engine* e, Reason failure) noexcept nogil:
    e.state.phase, e.state.failure = names.FAILED, failure


cdef Reason verdict_on_failure(const Engine* e) noexcept nogil:
    """Return why the solve ended. A trial that the search refused may have passed a test."""
    cdef Reason met = names.RUNNING
    if e.state.failure != names.NOT_FINITE and not is_worse_than_start(e, answer(e).f):
        met = test_met_at(e, answer(e))
    return <Reason>e.state.failure if met == names.RUNNING or e.settings.one_search else met
