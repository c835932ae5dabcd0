# What auto does when the iteration is in trouble.

# Tuned on the andrei, mgh and CUTEst A to L sets, and on fits in mixed units.
cdef const double SKIRTING_COSINE = 0.01  # Of d and -g, below which d runs along a valley's wall.
cdef const double CLIFF = 1e3  # A trial's rise over the fall that its slope promised.
cdef const double MIXED_UNITS = 1e3  # The largest variable over the smallest.
cdef const double REAL_PROGRESS = 1e-3  # As a share of f. Its inverse is the multiple of noise.
cdef const double UNEXPLAINED = 10.0  # A change in f over that of its slopes, from which on
cdef const double NOISE_MARGIN = 3.0  # this multiple of it is the noise.

cdef enum:
    FIRST_SKIRTING = 5  # Iterations along a wall before a restart. It doubles after each.
    STUCK = 5  # Negligible moves in a row.
    MOST_SETBACKS = 10  # Failed searches in a row that the solve goes on from.


cdef bint skirts_valley(Engine* e) noexcept nogil:
    """Tell whether to restart, because the steps run along the wall of a narrow valley."""
    # Quasi-Newton steps follow such a valley without coming down to its floor. That is wasteful
    # if they keep hitting the wall, or if the floor is already flat enough to end the solve.
    cdef Recovery* recovery = &e.state.recovery
    cdef const Line* line = &e.state.line
    cdef double fall = -line.origin.slope / sqrt(line.d_d)
    if e.state.progress.frozen or fall > SKIRTING_COSINE * sqrt(e.state.here.g_g):
        return False
    cdef bint hit_wall = line.bracketed and (
        line.high.f - line.origin.f > CLIFF * line.high.step * -line.origin.slope
    )
    recovery.skirting += hit_wall or fall <= e.settings.stops.gtol
    if recovery.skirting < FIRST_SKIRTING * 2.0 ** recovery.descents:
        return False
    recovery.skirting = 0
    recovery.descents += 1
    return True


cdef inline bint is_stuck(const Engine* e) noexcept nogil:
    """Tell whether the searches keep settling for no move, so the pairs will never change."""
    # Steps that are merely short are no such sign: variables in small units may be converging.
    return e.state.settled and e.state.progress.frozen == STUCK


cdef inline void learn_noise_at_rest(Engine* e, const Sample* sample) noexcept nogil:
    """Once x has all but stopped, take a change in f that the slopes cannot explain for noise."""
    # Otherwise a value that is low by luck would be the best, whatever its gradient.
    cdef State* s = &e.state
    if s.line.estimated or not s.progress.frozen:
        return
    cdef double change = fabs(sample.f - s.here.f)
    cdef double explained = sample.step * max(fabs(s.line.origin.slope), fabs(sample.g_d))
    if (
        max(UNEXPLAINED * explained, noise_of(e, s.here.f)) < change <= s.line.noise_cap
        and is_negligible(e, sample.step * sqrt(s.line.d_d))
    ):
        set_noise(e, NOISE_MARGIN * change)


cdef bint may_rescale(Engine* e) noexcept nogil:
    # Rounding in the smallest variables' gradient can drown that of the largest.
    cdef const State* s = &e.state
    if not e.settings.memory or e.v.z != NULL or e.v.diagonal != NULL or s.line.symptoms.walled:
        return False
    cdef double least_gain = max(s.line.noise / REAL_PROGRESS, REAL_PROGRESS * fabs(s.here.f))
    if s.recovery.rescaled and not s.recovery.rescaled_at - s.here.f > least_gain:
        return False
    cdef double largest = pass_size(&e.sweeper, e.v.x)[LARGEST]
    return largest > 0.0 and pass_power_sum(&e.sweeper, e.v.x, largest, -1.0)[LARGEST] > MIXED_UNITS


cdef void give_up(Engine* e, Reason failure) noexcept nogil:
    """Fail, unless variables in very different units may be the cause."""
    cdef State* s = &e.state
    if not (failure in (tables.PRECISION, tables.LINE_SEARCH) and may_rescale(e)):
        fail(e, failure)
        return
    s.recovery.relative, s.recovery.rescaled, s.recovery.rescaled_at = True, True, s.here.f
    s.progress.idle = s.progress.frozen = 0
    if s.phase != names.ARRIVED:
        keep_best(e, &s.here)
    s.phase = names.RESTARTING


cdef void auto_recover(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    if s.progress.setbacks <= MOST_SETBACKS and has_gained(e):
        e.v.g_trial, e.v.g_best = e.v.g_best, e.v.g_trial
        s.settled = True
        arrive(e, &s.best.sample)
    elif not retries_downhill(e):
        give_up(e, diagnose(e))
