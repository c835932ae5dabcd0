# The first trial of a search.

# Tuned on the andrei and mgh suites.
cdef const double RESTART_FRACTION = 0.1  # Of the last move, which the trial after a restart takes.
# Of the mean size of f, by which hager-zhang lets f rise: Hager and Zhang (2006).
cdef const double ALLOWED_INCREASE = 1e-6


cdef inline bint has_own_preconditioner(const Engine* e) noexcept nogil:
    return e.metrics.is_fixed


cdef double known_step(const Engine* e, double d_d) noexcept nogil:
    """Return the step along -M g that the options, the last move or M suggest, or else 0."""
    cdef const Settings* settings = &e.settings
    cdef bint first = e.state.counters.nit == 0
    if first and settings.initial_step > 0.0:
        return settings.initial_step / sqrt(d_d)
    if settings.unit_first_step or settings.one_search:
        return 1.0
    if first and e.v.x_scale != NULL and not settings.keeps_unit_step:
        pass_divide(&e.sweeper, e.v.d, e.v.x_scale, e.v.trial)
        return 1.0 / pass_size(&e.sweeper, e.v.trial)[LARGEST]
    if not first and e.state.last.length > 0.0:
        return RESTART_FRACTION * e.state.last.length / sqrt(d_d)
    return 1.0 if has_own_preconditioner(e) else 0.0  # M claims to be the inverse Hessian.


cdef inline double size_of_x(const Engine* e) noexcept nogil:
    if e.state.counters.nit == 0:
        return e.state.progress.start_size
    return pass_size(&e.sweeper, e.v.x)[LARGEST]


cdef double longest_within_max_change(Engine* e) noexcept nogil:
    # The margin covers the rounding of x + step d, unless that is half of what is allowed.
    cdef double change = e.settings.max_change
    cdef double margin = 2.0 * DBL_EPSILON * (pass_size(&e.sweeper, e.v.x)[LARGEST] + change)
    return max(change - margin, 0.5 * change) / pass_size(&e.sweeper, e.v.d)[LARGEST]


cdef void open_search(Engine* e, double slope, double d_d, double step) noexcept nogil:
    """Begin a search along d, whose trial at `step` may already be written."""
    cdef State* s = &e.state
    cdef LineSearch* line = &s.line
    cdef double f = s.iterate.f
    cdef long long i
    line.origin, line.d_d = Point(0.0, f, slope), d_d
    line.longest = e.settings.max_step / sqrt(d_d)
    if e.settings.max_change < INFINITY:
        line.longest = min(line.longest, longest_within_max_change(e))
    line.ceiling = f
    if e.settings.nonmonotone > 1:
        for i in range(min(s.counters.nit + 1, e.settings.nonmonotone)):
            line.ceiling = max(line.ceiling, e.v.recent_f[i])
    line.lowest = s.progress.lowest_f
    tell_line_of_noise(e)
    # Under a large constant, the paper's allowance alone would let f climb above its start.
    line.allowance = min(ALLOWED_INCREASE * s.progress.mean_size,
                         max(s.progress.start_f - f + line.noise, 0.0))
    line.lenient |= e.settings.lenient
    line.probing, line.runaway_step = False, 0.0
    begin_search(line, step if 0.0 < step < INFINITY else 1.0 / sqrt(d_d))
    e.trial_written &= line.step == step
    s.phase = names.SEARCHING
