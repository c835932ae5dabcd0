# With constraints, the engine's gradient is the Lagrangian's, and d is the chord to the last trial.
# These functions keep the rows in step with the iterate and the best point.

cdef void keep_first_metric(Engine* e, const double* units) noexcept nogil:
    """Note the diagonal from which the model starts. `units` is a guess at the Hessian's."""
    cdef Constraints* c = e.constraints
    cdef const double* scale = e.v.x_scale if units == NULL and e.v.diagonal == NULL else NULL
    cdef Py_ssize_t i
    c.path.has_first_diagonal = units != NULL or scale != NULL or e.v.diagonal != NULL
    for i in range(c.n if c.path.has_first_diagonal else 0):
        c.first_diagonal[i] = 1.0 if units == NULL else units[i]
        if scale != NULL or e.v.diagonal != NULL:
            c.first_diagonal[i] /= e.v.diagonal[i] if scale == NULL else scale[i] * scale[i]


cdef void lend_metric(Engine* e) noexcept nogil:
    """Have the projections use the model's diagonal metric, or else the identity."""
    cdef Constraints* c = e.constraints
    c.diagonal = NULL
    if e.model.hessian_diagonal != NULL:
        c.diagonal = e.model.hessian_diagonal(e.model.self)
    if c.diagonal == NULL and c.path.has_first_diagonal:
        c.diagonal = c.first_diagonal
    elif e.metrics.kind != tables.DIAGONAL:
        c.diagonal = NULL


cdef inline bint uses_subproblem(const Engine* e) noexcept nogil:
    """Tell whether the rows get products with H. Otherwise y and d are projected in W."""
    return e.model.multiply != NULL and e.v.z == NULL and (
        e.sweeper.n <= MAX_SUBPROBLEM_SIZE or e.metrics.kind > tables.DIAGONAL
    )


cdef const double* lagrangian_gradient(Engine* e, const double* g) noexcept nogil:
    """Write it to g_trial, with the trial's own multipliers or, to measure, the iterate's."""
    cdef Constraints* c = e.constraints
    if is_testing(e) or e.state.phase == names.MEASURING:
        add_rows(c, g, c.trial.jacobian, c.iterate.multipliers, -1.0, e.v.g_trial)
    else:
        lend_metric(e)
        reduce_gradient(c, g, e.v.g_trial)
    return e.v.g_trial


cdef void set_trial_aside(Engine* e) noexcept nogil:
    """Keep the best point, which is the last trial, since d will change for the next."""
    cdef Constraints* c = e.constraints
    pass_move(&e.sweeper, e.v.x, e.v.d, e.state.best.sample.step, e.v.x_best)
    copy_rows(c, &c.trial, &c.best)
    e.state.best.location = names.SET_ASIDE


cdef void keep_accepted_rows(Engine* e) noexcept nogil:
    cdef Constraints* c = e.constraints
    pass_copy(&e.sweeper, e.v.d, c.accepted_d)
    copy_rows(c, &c.trial, &c.accepted)


cdef void return_to_accepted_rows(Engine* e) noexcept nogil:
    cdef Constraints* c = e.constraints
    pass_copy(&e.sweeper, c.accepted_d, e.v.d)
    copy_rows(c, &c.accepted, &c.trial)
    c.path.d_d = pass_dot(&e.sweeper, e.v.d, e.v.d)


cdef void take_trial_rows(Engine* e) noexcept nogil:
    accept_rows(e.constraints)
    e.state.progress.row_noise = noise_of_rows(e.constraints)


cdef void step_to_trial_rows(Engine* e) noexcept nogil:
    """Follow a step that has just been accepted, and make its y that of one Lagrangian."""
    cdef State* s = &e.state
    cdef const double* sums
    s.last.length = s.iterate.step * sqrt(e.constraints.path.d_d)
    if align_old_gradient(e.constraints, e.v.g_previous, not uses_subproblem(e)):
        sums = pass_measure(&e.sweeper, e.v.g, e.v.g_previous, e.v.x, e.v.d, s.pending, True, e.v.g)
        s.iterate.g_y, s.iterate.y_y, s.iterate.changed = sums[G_Y], sums[Y_Y], True
    take_trial_rows(e)
