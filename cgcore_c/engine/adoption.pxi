# Going on from a point that the driver's caller has put in place of the engine's own.
#
# Callers of L-BFGS-B, L-BFGS and CG+ may clip, normalise or wrap x. As in those codes, the
# evaluation then stands for the trial that was asked for, and the model learns the step that it
# proposed. Only after that does the caller's point become x, so a driver must keep it until then,
# and pass it to `advance_from`. These functions are for one rank, and with bounds for the max-norm.

from libc.float cimport FLT_EPSILON


cdef void replace_x(Engine* e, const double* x) noexcept nogil:
    """Make x the iterate, within the bounds. A step that the model has yet to learn is lost."""
    cdef const Bounds* bounds = &e.sweeper.bounds
    cdef double lower, upper
    cdef Py_ssize_t i
    if e.state.pending:
        forget_step(e)
    take_pending_step(e)
    e.trial_written = False
    if bounds.lower == NULL:
        pass_copy(&e.sweeper, x, e.v.x)
        return
    # A bound stays active if the caller has only rounded it, as to a float32. Otherwise it would be
    # released at every iteration.
    cdef double rounding = FLT_EPSILON * pass_size(&e.sweeper, x)[LARGEST]
    for i in range(e.sweeper.n):
        lower, upper = bounds.lower[i & bounds.lower_mask], bounds.upper[i & bounds.upper_mask]
        if lower < e.v.x[i] < upper or fabs(x[i] - e.v.x[i]) > rounding:
            e.v.x[i] = min(max(x[i], lower), upper)


cdef void adopt_iterate(Engine* e, const double* x) noexcept nogil:
    """Say that the iterate's f and g are those at x."""
    cdef State* s = &e.state
    cdef const double* sums
    if e.sweeper.bounds.lower != NULL:
        sums = pass_measure(&e.sweeper, e.v.g, e.v.g, <double*>x, x, 0.0, False, e.v.g)
        s.iterate.gnorm = sums[LARGEST]
    s.best = names.Best(names.AT_ITERATE, s.iterate, s.iterate.f)


cdef void discount_small_gain(Engine* e) noexcept nogil:
    """At a new iterate, let ftol or a null step end the solve only after a restart.

    A caller's changes can spoil the model's steps, as where clipping puts a kink in f.
    """
    cdef bint is_small = convergence(e) == tables.FTOL or e.state.iterate.y_y == 0.0
    if is_small and e.state.direction.restart == names.NO_RESTART:
        forget_step(e)
        e.state.last.length = 0.0  # That would make the next trial as short.


cdef void tell_elsewhere(Engine* e, const Evaluation* evaluation, const double* x) noexcept nogil:
    """Answer a request with an evaluation at x, in place of the point that was asked for."""
    if e.state.phase == names.STARTING:
        replace_x(e, x)
    e.is_elsewhere = True
    tell(e, evaluation)
    e.is_elsewhere = False
    if e.state.unreported:
        adopt_iterate(e, x)


cdef bint revise_iterate(Engine* e, const Evaluation* evaluation, const double* x) noexcept nogil:
    """Put x in place of the iterate that was last reported, and keep what the model has learned.

    Return False if the last step would then be no descent. `start_again` must follow.
    """
    cdef State* s = &e.state
    cdef Sample sample
    cdef double step = s.line.step
    cdef bint has_direction = s.phase == names.SEARCHING and not e.model.is_quasi_newton
    if s.reason != tables.RUNNING or not (has_direction or needs_previous_gradient(e)) or not (
        -INFINITY < evaluation.f <= max(s.last.f0, s.iterate.f + noise_of(e, s.iterate.f))
    ):
        return False
    if not has_direction:  # Take the accepted trial again.
        e.v.g, e.v.g_trial, e.v.g_previous = e.v.g_previous, e.v.g, NULL
    s.line.step = s.pending
    take_sample(e, evaluation, evaluation.g, &sample)
    s.line.step = step
    e.v.g, e.v.g_previous, e.v.g_trial = e.v.g_trial, e.v.g, NULL
    if not isfinite(sample.g_g):
        return False
    s.counters.nfev += evaluation.nfev
    s.counters.njev += evaluation.njev
    s.iterate, s.last.decrease = sample, s.last.f0 - sample.f
    adopt_iterate(e, x)
    if has_direction:
        drop_previous_gradient(e)
        replace_x(e, x)
        s.direction.g_g = sample.g_g
        if sample.g_d < 0.0:
            open_search(e, sample.g_d, s.line.d_d, step)
        else:
            restart(e, names.NO_DESCENT)
    return True


cdef void start_again(Engine* e) noexcept nogil:
    """Forget all but the counts. `tell_elsewhere` then gives the new start."""
    cdef Counters counters = e.state.counters
    start(e)
    e.state.counters = counters


cdef Request advance_from(Engine* e, const double* x) noexcept nogil:
    """Advance from an adopted iterate, which must not lie in the trial's vector."""
    advance(e)
    replace_x(e, x)
    return advance(e)
