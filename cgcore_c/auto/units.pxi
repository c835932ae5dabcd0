# Whether the sizes in x0 are the units of its variables, as a time of 1e-6 beside a count of 1e4.
#
# A step along -g would then throw the small variables out of their basin and leave the large ones
# where they are.

# Tuned on the curves of the benchmarks and on the andrei and mgh sets in changed units, against
# misleading starts: low-rank factors, and solutions with some variables set near zero.
cdef const double MAX_REACH = 1.0 / 3.0  # The mean size of what -g moves, over the largest.
cdef const double MIN_EFFECT = 0.05  # On f, of changing the variables by their own sizes.

cdef enum:
    MAX_SAMPLES = 128  # Variables, on average. A look at all would slow a short solve.

cdef enum:  # Indices in the sums, after TOTAL.
    SIZED = TOTAL + 1
    SLOPE_SQUARED
    LOG_X
    LOG_X_SQUARED
    LOG_G
    LOG_G_SQUARED
    LOG_GX
    LOG_GX_SQUARED
    UNIT_SUMS


cdef inline void add_log(double* sums, int index, double logarithm) noexcept nogil:
    sums[index] += logarithm
    sums[index + 1] += logarithm * logarithm


cdef inline double spread(const double* sums, int index) noexcept nogil:
    return sums[SIZED] * sums[index + 1] - sums[index] * sums[index]


cdef const double* sums_of_sizes(const Engine* e, double largest) noexcept nogil:
    """Sum over a sample of the free variables. TOTAL is that of (g x / largest)^2."""
    cdef const Bounds* bounds = &e.sweeper.bounds
    cdef double* sums = e.sweeper.sums
    cdef double x, g, lower, upper
    cdef Py_ssize_t i
    clear_sums(sums, UNIT_SUMS)
    cdef Py_ssize_t stride = <Py_ssize_t>(e.settings.total_n / <double>MAX_SAMPLES) | 1
    i = (stride - e.first_index % stride) % stride
    while i < e.sweeper.n:
        x, g, lower, upper = e.v.x[i], e.v.g[i], lower_bound(bounds, i), upper_bound(bounds, i)
        i += stride
        if x and (g > 0.0 and x > lower or g < 0.0 and x < upper):
            x /= largest
            sums[TOTAL] += (g * x) * (g * x)
            sums[SLOPE_SQUARED] += g * g
            x, g = rough_log(x), rough_log(g / e.state.iterate.gnorm)
            sums[SIZED] += 1.0
            add_log(sums, LOG_X, x)
            add_log(sums, LOG_G, g)
            add_log(sums, LOG_GX, g + x)
    return reduced(&e.sweeper, UNIT_SUMS)


cdef double effect_of_units(const Engine* e) noexcept nogil:
    """Return the typical |g x| of a start in mixed units, and 0 for any other."""
    if has_own_preconditioner(e) or e.metrics.first_kind == tables.SCALAR:
        return 0.0
    cdef double largest = e.state.progress.start_size
    cdef const double* sums = sums_of_sizes(e, largest)
    cdef double sized_slope = sqrt(sums[TOTAL])
    # A change of unit scales x and g, but leaves their product alone.
    cdef bint mixed = (
        spread(sums, LOG_GX) < min(spread(sums, LOG_X), spread(sums, LOG_G))
        and sized_slope < MAX_REACH * sqrt(sums[SLOPE_SQUARED])
        and sized_slope * largest > MIN_EFFECT * fabs(e.state.iterate.f)
    )
    return sized_slope * largest / sqrt(sums[SIZED]) if mixed else 0.0


cdef Units auto_units(const Engine* e, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if e.v.x_scale != NULL and not has_own_preconditioner(e):
        pass_invert_squares(&e.sweeper, e.v.x_scale, 1.0, out)
        return Units(out, False, False)
    if e.v.estimated_diagonal != NULL and e.metrics.first_kind != tables.SCALAR and (
        not has_own_preconditioner(e)
    ):
        return Units(e.v.estimated_diagonal, False, True)
    cdef double effect = 0.0 if e.state.counters.nsearch else effect_of_units(e), over_unit
    if not (effect or e.state.rescales):
        return Units(NULL, False, False)
    pass_invert_squares(&e.sweeper, e.v.x, pass_size(&e.sweeper, e.v.x)[LARGEST], out)
    # Shrink the unit of each zero from the largest, to where it has the effect of the others.
    for i in range(e.sweeper.n if effect else 0):
        over_unit = e.v.g[i] / effect
        if e.v.x[i] == 0.0:
            out[i] = max(out[i], over_unit * over_unit)
    return Units(out, effect != 0.0, False)
