# From an accepted step to the next iterate.

cdef const double NEW_LOW = 0.9  # Of g.g, as a fraction of the last. Tuned on the test sets.
# Of the mean size of f: Hager and Zhang, ACM Trans. Math. Software 32 (2006) 113-137.
cdef const double MEAN_DECAY = 0.7


cdef void begin_at(Engine* e, const Sample* sample, bint finite, bint has_gradient) noexcept nogil:
    cdef State* s = &e.state
    cdef names.Progress* progress = &s.progress
    cdef bint again = s.best.location != names.NOWHERE
    if again and not finite:
        fail(e, tables.LINE_SEARCH)
        return
    s.iterate, s.has_step = sample[0], False
    if has_gradient:
        e.v.g, e.v.g_trial = e.v.g_trial, e.v.g
    if e.constraints != NULL:
        take_trial_rows(e)
    if not finite:
        fail(e, tables.NOT_FINITE)
        return
    if not again:
        progress.start_f, progress.start_gnorm = sample.f, sample.gnorm
        progress.start_g_g = sample.g_g
        progress.start_size = pass_size(&e.sweeper, e.v.x)[LARGEST]
    progress.lowest_f, progress.min_g_g = sample.f, sample.g_g
    progress.stalled = progress.null_steps = progress.failed_searches = 0
    s.best = names.Best(names.AT_ITERATE, sample[0], sample.f)
    remember_value(e)
    s.phase = names.NEW_ITERATE


cdef inline void finish_search(Engine* e, const Sample* sample) noexcept nogil:
    """Go on from the step that the search has accepted, whose gradient is in g_trial."""
    cdef State* s = &e.state
    cdef bint stuck = s.settled and s.line.diagnostics.hit_nonfinite and sample.f >= s.iterate.f
    s.progress.failed_searches = s.progress.failed_searches + 1 if stuck else 0
    # Andrei, Appl. Math. Comput. 213 (2009) 361-369: go to where the slope's secant is zero.
    cdef double increase = sample.g_d - s.line.origin.slope
    cdef double step = NAN
    if e.settings.accelerate and increase > 0.0:
        step = min(-s.line.origin.slope / increase * sample.step, s.line.longest)
    if isfinite(step):
        pass_copy(&e.sweeper, e.v.g_trial, e.v.g_accepted)
        if e.constraints != NULL:
            keep_accepted_rows(e)
        free_trial_gradient(e)
        s.accepted, s.line.step, s.phase = sample[0], step, names.ACCELERATING
    else:
        accept_step(e, sample)


cdef void end_acceleration(Engine* e, const Sample* sample) noexcept nogil:
    if sample.f <= e.state.accepted.f:
        e.state.counters.naccelerated += 1
        accept_step(e, sample)
    else:
        free_trial_gradient(e)
        e.v.g_trial, e.v.g_accepted = e.v.g_accepted, e.v.g_trial
        if e.constraints != NULL:
            return_to_accepted_rows(e)
        accept_step(e, &e.state.accepted)


cdef void accept_step(Engine* e, const Sample* sample) noexcept nogil:
    """Make the sample the iterate. The next pass that needs x moves it there."""
    cdef State* s = &e.state
    keep_best(e, sample)
    cdef bint restarted = s.direction.restart > names.NO_STEP_YET
    s.last = Move(s.iterate.f, sample.step, s.direction.beta, s.line.origin.slope,
                  s.iterate.f - sample.f, sample.step * sqrt(s.line.d_d), restarted,
                  is_cut_short(e, sample), s.direction.restart)
    s.iterate, s.pending, s.has_step = sample[0], sample.step, True
    e.v.g, e.v.g_previous, e.v.g_trial = e.v.g_trial, e.v.g, NULL
    if e.constraints != NULL:
        step_to_trial_rows(e)
    s.counters.nit += 1
    s.counters.nrestart += restarted
    note_progress(e)
    remember_value(e)
    s.line.lenient &= s.settled
    s.phase, s.unreported = names.NEW_ITERATE, True


cdef bint is_cut_short(const Engine* e, const Sample* sample) noexcept nogil:
    """Tell whether something other than the nearness of a minimiser may have limited the gain."""
    cdef const LineSearch* line = &e.state.line
    cdef double due = line.origin.f + e.settings.conditions.c1 * sample.step * line.origin.slope
    cdef bint nonmonotone = line.ceiling > line.origin.f and sample.f > due
    return (
        e.state.settled or line.diagnostics.hit_nonfinite or sample.step >= line.longest
        or sample.clipped or nonmonotone
    )


cdef void note_progress(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef names.Progress* progress = &s.progress
    keep_noise_of_line(e)
    progress.longest_step = max(progress.longest_step, s.last.length)
    shrink_noise_with_f(s)
    cdef bint lower = s.iterate.f < progress.lowest_f - noise_of(e, s.iterate.f)
    progress.lowest_f = min(progress.lowest_f, s.iterate.f)
    if lower or s.iterate.g_g < NEW_LOW * progress.min_g_g:
        progress.min_g_g = s.iterate.g_g
        progress.stalled = progress.null_steps = 0
        return
    progress.stalled += 1
    progress.null_steps = progress.null_steps + 1 if is_negligible(e, s.last.length) else 0


cdef void remember_value(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    if e.settings.nonmonotone > 1:
        e.v.recent_f[s.counters.nit % e.settings.nonmonotone] = s.iterate.f
    s.progress.mean_weight = 1.0 + MEAN_DECAY * s.progress.mean_weight
    s.progress.mean_size += (fabs(s.iterate.f) - s.progress.mean_size) / s.progress.mean_weight
