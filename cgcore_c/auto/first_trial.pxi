# The first trial of a search by auto, where the pairs give none.

# Tuned on the andrei, mgh and CUTEst A to L sets.
cdef const double FIRST_SHARE = 0.4  # Of the largest variable, by which any may change at first.
cdef const double RELATIVE_SHARE = 0.1  # Of itself, by which a variable may change on rescaling.
cdef const double PARABOLIC = 1e-6  # The trapezoid rule's error on a line that counts as one.


cdef double blind_step(Engine* e, double slope, double d_d) noexcept nogil:
    """Return a step along d, when nothing is known of the curvature."""
    cdef double step = known_step(e, d_d)
    if e.settings.unit_first_step:
        return step
    # At the start, a step that is known comes from the caller's options, and outranks the units.
    if e.state.recovery.relative and not (step and e.state.counters.nit == 0):
        return RELATIVE_SHARE / sqrt(-slope)
    if step:
        return step
    cdef double largest = size_of_x(e), reach = pass_size(&e.sweeper, e.v.d)[LARGEST]
    if largest > 0.0:
        return FIRST_SHARE * largest / reach
    # This is exact for a perfect square, but a constant in f must not send the trial far away.
    cdef double to_zero = 2.0 * fabs(e.state.here.f) / -slope
    return to_zero if 0.0 < to_zero * reach < 1.0 else 1.0 / reach


cdef inline bint is_worth_probing(const Engine* e, const Products* p) noexcept nogil:
    """Tell whether the last line was so nearly a parabola that a value will do for a slope."""
    if e.state.last.cut_short or e.state.line.step >= e.state.line.longest:
        return False  # The parabola's minimiser is likely to be out of reach.
    # The trapezoid rule is exact for a parabola. Noise in f spoils it just as a cubic term does.
    return fabs(p.decrease + 0.5 * p.step * (p.g0_d + p.g_d)) < PARABOLIC * p.decrease
