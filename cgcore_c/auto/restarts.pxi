# When auto restarts after a successful step, and how far it lets a search extrapolate.

ctypedef struct Valley:
    long long steps  # Along the side of a narrow valley,
    int restarts  # and the restarts made to reach its floor.


cdef bint count_valley_step(Valley* valley, const Engine* e) noexcept nogil:
    """Count a step that fails the angle test, and tell whether to restart."""
    # Quasi-Newton steps follow a narrow valley without coming down to its floor. That is wasteful
    # if they keep overshooting, or if the floor is already flat enough to end the solve.
    cdef const LineSearch* line = &e.state.line
    cdef double fall = -line.origin.slope / sqrt(line.d_d)
    if e.state.progress.null_steps or fall > tuning.valley_cosine * sqrt(e.state.iterate.g_g):
        return False
    cdef bint overshot = line.bracketed and line.high.f > line.origin.f
    valley.steps += overshot or fall <= e.settings.stops.gtol
    if valley.steps < ldexp(tuning.valley_steps, valley.restarts):
        return False
    valley.steps = 0
    valley.restarts += 1
    return True


cdef inline bint was_concave(const Engine* e, const Products* p) noexcept nogil:
    """Tell whether the line grew so much steeper that the slopes at its ends say nothing of it."""
    cdef double steepest = min(e.state.line.earlier.slope, e.state.line.low.slope, p.g_d)
    return max(steepest, -p.decrease / p.step) < tuning.concavity_ratio * p.g0_d


cdef RestartCause auto_check_restart(void* valley, const Engine* e,
                                     const Products* p) noexcept nogil:
    if not e.model.is_quasi_newton:  # The CG model makes the first two tests itself.
        return names.CONCAVE_LINE if was_concave(e, p) else names.NO_RESTART
    if e.v.z != NULL and e.state.iterate.changed:  # The stored products M y had other zeros.
        return names.ACTIVE_SET_CHANGED
    if is_restart_scheduled(&e.settings, e.state.counters.nit, p):
        return names.BY_RULE
    if was_concave(e, p):
        return names.CONCAVE_LINE
    return names.NARROW_VALLEY if count_valley_step(<Valley*>valley, e) else names.NO_RESTART


cdef double auto_limit_step(const LineSearch* line) noexcept nogil:
    """Keep a search that has grown steeper, as below a maximum, from jumping over the minimum."""
    cdef double slope_change = line.low.slope - line.origin.slope, error
    if line.bracketed or not slope_change < 0.0:
        return line.step
    # The more closely the slopes fit a parabola, the further off is the end of the descent.
    error = (line.earlier.slope - line.origin.slope) / slope_change * line.low.step
    error = fabs(1.0 - error / line.earlier.step) + DBL_EPSILON
    return min(line.step, max(LATE_GROWTH, tuning.step_limit / sqrt(error)) * line.low.step)


cdef void clear_valley(void* data) noexcept nogil:
    (<Valley*>data)[0] = Valley(0, 0)


cdef void archive_valley(void* data, Archive* archive) noexcept nogil:
    archive_count(archive, "steps", &(<Valley*>data).steps)
    archive_int(archive, "restarts", &(<Valley*>data).restarts, 1 << 30)
