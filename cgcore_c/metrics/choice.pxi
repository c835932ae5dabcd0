# The choice among the scalar, diagonal and grid metrics. Each is scored on a pair before it learns
# from it, by the misfit log((s.H^-1 s)(y.H y) / (s.y)^2), which is 0 for a perfect one.

# Tuned on the andrei suite and on the fits, penalties and grids of the benchmarks.
cdef const double SCORE_DECAY = 0.8
cdef const double CLEARLY_BETTER = 0.3

cdef enum:
    WINS_ON_GRID = 3
    WINS_ON_CHAIN = 12  # Switching early would break the symmetry of repeated blocks.
    FIRST_TRY_ON_CHAIN = 30


cdef const char* metric_name(const Engine* e) noexcept nogil:
    """Return the kind of metric in use."""
    if has_own_preconditioner(e):
        return "preconditioner"
    cdef int kind = e.state.choice.kind or first_metric(e)
    return option_table[&common_defaults.metric - numbers_of(&common_defaults)].choices[kind]


cdef inline int first_metric(const Engine* e) noexcept nogil:
    if e.v.diagonal == NULL and (e.settings.metric == tables.SCALAR or not e.settings.memory):
        return tables.SCALAR
    return tables.DIAGONAL


cdef inline void begin_choosing(Engine* e) noexcept nogil:
    """Start afresh with the diagonal, which a restart forgets. The grid keeps what it learned."""
    cdef Choice* choice = &e.state.choice
    if choice.kind != tables.GRID or e.state.recovery.relative:
        choice.kind, choice.wins = first_metric(e), 0
    choice.scalar = choice.diagonal


cdef inline double running_mean(double mean, double misfit) noexcept nogil:
    return SCORE_DECAY * mean + (1.0 - SCORE_DECAY) * misfit


cdef inline double misfit_of(double s_b_s, double y_h_y, double s_y) noexcept nogil:
    return plain_log(s_b_s / s_y * (y_h_y / s_y))


cdef inline bint wants_grid(const Engine* e) noexcept nogil:
    return e.v.grid_room != NULL and (
        e.settings.metric == tables.GRID or e.shape.axes > 1
        or e.state.choice.pairs >= FIRST_TRY_ON_CHAIN
    )


cdef void choose_metric(Engine* e, const Pairs* pairs, const PairSums* pair) noexcept nogil:
    """Score the metrics on the newest pair, and let the grid learn. It may spoil d and g_trial."""
    cdef Choice* choice = &e.state.choice
    cdef double of_diagonal, of_grid = NAN
    choice.pairs += 1
    if wants_grid(e):
        if not choice.trying:
            grid_forget(&e.grid)
            choice.trying, choice.grid = True, choice.diagonal
        pass_copy_pair(&e.sweeper, pairs, e.v.d, e.v.g_trial)
        of_grid = grid_learn(&e.grid, &e.sweeper, e.v.d, e.v.g_trial, pair.s_y)
        if e.settings.metric == tables.GRID:
            choice.kind = tables.GRID
    if e.settings.metric != tables.LEARNED or e.v.diagonal != NULL:
        return
    of_diagonal = misfit_of(pair.s_b_s, pair.y_h_y, pair.s_y)
    choice.diagonal = running_mean(choice.diagonal, of_diagonal)
    choice.scalar = running_mean(choice.scalar, misfit_of(pair.s_s, pair.y_y, pair.s_y))
    cdef bint was_grid = choice.kind == tables.GRID
    choice.kind = tables.SCALAR if choice.scalar < choice.diagonal else tables.DIAGONAL
    if not isnan(of_grid):
        choice.grid = running_mean(choice.grid, of_grid)
        choice.wins = choice.wins + 1 if of_grid < of_diagonal - CLEARLY_BETTER else 0
    if choice.trying and choice.grid < min(choice.scalar, choice.diagonal) and (
        was_grid or choice.wins >= (WINS_ON_GRID if e.shape.axes > 1 else WINS_ON_CHAIN)
    ):
        choice.kind = tables.GRID
