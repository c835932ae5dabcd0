# The path of a search: x + step line, made feasible with calls of the rows alone.
#
# A row with a target is kept to it as an equation, and goes there at a constant rate until the step
# `reach`. The step is first projected on the linearised rows, and Newton's method does the rest.

cdef const double FAST_CONTRACTION = 0.01  # Of the violation; a slower one renews the Jacobian.
cdef const double PATH_ACCURACY = 1e-7  # Of its first projection, which the rows then check.

cdef enum:
    MAX_CORRECTIONS = 30


cdef void aim_rows(Constraints* c, double step, bint holds, bint corrects) noexcept nogil:
    """Set the projection's ranges, for the step from the iterate or for a correction."""
    cdef Projection* job = &c.projection
    cdef const Linearisation* rows = &c.trial if corrects else &c.iterate
    cdef double left = max(1.0 - step / c.path.reach, 0.0), side
    cdef int i
    for i in range(c.rows.count):
        job.tolerance[i], job.multipliers[i] = 0.25 * c.rounding * rows.sizes[i], 0.0
        if c.path.is_on_face and not (c.pins[i] or is_equation(c, i)):
            job.low[i], job.high[i] = -INFINITY, INFINITY
        elif corrects:
            job.low[i] = c.rows.lower[i] - rows.values[i]
            job.high[i] = c.rows.upper[i] - rows.values[i]
        elif i < c.rows.linear or is_equation(c, i) or holds and c.pins[i]:
            limit_to_slack(c, i, &job.low[i], &job.high[i])
        else:  # Its linearisation could stop a long step that the row itself allows.
            job.low[i], job.high[i] = -INFINITY, INFINITY
        if holds and c.pins[i] and not is_equation(c, i):
            side = job.low[i] if c.pins[i] > 0.0 else job.high[i]
            if c.targets[i] and c.iterate.sides[i] != c.targets[i]:
                side += left * (c.iterate.values[i] - (
                    c.rows.lower[i] if c.targets[i] > 0.0 else c.rows.upper[i]
                ))
            job.low[i] = job.high[i] = side


cdef double relative_miss(const Constraints* c) noexcept nogil:
    """Return the largest correction that `aim_rows` has asked for, over the size of its row."""
    cdef double miss, worst = 0.0
    cdef int i
    for i in range(c.rows.count):
        miss = fabs(shortfall(0.0, c.projection.low[i], c.projection.high[i]))
        if miss:
            worst = max(worst, miss / c.trial.sizes[i])
    return worst


cdef bint project_holding(Constraints* c, double step, bint corrects) noexcept nogil:
    """Project with the targets and the active bounds fixed, or else without. Return which."""
    c.projection.step.sticky = True
    aim_rows(c, step, True, corrects)
    if project_step(c):
        return True
    c.projection.step.sticky = False
    aim_rows(c, step, False, corrects)
    project_step(c)
    return False


cdef void pin_corrected_rows(Constraints* c) noexcept nogil:
    """Keep them on their sides, or Newton's method would stop at its first step inside."""
    cdef int i
    for i in range(c.rows.count):
        c.pins[i] = c.pins[i] or sign_of(c.projection.multipliers[i])


cdef Feasibility follow_path(Constraints* c, const double* x, double* d,
                             double step) noexcept nogil:
    """Make `point` the path's point at the step, `trial` the rows there, and d the chord to it."""
    cdef Projection* job = &c.projection
    cdef Feasibility found
    cdef double miss, last_miss = INFINITY, last_square
    cdef bint fresh = True, holds
    cdef int corrections
    c.path.step = NAN
    memcpy(c.pins, c.targets, c.rows.count * sizeof(double))
    pose_projection(c, x, &c.iterate)
    job.step.d, job.step.step, job.accuracy = c.line, step, PATH_ACCURACY
    holds = project_holding(c, step, False)
    last_square = job.square
    if not isfinite(last_square):
        return NOT_FEASIBLE
    take_projection(c, x, d, step)
    for corrections in range(MAX_CORRECTIONS + 1):
        fresh = corrections == 0
        found = evaluate_rows(c, True, fresh)
        if found != FEASIBLE:
            return found
        measure_rows(c, x)
        pose_projection(c, c.point, &c.trial)
        aim_rows(c, step, holds, True)
        miss = relative_miss(c)
        if miss <= c.rounding or corrections == MAX_CORRECTIONS or 0.5 * last_miss < miss <= c.ctol:
            break
        if miss > FAST_CONTRACTION * last_miss:
            fresh, found = True, evaluate_rows(c, False, True)
            if found != FEASIBLE:
                return found
        if holds:
            holds = project_holding(c, step, True)
        else:
            project_step(c)
        # Corrections that grow would end far from the line, if anywhere.
        if not job.square < last_square and (miss > c.ctol or not isfinite(job.square)):
            return NOT_FEASIBLE
        last_miss, last_square = miss, job.square
        pin_corrected_rows(c)
        take_projection(c, x, d, step)
    if miss > max(c.ctol, c.rounding):
        return NOT_FEASIBLE
    found = FEASIBLE if fresh else evaluate_rows(c, False, True)
    if found == FEASIBLE:
        find_sides(c, c.pins if holds else NULL)
        c.path.step = step
    return found
