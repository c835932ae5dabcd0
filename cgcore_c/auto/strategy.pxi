# The default method: its defaults, and its part in each step of the iteration.

# Tuned on the andrei, mgh and CUTEst A to L sets.
cdef const double C2_WITH_PAIRS = 0.9
cdef const double C2_WITHOUT = 0.3
cdef const double CAUTION = 0.7

cdef enum:  # Tuned on solver time, and on the calls of the benchmarks.
    PACKING_SIZE = 8_000  # Beyond this n, the pairs outgrow the second cache.
    LEAN_SIZE = 1_000_000  # Beyond this n, a solve without pairs keeps no best point off its line.
    USUAL_BYTES = 100_000  # Of the pairs,
    MOST_BYTES = 1 << 22  # and of those of a stiff solve.
    MOST_DEFAULT_PAIRS = 100
    LEAST_PAIRS = 6
    LEAST_PACKED_PAIRS = 4  # Where reading them is most of the work, and so not on a grid.
    PAIRLESS_SIZE = 10_000_000  # Beyond this n, only a grid repays the memory of pairs.


cdef double pairs_within(double budget, double n, bint on_grid) noexcept nogil:
    """Return the pairs to keep. It depends on no timing, so that runs repeat."""
    cdef double affordable = floor(budget / (n * (8.0 if n > PACKING_SIZE else 16.0)))
    cdef double least = LEAST_PAIRS if n <= PACKING_SIZE or on_grid else LEAST_PACKED_PAIRS
    # On a tiny problem, more than n^2 save few calls and cost most of the time.
    return min(max(affordable, least), <double>MOST_DEFAULT_PAIRS, max(n * n, 4.0))


cdef inline bint sets_tolerance(const Options* o) noexcept nogil:
    return not (
        isnan(o.gtol) and isnan(o.grtol) and isnan(o.ftol) and isnan(o.xtol) and isnan(o.f_target)
    )


cdef void complete_auto(double n, bint on_grid, const Options* given, bint own_search,
                        Options* values) noexcept nogil:
    cdef bint needs_pairs = on_grid or given.metric >= <int>tables.DIAGONAL
    values.memory = pairs_within(MOST_BYTES, n, on_grid) * (n <= PAIRLESS_SIZE or needs_pairs)
    if not isnan(given.memory):
        values.memory = given.memory
    values.metric, values.confirm = <int>tables.LEARNED, not sets_tolerance(given)
    if not values.memory:
        values.restart = <int>tables.POWELL
    if own_search:
        values.c2 = C2_WITH_PAIRS if values.memory else C2_WITHOUT
        if given.c1 >= values.c2:  # SciPy's CG allows a c1 up to its own c2.
            values.c2 = (1.0 + given.c1) / 2.0


