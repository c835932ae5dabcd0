# What a checkpoint holds. Colourings and factors follow from it, and are computed again.

cdef const double MAX_ENTRIES = 1e11

cdef enum:
    LARGEST_COUNT = 1 << 30


cdef bint ensure_capacity(Archive* archive, void* address, Py_ssize_t count,
                          size_t size) noexcept nogil:
    """Allocate an array that is about to be loaded. Return whether it may be listed."""
    if archive.loading and not archive.failed:
        discard(address)
        (<void**>address)[0] = zeroed(count, size)
        archive.failed = (<void**>address)[0] == NULL
    return not archive.failed


cdef void archive_owned(Archive* archive, const char* name, double** array,
                        Py_ssize_t count) noexcept nogil:
    cdef char[64] qualified
    snprintf(qualified, sizeof(qualified), "%s.%s", archive.part, name)
    if ensure_capacity(archive, array, count, sizeof(double)):
        archive_vector(archive, qualified, array[0], count)


cdef void archive_integers(Archive* archive, const char* name, int** array, Py_ssize_t count,
                           Py_ssize_t maximum) noexcept nogil:
    cdef char[64] qualified
    snprintf(qualified, sizeof(qualified), "%s.%s", archive.part, name)
    if ensure_capacity(archive, array, count, sizeof(int)):
        archive_indices(archive, qualified, array[0], count, 0, <int>maximum)


cdef bint load_pattern(Matrix* a, Py_ssize_t n, const Matrix* stored,
                       Py_ssize_t count) noexcept nogil:
    """Build a pattern from stored rows, and tell whether they were a symmetric one."""
    cdef Entries entries = Entries(0, 0, NULL, NULL, NULL)
    cdef Py_ssize_t i, k, end = 0
    cdef bint fits = True
    for i in range(n):
        for k in range(end, min(end + stored.length[i], count)):
            if stored.column[k] > i:
                fits &= append_entry(&entries, <int>i, stored.column[k], 0.0)
        end += stored.length[i]
    fits = fits and end == count and build_pattern(a, n, &entries) and entry_count(a) == count
    release_entries(&entries)
    return fits


cdef void archive_sparse(Archive* archive, const char* part, Matrix* a, Py_ssize_t n,
                         bint has_values) noexcept nogil:
    cdef Matrix loaded = Matrix(0, NULL, NULL, NULL, NULL)
    cdef Matrix* stored = &loaded if archive.loading else a
    cdef long long count = entry_count(a)
    cdef Py_ssize_t i
    archive.part = part
    archive_count(archive, "entries", &count, min(<double>n * n, MAX_ENTRIES))
    if count == 0:
        return
    if not archive.loading and a.length == NULL:
        a.length = <int*>zeroed(n, sizeof(int))
        archive.failed |= a.length == NULL
        for i in range(n if a.length != NULL else 0):
            a.length[i] = <int>(a.start[i + 1] - a.start[i])
    archive_integers(archive, "lengths", &stored.length, n, n)
    archive_integers(archive, "columns", &stored.column, count, n - 1)
    if archive.loading and not archive.failed:
        archive.failed = not load_pattern(a, n, &loaded, count)
    release_matrix(&loaded)
    if has_values:
        archive_owned(archive, "values", &a.value, count)


cdef void archive_entries(Archive* archive, Entries* entries, Py_ssize_t n) noexcept nogil:
    cdef long long count = entries.count
    archive_count(archive, "entries", &count, MAX_ENTRIES)
    if count == 0:
        return
    if archive.loading:
        entries.count = entries.capacity = count
    archive_integers(archive, "rows", &entries.row, count, n - 1)
    archive_integers(archive, "columns", &entries.column, count, n - 1)
    archive_owned(archive, "values", &entries.value, count)


cdef void archive_round(Archive* archive, Round* round, Py_ssize_t n) noexcept nogil:
    archive_int(archive, "size", &round.size, <int>n)
    archive_int(archive, "colours", &round.colours, min(round.size, <int>MAX_COLOURS))
    archive.failed |= round.colours == 0
    archive_integers(archive, "members", &round.member, round.size, n - 1)
    archive_owned(archive, "cells", &round.cells, SUMS * <Py_ssize_t>round.size * round.colours)
    if archive.loading and not archive.failed:
        archive.failed = not index_members(round, n)


