# The last resort of auto, where the spacing of float64 keeps the gradient above its tolerance.
#
# Along a very stiff variable, one unit in the last place changes the gradient by more than the
# tolerance, and no step can help. But how near such a unit comes to the floor depends on the last
# digits of all the variables. So a round shakes those digits, and steps down to the floor again.

cdef double SHAKE = 64.0 * DBL_EPSILON
cdef double MOST_ROUNDS = 2000.0


cdef inline bint is_shaking(const Engine* e) noexcept nogil:
    return e.state.shake.last_nfev != 0


cdef bint is_worth_a_round(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    cdef const Stops* stops = &e.settings.stops
    cdef double tolerance = max(stops.gtol, stops.grtol * s.progress.start_gnorm)
    cdef double least = s.best.sample.gnorm
    # At best, the least gradient is inversely proportional to the rounds.
    return tolerance < least and (s.shake.rounds + 1) * least <= MOST_ROUNDS * tolerance


cdef bint begin_shaking(Engine* e) noexcept nogil:
    """Return whether it has begun. It may cost twice what the solve has."""
    # A gradient from differences is wrong by far more than the rounding of x.
    if not e.settings.adaptive or e.state.line.estimated:
        return False
    if e.v.x_best == NULL or not is_worth_a_round(e):
        return False
    e.state.shake.last_nfev = 3 * e.state.counters.nfev
    return True


cdef void shake(Engine* e) noexcept nogil:
    """Begin a round, from the best point."""
    cdef State* s = &e.state
    s.shake.rounds += 1
    s.shake.moves = 0
    cdef const double* centre = e.v.x_best if s.best.place == names.SET_ASIDE else e.v.x
    if not aim(e, centre, SHAKE, 0.0):
        fail(e, names.PRECISION)


cdef bint aim(Engine* e, const double* centre, double jitter, double descent) noexcept nogil:
    """Ask for the point that passes.aim describes, unless rounding makes that the iterate."""
    cdef State* s = &e.state
    passes.move(&e.sweeper, e.v.x, e.v.d, s.pending, e.v.x)
    s.pending = 0.0
    cdef const double* sums = passes.aim(&e.sweeper, e.v.x, e.v.d, e.v.g, centre, jitter,
                                         s.shake.rounds, descent)
    if not 0.0 < sums[D_D] < INFINITY:
        return False
    s.heading = names.Heading(0.0, s.here.g_g, sums[D_D], jitter != 0.0, True)
    e.trial_written = False
    open_search(e, sums[G_D], sums[D_D], 1.0)
    s.phase = names.SHAKING
    return True


cdef void end_shaken_move(Engine* e, const Sample* sample) noexcept nogil:
    # So short a move cannot change f beyond its noise, unless it crosses an edge or a jump.
    e.state.settled = True
    if sample.f <= e.state.best.lowest_f + e.state.line.loudest:
        arrive(e, sample)
    else:
        free_trial_gradient(e)
        fail(e, names.PRECISION)


cdef void go_on_shaking(Engine* e) noexcept nogil:
    """Step toward the floor while that halves the gradient, then shake again or give up."""
    cdef State* s = &e.state
    cdef names.Shake* round = &s.shake
    cdef bint halved = round.moves == 0 or s.here.g_g < 0.25 * round.least_g_g
    learn_stiffness(e)
    if round.moves == 0:
        round.shaken_g_g = round.least_g_g = s.here.g_g
    round.least_g_g = min(round.least_g_g, s.here.g_g)
    round.moves += 1
    if halved and aim(e, e.v.x, 0.0, round.descent):
        return
    # A gradient that is merely noisy does not rise with a shake and fall with the steps.
    round.surplus += log(round.shaken_g_g / round.least_g_g / 64.0)
    if round.surplus > 0.0 and s.counters.nfev < round.last_nfev and is_worth_a_round(e):
        shake(e)
    else:
        fail(e, names.PRECISION)


cdef inline void learn_stiffness(Engine* e) noexcept nogil:
    # Barzilai and Borwein's step s.y / y.y, from a move whose y stands clear of the rounding.
    cdef State* s = &e.state
    cdef double s_y = s.here.step * (s.here.g_d - s.line.origin.slope)
    cdef bint telling = s.shake.moves == 1 or s.shake.descent == 0.0
    if telling and s_y > 0.0 and s.here.y_y > 0.25 * s.heading.g_g:
        s.shake.descent = s_y / s.here.y_y
