# The passes of the limited-memory preconditioner, apart from their loops over the rows.

cdef inline void store_pair(
    double[::1] x, const double[::1] d, double taken, const double[::1] g, const double[::1] g0,
    const double[::1] curvature, double[::1] s, double[::1] y, Slot slot, double* sums
) noexcept nogil:
    """Take the accepted step, and store the move that rounding really made."""
    cdef Lanes s_y = no_lanes(), s_b_s = no_lanes(), y_h_y = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack old_x, new_x, moved, change, b
    for group in range(x.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            old_x = load(&x[i])
            new_x = old_x + taken * load(&d[i])
            moved = rounded_for(slot, new_x - old_x)
            change = rounded_for(slot, load(&g[i]) - load(&g0[i]))
            b = load(&curvature[i])
            s_y.part[k] += moved * change
            s_b_s.part[k] += b * moved * moved
            y_h_y.part[k] += change / b * change
            store_ahead(&x[i], new_x)
            store_ahead(&s[i], put_in(slot, load(&s[i]), moved))
            store_ahead(&y[i], put_in(slot, load(&y[i]), change))
    sums[S_Y] += lane_sum(s_y)
    sums[S_B_S] += lane_sum(s_b_s)
    sums[Y_H_Y] += lane_sum(y_h_y)


cdef inline void scale_residual(double[::1] r, const double[::1] s, const double[::1] y,
                                Slot slot, double[::1] curvature, const Pairs* pairs,
                                double* sums) noexcept nogil:
    """Update the diagonal B with the newest pair, and divide r by it."""
    # Gilbert and Lemarechal, Math. Program. 45 (1989) 407-435:
    #     B <- rescale B (1 - B s^2 / s.Bs) + y^2 / s.y.
    # The bracket can cancel to zero or less; its floor keeps B positive.
    cdef double rescale = pairs.rescale, over_s_b_s = pairs.over_s_b_s, over_s_y = pairs.over_s_y
    cdef Lanes y_h_y = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack b, moved, change, kept, inverse
    for group in range(r.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            b = load(&curvature[i])
            moved = taken_from(slot, load(&s[i]))
            change = taken_from(slot, load(&y[i]))
            kept = larger(1.0 - b * moved * moved * over_s_b_s, spread(1e-8))
            b = rescale * b * kept + change * over_s_y * change
            inverse = spread(1.0) / b
            y_h_y.part[k] += change * inverse * change
            store(&curvature[i], b)
            store(&r[i], load(&r[i]) * inverse)
    sums[Y_H_Y] += lane_sum(y_h_y)


cdef inline void finish_direction(const double[::1] x, double[::1] d, const double[::1] g,
                                  double[::1] trial, double scale, double step,
                                  double* sums) noexcept nogil:
    """Scale d, and write the first trial along it."""
    cdef Lanes g_d = no_lanes(), d_d = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack new_d
    for group in range(x.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            new_d = scale * load(&d[i])
            g_d.part[k] += load(&g[i]) * new_d
            d_d.part[k] += new_d * new_d
            store(&d[i], new_d)
            store_ahead(&trial[i], load(&x[i]) + step * new_d)
    sums[G_D] += lane_sum(g_d)
    sums[D_D] += lane_sum(d_d)
