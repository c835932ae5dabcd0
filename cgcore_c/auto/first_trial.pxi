# The first trial of a search by auto, where the model gives none.

cdef const double RELATIVE_FRACTION = 0.1  # Of its unit, by which a variable may change at first.


cdef double auto_first_step(const Engine* e, Units units, double slope, double d_d) noexcept nogil:
    """Return a step along d, when nothing is known of the curvature."""
    cdef double step = known_step(e, d_d)
    if e.settings.unit_first_step:
        return step
    # At the start, a step that is known comes from the caller's options, and outranks the units.
    if units.diagonal != NULL and not (step and e.state.counters.nit == 0):
        return tuning.measured_step if units.measured else RELATIVE_FRACTION / sqrt(-slope)
    if step:
        return step
    cdef double largest = size_of_x(e), reach = pass_size(&e.sweeper, e.v.d)[LARGEST]
    if largest > 0.0:
        return tuning.first_step_fraction * largest / reach
    # This is exact for a perfect square, but a constant in f must not send the trial far away.
    cdef double to_zero = 2.0 * fabs(e.state.iterate.f) / -slope
    return to_zero if 0.0 < to_zero * reach < 1.0 else 1.0 / reach


cdef inline bint was_parabolic(const Engine* e, double allowed) noexcept nogil:
    """Tell whether the trapezoid rule gave the last decrease to within this fraction."""
    # It is exact for a parabola. Noise in f spoils it just as a cubic term does.
    cdef const Move* last = &e.state.last
    cdef double error = last.decrease + 0.5 * last.step * (last.slope + e.state.iterate.g_d)
    return fabs(error) < allowed * last.decrease


cdef double auto_max_trial_length(const Engine* e) noexcept nogil:
    """Bound the trial as a trust radius would, unless f has just behaved like its model."""
    if was_parabolic(e, tuning.max_trapezoid_error):
        return INFINITY
    return tuning.max_step_growth * e.state.progress.longest_step or INFINITY


cdef bint auto_probes(const Engine* e) noexcept nogil:
    """Tell whether the last line was so nearly a parabola that a value will do for a slope."""
    if e.state.last.cut_short or e.state.line.step >= e.state.line.longest:
        return False  # The parabola's minimiser is likely to be out of reach.
    return was_parabolic(e, tuning.parabolic)
