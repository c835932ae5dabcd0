# What else a driver may do to an engine. Nothing outside the core writes the engine's state.

cdef void acknowledge(Engine* e) noexcept nogil:
    """Answer ITERATED."""
    e.state.unreported = False


cdef void stop(Engine* e, Reason reason) noexcept nogil:
    e.state.reason = reason


cdef void tell_unfinished(Engine* e, double f, long long nfev) noexcept nogil:
    """Count the calls of an estimate of the gradient that a limit cut short."""
    e.state.counters.nfev += nfev
    e.trial_written = False
    if e.state.best.location == names.NOWHERE:
        e.state.iterate.f = f


cdef void reopen(Engine* e) noexcept nogil:
    """Test the stopping conditions afresh at the next `advance`. A failure stands."""
    e.state.reason, e.out_of_time = tables.RUNNING, False


cdef void reevaluate(Engine* e) noexcept nogil:
    """Begin again from the answer, because the gradients have become more accurate."""
    return_to_answer(e)
    e.state.phase, e.state.reason = names.STARTING, tables.RUNNING


cdef void move_start(Engine* e, const double* x, double length) noexcept nogil:
    """Say that the evaluation after `reevaluate` is of this point, which is within the bounds.

    The next search that knows no better tries a step of this length, or begins afresh if it is 0.
    """
    if e.state.phase == names.STARTING:
        pass_copy(&e.sweeper, x, e.v.x)
        e.state.last.length = length / RESTART_FRACTION


cdef void shorten_trial(Engine* e, double fraction) noexcept nogil:
    """Cut the step of the trial that was asked for, and allow no longer one on this line."""
    e.state.line.step = e.state.line.longest = fraction * e.state.line.step
    e.trial_written = False


cdef void change_stops(Engine* e, const Stops* stops) noexcept nogil:
    e.settings.stops = stops[0]


cdef void set_clock(Engine* e, double seconds) noexcept nogil:
    """Say how long the solve has run so far."""
    e.clock_origin = now() - seconds


cdef void join_ranks(Engine* e, Reduction reduce, void* context,
                     Py_ssize_t first_index) noexcept nogil:
    """End every later pass with a reduction, which also merges `news`."""
    e.sweeper.reduce, e.sweeper.context, e.first_index = reduce, context, first_index


cdef void write_iterate(const Engine* e, double* x) noexcept nogil:
    pass_move(&e.sweeper, e.v.x, e.v.d, e.state.pending, x)
