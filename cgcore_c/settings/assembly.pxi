# Putting a solve together: the engine, a model, the metrics, a strategy and a termination test.

cdef Strategy auto_strategy(Arena* arena, const Settings* settings) noexcept nogil:
    cdef Valley valley = Valley(0, 0)
    cdef Part part = Part("valley", &valley, clear_valley, archive_valley, NULL)
    cdef Strategy strategy = Strategy(add_part(arena, part, sizeof(Valley)), auto_check_restart,
                                      auto_units, auto_first_step, NULL, auto_limit_step,
                                      auto_max_trial_length)
    if settings.is_dense:
        strategy.check_restart = dense_check_restart
    if settings.probes and not settings.memory:
        strategy.probes = auto_probes
    return strategy


cdef Space with_scale(Engine* e, Arena* arena, const Space* space) noexcept nogil:
    """Make the squares of x_scale the preconditioner of a model that learns no diagonal."""
    cdef Space scaled = space[0]
    cdef double* squares
    cdef Py_ssize_t i
    e.settings.keeps_unit_step = space.preconditioned
    if space.x_scale != NULL and not (
        space.preconditioned or e.settings.memory or e.settings.metric > tables.DIAGONAL
    ):
        squares = reserve_vectors(arena, 1)
        for i in range(space.n if squares != NULL else 0):
            squares[i] = space.x_scale[i] * space.x_scale[i]
        scaled.preconditioned, scaled.diagonal = True, space.x_scale  # It stands in, for counting.
        if squares != NULL:
            scaled.diagonal = squares
        e.v.diagonal = scaled.diagonal
    return scaled


cdef Py_ssize_t lay_out(Engine* e, const Settings* settings, const Space* space,
                        double* first) noexcept nogil:
    """Set up a solve in a block, best aligned to 64 bytes, and return its size in doubles.

    With a block of NULL this only counts. `lend_gradients`, `lend_trial` and `start` must follow.
    """
    cdef Arena arena = open_engine(e, settings, space, first)
    cdef Space scaled = with_scale(e, &arena, space)
    space = &scaled
    cdef Selection metrics = new_selection(settings, space)
    cdef bint has_z
    add_grid_metric(&arena, &metrics, settings, space)
    cdef SparseMetric* sparse = add_sparse_metric(&arena, &metrics, settings, space)
    e.metrics = add_selection(&arena, &metrics)
    if sparse != NULL:
        add_measurement(e, sparse_measurement(sparse, e.metrics))

    if settings.memory:
        e.model, has_z = lbfgs_model(&arena, settings, space, e.metrics), lbfgs_needs_z(space)
    else:
        e.model, has_z = cg_model(), space.preconditioned or metrics.count
    if settings.is_dense:
        e.model = dense_model(&arena, settings, space, e.model)

    if settings.is_default:
        e.strategy = auto_strategy(&arena, settings)
        e.termination = tested_termination(e, &arena, not space.is_compact)
    else:
        e.strategy, e.termination = published_strategy(), plain_termination()
    e.constraints = add_constraints(&arena, &e.settings, space, &e.sweeper)
    reserve_engine(e, &arena, space, has_z, ROW_SUMS + settings.memory,
                   1.0 + 0.75 * settings.initial_memory)
    return arena.used


cdef const char* metric_name(const Engine* e) noexcept nogil:
    """Return the kind of metric in use."""
    return <const char*>"preconditioner" if e.metrics.is_fixed else name_of_metric(e.metrics.kind)


cdef inline SparseMetric* sparse_metric_of(const Engine* e) noexcept nogil:
    cdef Candidate* candidate = sparse_candidate(e.metrics)
    return NULL if candidate == NULL else <SparseMetric*>candidate.metric.self


cdef void offer_matrix(Engine* e, bint offered) noexcept nogil:
    """Say whether the driver has the caller's Hessian, and will look at `wants_matrix`."""
    if sparse_metric_of(e) != NULL:
        sparse_metric_of(e).has_hess = offered


cdef bint wants_matrix(const Engine* e) noexcept nogil:
    """Tell whether `tell_matrix` is to answer HESSIAN_PRODUCT."""
    cdef const SparseMetric* self = sparse_metric_of(e)
    return e.state.phase == names.MEASURING and self != NULL and self.schedule.task == READ_MATRIX


cdef void tell_matrix(Engine* e, const Entries* entries) noexcept nogil:
    cdef Iterate at = view_of(e, NULL)
    take_matrix(sparse_metric_of(e), &at, entries)
    tell_measured_product(e, e.v.d)


cdef const Matrix* known_pattern(const Engine* e) noexcept nogil:
    """Return the pattern that was given or found, or NULL."""
    cdef SparseMetric* self = sparse_metric_of(e)
    if self == NULL or not has_pattern(self):
        return NULL
    cdef const Estimator* m = &self.estimator
    return (&m.earlier if m.earlier.start != NULL else NULL) if m.prunes else &m.pattern
