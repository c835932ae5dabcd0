# What rounding and noise can hide, in f and in x.

# Tuned on the test sets, and on fits whose residuals cancel.
cdef const double NEGLIGIBLE_MOVE = 1e-11  # As a fraction of the length of x.
cdef const double MAX_NOISE = 1e-4  # A larger fraction of f, or of its decrease, is a jump.


cdef inline double noise_of(const Engine* e, double f) noexcept nogil:
    """Return the change in f that rounding could make, or more if more has been measured."""
    return max(e.settings.rounding * fabs(f), e.state.progress.noise)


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


cdef void set_noise(Engine* e, double noise) noexcept nogil:
    """Take a measurement of the noise in f that was made outside the engine."""
    e.state.progress.noise = e.state.line.noise = noise


cdef inline double negligible_length(Engine* e) noexcept nogil:
    return NEGLIGIBLE_MOVE * sqrt(pass_dot(&e.sweeper, e.v.x, e.v.x))


cdef inline bint is_negligible(Engine* e, double length) noexcept nogil:
    return length <= negligible_length(e)
