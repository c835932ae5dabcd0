# The stopping tests and the limits.

cdef const double VANISHED = 1e-300  # A g.g that is about to underflow.

cdef enum:  # Tuned so that no named method stalls on a test problem that it would solve.
    MAX_NULL_STEPS = 30  # Iterations that gain nothing and leave x alone, or failed searches.
    MAX_STALLED = 1000  # Iterations of any kind that gain nothing, beside two for each variable.


cdef Reason test_met_at(const Engine* e, const Sample* sample) noexcept nogil:
    """Apply the tests that concern one point."""
    cdef const Stops* stops = &e.settings.stops
    if sample.gnorm <= stops.gtol:
        return tables.GTOL
    if stops.grtol > 0.0 and sample.gnorm <= stops.grtol * e.state.progress.start_gnorm:
        return tables.GRTOL
    return tables.F_TARGET if sample.f <= stops.f_target else tables.RUNNING


cdef Reason convergence(const Engine* e) noexcept nogil:
    cdef const Stops* stops = &e.settings.stops
    cdef const State* s = &e.state
    if e.settings.one_search:
        return tables.MAXITER if s.counters.nit else tables.RUNNING
    cdef Reason reason = test_met_at(e, &s.iterate)
    # A step that was cut short is no sign of convergence.
    if reason != tables.RUNNING or not s.has_step or s.last.cut_short:
        return reason
    cdef double size = max(fabs(s.last.f0), fabs(s.iterate.f), 1.0)
    if stops.ftol > 0.0 and fabs(s.last.decrease) <= stops.ftol * size:
        return tables.FTOL
    return tables.XTOL if stops.xtol > 0.0 and s.last.length <= stops.xtol else tables.RUNNING


cdef inline bint is_worse_than_start(const Engine* e, double f) noexcept nogil:
    cdef double start_f = e.state.progress.start_f
    return f > start_f + noise_of(e, start_f) and not e.settings.one_search


cdef Reason limit_reached(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    cdef const Stops* stops = &e.settings.stops
    cdef bint testing = s.phase == names.TESTING and not s.confirmation.lands
    if s.counters.nit >= stops.maxiter and s.phase != names.STARTING and not testing:
        return tables.MAXITER
    if s.counters.nfev >= stops.maxfev:
        return tables.MAXFEV
    # Ranks must not each read their own clock. The start is evaluated however late it is.
    if s.counters.nfev and (e.out_of_time if e.sweeper.reduce != NULL else is_past_max_time(e)):
        return tables.MAX_TIME
    return tables.RUNNING


cdef bint has_stalled(const Engine* e) noexcept nogil:
    """Tell whether the iterations have long been moving on noise alone."""
    cdef const State* s = &e.state
    return (
        s.iterate.g_g < VANISHED
        or max(s.progress.null_steps, s.progress.failed_searches) > MAX_NULL_STEPS
        or s.progress.stalled > MAX_STALLED + 2 * e.settings.total_n
    )


cdef inline void fail(Engine* e, Reason failure) noexcept nogil:
    e.state.phase, e.state.failure = names.FAILED, failure


cdef Reason verdict_on_failure(const Engine* e) noexcept nogil:
    """Return why the solve ended. A trial that the search refused may have passed a test."""
    cdef Reason met = tables.RUNNING, failure = <Reason>e.state.failure
    cdef bint confirm = e.settings.stops.confirm
    cdef bint proved = failure in (tables.GRADIENT_MISMATCH, tables.UNBOUNDED)
    if confirm and (proved or e.state.line.estimated):
        return failure
    if failure == tables.RESOLUTION and not confirm:  # A tolerance has been set since format 4.
        failure = tables.PRECISION
    if failure != tables.NOT_FINITE and not is_worse_than_start(e, answer(e).f):
        met = test_met_at(e, answer(e))
    return failure if met == tables.RUNNING or e.settings.one_search else met


cdef bint has_ended(Engine* e) noexcept nogil:
    """End the solve if a test holds at the iterate."""
    e.state.reason = convergence(e)
    if e.state.reason != tables.RUNNING and is_worse_than_start(e, e.state.iterate.f):
        e.state.reason = tables.RUNNING
        fail(e, tables.PRECISION)
        return True
    return e.state.reason != tables.RUNNING
