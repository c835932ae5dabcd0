# Nonlinear CG: d = beta d - theta M g, with beta from a rule in beta.pxi. It has no state.

cdef const double MAX_GROWTH = 2.0  # Of a first trial over the last step.


cdef inline bint takes_descent(const double* sums, Proposal* proposal) noexcept nogil:
    """Copy the slope and length from a direction's pass, and tell whether it descends."""
    proposal.slope, proposal.d_d = sums[G_D], sums[D_D]
    return -INFINITY < sums[G_D] < 0.0 and 0.0 < sums[D_D] < INFINITY


cdef inline const double* preconditioned_gradient(const Iterate* at) noexcept nogil:
    return at.g if at.z == NULL else at.z


cdef bint first_direction(const Iterate* at, const Scratch* scratch, double beta, double theta,
                          Proposal* proposal) noexcept nogil:
    """Set d = beta d - theta M g, but for moves out of the box, and tell whether it descends."""
    if beta == 0.0:
        pass_fill(at.sweeper, at.d, 0.0)
    return takes_descent(pass_cg_direction(at.sweeper, at.x, at.d, at.g,
                                           preconditioned_gradient(at), 0.0, beta, theta, 0.0,
                                           scratch.trial), proposal)


cdef bint cg_reset(void* _self, const Iterate* at, const Scratch* scratch, const double* _diagonal,
                   Proposal* proposal) noexcept nogil:
    cdef bint is_given = at.settings.one_search
    return first_direction(at, scratch, is_given, not is_given, proposal)


cdef bint is_restart_scheduled(const Settings* settings, long long nit,
                               const Products* p) noexcept nogil:
    if settings.restart == tables.POWELL:
        # Powell, Math. Program. 12 (1977) 241-254: |g.g0| >= psi g.g.
        return fabs(p.g_g - p.g_y) >= settings.psi * p.g_g
    return settings.restart == tables.PERIODIC and nit % settings.restart_period == 0


cdef double cg_first_step(const Settings* settings, const Products* p, double slope,
                          double d_d) noexcept nogil:
    """Return a step along the new direction, from what the last search found."""
    if settings.unit_first_step:
        return 1.0
    # One estimate expects the last decrease again, the other the last curvature.
    cdef double step = p.step * (p.g0_d / slope)
    cdef double same_curvature = p.step * (slope / (p.g0_d - p.g_d)) * (p.d_d / d_d)
    if 0.0 < same_curvature < INFINITY:
        step = settings.step_fraction * sqrt(step) * sqrt(same_curvature)
    # After a nearly exact step the slope collapses, and a longer trial could leave the basin.
    return min(step, MAX_GROWTH * p.step * sqrt(p.d_d / d_d))


cdef bint cg_direction(void* _self, const Iterate* at, const Scratch* scratch,
                       Proposal* proposal) noexcept nogil:
    cdef const Products* p = at.products
    cdef const Settings* settings = at.settings
    if p == NULL:
        return False
    cdef double beta = settings.formula(p, &settings.parameters)
    cdef double theta = gradient_weight(settings.projected, beta, p.g_d, p.g_g)
    cdef double slope = beta * p.g_d - theta * p.g_g
    # Directions are conjugate only within one face of the box.
    if not (isfinite(beta) and slope < 0.0) or at.sample.clipped or at.sample.changed or (
        is_restart_scheduled(settings, at.counters.nit, p)
    ):
        beta, theta, slope, proposal.restarted = 0.0, 1.0, -p.g_g, True
    cdef double d_d = beta * (beta * p.d_d - 2.0 * theta * p.g_d) + theta * theta * p.g_g
    # The scalars are good enough to choose the first trial, so one pass can write that too.
    proposal.beta, proposal.step = beta, cg_first_step(settings, p, slope, d_d)
    cdef const double* sums = pass_cg_direction(
        at.sweeper, at.x, at.d, at.g, preconditioned_gradient(at), at.pending, beta, theta,
        proposal.step, scratch.trial
    )
    proposal.d_d_under_m = sums[D_D] if at.z == NULL else d_d
    return takes_descent(sums, proposal)


cdef Model cg_model() noexcept nogil:
    return Model(NULL, False, cg_reset, NULL, cg_direction, NULL, NULL)
