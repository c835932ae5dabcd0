# What setulb reports in isave, dsave, lsave and wa, where L-BFGS-B does.

cdef enum:
    # Beyond this n, wa gets its pairs only at the end. Writing each one as it came took 10% of the
    # solver's time at n = 1e3, and 25% at 1e5.
    MAX_NOTED_SIZE = 500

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


cdef inline bint notes_each_pair(const Call* c) noexcept nogil:
    return c.n <= MAX_NOTED_SIZE and not c.notes.keeps_copy


cdef inline double* next_column(const Call* c) noexcept nogil:
    """Return where s goes in the ring of m pairs that SciPy makes hess_inv of. y is m n further."""
    return c.wa + <Py_ssize_t>(max(c.isave[NEWEST_PAIR], 0) % c.m) * c.n


cdef bint count_column(Call* c, const Engine* e, double minimum) noexcept nogil:
    """Take the pair in the next column into the ring, if its s.y is more than the least."""
    cdef const double* s = next_column(c)
    if not max(minimum, VANISHED) < pass_dot(&e.sweeper, s, s + <Py_ssize_t>c.m * c.n) < INFINITY:
        return False
    c.isave[UPDATES] = as_count(max(c.isave[UPDATES], 0) + 1LL)
    c.isave[NEWEST_PAIR] = (s - c.wa) // c.n + 1
    c.isave[STORED_PAIRS] = min(c.isave[UPDATES], c.m)
    c.isave[OLDEST_PAIR] = c.isave[NEWEST_PAIR] % c.isave[STORED_PAIRS] + 1
    return True


cdef void note_pair(Call* c, const Engine* e) noexcept nogil:
    """Add the last step to the ring."""
    cdef Py_ssize_t to_y = <Py_ssize_t>c.m * c.n
    cdef double* s = next_column(c)
    if not (e.state.has_step and e.v.g_previous != NULL):
        return
    write_iterate(e, s, NULL)
    pass_add(&e.sweeper, s, -1.0, e.v.x, s)
    pass_add(&e.sweeper, e.v.g, -1.0, e.v.g_previous, s + to_y)
    if count_column(c, e, -DBL_EPSILON * e.state.last.step * e.state.last.slope):
        return
    c.isave[UPDATES_SKIPPED] = as_count(c.isave[UPDATES_SKIPPED] + 1LL)
    cdef const double* newest = (s if s > c.wa else s + to_y) - c.n
    if c.m == 1:
        forget_noted_pairs(c)
    elif c.isave[STORED_PAIRS] == c.m:  # The oldest pair is lost, and the newest stands in for it.
        pass_copy(&e.sweeper, newest, s)
        pass_copy(&e.sweeper, newest + to_y, s + to_y)


cdef void note_pairs_of_model(Call* c, const Engine* e) noexcept nogil:
    """Fill the ring with the model's last pairs, which it may have rounded and made conjugate."""
    forget_noted_pairs(c)
    if e.model.update != lbfgs_update:
        return
    cdef const Lbfgs* model = <const Lbfgs*>e.model.self
    cdef Pairs pairs = model.pairs
    cdef int age, count = model.history.count
    for age in range(min(count, c.m) - 1, -1, -1):
        pairs.newest = (model.history.newest - age + count) % count
        pass_copy_pair(&e.sweeper, &pairs, next_column(c), next_column(c) + <Py_ssize_t>c.m * c.n)
        count_column(c, e, 0.0)
