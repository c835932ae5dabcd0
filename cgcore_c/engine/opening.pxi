# The first trial of a search.

cdef double blind_step(Engine* e, double slope, double d_d) noexcept nogil:
    """Return a step along d, when nothing is known of the curvature."""
    cdef const Settings* settings = &e.settings
    cdef bint first = e.state.counters.nit == 0
    if first and settings.initial_step > 0.0:
        return settings.initial_step / sqrt(d_d)
    if settings.unit_first_step or settings.one_search:
        return 1.0
    if e.state.progress.relative:
        return 0.1 / sqrt(-slope)  # Changes no variable by more than a tenth of itself.
    if not first and e.state.last.length > 0.0:
        if settings.adaptive and e.state.progress.frozen:  # The last move was lost in rounding.
            return negligible_length(e) / sqrt(d_d)
        return 0.1 * e.state.last.length / sqrt(d_d)
    if e.v.z != NULL or e.v.diagonal != NULL:  # M claims to be the inverse Hessian.
        return 1.0
    cdef double largest = e.state.progress.start_size
    if not first:
        largest = passes.size(&e.sweeper, e.v.x)[LARGEST]
    if not settings.adaptive:
        return max(1.0, 1e-8 * largest) / sqrt(d_d)
    cdef double reach = passes.size(&e.sweeper, e.v.d)[LARGEST]
    if largest > 0.0:
        return 0.4 * largest / reach
    # This is exact for a perfect square, but a constant in f must not send the trial far away.
    cdef double to_zero = 2.0 * fabs(e.state.here.f) / -slope
    return to_zero if 0.0 < to_zero * reach < 1.0 else 1.0 / reach


cdef double informed_step(const Engine* e, const Products* p, double slope,
                          double d_d) noexcept nogil:
    """Return a step along the new direction, from what the last search found."""
    if e.settings.unit_first_step:
        return 1.0
    # One estimate expects the last decrease again, the other the last curvature.
    cdef double step = p.step * (p.g0_d / slope)
    cdef double same_curvature = p.step * (slope / (p.g0_d - p.g_d)) * (p.d_d / d_d)
    if 0.0 < same_curvature < INFINITY:
        step = (0.7 if e.settings.adaptive else 1.0) * sqrt(step) * sqrt(same_curvature)
    # After a nearly exact step the slope collapses, and a longer trial could leave the basin.
    return min(step, 2.0 * p.step * sqrt(p.d_d / d_d))


cdef inline bint is_worth_probing(const Engine* e, const Products* p) noexcept nogil:
    """Tell whether the last line was so nearly a parabola that a value will do for a slope."""
    if e.state.last.cut_short or e.state.line.step >= e.state.line.longest:
        return False  # The parabola's minimiser is likely to be out of reach.
    # The trapezoid rule is exact for a parabola. Noise in f spoils it just as a cubic term does.
    return fabs(p.decrease + 0.5 * p.step * (p.g0_d + p.g_d)) < 1e-6 * p.decrease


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
    line.lowest, line.noise = s.progress.lowest_f, noise_of(e, f)
    # Under a large constant, the paper's allowance alone would let f climb above its start.
    line.allowance = min(1e-6 * s.progress.mean_size, max(s.progress.start_f - f + line.noise, 0.0))
    line.loudest = 1e-4 * max(fabs(f), s.progress.start_f - f)
    line.lenient |= e.settings.adaptive
    line.probing = False
    searches.begin(line, step if 0.0 < step < INFINITY else 1.0 / sqrt(d_d))
    e.trial_written &= line.step == step
    s.phase = names.SEARCHING
