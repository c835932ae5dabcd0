# The memory of the constraints, and what a checkpoint holds of it.

cdef Linearisation reserve_linearisation(Arena* arena, const Rows* rows,
                                         Py_ssize_t n) noexcept nogil:
    cdef double* first = reserve(arena, size_of_linearisation(rows, n))
    cdef int count = rows.count if first != NULL else 0
    return Linearisation(first, first + count, first + 2 * count, first + 3 * count,
                         first + 4 * count)


cdef void reserve_projection(Projection* job, Arena* arena, int count) noexcept nogil:
    job.low, job.high = reserve(arena, count), reserve(arena, count)
    job.softness, job.tolerance = reserve(arena, count), reserve(arena, count)
    job.values, job.terms = reserve(arena, count), reserve(arena, count)
    job.start, job.change = reserve(arena, count), reserve(arena, count)
    job.multipliers, job.inherited = reserve(arena, count), reserve(arena, count)


cdef void reserve_dual(DualProblem* dual, Arena* arena, int size) noexcept nogil:
    dual.capacity = size
    dual.gram, dual.factor = reserve(arena, size * size), reserve(arena, size * size)
    dual.low, dual.high = reserve(arena, size), reserve(arena, size)
    dual.tolerance, dual.values = reserve(arena, size), reserve(arena, size)
    dual.multipliers, dual.before = reserve(arena, size), reserve(arena, size)
    dual.change, dual.members = reserve(arena, size), <int*>reserve(arena, size)
    dual.order, dual.sides = <int*>reserve(arena, size), <int*>reserve(arena, size)


cdef void clear_constraints(void* data) noexcept nogil:
    cdef Constraints* c = <Constraints*>data
    cdef Py_ssize_t size = size_of_linearisation(&c.rows, c.n)
    memset(&c.path, 0, sizeof(c.path))
    c.path.step, c.dimension = NAN, -1
    fill_numbers(c.iterate.values, 0.0, size)
    fill_numbers(c.iterate.values, NAN, c.rows.count)
    copy_rows(c, &c.iterate, &c.trial)
    copy_rows(c, &c.iterate, &c.best)
    fill_numbers(c.targets, 0.0, c.rows.count)
    fill_numbers(c.line, 0.0, c.n)
    fill_numbers(c.point, 0.0, c.n)
    if c.accepted_d != NULL:
        copy_rows(c, &c.iterate, &c.accepted)
        fill_numbers(c.accepted_d, 0.0, c.n)


cdef void archive_constraints(void* data, Archive* archive) noexcept nogil:
    cdef Constraints* c = <Constraints*>data
    cdef Py_ssize_t size = size_of_linearisation(&c.rows, c.n)
    archive_real(archive, "reach", &c.path.reach)
    archive_real(archive, "step", &c.path.step)
    archive_flag(archive, "is_on_face", &c.path.is_on_face)
    archive_flag(archive, "has_first_diagonal", &c.path.has_first_diagonal)
    archive_real(archive, "d_d", &c.path.d_d)
    archive_real(archive, "unit", &c.path.unit)
    archive_count(archive, "nfev", &c.path.calls[0])
    archive_count(archive, "njev", &c.path.calls[1])
    archive_vector(archive, "rows_at_iterate", c.iterate.values, size)
    archive_vector(archive, "rows_at_trial", c.trial.values, size)
    archive_vector(archive, "rows_at_best", c.best.values, size)
    archive_vector(archive, "row_targets", c.targets, c.rows.count)
    archive_vector(archive, "path_line", c.line, c.n)
    archive_vector(archive, "path_point", c.point, c.n)
    if c.path.has_first_diagonal:
        archive_vector(archive, "first_diagonal", c.first_diagonal, c.n)
    if c.accepted_d != NULL:
        archive_vector(archive, "rows_accepted", c.accepted.values, size)
        archive_vector(archive, "d_accepted", c.accepted_d, c.n)


cdef Constraints* add_constraints(Arena* arena, Settings* settings, const Space* space,
                                  const Sweeper* sweeper) noexcept nogil:
    """Adapt the settings, and return the part: NULL without rows, or while memory is counted."""
    cdef Constraints c
    cdef const Rows* rows = &space.rows
    cdef Py_ssize_t n = space.n
    cdef bint has_products = settings.memory > 0
    if not rows.count:
        return NULL
    settings.has_rows = settings.sets_best_aside = True
    cdef bint bounds_as_rows = has_products and space.lower != NULL and n <= MAX_BOUNDS_AS_ROWS
    memset(&c, 0, sizeof(Constraints))
    c.rows, c.n, c.sweeper, c.ctol = rows[0], n, sweeper, settings.ctol
    c.rounding = (8.0 + 0.25 * sqrt(<double>n)) * DBL_EPSILON
    c.iterate = reserve_linearisation(arena, rows, n)
    c.trial = reserve_linearisation(arena, rows, n)
    c.best = reserve_linearisation(arena, rows, n)
    if settings.accelerate:
        c.accepted = reserve_linearisation(arena, rows, n)
        c.accepted_d = reserve_vectors(arena, 1)
    c.targets, c.pins = reserve(arena, rows.count), reserve(arena, rows.count)
    c.line, c.point = reserve_vectors(arena, 1), reserve_vectors(arena, 1)
    c.free_weights, c.spare = reserve_vectors(arena, 1), reserve_vectors(arena, 1)
    c.first_diagonal = reserve_vectors(arena, 1)
    c.sums = reserve(arena, count_step_sums(rows.count, rows.count))
    c.partial_sums = reserve(arena, MAX_SEGMENTS * THREADED_SUMS * (n >= MIN_THREADED_SIZE))
    reserve_projection(&c.projection, arena, rows.count)
    reserve_dual(&c.dual, arena, rows.count + n * bounds_as_rows)
    c.columns = reserve(arena, has_products * c.dual.capacity * n)
    cdef Part part = Part("constraints", &c, clear_constraints, archive_constraints, NULL)
    return <Constraints*>add_part(arena, part, sizeof(Constraints))
