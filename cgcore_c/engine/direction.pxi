# From an iterate to the search that leaves it: ask the model for a direction, or restart.

cdef void restart(Engine* e, RestartCause cause) noexcept nogil:
    """Open a search that owes nothing to earlier steps."""
    cdef Direction* direction = &e.state.direction
    cdef Units units = Units(NULL, False, False)
    cdef Proposal proposal
    take_pending_step(e)
    drop_previous_gradient(e)
    if e.strategy.units != NULL:
        units = e.strategy.units(e, e.v.trial)
    if e.constraints != NULL and e.model.is_quasi_newton:
        keep_first_metric(e, units.diagonal)
    cdef Iterate at = view_of(e, NULL)
    cdef Scratch scratch = scratch_of(e)
    direction.beta, direction.d_d, direction.restart = 0.0, direction.g_g, cause
    direction.steepest, e.trial_written = not units.guessed, False
    if not e.model.reset(e.model.self, &at, &scratch, units.diagonal, &proposal) or (
        e.constraints != NULL and not constrain_direction(e, &proposal, False)
    ):
        e.termination.give_up(e, tables.PRECISION)
        return
    if e.metrics.is_renewed:  # This is Newton's direction.
        direction.steepest &= not e.model.is_quasi_newton
        e.metrics.is_renewed, proposal.step = False, 1.0
    else:
        proposal.step = e.strategy.first_step(e, units, proposal.slope, proposal.d_d)
    open_search(e, proposal.slope, proposal.d_d, proposal.step)
    e.state.rescales = False


cdef inline bint update_model(Engine* e, const Products* products) noexcept nogil:
    cdef Iterate at = view_of(e, products)
    cdef Scratch scratch = scratch_of(e)
    cdef bint has_learned = True
    if e.model.update != NULL:
        has_learned = e.model.update(e.model.self, &at, &scratch)
        e.state.pending = 0.0
    drop_previous_gradient(e)
    return has_learned


cdef bint follow_model(Engine* e, const Products* products) noexcept nogil:
    """Open a search along the model's direction, or return False if it has none that descends."""
    cdef Direction* direction = &e.state.direction
    cdef Iterate at = view_of(e, products)
    cdef Scratch scratch = scratch_of(e)
    cdef Proposal proposal = Proposal(0.0, 0.0, 0.0, 0.0, direction.g_g, False, False)
    cdef bint descends = e.model.direction(e.model.self, &at, &scratch, &proposal)
    e.state.pending = 0.0
    if not descends or e.constraints != NULL and not constrain_direction(e, &proposal, True):
        return False
    direction.beta, direction.d_d = proposal.beta, proposal.d_d_under_m
    direction.restart = names.BY_RULE if proposal.restarted else names.NO_RESTART
    direction.steepest = proposal.beta == 0.0 and not e.model.is_quasi_newton
    direction.tentative |= proposal.tentative
    cdef double step = proposal.step
    if e.strategy.max_trial_length != NULL and products != NULL:
        step = min(step, e.strategy.max_trial_length(e) / sqrt(proposal.d_d))
    e.trial_written = step == proposal.step
    open_search(e, proposal.slope, proposal.d_d, step)
    e.state.line.probing = e.strategy.probes != NULL and e.trial_written and e.strategy.probes(e)
    return True


cdef void next_direction(Engine* e, double g_g, double g_y, double y_y) noexcept nogil:
    """Leave a new iterate, given the products of its gradient under the preconditioner."""
    cdef State* s = &e.state
    cdef Products products = Products(g_g, s.direction.g_g, g_y, y_y, s.iterate.g_d, s.last.slope,
                                      s.direction.d_d, s.iterate.step, s.last.decrease)
    cdef RestartCause cause = names.NO_RESTART
    s.direction.g_g = g_g
    if not s.has_step:
        # Only a model that was taken over from another solve has a direction at the start.
        if s.counters.nit or not (e.model.is_quasi_newton and follow_model(e, NULL)):
            restart(e, names.NO_STEP_YET)
        return
    if e.strategy.check_restart != NULL:
        cause = e.strategy.check_restart(e.strategy.self, e, &products)
    if cause != names.NO_RESTART:
        restart(e, cause)
    elif not (update_model(e, &products) and follow_model(e, &products)):
        restart(e, names.NO_DESCENT)
    if e.termination.review_direction != NULL:
        e.termination.review_direction(e)
    begin_due_measurement(e)


cdef inline void leave_iterate(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    s.direction.tentative = False
    if e.v.z != NULL:
        s.phase = names.PRECONDITIONING
    else:
        next_direction(e, s.iterate.g_g, s.iterate.g_y, s.iterate.y_y)


cdef void resume_after_measurement(Engine* e) noexcept nogil:
    """Ask for the direction again, since the metric or the model may have changed."""
    e.state.direction.tentative = False
    if e.v.z != NULL or e.metrics.is_renewed or not follow_model(e, NULL):
        forget_step(e)
        leave_iterate(e)


cdef void recover(Engine* e) noexcept nogil:
    """After a failed search, ask for one along the gradient, unless that has failed too."""
    cdef State* s = &e.state
    if s.direction.steepest and (s.line.lenient or not s.line.diagnostics.hit_nonfinite):
        e.termination.give_up(e, diagnose(e))
        return
    # Where f still falls at the edge of its domain, no step can meet a curvature condition.
    s.line.lenient |= s.direction.steepest
    keep_best(e, &s.iterate)
    s.phase = names.RESTARTING
