# The stopping tests and the limits.

cdef Reason test_met_at(const Engine* e, const Sample* sample) noexcept nogil:
    """Apply the tests that concern one point."""
    cdef const Stops* stops = &e.settings.stops
    if sample.gnorm <= stops.gtol:
        return names.GTOL
    if stops.grtol > 0.0 and sample.gnorm <= stops.grtol * e.state.progress.start_gnorm:
        return names.GRTOL
    return names.F_TARGET if sample.f <= stops.f_target else names.RUNNING


cdef Reason convergence(const Engine* e) noexcept nogil:
    cdef const Stops* stops = &e.settings.stops
    cdef const State* s = &e.state
    if e.settings.one_search:
        return names.MAXITER if s.counters.nit else names.RUNNING
    cdef Reason reason = test_met_at(e, &s.here)
    # A step that was cut short is no sign of convergence.
    if reason != names.RUNNING or s.here.step == 0.0 or s.last.cut_short:
        return reason
    cdef double size = max(fabs(s.last.f0), fabs(s.here.f), 1.0)
    if stops.ftol > 0.0 and fabs(s.last.decrease) <= stops.ftol * size:
        return names.FTOL
    return names.XTOL if stops.xtol > 0.0 and s.last.length <= stops.xtol else names.RUNNING


cdef inline bint ends_the_solve(const Engine* e) noexcept nogil:
    """Tell whether the latest trial is the best point and passes a stopping test."""
    cdef const names.Best* best = &e.state.best
    return best.place == names.AT_TRIAL and test_met_at(e, &best.sample) != names.RUNNING


cdef inline bint is_worse_than_start(const Engine* e, double f) noexcept nogil:
    cdef double start_f = e.state.progress.start_f
    return f > start_f + noise_of(e, start_f) and not e.settings.one_search


cdef Reason limit_reached(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    cdef const Stops* stops = &e.settings.stops
    if s.counters.nit >= stops.maxiter and s.phase != names.STARTING:
        return names.MAXITER
    if s.counters.nfev >= stops.maxfev:
        return names.MAXFEV
    # Ranks must not each read their own clock. The start is evaluated however late it is.
    if s.counters.nfev and (e.out_of_time if e.sweeper.reduce != NULL else is_past_max_time(e)):
        return names.MAX_TIME
    return names.RUNNING


cdef bint has_stalled(const Engine* e) noexcept nogil:
    """Tell whether the iterations have long been moving on noise alone."""
    cdef const State* s = &e.state
    return (
        s.here.g_g < 1e-300 or s.progress.frozen > 30 or s.progress.setbacks > 30
        or s.progress.idle > 1000 + 2 * e.settings.total_n
    )
