# What setulb reports in isave, dsave, lsave and wa, where L-BFGS-B does.

cdef enum:  # Indices in isave and dsave, which Fortran counts from 1.
    UPDATES_SKIPPED = 26 - 1
    OLDEST_PAIR = 27 - 1
    STORED_PAIRS = 28 - 1
    NEWEST_PAIR = 29 - 1
    ITERATIONS = 30 - 1
    UPDATES = 31 - 1
    CALLS = 34 - 1
    CALLS_OF_ITERATION = 36 - 1
    FREE = 38 - 1
    ACTIVE = 39 - 1
    NONE_LEAVING = 40 - 1
    THETA = 1 - 1
    PREVIOUS_F = 2 - 1
    F_TOLERANCE = 3 - 1
    D_LENGTH = 4 - 1
    EPSILON = 5 - 1
    F_OF_ITERATE = 6 - 1
    SLOPE = 11 - 1
    LONGEST_STEP = 12 - 1
    G_NORM = 13 - 1
    STEP = 14 - 1
    FIRST_SLOPE = 15 - 1
    D_SQUARED = 16 - 1


cdef void clear_statistics(Call* c) noexcept nogil:
    cdef int i
    memset(c.isave, 0, 44 * sizeof(int))
    memset(c.dsave, 0, 29 * sizeof(double))
    c.lsave[0], c.lsave[1], c.lsave[2], c.lsave[3] = False, False, True, False
    for i in range(c.n):
        c.lsave[0] |= c.x[i] < lower_of(c, i) or c.x[i] > upper_of(c, i)
        c.lsave[1] |= c.nbd[i] != 0
        c.lsave[2] &= c.nbd[i] == 2
    c.isave[FREE], c.isave[NONE_LEAVING] = c.n, as_count(c.n + 1LL)
    c.isave[OLDEST_PAIR], c.dsave[THETA], c.dsave[EPSILON] = 1, 1.0, DBL_EPSILON


cdef void note_point(Call* c, const Solver* s) noexcept nogil:
    """Describe the iterate or the answer, which is in x."""
    cdef Py_ssize_t n = c.n, m = c.m
    c.isave[ACTIVE] = count_active(&s.engine)
    c.isave[FREE] = c.n - c.isave[ACTIVE]
    c.dsave[G_NORM], c.dsave[F_OF_ITERATE] = answer(&s.engine).gnorm, answer(&s.engine).f
    memcpy(last_iterate(c), c.x, n * sizeof(double))
    # Version 2.1 has it m^2 words further on, which must be clear of that and within 3.0's wa.
    if n <= m * m <= n + 8 * m:
        memcpy(last_iterate(c) + m * m, c.x, n * sizeof(double))


cdef void note_line(Call* c, const Engine* e, double step, double slope, double d_d) noexcept nogil:
    cdef double scale = 0.0
    if e.model.update == lbfgs_update:
        scale = (<const Lbfgs*>e.model.self).history.scale
    c.dsave[THETA] = 1.0 / scale if scale > 0.0 else 1.0
    c.dsave[STEP], c.dsave[FIRST_SLOPE] = step, slope
    c.dsave[D_LENGTH], c.dsave[D_SQUARED] = sqrt(d_d), d_d
    c.dsave[LONGEST_STEP] = max(min(e.state.line.longest, 1e10), step)


cdef void note_trial(Call* c, const Engine* e) noexcept nogil:
    cdef const LineSearch* line = &e.state.line
    c.dsave[PREVIOUS_F] = e.state.iterate.f
    if e.state.phase == names.SEARCHING:
        note_line(c, e, line.step, line.origin.slope, line.d_d)


cdef void note_iteration(Call* c, const Solver* s) noexcept nogil:
    cdef const Move* last = &s.engine.state.last
    cdef double length = last.length / last.step
    note_point(c, s)
    note_line(c, &s.engine, last.step, last.slope, length * length)
    c.isave[ITERATIONS] = as_count(c.isave[ITERATIONS] + 1LL)
    c.dsave[PREVIOUS_F], c.dsave[SLOPE] = last.f0, s.engine.state.iterate.g_d
    if is_logged(1 if c.iprint >= 99 else c.iprint, c.isave[ITERATIONS]):
        log_point(s, STANDARD_OUTPUT, c.isave[ITERATIONS], c.isave[CALLS])
    if c.iprint > 100:
        log_vector(STANDARD_OUTPUT, "X =", c.x, c.n)
        log_vector(STANDARD_OUTPUT, "G =", c.g, c.n)


cdef inline void forget_noted_pairs(Call* c) noexcept nogil:
    c.isave[UPDATES] = c.isave[STORED_PAIRS] = c.isave[NEWEST_PAIR] = 0
    c.isave[OLDEST_PAIR] = 1


cdef void note_pair(Call* c, const Engine* e) noexcept nogil:
    """Add the last step to the ring of m pairs at the start of wa, from which SciPy makes hess_inv.

    The model's own pairs will not do: it rounds and corrects them, and may have fewer.
    """
    cdef Py_ssize_t n = c.n, newest = c.isave[NEWEST_PAIR] - 1, row = (newest + 1) % c.m
    if not (e.state.has_step and e.v.g_previous != NULL and -1 <= newest < c.m):
        return
    cdef double* s = c.wa + row * n
    cdef double* y = s + c.m * n
    if c.notes.exchange.is_adopted:
        write_iterate(e, s)
    pass_add(&e.sweeper, s if c.notes.exchange.is_adopted else c.x, -1.0, e.v.x, s)
    pass_add(&e.sweeper, e.v.g, -1.0, e.v.g_previous, y)
    cdef double expected = -e.state.last.step * e.state.last.slope
    if max(DBL_EPSILON * expected, VANISHED) < pass_dot(&e.sweeper, s, y) < INFINITY:
        c.isave[UPDATES], c.isave[NEWEST_PAIR] = as_count(c.isave[UPDATES] + 1LL), row + 1
        c.isave[STORED_PAIRS] = min(c.isave[UPDATES], c.m)
        c.isave[OLDEST_PAIR] = (row + 1) % c.isave[STORED_PAIRS] + 1
        return
    c.isave[UPDATES_SKIPPED] = as_count(c.isave[UPDATES_SKIPPED] + 1LL)
    if row == newest:
        forget_noted_pairs(c)
    elif c.isave[STORED_PAIRS] == c.m:  # The oldest pair is lost, and the newest stands in for it.
        pass_copy(&e.sweeper, c.wa + newest * n, s)
        pass_copy(&e.sweeper, c.wa + (c.m + newest) * n, y)
