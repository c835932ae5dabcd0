# The next direction.

cdef inline bint descends(const double* sums) noexcept nogil:
    return -INFINITY < sums[G_D] < 0.0 and 0.0 < sums[D_D] < INFINITY


cdef inline const double* scaled_gradient(const Engine* e) noexcept nogil:
    return e.v.g if e.v.z == NULL else e.v.z


cdef bint restart_is_due(const Engine* e, const Products* p) noexcept nogil:
    if e.settings.restart == tables.POWELL:
        # Powell, Math. Program. 12 (1977) 241-254: |g.g0| >= psi g.g.
        return fabs(p.g_g - p.g_y) >= e.settings.psi * p.g_g
    return (
        e.settings.restart == tables.PERIODIC
        and e.state.counters.nit % e.settings.restart_period == 0
    )


cdef inline bint leaves_its_face(const Engine* e) noexcept nogil:
    """Tell whether bounds have changed the space in which the directions were conjugate."""
    return e.state.here.bent or e.state.here.changed


cdef inline void restart(Engine* e) noexcept nogil:
    e.state.heading.restarted = True
    e.settings.strategy.go_downhill(e)


cdef void turn(Engine* e, double g_g, double g_y, double y_y) noexcept nogil:
    """Leave a new iterate, given the products of its gradient in the preconditioner's metric."""
    cdef State* s = &e.state
    cdef Products p = Products(g_g, s.heading.g_g, g_y, y_y, s.here.g_d, s.line.origin.slope,
                               s.heading.d_d, s.here.step, s.last.f0 - s.here.f)
    s.heading = names.Heading(0.0, g_g, g_g, False, False)
    if s.here.step == 0.0:
        e.settings.strategy.go_downhill(e)
    else:
        e.settings.strategy.turn(e, &p)


cdef inline void leave_iterate(Engine* e) noexcept nogil:
    if e.v.z != NULL:
        e.state.phase = names.PRECONDITIONING
    else:
        turn(e, e.state.here.g_g, e.state.here.g_y, e.state.here.y_y)


cdef void turn_by_rule(Engine* e, const Products* p) noexcept nogil:
    cdef names.Heading* heading = &e.state.heading
    cdef double beta = e.settings.formula(p, &e.settings.parameters)
    cdef double theta = gradient_weight(e.settings.projected, beta, p.g_d, p.g_g)
    cdef double slope = beta * p.g_d - theta * p.g_g
    if not (isfinite(beta) and slope < 0.0) or leaves_its_face(e) or restart_is_due(e, p):
        beta, theta, slope, heading.restarted = 0.0, 1.0, -p.g_g, True
    heading.beta, heading.steepest = beta, beta == 0.0
    heading.d_d = beta * (beta * p.d_d - 2.0 * theta * p.g_d) + theta * theta * p.g_g
    # The scalars are good enough to choose the first trial, so one pass can write that too.
    cdef double step = informed_step(e, p, slope, heading.d_d)
    cdef const double* sums = pass_turn(&e.sweeper, e.v.x, e.v.d, e.v.g, scaled_gradient(e),
                                        e.state.pending, beta, theta, step, e.v.trial)
    e.state.pending = 0.0
    if not descends(sums):
        restart(e)
        return
    if e.v.z == NULL:
        heading.d_d = sums[D_D]
    e.trial_written = True
    open_search(e, sums[G_D], sums[D_D], step)


cdef inline void take_pending_step(Engine* e) noexcept nogil:
    pass_move(&e.sweeper, e.v.x, e.v.d, e.state.pending, e.v.x)
    e.state.pending = 0.0


cdef const double* head_downhill(Engine* e, double beta, double theta) noexcept nogil:
    """Set d = beta d - theta M g as a first direction. Return G_D and D_D, or fail and NULL."""
    cdef names.Heading* heading = &e.state.heading
    if beta == 0.0:
        pass_fill(&e.sweeper, e.v.d, 0.0)
    cdef const double* sums = pass_turn(&e.sweeper, e.v.x, e.v.d, e.v.g, scaled_gradient(e), 0.0,
                                        beta, theta, 0.0, e.v.trial)
    e.trial_written = False
    heading.beta, heading.d_d, heading.steepest = 0.0, heading.g_g, True
    if descends(sums):
        return sums
    fail(e, tables.PRECISION)
    return NULL


cdef bint retries_downhill(Engine* e) noexcept nogil:
    """After a failed search, ask for one along the gradient, unless that has failed too."""
    cdef State* s = &e.state
    if s.heading.steepest and (s.line.lenient or not s.line.symptoms.walled):
        return False
    # Where f still falls at the edge of its domain, no step can meet a curvature condition.
    s.line.lenient |= s.heading.steepest
    keep_best(e, &s.here)
    s.phase = names.RESTARTING
    return True


cdef inline Action judge_by_search(Engine* e, const Sample* sample) noexcept nogil:
    cdef Line* line = &e.state.line
    cdef const Conditions* c = &e.settings.conditions
    # Where the path bends its slope jumps, so no step need have a small one. Ask for a decrease
    # and no steep fall.
    if sample.bent and not c.values_only and sample.g_d >= c.c2 * line.origin.slope and (
        sample.f <= line.origin.f + c.c1 * sample.step * min(sample.g_d, 0.0)
    ):
        return ACCEPT
    cdef Action action = respond(line, e.settings.judge, c,
                                 Point(sample.step, sample.f, sample.g_d))
    return GIVE_UP if action == EVALUATE and line.trials >= e.settings.max_trials else action
