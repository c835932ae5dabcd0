# The defaults of auto's options. They depend on n and on no timing, so that runs repeat.

cdef double pairs_within(double budget, double n, bint on_grid) noexcept nogil:
    """Return the pairs to keep in a budget of bytes."""
    cdef bint packed = n > tuning.packing_size
    cdef double affordable = floor(budget / (n * (8.0 if packed else 16.0)))
    cdef double fewest = tuning.min_packed_pairs if packed and not on_grid else tuning.min_pairs
    # On a tiny problem, more than n^2 save few calls and cost most of the time.
    return min(max(affordable, fewest), tuning.max_pairs, max(n * n, 4.0))


cdef inline bint sets_tolerance(const Options* o) noexcept nogil:
    return not (
        isnan(o.gtol) and isnan(o.grtol) and isnan(o.ftol) and isnan(o.xtol) and isnan(o.f_target)
    )


cdef void complete_auto(double n, bint on_grid, const Options* given, bint own_search,
                        Options* values) noexcept nogil:
    cdef bint needs_pairs = on_grid or given.metric >= <int>tables.DIAGONAL
    values.memory = pairs_within(tuning.max_bytes, n, on_grid)
    if n > tuning.pairless_size and not needs_pairs:
        values.memory = 0
    if not isnan(given.memory):
        values.memory = given.memory
    values.metric, values.confirm = <int>tables.LEARNED, not sets_tolerance(given)
    if not values.memory:
        values.restart = <int>tables.POWELL
    if own_search:
        values.c2 = tuning.lbfgs_c2 if values.memory else tuning.cg_c2
        if given.c1 >= values.c2:  # SciPy's CG allows a c1 up to its own c2.
            values.c2 = (1.0 + given.c1) / 2.0


cdef void settle_auto(const Options* given, bint on_grid, Settings* s) noexcept nogil:
    s.is_dense = given.memory == <int>tables.FULL_MEMORY
    if s.is_dense:
        s.memory = <int>tuning.steps_before_matrix
    s.is_default, s.initial_memory = True, s.memory
    if isnan(given.memory):
        s.initial_memory = min(s.memory,
                               <int>pairs_within(tuning.initial_bytes, s.total_n, on_grid))
    s.step_fraction, s.lenient = tuning.cg_step_fraction, True
    s.probes = s.search_step == approximate_wolfe
    s.packed = s.total_n > tuning.packing_size and not s.is_dense
    s.sets_best_aside = s.memory or s.nonmonotone > 1 or s.total_n <= tuning.pairless_size
