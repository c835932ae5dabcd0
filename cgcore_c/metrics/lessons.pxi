# The grid metric in a solve: which pairs it learns from, and which variables it may move.
#
# A gradient that has always been zero may mean that the caller pins the variable, or only that the
# solve has not reached it, as around a point source. If the gradient is still spreading, one trial
# moves the silent variables. Should any stay silent, that trial is repeated without them.

cdef enum:
    # Tuned on the time of whole solves of the grids of the benchmarks.
    EAGER_LESSONS = 16  # After each so many, it rests for one more pair between lessons,
    MOST_PAIRS_RESTED = 3  # up to this many.
    MOST_TESTS = 3


cdef inline bint look_is_due(const Engine* e, int ahead) noexcept nogil:
    return e.v.grid_room != NULL and e.state.choice.pairs + ahead >= e.state.choice.next_look


cdef void follow_gradient(Engine* e) noexcept nogil:
    """Note where the gradient is zero, while g_trial still holds the previous one."""
    cdef Choice* choice = &e.state.choice
    cdef Silence* silence = &choice.silence
    cdef long long before = silence.count
    # A chain is never tried at its first sign, so until then the scan below would be wasted.
    cdef bint may_begin = choice.signs or e.settings.metric == tables.GRID or not is_chain(&e.grid)
    silence.spreading = silence.testing = False
    if choice.trying and before:
        silence.count = grid_listen(&e.grid, &e.sweeper, e.v.g)
        silence.spreading = silence.count < before
    elif not choice.trying and look_is_due(e, 1) and may_begin:
        silence.spreading = has_spread(e.sweeper.n, e.v.g_trial, e.v.g)


cdef double teach_grid(Engine* e, const double* s, const double* y, double s_y) noexcept nogil:
    """Let the grid learn from a pair, and return its misfit. If that is NaN, drop all it knows."""
    cdef Choice* choice = &e.state.choice
    if not choice.trying:
        grid_forget(&e.grid)
        choice.trying, choice.lessons, choice.losses = True, 0, 0
        choice.silence.count = (grid_listen(&e.grid, &e.sweeper, e.v.g)
                                and grid_listen(&e.grid, &e.sweeper, y))
    choice.lessons += 1
    choice.next_look = choice.pairs + 1 + min(choice.lessons // EAGER_LESSONS, MOST_PAIRS_RESTED)
    # Without pairs y has lost its held variables, and that of one just let go would pass for a
    # very stiff edge.
    cdef bint moved_only = e.sweeper.bounds.lower != NULL and not e.settings.memory
    cdef double misfit = grid_learn(&e.grid, &e.sweeper, s, y, s_y, moved_only)
    choice.trying = not isnan(misfit)
    choice.misfit = misfit if choice.trying and choice.lessons > 1 else 0.0
    return misfit


cdef void apply_grid(Engine* e, const double* v, double shift, double* out) noexcept nogil:
    cdef Silence* silence = &e.state.choice.silence
    silence.testing = silence.count > 0 and silence.spreading and silence.tests < MOST_TESTS
    grid_apply(&e.grid, &e.sweeper, v, not silence.testing, False, shift, out)


cdef bint passes_silence_test(Engine* e, bint has_gradient) noexcept nogil:
    """Tell whether the trial moved no pinned variable. If it may have, take them out of d."""
    cdef Silence* silence = &e.state.choice.silence
    silence.testing = False
    silence.tests += 1
    if has_gradient:
        silence.count = grid_listen(&e.grid, &e.sweeper, e.v.g_trial)
    if not silence.count:
        return True
    # The gradient at x is zero there, so the search's slope stays as it is.
    grid_hold(&e.grid, &e.sweeper, e.v.d)
    if e.v.z != NULL:
        grid_hold(&e.grid, &e.sweeper, e.v.z)
    e.state.line.d_d = pass_dot(&e.sweeper, e.v.d, e.v.d)
    return False
