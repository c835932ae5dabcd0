# The engine's own vectors, the life of the parts, and what a checkpoint holds beside the State.

cdef const double* reserve_bound(Arena* arena, const double* side, bint is_one_number,
                                 Py_ssize_t n) noexcept nogil:
    """Return the side as the passes read it, where one number fills what they take at once."""
    cdef Py_ssize_t i, count = min(n, <Py_ssize_t>BLOCK) * is_one_number
    cdef double* copies = reserve(arena, count)
    if copies == NULL:
        return side
    for i in range(count):
        copies[i] = side[0]
    return copies


cdef void reserve_bounds(Bounds* bounds, Arena* arena, const Space* space) noexcept nogil:
    bounds.lower = reserve_bound(arena, space.lower, space.one_lower, space.n)
    bounds.upper = reserve_bound(arena, space.upper, space.one_upper, space.n)
    bounds.lower_mask, bounds.upper_mask = space.one_lower - 1, space.one_upper - 1
    bounds.active = <unsigned char*>reserve(arena, words_of_marks(space.n))
    if bounds.active != NULL:  # No pass writes the marks beyond n.
        memset(bounds.active + space.n // 64 * 8, 0, 8)


cdef Arena open_engine(Engine* e, const Settings* settings, const Space* space,
                       double* first) noexcept nogil:
    """Clear the engine, and return the arena for its parts. `reserve_engine` follows them."""
    memset(e, 0, sizeof(Engine))
    e.settings, e.sweeper.n, e.v.diagonal = settings[0], space.n, space.diagonal
    e.v.x_scale = space.x_scale
    e.v.stride = (space.n // CACHE_LINE | 1) * CACHE_LINE + 2 * CACHE_LINE
    return Arena(first, 0, e.v.stride, &e.parts)


cdef void reserve_engine(Engine* e, Arena* arena, const Space* space, bint has_z, int sums,
                         double pass_weight) noexcept nogil:
    """A pass returns up to `sums` numbers, and a usual one costs `pass_weight` plain ones."""
    cdef Vectors* v = &e.v
    plan_threads(&e.sweeper, pass_weight, e.settings.threads)
    v.x = reserve_vectors(arena, 1)
    v.d = reserve_vectors(arena, 1)
    v.x_best = reserve_vectors(arena, e.settings.sets_best_aside)
    v.g_accepted = reserve_vectors(arena, e.settings.accelerate)
    v.z = reserve_vectors(arena, has_z)
    v.z_previous = reserve_vectors(arena, has_z)
    v.recent_f = reserve(arena, e.settings.nonmonotone)
    e.sweeper.sums = reserve(arena, sums)
    e.sweeper.partial_sums = reserve(arena, MAX_SEGMENTS * sums * (e.sweeper.threads > 1))
    if space.lower != NULL:
        reserve_bounds(&e.sweeper.bounds, arena, space)


cdef inline void add_measurement(Engine* e, Measurement measurement) noexcept nogil:
    e.measurements[e.measurement_count] = measurement
    e.measurement_count += 1


cdef void lend_gradients(Engine* e, double* first, double* second, double* third) noexcept nogil:
    """Give the three vectors that take turns as the gradients."""
    e.v.g, e.v.g_trial, e.v.g_best, e.v.g_previous = first, second, third, NULL


cdef inline bint needs_previous_gradient(const Engine* e) noexcept nogil:
    return (
        e.state.phase in (names.NEW_ITERATE, names.PRECONDITIONING) and e.state.has_step
        and (e.model.is_quasi_newton or e.v.z != NULL)
    )


cdef double* idle_gradient(Engine* e) noexcept nogil:
    """Return g_trial, which a driver may replace between evaluations, or NULL if it is in use."""
    if not needs_previous_gradient(e):
        drop_previous_gradient(e)
    return e.v.g_trial


cdef void lend_trial_gradient(Engine* e, double* vector) noexcept nogil:
    """Replace the `idle_gradient`. After NULL, one must follow."""
    e.v.g_trial = vector


cdef void lend_trial(Engine* e, double* vector) noexcept nogil:
    e.v.trial, e.trial_written = vector, False


cdef void release_parts(Engine* e) noexcept nogil:
    """Free what the parts have allocated. A driver calls this before it frees or reuses a block."""
    cdef int i
    for i in range(e.parts.count):
        if e.parts.part[i].release != NULL:
            e.parts.part[i].release(e.parts.part[i].self)


cdef void clear_parts(Engine* e) noexcept nogil:
    cdef int i
    release_parts(e)
    for i in range(e.parts.count):
        e.parts.part[i].clear(e.parts.part[i].self)


cdef void archive_engine(Engine* e, Archive* archive) noexcept nogil:
    """List all that the solve will read again. Loading follows `restore_state`."""
    cdef const State* s = &e.state
    cdef Py_ssize_t n = e.sweeper.n
    cdef int i
    archive_vector(archive, "x", e.v.x, n)
    archive_vector(archive, "g", e.v.g, n)
    if s.line.d_d > 0.0:
        archive_vector(archive, "d", e.v.d, n)
    if needs_previous_gradient(e):
        archive_vector(archive, "g_previous", e.v.g_previous, n)
    if s.best.location in (names.ON_LINE, names.SET_ASIDE):
        archive_vector(archive, "g_best", e.v.g_best, n)
    if s.best.location == names.SET_ASIDE:
        archive_vector(archive, "x_best", e.v.x_best, n)
    if s.phase == names.ACCELERATING:
        archive_vector(archive, "g_accepted", e.v.g_accepted, n)
    if e.v.z != NULL and s.phase != names.STARTING and (
        s.has_step or s.phase not in (names.NEW_ITERATE, names.PRECONDITIONING, names.FAILED)
    ):
        archive_vector(archive, "z", e.v.z, n)
    if e.settings.nonmonotone > 1 and s.best.location != names.NOWHERE:
        archive_vector(archive, "recent_f", e.v.recent_f,
                       min(s.counters.nit + 1, e.settings.nonmonotone))
    if e.sweeper.bounds.lower != NULL and (
        s.phase in (names.MEASURING, names.MEASURED)
        or e.test != NULL and s.progress.longest_step > 0.0  # For the model's `multiply`.
    ):
        archive_vector(archive, "marks", <double*>e.sweeper.bounds.active, words_of_marks(n))
    for i in range(e.parts.count):
        archive.part = e.parts.part[i].name
        e.parts.part[i].archive(e.parts.part[i].self, archive)
    if is_testing(e) and not e.test.dense:
        archive_vector(archive, "residual", e.v.g_best, n)


cdef bint restore_state(Engine* e, const State* state) noexcept nogil:
    """Take a stored state, unless it could lead the engine outside its memory."""
    if not is_coherent(e, state):
        return False
    clear_parts(e)
    drop_previous_gradient(e)
    e.state, e.restored = state[0], True
    if needs_previous_gradient(e):
        e.v.g_previous, e.v.g_trial = e.v.g_trial, NULL
    return True
