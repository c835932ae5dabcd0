# The life of a test, and what a checkpoint holds of it.

cdef enum:
    MAX_COLUMNS = 1 << 15


cdef bint reserve_columns(Columns* c) noexcept nogil:
    if c.block == NULL and c.n <= MAX_COLUMNS:
        c.block, c.signal = <double*>calloc(size_of_columns(c.n), sizeof(double)), 0.0
    return c.block != NULL


cdef void release_test(void* data) noexcept nogil:
    free((<Test*>data).columns.block)
    (<Test*>data).columns.block = NULL


cdef void clear_test(void* data) noexcept nogil:
    cdef Test* t = <Test*>data
    cdef Py_ssize_t n = t.columns.n
    memset(t, 0, sizeof(Test))
    t.columns.n = n


cdef void archive_reals(Archive* archive, const char* prefix, double* first,
                        size_t size) noexcept nogil:
    """List a run of numbers that can take any value, by their position."""
    cdef char name[32]
    cdef int i
    for i in range(<int>(size // sizeof(double))):
        snprintf(name, sizeof(name), "%s%d", prefix, i)
        archive_real(archive, name, first + i)


cdef void archive_test(void* data, Archive* archive) noexcept nogil:
    cdef Test* t = <Test*>data
    cdef Columns* c = &t.columns
    cdef bint has_columns = c.block != NULL
    cdef int n = <int>min(c.n, <Py_ssize_t>MAX_COLUMNS), many = 1 << 30
    archive_int(archive, "stage", &t.stage, curvature.STAGES - 1)
    archive_flag(archive, "has_columns", &has_columns)
    if not (t.stage or has_columns):
        return
    archive_int(archive, "source", &t.source, curvature.SOURCES - 1)
    archive_int(archive, "want", &t.want, curvature.WANTS - 1)
    archive_flag(archive, "dense", &t.dense)
    archive_flag(archive, "has_products", &t.has_products)
    archive_flag(archive, "needs_smoothness", &t.needs_smoothness)
    archive_flag(archive, "measures_again", &t.measures_again)
    archive_flag(archive, "gradient_examined", &t.gradient_examined)
    archive_flag(archive, "smooth", &t.smooth)
    archive_flag(archive, "stays_near", &t.stays_near)
    archive_flag(archive, "is_scaling", &t.is_scaling)
    archive_int(archive, "lanczos_steps", &t.lanczos_steps, many)
    archive_int(archive, "tables", &t.tables, MAX_NOISE_TABLES)
    archive_int(archive, "trials", &t.trials, many)
    archive_int(archive, "steps", &t.steps, many)
    archive_int(archive, "sizings", &t.sizing.tries, many)
    archive_int(archive, "filled", &t.table.filled, TABLE_SIZE - 1)
    archive_int(archive, "tries", &t.table.tries, MAX_TABLES)
    archive_reals(archive, "number", &t.decrease, <char*>&t.sizing.tries - <char*>&t.decrease)
    archive_reals(archive, "table", t.table.values, <char*>&t.table.filled - <char*>&t.table)
    archive_int(archive, "count", &c.count, n)
    archive_int(archive, "interior", &c.interior, c.count)
    archive_int(archive, "column", &c.column, c.count)
    archive_int(archive, "point", &c.point, FIRST_CROSS + n - 1)
    archive_int(archive, "replaced", &c.replaced, MAX_REPLACEMENTS)
    archive_int(archive, "flat", &c.flat, many)
    archive_int(archive, "rough", &c.rough, n)
    archive.failed |= t.dense and not (t.smooth or c.rough)
    archive_int(archive, "rank", &c.rank, c.count)
    archive_flag(archive, "one_sided", &c.one_sided)
    archive_flag(archive, "unresolved", &c.unresolved)
    archive_flag(archive, "cramped", &c.cramped)
    archive.failed |= has_columns and not reserve_columns(c)
    archive_real(archive, "signal", &c.signal)
    archive_real(archive, "error", &c.error)
    archive.failed |= not has_columns and (t.dense or t.stage == curvature.COLUMNS) or (
        t.stage == curvature.COLUMNS and c.column == c.count
    )
    if has_columns:
        archive_vector(archive, "hessian", c.block, size_of_columns(c.n))
