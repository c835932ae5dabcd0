# What decrease in f is worth going on for, to a caller who has set no tolerance.

# Tuned on the andrei and mgh suites, with f scaled up and down.
cdef const double MUCH = 1e-6  # A decrease, as a fraction of the scale of f.
cdef const double NEAR_ZERO = 1e-3  # The share of the decrease so far that an f near 0 is held to.
cdef const double TRIFLE = 1e-9  # A fraction of f that is never much.
cdef const double REAL_PROGRESS = 1e-3  # Between two stalls, as a fraction of f.
cdef const double DOUBTED_SHARE = 1e-3  # Of much, which is worth a step once a test has misled.
cdef const double CLEAR_OF_NOISE = 100.0
# Not tuned, but checked on objectives that fall like a logarithm.
cdef const double ENDLESS = 1e100  # A growth of x beyond any unit, and short of where g.g vanishes.


cdef inline bint is_confirming(const Engine* e) noexcept nogil:
    # Differences have their own checks, which cost fewer calls.
    return e.settings.stops.confirm and not e.state.line.estimated


cdef inline double scale_of_f(const Engine* e) noexcept nogil:
    """Return the decrease so far, or less if f has ended much nearer to 0 than that."""
    cdef double f = e.state.iterate.f, decrease = e.state.progress.start_f - f
    return min(decrease, max(fabs(f), min(NEAR_ZERO * decrease, 1.0)))


cdef double much(const Engine* e) noexcept nogil:
    """Return the least decrease that is worth going on for."""
    cdef double f = e.state.iterate.f, visible = CLEAR_OF_NOISE * noise_of(e, f)
    if e.state.confirmation.failure:
        return visible
    return max(MUCH * scale_of_f(e), min(TRIFLE * fabs(f), MUCH), visible)


cdef inline double least_promise(const Engine* e) noexcept nogil:
    """Return the decrease that a direction must promise, for a passed test to be put off."""
    if not e.state.confirmation.doubted:
        return much(e)
    # The test has misled, and the first steps after a restart see little of a valley's floor.
    return max(DOUBTED_SHARE * much(e), CLEAR_OF_NOISE * noise_of(e, e.state.iterate.f))


cdef inline bint is_too_early(const Engine* e) noexcept nogil:
    """Tell whether gtol, once it has misled, fails when taken in the units of a small f."""
    cdef double scale = scale_of_f(e)
    # A start at the minimum leaves a decrease that is mere noise, and so no unit.
    return (
        e.state.confirmation.doubted and e.state.iterate.gnorm > scale * e.settings.stops.gtol
        and scale > CLEAR_OF_NOISE * noise_of(e, e.state.iterate.f)
    )


cdef inline bint is_running_off(const Engine* e, double growth) noexcept nogil:
    """Tell whether the last move still gained much, though it was that many times the start."""
    cdef const State* s = &e.state
    return has_grown(s.last.length, s.progress.start_size, growth) and s.last.decrease > much(e)


cdef inline bint has_gained_much(const Engine* e) noexcept nogil:
    """Tell whether going on was worth it, the last time that a check said to."""
    cdef const Confirmation* c = &e.state.confirmation
    cdef double f = e.state.iterate.f, minimum = much(e)
    if c.failure:  # Otherwise the checks would lead a long crawl down a kink.
        minimum = max(minimum, REAL_PROGRESS * min(fabs(f), e.state.progress.start_f - f))
    return not c.doubted or c.doubted_f - f > minimum
