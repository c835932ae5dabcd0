# What follows a failed search: another attempt, or a diagnosis.

cdef enum:
    MOST_SETBACKS = 10


cdef void recover(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef bint walled = not isfinite(s.line.high.f)
    s.progress.setbacks += 1
    if s.line.noise > noise_of(e, s.here.f):
        s.progress.noise = s.line.noise
    if e.settings.one_search or (s.line.symptoms.ran_away or walled) and seems_unbounded(e):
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
        fail(e, diagnose(e))


cdef inline bint has_gained(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    return s.best.place == names.ON_LINE and s.best.sample.f < s.here.f - s.line.noise


cdef inline void fail(Engine* e, Reason failure) noexcept nogil:
    e.state.phase, e.state.failure = names.FAILED, failure


cdef Reason verdict_on_failure(const Engine* e) noexcept nogil:
    """Return why the solve ended. A trial that the search refused may have passed a test."""
    cdef Reason met = names.RUNNING
    cdef double start_f = e.state.progress.start_f
    if e.state.failure != names.NOT_FINITE and answer(e).f <= start_f + noise_of(e, start_f):
        met = test_met_at(e, answer(e))
    return <Reason>e.state.failure if met == names.RUNNING or e.settings.one_search else met


cdef bint seems_unbounded(Engine* e) noexcept nogil:
    """Tell whether f has fallen without levelling off, while x or g has exploded."""
    cdef const State* s = &e.state
    cdef const Sample* best = &s.best.sample
    cdef double drop = s.progress.start_f - best.f
    if not drop > 0.0:
        return False
    if s.line.symptoms.ran_away:
        return True
    cdef double size = passes.size(&e.sweeper, e.v.x)[LARGEST]
    if s.best.place == names.ON_LINE:
        size += best.step * sqrt(s.line.d_d)
    cdef bint exploded = (
        best.g_g > 1e24 * s.progress.start_g_g or size > 1e12 * (s.progress.start_size or 1.0)
    )
    return exploded and drop > 0.5 * fabs(best.f) and best.f < 0.0 and (
        sqrt(best.g_g) * size > 1e-3 * drop
    )


cdef Reason diagnose(Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    cdef const Line* line = &s.line
    if seems_unbounded(e):
        return names.UNBOUNDED
    if line.symptoms.disagreements >= 3 or line.symptoms.ran_away:
        return names.GRADIENT_MISMATCH
    if not isfinite(line.high.f):
        return names.LINE_SEARCH
    if s.best.sample.g_g <= 1e-16 * s.progress.start_g_g:
        return names.PRECISION
    # At a kink the slope jumps, however narrow the bracket.
    cdef double width = fabs(line.high.step - line.low.step)
    if line.low.slope * line.high.slope < 0.0 and width <= 1e-6 * line.high.step:
        return names.LINE_SEARCH
    if has_gained(e) and line.symptoms.roughness == -INFINITY:
        return names.LINE_SEARCH
    return names.PRECISION


cdef Reason diagnose_rise(const Engine* e) noexcept nogil:
    """Say why a stopping test was met above the starting value."""
    cdef double rise = e.state.here.f - e.state.progress.start_f
    return names.GRADIENT_MISMATCH if rise > 1e3 * noise_of(e, e.state.here.f) else names.PRECISION