cdef void archive_search(Archive* archive, PatternSearch* search, Py_ssize_t n) noexcept nogil:
    cdef char[32] name
    cdef int r
    archive.part, search.n = "sparse.search", n
    archive_int(archive, "rounds", &search.count, MAX_ROUNDS - 1)
    archive_int(archive, "told", &search.told, LARGEST_COUNT)
    archive_int(archive, "calls_left", &search.calls_left, LARGEST_COUNT)
    archive_real(archive, "negligible", &search.negligible)
    archive_owned(archive, "row_size", &search.row_size, n)
    archive_entries(archive, &search.found, n)
    for r in range(search.count):
        snprintf(name, sizeof(name), "sparse.round%d", r)
        archive.part = name
        archive_round(archive, &search.rounds[r], n)
    archive.failed |= not (
        search.count and search.told < SUMS * search.rounds[search.count - 1].colours
    )


cdef void archive_estimator(Archive* archive, Estimator* m, Py_ssize_t n) noexcept nogil:
    archive_int(archive, "stage", &m.stage, <int>STAGES - 1)
    archive_int(archive, "index", &m.index, MAX_COLOURS)
    archive_flag(archive, "searches", &m.searches)
    archive_flag(archive, "calibrates", &m.calibrates)
    archive_flag(archive, "calibrated", &m.calibrated)
    archive_flag(archive, "prunes", &m.prunes)
    archive_int(archive, "widening", &m.widening, WIDENED_IN_VAIN)
    archive_real(archive, "step", &m.step)
    archive_real(archive, "degree", &m.degree)
    archive_real(archive, "noise", &m.noise)
    archive_real(archive, "unexplained", &m.unexplained)
    archive.failed |= not (0.0 <= m.step <= LONGEST_DIFFERENCE and m.degree >= 0.0)
    if m.stage > COUNTING:
        archive_owned(archive, "sizes", &m.sizes, n)
        archive_owned(archive, "check", &m.check, n)
    if m.stage == CALIBRATING or m.stage == CHECKING and m.calibrates:
        archive_owned(archive, "shorter", &m.shorter, n)
    if m.stage == SEARCHING_PATTERN:
        archive_search(archive, &m.search, n)
    archive_sparse(archive, "sparse.pattern", &m.pattern, n, m.stage == COLOURING)
    archive_sparse(archive, "sparse.earlier", &m.earlier, n, False)
    archive_sparse(archive, "sparse.hessian", &m.hessian, n, True)
    archive.failed |= m.stage != COLOURING and (m.prunes or m.earlier.start != NULL)
    if m.stage == COLOURING and not archive.failed:
        archive.failed = not (has_colouring(m) and m.index < m.colouring.count)


cdef void archive_schedule(Archive* archive, Schedule* schedule) noexcept nogil:
    archive_int(archive, "trust", &schedule.trust, TRUSTS_NEITHER)
    archive_int(archive, "task", &schedule.task, <int>TASKS - 1)
    archive_int(archive, "measurements", &schedule.measurements, LARGEST_COUNT)
    archive_int(archive, "pattern_searches", &schedule.searches, 1 << 20)
    archive_real(archive, "measured_at", &schedule.measured_at)
    archive_real(archive, "searched_at", &schedule.searched_at)
    archive_real(archive, "not_before", &schedule.not_before)
    archive_real(archive, "first_gnorm", &schedule.first_gnorm)
    archive_real(archive, "nonlinearity", &schedule.nonlinearity)
    archive_real(archive, "drift", &schedule.drift)
    archive_real(archive, "origin", &schedule.trend.origin)
    archive_real(archive, "level", &schedule.trend.level)
    archive_real(archive, "old_calls", &schedule.trend.old_calls)
    archive_real(archive, "old_level", &schedule.trend.old_level)
    archive_real(archive, "new_calls", &schedule.trend.new_calls)
    archive_real(archive, "new_level", &schedule.trend.new_level)
