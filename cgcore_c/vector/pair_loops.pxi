# The passes of the limited-memory preconditioner. Where `rows` is NULL, the caller runs the loops
# over the rows.

cdef inline void store_pair(
    double[::1] x, const double[::1] d, double taken, const double[::1] g, const double[::1] g0,
    const double[::1] curvature, double[::1] s, double[::1] y, Slot slot, const Pairs* pairs,
    const SixRows* rows, double* sums
) noexcept nogil:
    """Take the accepted step, and store the move that rounding really made."""
    cdef Lanes s_y = no_lanes(), s_b_s = no_lanes(), y_h_y = no_lanes()
    cdef SixSums s_g = no_six_sums()
    cdef Py_ssize_t group, k, i
    cdef pack old_x, new_x, moved, gradient, change, b
    for group in range(x.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            old_x = load(&x[i])
            new_x = old_x + taken * load_ahead(&d[i])
            moved = rounded_for(slot, new_x - old_x)
            gradient = load_ahead(&g[i])
            change = rounded_for(slot, gradient - load_ahead(&g0[i]))
            b = load_ahead(&curvature[i])
            s_y.part[k] += moved * change
            s_b_s.part[k] += b * moved * moved
            y_h_y.part[k] += change / b * change
            store_ahead(&x[i], new_x)
            store_ahead(&s[i], put_in(slot, load(&s[i]), moved))
            store_ahead(&y[i], put_in(slot, load(&y[i]), change))
            if rows != NULL:
                add_products(gradient, rows, i, &s_g)
    if rows != NULL:
        finish_products(&s_g, pairs.count, sums + ROW_SUMS)
    sums[S_Y] += lane_sum(s_y)
    sums[S_B_S] += lane_sum(s_b_s)
    sums[Y_H_Y] += lane_sum(y_h_y)


cdef inline void scale_residual(
    const double[::1] v, double[::1] r, const double[::1] s, const double[::1] y, Slot slot,
    double[::1] curvature, const Pairs* pairs, const SixRows* rows, double* sums
) noexcept nogil:
    """Update the diagonal B with the newest pair, and write r = (v + weighted rows) / B."""
    # Gilbert and Lemarechal, Math. Program. 45 (1989) 407-435:
    #     B <- rescale B (1 - B s^2 / s.Bs) + y^2 / s.y.
    # The bracket can cancel to zero or less; its floor keeps B positive.
    cdef double rescale = pairs.rescale, over_s_b_s = pairs.over_s_b_s, over_s_y = pairs.over_s_y
    cdef Lanes y_h_y = no_lanes()
    cdef SixSums y_r = no_six_sums()
    cdef Py_ssize_t group, k, i
    cdef pack b, moved, change, kept, inverse, residual
    for group in range(r.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            b = load_ahead(&curvature[i])
            moved = taken_from(slot, load_ahead(&s[i]))
            change = taken_from(slot, load(&y[i]))
            kept = larger(1.0 - b * moved * moved * over_s_b_s, spread(1e-8))
            b = rescale * b * kept + change * over_s_y * change
            inverse = spread(1.0) / b
            y_h_y.part[k] += change * inverse * change
            if rows != NULL:
                residual = plus_rows(load_ahead(&v[i]), rows, i) * inverse
                add_products(residual, rows, i, &y_r)
            else:
                residual = load(&v[i]) * inverse
            store(&curvature[i], b)
            store_ahead(&r[i], residual)
    if rows != NULL:
        finish_products(&y_r, pairs.count, sums + ROW_SUMS)
    sums[Y_H_Y] += lane_sum(y_h_y)


cdef inline void finish_direction(const double[::1] x, double[::1] d, const double[::1] g,
                                  double[::1] trial, double scale, double step,
                                  const SixRows* rows, double* sums) noexcept nogil:
    """Add the weighted rows to d, scale it, and write the first trial along it."""
    cdef Lanes g_d = no_lanes(), d_d = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack new_d
    for group in range(x.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            new_d = scale * (plus_rows(load_ahead(&d[i]), rows, i) if rows != NULL else load(&d[i]))
            g_d.part[k] += load_ahead(&g[i]) * new_d
            d_d.part[k] += new_d * new_d
            store(&d[i], new_d)
            store_ahead(&trial[i], load_ahead(&x[i]) + step * new_d)
    sums[G_D] += lane_sum(g_d)
    sums[D_D] += lane_sum(d_d)
