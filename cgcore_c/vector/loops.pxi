# The passes of plain CG. A view's length is a multiple of LANES.

cdef inline void dot(const double[::1] a, const double[::1] b, double* total) noexcept nogil:
    cdef Lanes a_b = no_lanes()
    cdef Py_ssize_t group, k, i
    for group in range(a.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            a_b.part[k] += load(&a[i]) * load(&b[i])
    total[0] += lane_sum(a_b)


cdef inline void size(const double[::1] a, double* sums) noexcept nogil:
    """Find the largest magnitude and the sum of squares."""
    cdef Lanes a_a = no_lanes(), largest = no_lanes()
    cdef Py_ssize_t group, k
    cdef pack value
    for group in range(a.shape[0] // LANES):
        for k in range(PACKS):
            value = load(&a[group * LANES + k * WIDTH])
            a_a.part[k] += value * value
            largest.part[k] = larger(magnitude(value), largest.part[k])
    sums[LARGEST] = lane_max(largest, sums[LARGEST])
    sums[TOTAL] += lane_sum(a_a)


cdef inline void power_sum(const double[::1] a, double unit, double power,
                           const double* x, const double* d, double step, const Sides* sides,
                           double* sums) noexcept nogil:
    """Find the largest and the sum of |a / unit|^power. Bounds project a at x + step d."""
    cdef Lanes total = no_lanes(), largest = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack term
    for group in range(a.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            term = load(&a[i])
            if sides != NULL:
                term = projected(along(load(x + i), step, load(d + i), sides, i), term, sides, i)
            term = magnitude(term) / spread(unit)
            if power != 1.0:
                term = raised(term, power)
            total.part[k] += term
            largest.part[k] = larger(term, largest.part[k])
    sums[LARGEST] = lane_max(largest, sums[LARGEST])
    sums[TOTAL] += lane_sum(total)


cdef inline void product(const double[::1] a, const double[::1] b,
                         double[::1] out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(a.shape[0] // WIDTH):
        store(&out[k * WIDTH], load(&a[k * WIDTH]) * load(&b[k * WIDTH]))


cdef inline void move(const double[::1] x, const double[::1] d, double step, double[::1] out,
                      const Sides* sides) noexcept nogil:
    cdef Py_ssize_t group, k, i
    for group in range(x.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            store_ahead(&out[0], i, along(load(&x[i]), step, load(&d[i]), sides, i))


cdef inline void direction(double[::1] d, const double[::1] g, double beta, double theta,
                           double* sums) noexcept nogil:
    """Overwrite d with beta d - theta g, and sum g.d."""
    cdef Lanes g_d = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack new_d, gradient
    for group in range(d.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            gradient = load(&g[i])
            new_d = beta * load(&d[i]) - theta * gradient
            store(&d[i], new_d)
            g_d.part[k] += gradient * new_d
    sums[G_D] += lane_sum(g_d)


cdef inline void cg_direction(double[::1] x, double[::1] d, const double[::1] g,
                              const double[::1] z, double[::1] trial, const Job* job,
                              const Sides* sides, double* sums) noexcept nogil:
    """Take the accepted step, turn d into beta d - theta z, and write the first trial."""
    cdef double taken = job.taken, beta = job.beta, theta = job.theta, step = job.step
    cdef Lanes g_d = no_lanes(), d_d = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack old_d, new_d, point
    for group in range(x.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            old_d = load(&d[i])
            point = along(load(&x[i]), taken, old_d, sides, i)
            new_d = beta * old_d - theta * load_ahead(&z[0], i)
            if sides != NULL:
                new_d = unless(blocks(point, load(&g[i]), sides, i)
                               | blocks(point, -new_d, sides, i), new_d)
            g_d.part[k] += load(&g[i]) * new_d
            d_d.part[k] += new_d * new_d
            store_ahead(&x[0], i, point)
            store_ahead(&d[0], i, new_d)
            store_ahead(&trial[0], i, along(point, step, new_d, sides, i))
    sums[G_D] += lane_sum(g_d)
    sums[D_D] += lane_sum(d_d)


cdef inline void measure(const double[::1] g, const double[::1] g0, const double[::1] d,
                         double[::1] copy, bint copying, double* sums) noexcept nogil:
    """Read a new gradient once, for all its sums and its max-norm."""
    cdef Lanes g_d = no_lanes(), g_g = no_lanes(), g_y = no_lanes(), y_y = no_lanes()
    cdef Lanes largest = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack gradient, y
    for group in range(g.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            gradient = load_ahead(&g[0], i)
            y = gradient - load_ahead(&g0[0], i)
            g_d.part[k] += gradient * load_ahead(&d[0], i)
            g_g.part[k] += gradient * gradient
            g_y.part[k] += gradient * y
            y_y.part[k] += y * y
            largest.part[k] = larger(magnitude(gradient), largest.part[k])
            if copying:
                store_ahead(&copy[0], i, gradient)
    sums[LARGEST] = lane_max(largest, sums[LARGEST])
    sums[G_D] += lane_sum(g_d)
    sums[G_G] += lane_sum(g_g)
    sums[G_Y] += lane_sum(g_y)
    sums[Y_Y] += lane_sum(y_y)


cdef inline void products(const double[::1] g, const double[::1] g0, const double[::1] d,
                          double* sums) noexcept nogil:
    """Sum all that a beta rule needs, for a caller who has kept none of it from the last step."""
    cdef Lanes g_d = no_lanes(), g_g = no_lanes(), g_y = no_lanes(), y_y = no_lanes()
    cdef Lanes g0_d = no_lanes(), g0_g0 = no_lanes(), d_d = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack new, old, along, y
    for group in range(g.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            new = load(&g[i])
            old = load(&g0[i])
            along = load(&d[i])
            y = new - old
            g_d.part[k] += new * along
            g_g.part[k] += new * new
            g_y.part[k] += new * y
            y_y.part[k] += y * y
            g0_d.part[k] += old * along
            g0_g0.part[k] += old * old
            d_d.part[k] += along * along
    sums[G_D] += lane_sum(g_d)
    sums[G_G] += lane_sum(g_g)
    sums[G_Y] += lane_sum(g_y)
    sums[Y_Y] += lane_sum(y_y)
    sums[G0_D] += lane_sum(g0_d)
    sums[G0_G0] += lane_sum(g0_g0)
    sums[LAST_D_D] += lane_sum(d_d)


cdef inline void measure_preconditioned(
    const double[::1] z, const double[::1] z0, const double[::1] g, const double[::1] g0,
    double[::1] copy, double* sums
) noexcept nogil:
    """Copy z = M g, and sum g.g, g.y and y.y in the inner product of M."""
    cdef Lanes g_g = no_lanes(), g_y = no_lanes(), y_y = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack scaled, y
    for group in range(g.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            scaled = load(&z[i])
            y = load(&g[i]) - load(&g0[i])
            g_g.part[k] += scaled * load(&g[i])
            g_y.part[k] += scaled * y
            y_y.part[k] += (scaled - load(&z0[i])) * y
            store(&copy[i], scaled)
    sums[G_G] += lane_sum(g_g)
    sums[G_Y] += lane_sum(g_y)
    sums[Y_Y] += lane_sum(y_y)
