# The default method: its defaults, and its part in each step of the iteration.

# Tuned on the andrei, mgh and CUTEst A to L sets.
cdef const double C2_WITH_PAIRS = 0.9
cdef const double C2_WITHOUT = 0.3
cdef const double CAUTION = 0.7

cdef enum:  # Tuned on solver time.
    PACKING_SIZE = 2_000  # Beyond this n, reading the pairs is most of the work.
    LEAN_SIZE = 1_000_000  # Beyond this n, a solve without pairs keeps no best point off its line.


cdef int default_memory(double n) noexcept nogil:
    """Return the pairs to keep. It depends on n alone, so that runs repeat."""
    return <int>min(20.0, 4 + 2 * n) if n <= 2e3 else 6 if n <= 2e6 else 4 if n <= 1e7 else 0


cdef void complete_auto(double n, const Options* given, bint own_search,
                        Options* values) noexcept nogil:
    values.memory = default_memory(n) if isnan(given.memory) else given.memory
    if not values.memory:
        values.restart = <int>tables.POWELL
    if own_search:
        values.c2 = C2_WITH_PAIRS if values.memory else C2_WITHOUT
        if given.c1 >= values.c2:  # SciPy's CG allows a c1 up to its own c2.
            values.c2 = (1.0 + given.c1) / 2.0


cdef void auto_take_stock(Engine* e) noexcept nogil:
    if has_ended(e):
        return
    if has_stalled(e) or is_overflowing(e):
        give_up(e, diagnose_stall(e))
    else:
        leave_iterate(e)


cdef void turn_without_pairs(Engine* e, const Products* p) noexcept nogil:
    turn_by_rule(e, p)
    e.state.line.probing = e.settings.probes and e.trial_written and is_worth_probing(e, p)


cdef void turn_with_pairs(Engine* e, const Products* p) noexcept nogil:
    # Under this preconditioner H y = s, and the beta of Dai and Kou is zero.
    cdef const double* sums = NULL
    if not (restart_is_due(e, p) or skirts_valley(e) or is_stuck(e)):
        sums = turn_by_pairs(e, p.y_y)
    if sums != NULL and descends(sums):
        e.trial_written = True
        open_search(e, sums[G_D], sums[D_D], 1.0)
    else:
        restart(e)


cdef void auto_go_downhill(Engine* e) noexcept nogil:
    cdef const double* sums
    take_pending_step(e)
    if e.settings.memory:
        forget_pairs(e)
    if e.settings.memory and e.v.z == NULL:
        pass_divide(&e.sweeper, e.v.g, e.v.curvature, e.v.d)
        sums = head_downhill(e, -1.0, 0.0)
    else:
        sums = head_downhill(e, 0.0, 1.0)
    if sums == NULL:
        return
    cdef double slope = sums[G_D], d_d = sums[D_D]
    open_search(e, slope, d_d, blind_step(e, slope, d_d))
    e.state.recovery.relative = False


cdef void auto_weigh(Engine* e, const Sample* sample) noexcept nogil:
    learn_noise_at_rest(e, sample)
    consider(e, sample)


cdef Action auto_judge(Engine* e, const Sample* sample) noexcept nogil:
    """Accept at once a trial that is the best point and passes a stopping test."""
    cdef const names.Best* best = &e.state.best
    if best.place == names.AT_TRIAL and test_met_at(e, &best.sample) != tables.RUNNING:
        return ACCEPT
    return judge_by_search(e, sample)


cdef void settle_auto(Settings* s) noexcept nogil:
    s.strategy = Strategy(auto_take_stock, turn_with_pairs, auto_go_downhill, auto_weigh,
                          auto_judge, auto_recover)
    if not s.memory:
        s.strategy.turn = turn_without_pairs
    s.caution, s.lenient, s.probes = CAUTION, True, s.judge == approximate_wolfe
    s.packs_pairs = s.total_n > PACKING_SIZE
    s.sets_best_aside = s.memory or s.nonmonotone > 1 or s.total_n <= LEAN_SIZE
