# The first trial of a search.

cdef double blind_step(Engine* e, double slope, double d_d) noexcept nogil:
    """Return a step along d, when nothing is known of the curvature."""
    cdef const Settings* settings = &e.settings
    cdef bint first = e.state.counters.nit == 0
    if first and settings.initial_step > 0.0:
        return settings.initial_step / sqrt(d_d)
    if settings.unit_first_step or settings.one_search:
        return 1.0
    if e.v.z != NULL or e.v.diagonal != NULL:  # M claims to be the inverse Hessian.
        return 1.0
    cdef const double* sums = passes.size(&e.sweeper, e.v.x)
    cdef double largest = sums[LARGEST], length = sqrt(sums[TOTAL])
    if not settings.adaptive:
        return max(1.0, min(1e-8 * length, largest)) / sqrt(d_d)
    # Each of these is invariant to the scale of f, and the first two to that of x.
    cdef double reach = passes.size(&e.sweeper, e.v.d)[LARGEST]
    cdef double to_zero = tune[12] * fabs(e.state.here.f) / -slope
    if largest > 0.0:
        if tune[13] > 0 and to_zero > 0:
            return min(tune[11] * largest / reach, max(to_zero, tune[13] * largest / reach))
        return tune[11] * largest / reach
    if tune[14] > 0:
        return tune[14] / reach
    return to_zero if to_zero > 0.0 else 1.0 / reach


cdef double informed_step(const Engine* e, const Products* p, double slope,
                          double d_d) noexcept nogil:
    """Return a step along the new direction, from what the last search found."""
    if e.settings.unit_first_step:
        return 1.0
    # One estimate expects the last decrease again, the other the last curvature.
    cdef double same_decrease = p.step * (p.g0_d / slope)
    cdef double same_curvature = p.step * (slope / (p.g0_d - p.g_d)) * (p.d_d / d_d)
    if not 0.0 < same_curvature < INFINITY:
        return same_decrease
    cdef double same_step = p.step * (p.g0_d / (p.g0_d - p.g_d))
    return tune[17] * same_decrease ** tune[15] * same_curvature ** tune[16] * same_step ** (1 - tune[15] - tune[16])


cdef void open_search(Engine* e, double slope, double d_d, double step) noexcept nogil:
    """Begin a search along d, whose trial at `step` may already be written."""
    cdef State* s = &e.state
    cdef Line* line = &s.line
    cdef double f = s.here.f
    cdef long long i
    line.origin, line.d_d = Point(0.0, f, slope), d_d
    line.longest = e.settings.max_step / sqrt(d_d)
    line.ceiling = f
    if e.settings.nonmonotone > 1:
        for i in range(min(s.counters.nit + 1, e.settings.nonmonotone)):
            line.ceiling = max(line.ceiling, e.v.recent_f[i])
    line.lowest, line.mean_size = s.progress.lowest_f, s.progress.mean_size
    line.noise = noise_of(e, f)
    line.loudest = tune[18] * max(fabs(f), s.progress.start_f - f)
    line.lenient |= e.settings.adaptive
    searches.begin(line, step if 0.0 < step < INFINITY else 1.0 / sqrt(d_d))
    e.trial_written &= line.step == step
    s.phase = names.SEARCHING
