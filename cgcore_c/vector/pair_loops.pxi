# The passes over the pairs. Their sums leave out the variables whose bounds are active.

cdef inline Row row_at(const Pairs* pairs, double* rows, int row, bint packed) noexcept nogil:
    cdef double* words = rows + (row >> packed) * pairs.stride
    if packed:
        return half_row(words, row & 1, row ^ 1 < pairs.count)
    return whole_row(words)


cdef inline void store_pair(
    double[::1] x, double[::1] d, double taken, const double[::1] g, const double[::1] g0,
    const double[::1] diagonal, Row s, Row y, const Sides* sides,
    const double* multipliers, double* sums
) noexcept nogil:
    """Take the accepted step, and store the move that rounding really made.

    With bounds, mark the active ones by their multipliers, and overwrite d with the free gradient.
    """
    cdef Lanes s_y = no_lanes(), s_b_s = no_lanes(), y_h_y = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack old_x, new_x, moved, gradient, change, b
    cdef pack_mask active
    for group in range(x.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            old_x = load(&x[i])
            new_x = along(old_x, taken, load_ahead(&d[0], i), sides, i)
            gradient = load_ahead(&g[0], i)
            store_ahead(&x[0], i, new_x)
            ask_ahead(s.words, i)
            ask_ahead(y.words, i)
            moved = write_row(s, i, new_x - old_x)
            change = write_row(y, i, gradient - load_ahead(&g0[0], i))
            if sides != NULL:
                active = blocks(new_x, load(multipliers + i), sides, i)
                store_active(sides, i, active)
                gradient = unless(active, gradient)
                store(&d[i], gradient)
                moved = unless(active, moved)
                change = unless(active, change)
            b = load_ahead(&diagonal[0], i)
            s_y.part[k] += moved * change
            s_b_s.part[k] += b * moved * moved
            y_h_y.part[k] += change / b * change
    sums[S_Y] += lane_sum(s_y)
    sums[S_B_S] += lane_sum(s_b_s)
    sums[Y_H_Y] += lane_sum(y_h_y)


cdef inline void unpack_row(Row row, double[::1] out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(out.shape[0] // WIDTH):
        store(&out[k * WIDTH], read_row(row, k * WIDTH))


cdef inline void subtract_row(Row row, double multiple, Row other, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t group, k, i
    for group in range(n // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            write_row(row, i, read_row(row, i) - multiple * read_row(other, i))


cdef inline void scale_residual(
    double[::1] r, Row s, Row y, double[::1] diagonal, const Pairs* pairs,
    const Sides* sides, double* sums
) noexcept nogil:
    """Update the diagonal B with the newest pair, and divide r by it if B is the metric."""
    # Gilbert and Lemarechal, Math. Program. 45 (1989) 407-435:
    #     B <- rescale B (1 - B s^2 / s.Bs) + y^2 / s.y.
    # The bracket can cancel to zero or less; its floor keeps B positive.
    cdef double rescale = pairs.rescale, over_s_b_s = pairs.over_s_b_s, over_s_y = pairs.over_s_y
    cdef bint divides = pairs.divides
    cdef Lanes y_h_y = no_lanes(), s_b_s = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack b, s_s, y_y, inverse, residual
    cdef pack_mask active
    for group in range(r.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            b = load_ahead(&diagonal[0], i)
            ask_ahead(s.words, i)
            s_s = read_row(s, i) * read_row(s, i)
            y_y = read_row(y, i) * read_row(y, i)
            residual = load(&r[i])
            if sides != NULL:
                active = load_active(sides, i)
                s_s = unless(active, s_s)
                y_y = unless(active, y_y)
                residual = unless(active, residual)
            b = rescale * b * larger(1.0 - b * s_s * over_s_b_s, spread(1e-8)) + y_y * over_s_y
            store(&diagonal[i], b)
            if divides:
                inverse = spread(1.0) / b
                y_h_y.part[k] += y_y * inverse
                s_b_s.part[k] += s_s * b
                residual *= inverse
            store(&r[i], residual)
    sums[Y_H_Y] += lane_sum(y_h_y)
    sums[S_B_S] += lane_sum(s_b_s)


cdef inline void finish_direction(const double[::1] x, double[::1] d, const double[::1] g,
                                  double[::1] trial, double scale, const Sides* sides,
                                  double* sums) noexcept nogil:
    """Scale d, and write the first trial along it."""
    cdef Lanes g_d = no_lanes(), d_d = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack new_d, point
    for group in range(x.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            point = load_ahead(&x[0], i)
            new_d = scale * load_ahead(&d[0], i)
            if sides != NULL:
                new_d = unless(load_active(sides, i) | blocks(point, -new_d, sides, i), new_d)
            g_d.part[k] += load_ahead(&g[0], i) * new_d
            d_d.part[k] += new_d * new_d
            store(&d[i], new_d)
            store_ahead(&trial[0], i, along(point, 1.0, new_d, sides, i))
    sums[G_D] += lane_sum(g_d)
    sums[D_D] += lane_sum(d_d)


cdef inline void conjugate_row(const Pairs* pairs, double* rows, double multiple, Py_ssize_t n,
                               bint packed) noexcept nogil:
    subtract_row(row_at(pairs, rows, pairs.newest, packed), multiple,
                 row_at(pairs, rows, pairs.last, packed), n)


cdef inline void run_pair_block(kinds.Pass kind, const Job* job, Py_ssize_t at, Py_ssize_t n,
                                bint packed, const Sides* sides, double* sums) noexcept nogil:
    cdef const Pairs* pairs = job.pairs
    cdef Row s = row_at(pairs, pairs.s + at, pairs.newest, packed)
    cdef Row y = row_at(pairs, pairs.y + at, pairs.newest, packed)
    cdef const double* rows = (pairs.y if kind == kinds.SCALE_RESIDUAL else pairs.s) + at
    cdef double* d = job.d + at
    if kind == kinds.STORE_PAIR:
        store_pair(view(job.x + at, n), view(d, n), job.taken, view(job.g + at, n),
                   view(job.g0 + at, n), view(pairs.diagonal + at, n), s, y, sides,
                   job.z + at, sums)
        dot_rows(view(job.g + at if sides == NULL else d, n), rows, pairs, packed, sums)
    elif kind == kinds.COPY_PAIR:
        unpack_row(s, view(d, n))
        unpack_row(y, view(job.out + at, n))
    elif kind == kinds.LBFGS_DIRECTION:
        if pairs.of_last_s != 0.0:
            conjugate_row(pairs, pairs.s + at, pairs.of_last_s, n, packed)
        combine(d, rows, pairs, packed, view(d, n))
        finish_direction(view(job.x + at, n), view(d, n), view(job.g + at, n),
                         view(job.out + at, n), job.beta, sides, sums)
    elif kind == kinds.DOT_ROWS:
        if sides != NULL:
            mask_active(view(d, n), view(d, n), sides)
        dot_rows(view(d, n), pairs.y + at, pairs, packed, sums)
    else:
        if kind == kinds.SCALE_RESIDUAL:
            combine(job.g + at, rows, pairs, packed, view(d, n))
            scale_residual(view(d, n), s, y, view(pairs.diagonal + at, n), pairs, sides, sums)
        else:
            move(view(job.z + at, n), view(job.z0 + at, n), -1.0,
                 view(pairs.w + pairs.newest * pairs.stride + at, n), NULL)
            combine(job.z + at, pairs.w + at, pairs, False, view(d, n))
        if job.dots_rows:
            dot_rows(view(d, n), pairs.y + at, pairs, packed, sums)
        if pairs.of_last_s != 0.0:  # A conjugation is planned.
            conjugate_row(pairs, pairs.y + at, pairs.of_last_y, n, packed)
        if pairs.of_last_s != 0.0 and not packed and pairs.w != NULL:
            conjugate_row(pairs, pairs.w + at, pairs.of_last_y, n, False)
