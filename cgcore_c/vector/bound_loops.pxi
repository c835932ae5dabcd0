# The passes that only a solve with bounds makes.

cdef inline void measure_in_box(
    const double[::1] g, const double[::1] g0, const double[::1] x, const double[::1] d,
    double step, double* copy, bint copying, const Sides* sides, bint for_rules, double* sums
) noexcept nogil:
    """Do as `measure` does, on the variables that are free at the point x + step d."""
    cdef Lanes g_d = no_lanes(), g_g = no_lanes(), g_y = no_lanes(), y_y = no_lanes()
    cdef Lanes largest = no_lanes()
    cdef Py_ssize_t group, k, i
    cdef pack gradient, point, slack, free, y
    cdef pack_mask active, stopped, clipped = no_mask(), changed = no_mask()
    for group in range(g.shape[0] // LANES):
        for k in range(PACKS):
            i = group * LANES + k * WIDTH
            gradient = load_ahead(&g[0], i)
            point = along(load_ahead(&x[0], i), step, load_ahead(&d[0], i), sides, i)
            stopped = differ(point, load(&x[i]) + step * load(&d[i]))
            slack = projected(point, gradient, sides, i)
            active = differ(gradient, spread(0.0)) & same(slack, spread(0.0))
            free = unless(active, gradient)
            y = unless(active, gradient - load_ahead(&g0[0], i))
            g_d.part[k] += gradient * unless(stopped, load(&d[i]))
            g_g.part[k] += free * gradient  # So that an infinite element shows even if active.
            y_y.part[k] += y * y
            largest.part[0] = larger(magnitude(slack), largest.part[0])
            clipped |= stopped
            if for_rules:
                g_y.part[k] += free * y
                changed |= active ^ blocks(load(&x[i]), load(&g0[i]), sides, i)
            if copying:
                store_ahead(copy, i, gradient)
    sums[LARGEST] = lane_max(largest, sums[LARGEST])
    sums[G_D] += lane_sum(g_d)
    sums[G_G] += lane_sum(g_g)
    sums[G_Y] += lane_sum(g_y)
    sums[Y_Y] += lane_sum(y_y)
    sums[CLIPPED] += lanes_in(clipped)
    sums[CHANGED] += lanes_in(changed)


cdef inline void free_gradient(const double[::1] x, const double[::1] d, double step,
                               const double[::1] g, double[::1] out,
                               const Sides* sides) noexcept nogil:
    """Mark the variables that are active at x + step d, and write g without them."""
    cdef Py_ssize_t k, i
    cdef pack_mask active
    for k in range(x.shape[0] // WIDTH):
        i = k * WIDTH
        active = blocks(along(load(&x[i]), step, load(&d[i]), sides, i), load(&g[i]), sides, i)
        store_active(sides, i, active)
        store(&out[i], unless(active, load(&g[i])))


cdef inline void mask_active(const double[::1] v, double[::1] out,
                             const Sides* sides) noexcept nogil:
    """Write v without the variables that are marked as active."""
    cdef Py_ssize_t k, i
    for k in range(v.shape[0] // WIDTH):
        i = k * WIDTH
        store(&out[i], unless(load_active(sides, i), load(&v[i])))


cdef inline void count_on_faces(const double[::1] x, const double[::1] d, double step,
                                const Sides* sides, double* sums) noexcept nogil:
    cdef Py_ssize_t k, i
    cdef pack point, one = spread(1.0)
    cdef pack_mask inside
    cdef Lanes count = no_lanes()
    for k in range(x.shape[0] // WIDTH):
        i = k * WIDTH
        point = along(load(&x[i]), step, load(&d[i]), sides, i)
        inside = ~(blocks(point, one, sides, i) | blocks(point, -one, sides, i))
        count.part[0] += unless(inside, one)
    sums[TOTAL] += lane_sum(count)
