# The passes of the limited-memory preconditioner. They work on a block that stays in the cache
# while the rows stream past, four at a time.

cdef inline void project_four(
    const double[::1] v, const double[::1] a, const double[::1] b, const double[::1] c,
    const double[::1] e, double* sums
) noexcept nogil:
    cdef Lanes v_a = no_lanes(), v_b = no_lanes(), v_c = no_lanes(), v_e = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack value
    for group in range(v.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            value = load(&v[i])
            v_a.part[k] += value * load(&a[i])
            v_b.part[k] += value * load(&b[i])
            v_c.part[k] += value * load(&c[i])
            v_e.part[k] += value * load(&e[i])
    sums[0] += lane_sum(v_a)
    sums[1] += lane_sum(v_b)
    sums[2] += lane_sum(v_c)
    sums[3] += lane_sum(v_e)


cdef inline void project(const double[::1] v, const double* rows, const Pairs* pairs,
                         double* sums) noexcept nogil:
    """Sum the product of v with each row."""
    cdef Py_ssize_t n = v.shape[0], stride = pairs.stride, row = 0
    cdef const double* first
    while row + 4 <= pairs.count:
        first = rows + row * stride
        project_four(v, view(first, n), view(first + stride, n), view(first + 2 * stride, n),
                     view(first + 3 * stride, n), sums + row)
        row += 4
    while row < pairs.count:
        dot(v, view(rows + row * stride, n), sums + row)
        row += 1


cdef inline void combine_four(
    const double[::1] v, const double[::1] a, const double[::1] b, const double[::1] c,
    const double[::1] e, const double* weights, double[::1] out
) noexcept nogil:
    cdef double of_a = weights[0], of_b = weights[1], of_c = weights[2], of_e = weights[3]
    cdef Py_ssize_t k, i
    for k in range(v.shape[0] // WIDTH):
        i = k * WIDTH
        store(&out[i], load(&v[i]) + ((of_a * load(&a[i]) + of_b * load(&b[i]))
                                      + (of_c * load(&c[i]) + of_e * load(&e[i]))))


cdef inline void combine(const double* v, const double* rows, const Pairs* pairs,
                         double[::1] out) noexcept nogil:
    """Write v plus the weighted rows, of which there is at least one."""
    cdef Py_ssize_t n = out.shape[0], stride = pairs.stride, row = 0
    cdef const double* first
    while row + 4 <= pairs.count:
        first = rows + row * stride
        combine_four(view(v, n), view(first, n), view(first + stride, n),
                     view(first + 2 * stride, n), view(first + 3 * stride, n),
                     pairs.weights + row, out)
        v = &out[0]
        row += 4
    while row < pairs.count:
        move(view(v, n), view(rows + row * stride, n), pairs.weights[row], out)
        v = &out[0]
        row += 1


cdef inline void store_pair(
    double[::1] x, const double[::1] d, double taken, const double[::1] g, const double[::1] g0,
    const double[::1] curvature, double[::1] s, double[::1] y, double* sums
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
            moved = new_x - old_x
            change = load(&g[i]) - load(&g0[i])
            b = load(&curvature[i])
            s_y.part[k] += moved * change
            s_b_s.part[k] += b * moved * moved
            y_h_y.part[k] += change / b * change
            store(&x[i], new_x)
            store(&s[i], moved)
            store(&y[i], change)
    sums[S_Y] += lane_sum(s_y)
    sums[S_B_S] += lane_sum(s_b_s)
    sums[Y_H_Y] += lane_sum(y_h_y)


cdef inline void scale_residual(double[::1] r, const double[::1] s, const double[::1] y,
                                double[::1] curvature, const Pairs* pairs,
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
            moved = load(&s[i])
            change = load(&y[i])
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
            store(&trial[i], load(&x[i]) + step * new_d)
    sums[G_D] += lane_sum(g_d)
    sums[D_D] += lane_sum(d_d)