cdef inline bint awaits_confirmation(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    return (
        is_confirming(e) and test_met_at(e, &s.here) in (tables.GTOL, tables.GRTOL)
        and s.confirmation.passed_at != s.counters.nit + 1 and not is_worse_than_start(e, s.here.f)
    )


cdef void auto_take_stock(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef bint stalled = has_settled(e) or has_stalled(e) or repeats_itself(s)
    if awaits_confirmation(e):
        if is_running_off(e, ENDLESS):  # The gradient has only faded, as that of -log x does.
            fail(e, tables.UNBOUNDED)
            return
        s.excused = not (s.confirmation.doubted or is_running_off(e, EXPLOSION))
        if stalled or s.here.step == 0.0:
            begin_confirming(e, tables.RUNNING)
            return
    elif has_ended(e):
        return
    if stalled or is_overflowing(e):
        give_up(e, diagnose_stall(e))
        return
    if s.confirmation.rescales and (e.settings.memory or e.v.z != NULL):
        forget_check(e)
    leave_iterate(e)


cdef inline void confirm_unless_promising(Engine* e) noexcept nogil:
    """Drop the search that has just been opened, if the iterate may well be the minimum."""
    cdef const Line* line = &e.state.line
    if awaits_confirmation(e) and not (
        e.state.phase == names.SEARCHING
        and (-0.5 * line.step * line.origin.slope > least_promise(e) or is_too_early(e))
    ):
        begin_confirming(e, tables.RUNNING)


cdef void turn_without_pairs(Engine* e, const Products* p) noexcept nogil:
    if has_left_summit(e, p):
        restart(e)
    else:
        turn_by_rule(e, p)
    e.state.line.probing = e.settings.probes and e.trial_written and is_worth_probing(e, p)
    confirm_unless_promising(e)


cdef void turn_with_pairs(Engine* e, const Products* p) noexcept nogil:
    # Under this preconditioner H y = s, and the beta of Dai and Kou is zero.
    cdef const double* sums = NULL
    cdef bint stale = e.v.z != NULL and e.state.here.changed  # The rows of M y had other zeros.
    if not (stale or restart_is_due(e, p) or has_left_summit(e, p) or skirts_valley(e)):
        sums = turn_by_pairs(e, p.y_y)
    if sums != NULL and descends(sums):
        e.trial_written = True
        open_search(e, sums[G_D], sums[D_D], 1.0)
        e.sweeper.bounds.surveyed, e.sweeper.bounds.usual_slope = True, e.state.here.gnorm
    else:
        restart(e)
    confirm_unless_promising(e)


cdef void auto_go_downhill(Engine* e) noexcept nogil:
    cdef const double* sums
    take_pending_step(e)
    cdef double effect = 0.0 if e.state.counters.nsearch else effect_of_units(e)
    e.state.recovery.relative |= effect > 0.0
    if e.settings.memory:
        forget_pairs(e)
    if effect:
        give_zeros_units(e, effect)
    if e.settings.memory and e.v.z == NULL and (e.state.recovery.relative or e.v.diagonal != NULL):
        pass_divide(&e.sweeper, e.v.g, e.v.curvature, e.v.d)
        sums = head_downhill(e, -1.0, 0.0)
    else:
        sums = head_downhill(e, 0.0, 1.0)
    if sums == NULL:
        return
    cdef double slope = sums[G_D], d_d = sums[D_D]
    open_search(e, slope, d_d, blind_step(e, slope, d_d))
    e.state.recovery.relative = False
    e.state.heading.steepest = not effect  # If the guess fails, -g is still to be tried.


cdef void auto_weigh(Engine* e, const Sample* sample) noexcept nogil:
    note_digits(&e.state.recovery, sample.f)
    consider(e, sample)


cdef Action auto_judge(Engine* e, const Sample* sample) noexcept nogil:
    """Accept at once a trial that is the best point and passes a stopping test."""
    cdef const names.Best* best = &e.state.best
    if best.place == names.AT_TRIAL and test_met_at(e, &best.sample) != tables.RUNNING and not (
        is_confirming(e) and test_met_at(e, &e.state.here) != tables.RUNNING
    ):
        return ACCEPT
    cdef Action action = judge_by_search(e, sample)
    if action == EVALUATE:
        descend_with_care(&e.state.line)
    return action


cdef void settle_auto(const Options* given, bint on_grid, Settings* s) noexcept nogil:
    s.strategy = Strategy(auto_take_stock, turn_with_pairs, auto_go_downhill, auto_weigh,
                          auto_judge, auto_confirm, auto_recover)
    s.usual_memory = s.memory
    if isnan(given.memory):
        s.usual_memory = min(s.memory, <int>pairs_within(USUAL_BYTES, s.total_n, on_grid))
    if not s.memory:
        s.strategy.turn = turn_without_pairs
    s.caution, s.lenient, s.probes = CAUTION, True, s.judge == approximate_wolfe
    s.packs_pairs = s.total_n > PACKING_SIZE
    s.sets_best_aside = s.memory or s.nonmonotone > 1 or s.total_n <= LEAN_SIZE
