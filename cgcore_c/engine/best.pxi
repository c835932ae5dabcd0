# The best point known, which is the answer after a limit or a failure. It is nearly always the
# iterate or a trial on the present line, so keeping it costs swaps and seldom a copy.

cdef void consider(Engine* e, const Sample* sample) noexcept nogil:
    """Note a finite sample whose gradient is in g_trial."""
    cdef names.Best* best = &e.state.best
    best.lowest_f = min(best.lowest_f, sample.f)
    if e.is_elsewhere:  # Its point could not be written again.
        return
    # Among values that differ by noise, the smaller gradient is the better point.
    cdef double band = best.lowest_f + noise_of(e, best.lowest_f)
    if sample.f <= band and (best.sample.f > band or sample.g_g <= best.sample.g_g):
        best.sample, best.location = sample[0], names.AT_TRIAL


cdef inline void free_trial_gradient(Engine* e) noexcept nogil:
    if e.state.best.location == names.AT_TRIAL:
        e.v.g_trial, e.v.g_best = e.v.g_best, e.v.g_trial
        e.state.best.location = names.ON_LINE
        if e.constraints != NULL:
            set_trial_aside(e)


cdef void keep_best(Engine* e, const Sample* iterate) noexcept nogil:
    """Prepare for x and d to change. `iterate` is the point that the solve goes on from."""
    cdef names.Best* best = &e.state.best
    cdef double step = 0.0 if best.location == names.AT_ITERATE else best.sample.step
    cdef double next_step = 0.0 if iterate == &e.state.iterate else iterate.step
    if best.location == names.SET_ASIDE:
        return
    if step == next_step or e.v.x_best == NULL:
        best.sample, best.location = iterate[0], names.AT_ITERATE
        return
    if best.location == names.AT_ITERATE:
        pass_copy(&e.sweeper, e.v.g, e.v.g_best)
        if e.constraints != NULL:
            copy_rows(e.constraints, &e.constraints.iterate, &e.constraints.best)
    pass_move(&e.sweeper, e.v.x, e.v.d, step, e.v.x_best)
    best.location = names.SET_ASIDE


cdef inline bint answers_with_best(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    if s.best.location == names.NOWHERE or s.best.location == names.AT_ITERATE:
        return False
    if e.settings.one_search and s.counters.nit:
        return False
    return s.phase == names.FAILED or outcomes[s.reason].status in (
        tables.LIMITED, tables.NO_PROGRESS, tables.BAD_OBJECTIVE
    )


cdef const Sample* answer(const Engine* e) noexcept nogil:
    """Return the iterate, or the best point after a limit or a failure."""
    return &e.state.best.sample if answers_with_best(e) else &e.state.iterate


cdef inline const double* origin_of_answer(const Engine* e, double* step) noexcept nogil:
    """Return the point from which the answer lies that step along d."""
    cdef bint best = answers_with_best(e)
    cdef bint aside = best and e.state.best.location == names.SET_ASIDE
    step[0] = 0.0 if aside else e.state.best.sample.step if best else e.state.pending
    return e.v.x_best if aside else e.v.x


cdef const Linearisation* rows_of_answer(const Engine* e) noexcept nogil:
    """Return the constraints at the answer, or NULL if there are none."""
    if e.constraints == NULL:
        return NULL
    return &e.constraints.best if answers_with_best(e) else &e.constraints.iterate


cdef void write_answer(const Engine* e, double* x, double* g) noexcept nogil:
    """Write the answer's point and the gradient of f. Either pointer may be NULL."""
    cdef double step = 0.0
    cdef const double* origin = origin_of_answer(e, &step)
    if x != NULL:
        pass_move(&e.sweeper, origin, e.v.d, step, x)
        if x != e.v.x:
            move_inside(e, x)
    if g != NULL:
        pass_copy(&e.sweeper, e.v.g_best if answers_with_best(e) else e.v.g, g)
        restore_gradient(e.constraints, rows_of_answer(e), g)


cdef Py_ssize_t count_active(const Engine* e) noexcept nogil:
    """Return how many of this rank's variables are at a bound in the answer."""
    cdef double step = 0.0
    cdef const double* origin = origin_of_answer(e, &step)
    return count_at_bounds(&e.sweeper, origin, e.v.d, step)


cdef void return_to_answer(Engine* e) noexcept nogil:
    """Make the answer the iterate, with no step that led to it."""
    forget_step(e)
    write_answer(e, e.v.x, NULL)
    if answers_with_best(e):
        pass_copy(&e.sweeper, e.v.g_best, e.v.g)
    if e.constraints != NULL:
        return_to_rows(e.constraints, rows_of_answer(e))
    e.state.best.sample = e.state.iterate = answer(e)[0]
    e.state.best.location, e.state.pending = names.AT_ITERATE, 0.0
    e.trial_written = False
