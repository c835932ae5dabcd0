# Scaling and permuting the caller's matrix.

cdef extern from * nogil:
    void fetch_early "__builtin_prefetch" (const void* address)

cdef enum:
    ROWS_AHEAD = 8  # Shuffled rows miss the cache, so they are asked for this early.


cdef inline double finite_or_zero(double value) noexcept nogil:
    return value if isfinite(value) else 0.0


cdef inline double within_one(double value) noexcept nogil:
    """Clip a scaled entry, which only an unequal mirror image or an overflow makes larger."""
    return max(-1.0, min(value, 1.0)) if value == value else 0.0


cdef inline bint is_dense_row(const SparseMatrix* a, Py_ssize_t i) noexcept nogil:
    """Say whether it has over 10 sqrt(n) entries, which would make the ordering quadratic."""
    cdef double entries = a.start[i + 1] - a.start[i]
    return entries * entries > 100.0 * a.n


cdef inline void fetch_rows_early(const SparseMatrix* a, const int* order, Py_ssize_t i,
                                  Py_ssize_t count, const int* position) noexcept nogil:
    """Ask for what the rows after order[i] will read: each stage needs the one before."""
    cdef Py_ssize_t at, row
    if i + 3 * ROWS_AHEAD >= count:
        return
    fetch_early(a.start + order[i + 3 * ROWS_AHEAD])
    fetch_early(a.column + a.start[order[i + 2 * ROWS_AHEAD]])
    row = order[i + ROWS_AHEAD]
    for at in range(a.start[row], a.start[row + 1]):
        fetch_early(position + a.column[at])


cdef Py_ssize_t order_by_levels(const SparseMatrix* a, int* order, int* position) noexcept nogil:
    """Order the variables breadth first, with the dense rows last. Return how many are not dense.

    Neighbours then lie close in memory, however the caller numbered them.
    """
    cdef Py_ssize_t i, at, j, count = 0, sparse = a.n, seed = 0
    for i in range(a.n):
        position[i] = -1
        if is_dense_row(a, i):
            sparse -= 1
            order[sparse], position[i] = i, sparse
    for i in range(sparse):
        if i == count:
            while position[seed] >= 0:
                seed += 1
            order[count], position[seed] = seed, count
            count += 1
        fetch_rows_early(a, order, i, count, position)
        for at in range(a.start[order[i]], a.start[order[i] + 1]):
            j = a.column[at]
            if position[j] < 0:
                order[count], position[j] = j, count
                count += 1
    return sparse


cdef double diagonal_entry(const SparseMatrix* a, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(a.start[i], a.start[i + 1]):
        if a.column[at] == i:
            return finite_or_zero(a.value[at])
    return 0.0


cdef void find_scales(const SparseMatrix* a, const unsigned char* left_out, double* diagonal,
                      double* scale) noexcept nogil:
    """Write the diagonal and D^-1/2, where D_i = max_j a_ij^2 / max(|a_jj|, |a_ij|).

    D is the diagonal if A is positive definite. In any case no entry of D^-1/2 A D^-1/2 exceeds 1.
    A row of zeros gets the mean of the others, both in D and on the diagonal.
    """
    cdef Py_ssize_t i, j, at, count = 0
    cdef double size, entry, mean = 0.0
    for i in range(a.n):
        diagonal[i] = diagonal_entry(a, i)
    for i in range(a.n):
        scale[i] = 0.0
        if left_out != NULL and left_out[i]:
            continue
        size = fabs(diagonal[i])
        for at in range(a.start[i], a.start[i + 1]):
            j, entry = a.column[at], fabs(a.value[at])
            if size < entry < INFINITY and not (left_out != NULL and left_out[j]):
                size = max(size, entry * (entry / max(fabs(diagonal[j]), entry)))
        if size >= DBL_MIN:
            scale[i] = 1.0 / sqrt(size)
            mean += size / a.n
            count += 1
    mean = max(mean * (<double>a.n / count), DBL_MIN) if count else 1.0
    for i in range(a.n):
        if scale[i] == 0.0 and not (left_out != NULL and left_out[i]):
            diagonal[i], scale[i] = mean, 1.0 / sqrt(mean)


cdef void take_triangle(Pool* pool, const SparseMatrix* a, bint with_values,
                        Triangle* t) noexcept nogil:
    cdef Py_ssize_t entries = a.start[a.n] // 2 + 1
    t.n = a.n
    t.start = <Py_ssize_t*>pool_take(pool, a.n + 1, sizeof(Py_ssize_t))
    t.index = take_ints(pool, entries)
    if with_values:
        t.value, t.diagonal = take_doubles(pool, entries), take_doubles(pool, a.n)


cdef void invert_order(const int* position, Py_ssize_t n, int* order) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        order[position[i]] = i


cdef void permute_pattern(const SparseMatrix* a, const int* order, const int* position,
                          Triangle* rows) noexcept nogil:
    cdef Py_ssize_t i, at, count = 0
    for i in range(a.n):
        rows.start[i] = count
        fetch_rows_early(a, order, i, a.n, position)
        for at in range(a.start[order[i]], a.start[order[i] + 1]):
            rows.index[count] = position[a.column[at]]
            count += rows.index[count] < i
    rows.start[a.n] = count


cdef void permute_matrix(Factor* f, const SparseMatrix* a, const int* order,
                         Triangle* columns) noexcept nogil:
    """Write D^-1/2 A D^-1/2, given A's diagonal in f.x. A variable left out gets a row of I."""
    cdef Py_ssize_t i, j, at, count = 0
    cdef double* scale = f.x
    for i in range(a.n):
        columns.diagonal[f.position[i]] = f.x[i] * f.scale[i] * f.scale[i] if f.scale[i] else 1.0
    for i in range(a.n):
        scale[f.position[i]] = f.scale[i]
    for j in range(a.n):
        columns.start[j] = count
        fetch_rows_early(a, order, j, a.n, f.position)
        if j + ROWS_AHEAD < a.n:
            fetch_early(a.value + a.start[order[j + ROWS_AHEAD]])
            fetch_early(a.value + a.start[order[j + ROWS_AHEAD] + 1] - 1)
        for at in range(a.start[order[j]], a.start[order[j] + 1]):
            i = f.position[a.column[at]]
            columns.index[count] = i
            columns.value[count] = within_one(finite_or_zero(a.value[at]) * scale[j] * scale[i])
            count += (i > j) & (columns.value[count] != 0.0)
    columns.start[a.n] = count


cdef inline double next_shift(double shift) noexcept nogil:
    """Return the next to try. The first two mend a singular matrix, and errors of differences."""
    return max(1e-10, shift * (100.0 if shift < 1e-7 else 10.0))
