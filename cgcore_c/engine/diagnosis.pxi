# Naming the cause of a failure.

# All tuned on unbounded, kinked, walled and mistaken objectives like those of the tests.
cdef const double EXPLOSION = 1e12  # Growth of x or of g over its start, or over 1.
cdef const double STILL_FALLING = 1e-3  # |g| |x|, as a fraction of the decrease so far.
cdef const double OVERFLOWING = -1e100  # An f from which non-finite trials are overflows.
cdef const double KINK = 0.1  # A jump in the slope, as a fraction of its first value.
cdef const double ROUNDED_AWAY = 1e-14  # g.g over its start, from which rounding is to blame,
cdef const double BARELY_FALLEN = 1e-4  # and down to which it is not.

cdef enum:
    DISAGREEMENTS = 3  # Trials in a row that convict the gradient.


cdef inline bint has_gained(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    return s.best.location == names.ON_LINE and s.best.sample.f < s.iterate.f - s.line.noise


cdef inline bint has_grown(double size, double start, double factor) noexcept nogil:
    return size > factor * max(start, 1.0)  # A start near 0 says nothing of the scale.


cdef bint seems_unbounded(Engine* e) noexcept nogil:
    """Tell whether f has fallen without levelling off, while x or g has exploded."""
    cdef const State* s = &e.state
    cdef const Sample* best = &s.best.sample
    cdef double drop = s.progress.start_f - best.f
    # On differences a search may go by values alone, and then none of its trials is the best point.
    if s.line.estimated and (s.line.diagnostics.ran_away or s.line.low.f < OVERFLOWING):
        return s.line.low.f < s.line.origin.f - s.line.noise
    if not drop > 0.0:
        return False
    if s.line.diagnostics.ran_away:
        return s.line.low.f < s.line.origin.f - s.line.noise
    cdef double size = pass_size(&e.sweeper, e.v.x)[LARGEST]
    if s.best.location == names.ON_LINE:
        size += best.step * sqrt(s.line.d_d)
    cdef bint exploded = has_grown(size, s.progress.start_size, EXPLOSION) or (
        has_grown(best.g_g, s.progress.start_g_g, EXPLOSION * EXPLOSION)
    )
    # In mixed units a large g and a large x may belong to different variables.
    cdef double fall = max(fabs(pass_dot(&e.sweeper, e.v.g, e.v.x)), fabs(best.g_d * best.step))
    return exploded and drop > 0.5 * fabs(best.f) and best.f < 0.0 and (
        min(fall, sqrt(best.g_g) * size) > STILL_FALLING * drop
    )


cdef inline bint is_overflowing(Engine* e) noexcept nogil:
    """Tell whether the solve is so clearly unbounded that no retry is worth its cost."""
    cdef const State* s = &e.state
    cdef bint overflowed = s.line.diagnostics.hit_nonfinite and s.best.sample.f < OVERFLOWING
    return (overflowed or s.line.diagnostics.ran_away) and seems_unbounded(e)


cdef Reason diagnose(Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    cdef const LineSearch* line = &s.line
    if seems_unbounded(e):
        return tables.UNBOUNDED
    if line.diagnostics.disagreements >= DISAGREEMENTS or line.diagnostics.ran_away:
        return tables.GRADIENT_MISMATCH
    if has_fallen_to_rounding(e):
        return tables.PRECISION
    # At a kink the slope jumps, however narrow the bracket.
    cdef bint kinked = fabs(line.high.slope - line.low.slope) > -KINK * line.origin.slope and (
        is_negligible(e, fabs(line.high.step - line.low.step) * sqrt(line.d_d))
    )
    cdef bint smooth_gain = has_gained(e) and line.diagnostics.roughness == -INFINITY
    if kinked or line.diagnostics.hit_nonfinite or smooth_gain:
        return tables.LINE_SEARCH
    return tables.PRECISION


cdef inline bint has_fallen_to_rounding(const Engine* e) noexcept nogil:
    cdef double g_g = min(e.state.best.sample.g_g, e.state.iterate.g_g)
    return g_g <= ROUNDED_AWAY * e.state.progress.start_g_g or g_g < VANISHED


cdef Reason diagnose_stall(Engine* e) noexcept nogil:
    if seems_unbounded(e):
        return tables.UNBOUNDED
    # Steps have shrunk to nothing, yet the gradient is much as it was at the start.
    cdef bint blocked = e.state.progress.null_steps and (
        e.state.iterate.g_g > BARELY_FALLEN * e.state.progress.start_g_g
    )
    blocked |= e.state.line.diagnostics.hit_nonfinite
    return tables.LINE_SEARCH if blocked else tables.PRECISION


cdef bint goes_on_unless_ended(Engine* e) noexcept nogil:
    if has_ended(e):
        return False
    if has_stalled(e) or is_overflowing(e):
        fail(e, diagnose_stall(e))
        return False
    return True


cdef Termination plain_termination() noexcept nogil:
    """Return the termination that applies the caller's tests, and spends no evaluation."""
    return Termination(goes_on_unless_ended, fail, NULL, NULL, NULL)
