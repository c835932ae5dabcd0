# Naming the cause of a failure.

cdef bint seems_unbounded(Engine* e) noexcept nogil:
    """Tell whether f has fallen without levelling off, while x or g has exploded."""
    cdef const State* s = &e.state
    cdef const Sample* best = &s.best.sample
    cdef double drop = s.progress.start_f - best.f
    if not drop > 0.0:
        return False
    if s.line.symptoms.ran_away:
        return True
    cdef double size = passes.size(&e.sweeper, e.v.x)[LARGEST]
    if s.best.place == names.ON_LINE:
        size += best.step * sqrt(s.line.d_d)
    cdef bint exploded = (
        best.g_g > 1e24 * s.progress.start_g_g or size > 1e12 * (s.progress.start_size or 1.0)
    )
    return exploded and drop > 0.5 * fabs(best.f) and best.f < 0.0 and (
        sqrt(best.g_g) * size > 1e-3 * drop
    )


cdef inline bint is_overflowing(Engine* e) noexcept nogil:
    """Tell whether the solve is so clearly unbounded that no retry is worth its cost."""
    cdef const State* s = &e.state
    cdef bint overflowed = s.line.symptoms.walled and s.best.sample.f < -1e100
    return (overflowed or s.line.symptoms.ran_away) and seems_unbounded(e)


cdef Reason diagnose(Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    cdef const Line* line = &s.line
    if seems_unbounded(e):
        return names.UNBOUNDED
    if line.symptoms.disagreements >= 3 or line.symptoms.ran_away:
        return names.GRADIENT_MISMATCH
    if has_fallen_to_rounding(e):
        return names.PRECISION
    # At a kink the slope jumps, however narrow the bracket.
    cdef bint kinked = fabs(line.high.slope - line.low.slope) > -0.1 * line.origin.slope and (
        is_negligible(e, fabs(line.high.step - line.low.step) * sqrt(line.d_d))
    )
    if kinked or line.symptoms.walled or (has_gained(e) and line.symptoms.roughness == -INFINITY):
        return names.LINE_SEARCH
    return names.PRECISION


cdef inline bint has_fallen_to_rounding(const Engine* e) noexcept nogil:
    cdef double g_g = min(e.state.best.sample.g_g, e.state.here.g_g)
    return g_g <= 1e-14 * e.state.progress.start_g_g or g_g < 1e-300


cdef Reason diagnose_stall(Engine* e) noexcept nogil:
    if seems_unbounded(e):
        return names.UNBOUNDED
    # Steps have shrunk to nothing, yet the gradient is much as it was at the start.
    cdef bint blocked = e.state.progress.frozen and (
        e.state.here.g_g > 1e-4 * e.state.progress.start_g_g
    )
    return names.LINE_SEARCH if blocked or e.state.line.symptoms.walled else names.PRECISION
