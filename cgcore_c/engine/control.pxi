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
    memset(&e.state.confirmation, 0, sizeof(Confirmation))


cdef void lend_diagonal(Engine* e, const double* diagonal) noexcept nogil:
    """Give the Hessian's diagonal as differences have estimated it, or NULL. It is not copied."""
    e.v.estimated_diagonal = diagonal


cdef void offer_products(Engine* e, bint offered) noexcept nogil:
    """Say whether the driver can answer HESSIAN_PRODUCT from now on."""
    e.has_products = offered
    e.trial_written &= e.state.phase != names.MEASURING
    if is_testing(e) and e.test.has_products and not offered:
        e.test.stage, e.state.phase = curvature.NO_TEST, names.NEW_ITERATE
        forget_step(e)


cdef int write_points_ahead(Engine* e, double* rows) noexcept nogil:
    cdef TestedPoint at = tested_point(e)
    if e.state.inset or e.constraints != NULL:  # These move each point.
        return 0
    return write_cross_points(e.test, &at, rows)


cdef bint has_measured_hessian(const Engine* e) noexcept nogil:
    return e.test != NULL and e.test.columns.block != NULL and (
        e.state.confirmation.measured_at == e.state.counters.nit + 1
    )


cdef void clear_active(Engine* e, double* v) noexcept nogil:
    cdef const Bounds* bounds = &e.sweeper.bounds
    cdef double step = 0.0, x
    cdef const double* origin = origin_of_answer(e, &step)
    cdef Py_ssize_t i
    for i in range(e.sweeper.n if bounds.lower != NULL else 0):
        x = origin[i] + step * e.v.d[i] if step else origin[i]
        v[i] = v[i] if lower_bound(bounds, i) < x < upper_bound(bounds, i) else 0.0


cdef void apply_hess_inv(Engine* e, const double* v, double* out, double* spare) noexcept nogil:
    """Write the inverse Hessian times v: as measured, or else the model's, or else v itself.

    It is over the variables that are not at a bound in the answer. It overwrites the trial point.
    """
    if has_measured_hessian(e):
        apply_measured(&e.test.columns, e.sweeper.n, v, out)
        return
    cdef Scratch scratch = Scratch(e.v.trial, spare)
    cdef Iterate at = view_of(e, NULL)
    pass_copy(&e.sweeper, v, out)
    clear_active(e, out)
    if e.constraints != NULL:
        write_answer(e, e.v.trial, NULL)
        lend_metric(e)
        open_tangent_space(e.constraints, e.v.trial, NULL)
        project_gradient(e.constraints, out, out)
    if e.model.multiply != NULL and e.state.best.location != names.NOWHERE:
        e.model.multiply(e.model.self, &at, &scratch, out, out)
    clear_active(e, out)
    if e.constraints != NULL:
        project_direction(e.constraints, out, out)
    e.trial_written = False


cdef void shorten_trial(Engine* e, double fraction) noexcept nogil:
    """Cut the step of the trial that was asked for, and allow no longer one on this line."""
    if is_testing(e):
        shorten_test(e, fraction)
        return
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


cdef void write_iterate(const Engine* e, double* x, double* g) noexcept nogil:
    """Write the iterate, and the gradient of f there unless g is NULL."""
    pass_move(&e.sweeper, e.v.x, e.v.d, e.state.pending, x)
    move_inside(e, x)
    if g != NULL:
        pass_copy(&e.sweeper, e.v.g, g)
    if g != NULL and e.constraints != NULL:
        restore_gradient(e.constraints, &e.constraints.iterate, g)
