# The direction: the step that minimises the model under the linearised rows.
#
# The model gives d = -H g for the Lagrangian's gradient g. Changing the multipliers adds H A' times
# their change, so the quadratic programme has the dual matrix A H A' (Nocedal and Wright 2006,
# section 16.2). A row costs one product with H, once it has a multiplier or the step violates it.
# For a small n, the bounds that the step crosses join it too. A member is a row's number,
# or the count of rows plus a variable's.

cdef const double STEP_ACCURACY = 1e-12  # Of the terms of a row's change. The projection follows.
cdef const double OVERSHOOT = 1e-6  # Of the way to a bound, by which a step aims beyond it.

cdef enum:
    # Beyond this n, a scalar or diagonal metric does without, which saves the products with H.
    # Without it at any n: twice the calls on the mixture, and up to 10 times in mixed units.
    MAX_SUBPROBLEM_SIZE = 100_000
    MAX_BOUNDS_AS_ROWS = 256  # The greatest n. At 0: 8% more calls on Hock and Schittkowski's set.


cdef inline double* column_of(const Constraints* c, int position) noexcept nogil:
    return c.columns + position * c.n


cdef inline double member_dot(const Constraints* c, int member, const double* v) noexcept nogil:
    if member >= c.rows.count:
        return v[member - c.rows.count]
    return pass_dot(c.sweeper, constraint_row(c, c.iterate.jacobian, member), v)


cdef bint enlist(Constraints* c, int member, double value, double low, double high,
                 Multiply multiply, void* model) noexcept nogil:
    cdef DualProblem* dual = &c.dual
    cdef int j, last = dual.size
    cdef double* column = column_of(c, last)
    cdef const double* row = c.line
    dual.members[last], dual.values[last], dual.multipliers[last] = member, value, 0.0
    dual.low[last], dual.high[last], dual.tolerance[last] = low, high, STEP_ACCURACY * fabs(value)
    dual.size += 1
    if member < c.rows.count:
        dual.multipliers[last] = c.iterate.multipliers[member]
        row = constraint_row(c, c.iterate.jacobian, member)
    else:
        fill_numbers(c.line, 0.0, c.n)
        c.line[member - c.rows.count] = 1.0
    if not multiply(model, row, column):
        return False
    for j in range(dual.size):
        gram_of(dual, last)[j] = gram_of(dual, j)[last] = member_dot(c, dual.members[j], column)
    gram_of(dual, last)[last] *= 1.0 + MIN_REGULARISATION
    return True


cdef int enlist_violated(Constraints* c, const double* x, const double* d, double step,
                         Multiply multiply, void* model) noexcept nogil:
    """Add the rows that matter to this step or, if there are none, the bounds that it crosses.

    Return how many, or -1 if the model has no H.
    """
    cdef DualProblem* dual = &c.dual
    cdef const Bounds* bounds = &c.sweeper.bounds
    cdef double value, low, high
    cdef int i, before = dual.size, count = c.rows.count
    for i in range(count):
        if not is_member(dual, i):
            limit_to_slack(c, i, &low, &high)
            value = member_dot(c, i, d)
            if c.iterate.multipliers[i] or low == high or shortfall(step * value, low, high):
                if not enlist(c, i, value, low / step, high / step, multiply, model):
                    return -1
    for i in range(c.n if dual.size == before and dual.capacity > count else 0):
        low, high = lower_bound(bounds, i) - x[i], upper_bound(bounds, i) - x[i]
        if shortfall(step * d[i], low, high) and not is_member(dual, count + i):
            if not enlist(c, count + i, d[i], low / step, high / step, multiply, model):
                return -1
    return dual.size - before


cdef bint solve_subproblem(Constraints* c, const double* x, const double* g, double* d, double step,
                           Multiply multiply, void* model) noexcept nogil:
    """Change the model's d so that step d meets the linearised rows, and set the targets.

    Return False if the model has no H.
    """
    cdef DualProblem* dual = &c.dual
    cdef int i, member, added
    cdef double side
    dual.size, c.dimension = 0, -1
    # The model has cut off the moves that leave the box at once, which the dual does better.
    if dual.capacity > c.rows.count and multiply(model, g, c.line):
        for i in range(c.n):
            d[i] = -c.line[i]
    dual.error = jacobian_error(c) and jacobian_error(c) * sqrt(fabs(pass_dot(c.sweeper, g, d)))
    while True:
        added = enlist_violated(c, x, d, step, multiply, model)
        if added < 0:
            return False
        if added == 0:
            break
        memcpy(dual.before, dual.multipliers, dual.size * sizeof(double))
        solve_dual(dual)
        for i in range(dual.size):
            if dual.multipliers[i] != dual.before[i]:
                pass_add(c.sweeper, d, dual.multipliers[i] - dual.before[i], column_of(c, i), d)
    fill_numbers(c.targets, 0.0, c.rows.count)
    for i in range(dual.size):
        member = dual.members[i]
        side = sign_of(dual.multipliers[i])
        if member < c.rows.count:
            c.targets[member] = side
        elif side:  # It aims beyond its bound, so that the projection leaves it there.
            d[member - c.rows.count] = (1.0 + OVERSHOOT) * (dual.low if side > 0 else dual.high)[i]
    c.path.reach, c.path.is_on_face = step, False
    return True


cdef void keep_active_rows(Constraints* c) noexcept nogil:
    """Set the targets for a direction that no subproblem has chosen."""
    cdef int i
    for i in range(c.rows.count):
        c.targets[i] = c.iterate.sides[i] if c.iterate.multipliers[i] else 0.0
    c.path.reach, c.path.is_on_face = 1.0, False


cdef double open_path(Constraints* c, const double* x, const double* g, double* d) noexcept nogil:
    """Project d on the feasible directions, make that the line, and return f's slope on it."""
    cdef Projection* job = &c.projection
    cdef int i
    cdef bint holds
    for holds in range(1, -1, -1):
        pose_projection(c, x, &c.iterate)
        job.step.d, job.step.step, job.step.cone, job.step.sticky = d, 1.0, True, holds
        job.accuracy = CONE_ACCURACY
        for i in range(c.rows.count):
            limit_to_cone(c, &c.iterate, i, &job.low[i], &job.high[i])
            if holds and c.targets[i] and c.targets[i] == c.iterate.sides[i]:
                job.low[i] = job.high[i] = 0.0
        if project_step(c):
            break
        fill_numbers(c.targets, 0.0, c.rows.count)
    job.step.origin, job.step.chord, job.step.point = g, d, c.line
    cdef const double* sums = pass_step(c, &job.step, steps.WRITE_LINE, 0)
    cdef double slope = sums[<int>steps.STEP_SLOPE]
    c.path.d_d = sums[<int>steps.STEP_SQUARE]
    for i in range(c.rows.count):  # g is the Lagrangian's, which omits the cost of leaving a row.
        if job.low[i] != job.high[i] and fabs(job.values[i]) > row_tolerance(job, i):
            slope += c.iterate.multipliers[i] * job.values[i]
    c.path.step = NAN
    return slope
