# The next direction.

cdef inline bint descends(const double* sums) noexcept nogil:
    return -INFINITY < sums[G_D] < 0.0 and 0.0 < sums[D_D] < INFINITY


cdef inline const double* scaled_gradient(const Engine* e) noexcept nogil:
    return e.v.g if e.v.z == NULL else e.v.z


cdef bint restart_is_due(const Engine* e, const Products* p) noexcept nogil:
    if e.settings.restart == names.POWELL:
        # Powell, Math. Program. 12 (1977) 241-254: |g.g0| >= psi g.g.
        return fabs(p.g_g - p.g_y) >= e.settings.psi * p.g_g
    return (
        e.settings.restart == names.PERIODIC
        and e.state.counters.nit % e.settings.restart_period == 0
    )


cdef bint skirts_valley(Engine* e) noexcept nogil:
    """Tell whether to restart, because the steps run along the wall of a narrow valley."""
    # Quasi-Newton steps follow such a valley without coming down to its floor. That is wasteful
    # if they keep hitting the wall, or if the floor is already flat enough to end the solve.
    cdef names.Progress* progress = &e.state.progress
    cdef const Line* line = &e.state.line
    cdef double fall = -line.origin.slope / sqrt(line.d_d)
    if progress.frozen or fall > 0.01 * sqrt(e.state.here.g_g):
        return False
    cdef bint hit_wall = line.bracketed and (
        line.high.f - line.origin.f > 1e3 * line.high.step * -line.origin.slope
    )
    progress.skirting += hit_wall or fall <= e.settings.stops.gtol
    if progress.skirting < 5.0 * 2.0 ** progress.descents:  # Doubling bounds the pairs lost.
        return False
    progress.skirting = 0
    progress.descents += 1
    return True


cdef inline bint is_stuck(const Engine* e) noexcept nogil:
    """Tell whether the searches keep settling for no move, so the pairs will never change."""
    # Steps that are merely short are no such sign: variables in small units may be converging.
    return e.state.settled and e.state.progress.frozen == 5


cdef void turn(Engine* e, double g_g, double g_y, double y_y) noexcept nogil:
    """Leave a new iterate, given the products of its gradient in the preconditioner's metric."""
    cdef State* s = &e.state
    cdef Products p = Products(g_g, s.heading.g_g, g_y, y_y, s.here.g_d, s.line.origin.slope,
                               s.heading.d_d, s.here.step, s.last.f0 - s.here.f)
    cdef const double* sums = NULL
    s.heading = names.Heading(0.0, g_g, g_g, False, False)
    if s.here.step == 0.0:
        take_steepest(e)
    elif e.settings.memory == 0:
        turn_by_rule(e, &p)
    else:
        # Under this preconditioner H y = s, and the beta of Dai and Kou is zero.
        if not (restart_is_due(e, &p) or skirts_valley(e) or is_stuck(e)):
            sums = turn_by_pairs(e, y_y)
        if sums != NULL and descends(sums):
            e.trial_written = True
            open_search(e, sums[G_D], sums[D_D], 1.0)
        else:
            restart(e)


cdef void turn_by_rule(Engine* e, const Products* p) noexcept nogil:
    cdef names.Heading* heading = &e.state.heading
    cdef double beta = e.settings.formula(p, &e.settings.parameters)
    cdef double theta = gradient_weight(e.settings.projected, beta, p.g_d, p.g_g)
    cdef double slope = beta * p.g_d - theta * p.g_g
    if not (isfinite(beta) and slope < 0.0) or restart_is_due(e, p):
        beta, theta, slope, heading.restarted = 0.0, 1.0, -p.g_g, True
    heading.beta, heading.steepest = beta, beta == 0.0
    heading.d_d = beta * (beta * p.d_d - 2.0 * theta * p.g_d) + theta * theta * p.g_g
    # The scalars are good enough to choose the first trial, so one pass can write that too.
    cdef double step = informed_step(e, p, slope, heading.d_d)
    cdef const double* sums = passes.turn(&e.sweeper, e.v.x, e.v.d, e.v.g, scaled_gradient(e),
                                          e.state.pending, beta, theta, step, e.v.trial)
    e.state.pending = 0.0
    if not descends(sums):
        restart(e)
        return
    if e.v.z == NULL:
        heading.d_d = sums[D_D]
    e.trial_written = True
    open_search(e, sums[G_D], sums[D_D], step)
    e.state.line.probing = e.settings.probes and is_worth_probing(e, p)


cdef void restart(Engine* e) noexcept nogil:
    e.state.heading.restarted = True
    take_steepest(e)


cdef void take_steepest(Engine* e) noexcept nogil:
    """Search along -M g, with all memory of earlier directions dropped."""
    cdef State* s = &e.state
    cdef double beta = 0.0, theta = 1.0
    passes.move(&e.sweeper, e.v.x, e.v.d, s.pending, e.v.x)
    s.pending = 0.0
    if e.settings.memory:
        forget_pairs(e)
    if e.settings.one_search:
        beta, theta = 1.0, 0.0
    elif e.settings.memory and e.v.z == NULL:
        passes.divide(&e.sweeper, e.v.g, e.v.curvature, e.v.d)
        beta, theta = -1.0, 0.0
    else:
        passes.fill(&e.sweeper, e.v.d, 0.0)
    cdef const double* sums = passes.turn(&e.sweeper, e.v.x, e.v.d, e.v.g, scaled_gradient(e),
                                          0.0, beta, theta, 0.0, e.v.trial)
    e.trial_written = False
    s.heading.beta, s.heading.d_d, s.heading.steepest = 0.0, s.heading.g_g, True
    if not descends(sums):
        fail(e, names.PRECISION)
        return
    cdef double slope = sums[G_D], d_d = sums[D_D]
    open_search(e, slope, d_d, blind_step(e, slope, d_d))
    s.progress.relative = False
