# What auto does when the iteration is in trouble.

# Tuned on the andrei, mgh and CUTEst A to L sets.
cdef const double SKIRTING_COSINE = 0.01  # Of d and -g, below which d runs along a valley's wall.
cdef const double CLIFF = 1e3  # A trial's rise over the fall that its slope promised.
# Tuned on starts near the summit of a sum of cosines, and checked on pendulums, spins and torsions.
cdef const double PLUNGE = 3.0  # The mean slope of a move, over its first.
cdef const double LEAP = 0.1  # Of the step at which a quartic term would end a concave descent.

cdef enum:
    FIRST_SKIRTING = 5  # Iterations along a wall before a restart. It doubles after each.


cdef bint skirts_valley(Engine* e) noexcept nogil:
    """Tell whether to restart, because the steps run along the wall of a narrow valley."""
    # Quasi-Newton steps follow such a valley without coming down to its floor. That is wasteful
    # if they keep hitting the wall, or if the floor is already flat enough to end the solve.
    cdef Recovery* recovery = &e.state.recovery
    cdef const Line* line = &e.state.line
    cdef double fall = -line.origin.slope / sqrt(line.d_d)
    if e.state.progress.frozen or fall > SKIRTING_COSINE * sqrt(e.state.here.g_g):
        return False
    cdef bint hit_wall = line.bracketed and (
        line.high.f - line.origin.f > CLIFF * line.high.step * -line.origin.slope
    )
    recovery.skirting += hit_wall or fall <= e.settings.stops.gtol
    if recovery.skirting < ldexp(FIRST_SKIRTING, recovery.descents):
        return False
    recovery.skirting = 0
    recovery.descents += 1
    return True


cdef inline void descend_with_care(Line* line) noexcept nogil:
    """Keep a search that has grown steeper, as below a summit, from leaping over the valley."""
    cdef double turn = line.low.slope - line.origin.slope, misfit
    if line.bracketed or not turn < 0.0:
        return
    # The more closely the slopes fit a parabola, the further off is the end of the descent.
    misfit = (line.earlier.slope - line.origin.slope) / turn * line.low.step / line.earlier.step
    misfit = fabs(1.0 - misfit) + DBL_EPSILON
    line.step = min(line.step, max(LATE_GROWTH, LEAP / sqrt(misfit)) * line.low.step)


cdef inline bint has_left_summit(const Engine* e, const Products* p) noexcept nogil:
    """Tell whether the line grew so much steeper that the slopes at its ends say nothing of it."""
    cdef double steepest = min(e.state.line.earlier.slope, e.state.line.low.slope, p.g_d)
    return max(steepest, -p.decrease / p.step) < PLUNGE * p.g0_d


cdef inline bint repeats_itself(const State* s) noexcept nogil:
    """Tell whether the last move was lost in rounding, so that the next would be the same."""
    return s.progress.frozen > 0 and s.here.y_y == 0.0 and s.here.step != 0.0


cdef void give_up(Engine* e, Reason failure) noexcept nogil:
    """Fail, unless a check finds that f can still fall, as with variables in mixed units."""
    cdef State* s = &e.state
    fail(e, failure)
    # A charge at the start stands, unless it rests on the last digits of f.
    cdef bint slight = -s.line.origin.slope * s.line.symptoms.ratio_step < TRIFLE * fabs(s.here.f)
    cdef bint accused = failure == tables.GRADIENT_MISMATCH and (s.counters.nit or slight)
    if not (accused or failure in (tables.PRECISION, tables.LINE_SEARCH)) or s.line.estimated:
        return
    cdef bint passes = test_met_at(e, answer(e)) != tables.RUNNING
    if is_worse_than_start(e, answer(e).f) or passes and not is_confirming(e):
        return
    return_to_answer(e)
    begin_confirming(e, tables.RUNNING if passes and not accused else failure)


cdef void auto_recover(Engine* e) noexcept nogil:
    if not retries_downhill(e):
        give_up(e, diagnose(e))
