# From an accepted step to the next iterate.

cdef const double NEW_LOW = 0.9  # Of g.g, as a share of the last. Tuned on the test sets.
# Of the mean size of f: Hager and Zhang, ACM Trans. Math. Software 32 (2006) 113-137.
cdef const double MEAN_DECAY = 0.7


cdef void begin_at(Engine* e, const Sample* sample, bint finite, bint has_gradient) noexcept nogil:
    cdef State* s = &e.state
    cdef names.Progress* progress = &s.progress
    cdef bint again = s.best.place != names.NOWHERE
    if again and not finite:
        fail(e, tables.LINE_SEARCH)
        return
    s.here = sample[0]
    if has_gradient:
        e.v.g, e.v.g_trial = e.v.g_trial, e.v.g
    if not finite:
        fail(e, tables.NOT_FINITE)
        return
    if not again:
        progress.start_f, progress.start_gnorm = sample.f, sample.gnorm
        progress.start_g_g = sample.g_g
        progress.start_size = pass_size(&e.sweeper, e.v.x)[LARGEST]
    progress.lowest_f, progress.least_g_g = sample.f, sample.g_g
    progress.idle = progress.frozen = progress.setbacks = 0
    s.best = names.Best(names.AT_ITERATE, sample[0], sample.f)
    remember_value(e)
    s.phase, s.excused = names.ARRIVED, False


cdef inline void accept(Engine* e, const Sample* sample) noexcept nogil:
    """Go on from the step that the search has accepted, whose gradient is in g_trial."""
    cdef State* s = &e.state
    cdef bint stuck = s.settled and s.line.symptoms.walled and sample.f >= s.here.f
    s.progress.setbacks = s.progress.setbacks + 1 if stuck else 0
    # Andrei, Appl. Math. Comput. 213 (2009) 361-369: go to where the slope's secant is zero.
    cdef double rise = sample.g_d - s.line.origin.slope
    cdef double step = NAN
    if e.settings.accelerate and rise > 0.0:
        step = min(-s.line.origin.slope / rise * sample.step, s.line.longest)
    if isfinite(step):
        pass_copy(&e.sweeper, e.v.g_trial, e.v.g_held)
        free_trial_gradient(e)
        s.held, s.line.step, s.phase = sample[0], step, names.ACCELERATING
    else:
        arrive(e, sample)


cdef void end_acceleration(Engine* e, const Sample* sample) noexcept nogil:
    if sample.f <= e.state.held.f:
        e.state.counters.naccelerated += 1
        arrive(e, sample)
    else:
        free_trial_gradient(e)
        e.v.g_trial, e.v.g_held = e.v.g_held, e.v.g_trial
        arrive(e, &e.state.held)


cdef void arrive(Engine* e, const Sample* sample) noexcept nogil:
    """Make the sample the iterate. The next pass that needs x moves it there."""
    cdef State* s = &e.state
    keep_best(e, sample)
    s.last = names.Move(s.here.f, sample.step, s.heading.beta, s.line.origin.slope,
                        s.here.f - sample.f, sample.step * sqrt(s.line.d_d), s.heading.restarted,
                        is_cut_short(e, sample))
    s.here, s.pending = sample[0], sample.step
    e.v.g, e.v.g_trial = e.v.g_trial, e.v.g
    s.counters.nit += 1
    s.counters.nrestart += s.heading.restarted
    note_progress(e)
    remember_value(e)
    s.line.lenient &= s.settled
    s.phase, s.unreported, s.excused = names.ARRIVED, True, False


cdef bint is_cut_short(const Engine* e, const Sample* sample) noexcept nogil:
    """Tell whether something other than the nearness of a minimiser may have limited the gain."""
    cdef const Line* line = &e.state.line
    cdef double due = line.origin.f + e.settings.conditions.c1 * sample.step * line.origin.slope
    cdef bint excused = line.ceiling > line.origin.f and sample.f > due
    return (
        e.state.settled or line.symptoms.walled or sample.step >= line.longest or sample.bent
        or excused
    )


cdef void note_progress(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef names.Progress* progress = &s.progress
    keep_noise_of_line(e)
    shrink_noise_with_f(s)
    cdef bint lower = s.here.f < progress.lowest_f - noise_of(e, s.here.f)
    progress.lowest_f = min(progress.lowest_f, s.here.f)
    if lower or s.here.g_g < NEW_LOW * progress.least_g_g:
        progress.least_g_g = s.here.g_g
        progress.idle = progress.frozen = 0
        return
    progress.idle += 1
    progress.frozen = progress.frozen + 1 if is_negligible(e, s.last.length) else 0


cdef void remember_value(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    if e.settings.nonmonotone > 1:
        e.v.recent_f[s.counters.nit % e.settings.nonmonotone] = s.here.f
    s.progress.mean_weight = 1.0 + MEAN_DECAY * s.progress.mean_weight
    s.progress.mean_size += (fabs(s.here.f) - s.progress.mean_size) / s.progress.mean_weight
