# What rounding and noise can hide, in f and in x.

# Tuned on the test sets, and on fits whose residuals cancel.
cdef const double NEGLIGIBLE_MOVE = 1e-11  # As a fraction of the length of x.
cdef const double MAX_NOISE = 1e-4  # A larger fraction of f, or of its decrease, is a jump.
cdef const double CLEARLY_LOWER = 0.25  # Of g.g.

cdef enum:
    TELLING_VALUES = 3  # That must fill a float32 and no more, before f counts as one.
    PATIENCE_ON_NOISE = 20  # Iterations on noise alone, beside half of those before them.


cdef inline double noise_of(const Engine* e, double f) noexcept nogil:
    """Return the change in f that rounding could make, or more if more has been measured."""
    return max(e.settings.rounding * fabs(f), e.state.progress.noise, e.state.progress.row_noise)


cdef inline void tell_line_of_noise(Engine* e) noexcept nogil:
    cdef double f = e.state.iterate.f
    e.state.line.noise = noise_of(e, f)
    e.state.line.noise_cap = MAX_NOISE * max(fabs(f), e.state.progress.start_f - f)


cdef inline void keep_noise_of_line(Engine* e) noexcept nogil:
    """Remember the noise that the search has measured, if it is more than was known."""
    if e.state.line.noise > noise_of(e, e.state.line.origin.f):
        e.state.progress.noise = e.state.line.noise


cdef inline void shrink_noise_with_f(State* s) noexcept nogil:
    # Noise that was relative to f shrinks with it. Any other will be measured again.
    if fabs(s.iterate.f) < fabs(s.last.f0) and s.last.decrease > s.progress.noise:
        s.progress.noise *= fabs(s.iterate.f / s.last.f0)


cdef void set_noise(Engine* e, double noise, double reach) noexcept nogil:
    """Take a measurement of the noise in f that was made outside the engine.

    After `reevaluate`, the next search tries a step of length `reach`, or begins afresh if it is 0.
    """
    e.state.progress.noise = e.state.line.noise = noise
    if e.state.phase == names.STARTING:  # The last step was one within that noise.
        e.state.last.length = reach / RESTART_FRACTION


cdef inline double negligible_length(Engine* e) noexcept nogil:
    return NEGLIGIBLE_MOVE * sqrt(pass_dot(&e.sweeper, e.v.x, e.v.x))


cdef inline bint is_negligible(Engine* e, double length) noexcept nogil:
    return length <= negligible_length(e)


cdef inline void note_digits(NoiseWatch* watch, double f) noexcept nogil:
    """Note whether f has more digits than a float32, or fills one, as a round number does not."""
    cdef unsigned long long bits
    memcpy(&bits, &f, sizeof(bits))
    watch.digits |= bits & (1ULL << 29) - 1
    watch.values += watch.values < TELLING_VALUES and bits >> 29 & 255 != 0


cdef bint has_settled(Engine* e) noexcept nogil:
    """Tell whether a noisy f has long stopped falling, and its gradient too."""
    cdef State* s = &e.state
    cdef NoiseWatch* w = &s.watch
    cdef double f = s.iterate.f
    if not w.digits and w.values >= TELLING_VALUES:
        s.progress.noise = max(s.progress.noise, 2.0 * FLT_EPSILON * fabs(f))
    if f < w.settled_f - noise_of(e, f) or s.iterate.g_g < CLEARLY_LOWER * w.settled_g_g or (
        not s.has_step
    ):
        w.settled_f, w.settled_g_g, w.settled_at = f, s.iterate.g_g, s.counters.nit
    return s.progress.noise > 0.0 and s.counters.nit > PATIENCE_ON_NOISE + 1.5 * w.settled_at


cdef inline bint repeats_itself(const State* s) noexcept nogil:
    """Tell whether the last move was lost in rounding, so that the next would be the same."""
    return s.progress.null_steps > 0 and s.iterate.y_y == 0.0 and s.has_step
