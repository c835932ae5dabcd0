# The rows at a point: their values, their sizes, and by how much they are violated.

cdef const double ACTIVE_WITHIN = 16.0  # A row is on its side within so many times its rounding.


cdef inline bint has_nonlinear_rows(const Constraints* c) noexcept nogil:
    return c.rows.count > c.rows.linear


cdef inline Py_ssize_t size_of_linearisation(const Rows* rows, Py_ssize_t n) noexcept nogil:
    return 4 * rows.count + (rows.count - rows.linear) * n


cdef inline void copy_rows(const Constraints* c, const Linearisation* source,
                           Linearisation* target) noexcept nogil:
    memcpy(target.values, source.values, size_of_linearisation(&c.rows, c.n) * sizeof(double))


cdef inline void accept_rows(Constraints* c) noexcept nogil:
    copy_rows(c, &c.trial, &c.iterate)
    c.path.step, c.dimension = NAN, -1


cdef Feasibility evaluate_rows(Constraints* c, bint values, bint jacobian) noexcept nogil:
    """Put the nonlinear rows at `point` into `trial`. One that is not finite is infeasible."""
    cdef int count = c.rows.count - c.rows.linear
    cdef double* out = c.trial.values + c.rows.linear
    if not count:
        return FEASIBLE
    if not c.rows.evaluate(c.rows.context, c.point, out, not values,
                           c.trial.jacobian if jacobian else NULL, c.path.calls):
        return ROWS_INTERRUPTED
    if isfinite(small_dot(out, out, count)) and (
        not jacobian or isfinite(small_dot(c.trial.jacobian, c.trial.jacobian, count * c.n))
    ):
        return FEASIBLE
    return NOT_FEASIBLE


cdef void measure_rows(Constraints* c, const double* origin) noexcept nogil:
    """Find the linear rows' values at `point`, which was reached from `origin`, and all sizes."""
    cdef Linearisation* trial = &c.trial
    cdef StepJob job
    cdef int i
    job.x, job.origin, job.jacobian, job.unit = c.point, origin, trial.jacobian, c.path.unit
    cdef const double* sums = pass_step(c, &job, steps.MEASURE_ROWS, 0) + <int>steps.FIRST_ROW
    for i in range(c.rows.count):
        trial.sizes[i] = sums[2 * i + 1]
        if i < c.rows.linear:
            trial.values[i] = sums[2 * i]
        else:
            trial.sizes[i] += fabs(trial.values[i])


cdef inline double violation_of(const Constraints* c, const Linearisation* rows,
                                int i) noexcept nogil:
    return fabs(shortfall(rows.values[i], c.rows.lower[i], c.rows.upper[i]))


cdef inline bint is_equation(const Constraints* c, int i) noexcept nogil:
    return c.rows.lower[i] == c.rows.upper[i]


cdef void find_sides(Constraints* c, const double* targets) noexcept nogil:
    """Mark the rows that are active at `trial`. One with a target may miss that by ctol."""
    cdef Linearisation* trial = &c.trial
    cdef double below, above, within
    cdef int i
    for i in range(c.rows.count):
        below, above = trial.values[i] - c.rows.lower[i], c.rows.upper[i] - trial.values[i]
        within = ACTIVE_WITHIN * c.rounding
        if targets != NULL and targets[i]:
            within = max(within, c.ctol)
        trial.sides[i] = (1.0 if below <= above else -1.0) * (
            min(below, above) <= within * trial.sizes[i] or is_equation(c, i)
        )


cdef inline void limit_to_cone(const Constraints* c, const Linearisation* rows, int i, double* low,
                               double* high) noexcept nogil:
    """Write the range of the row's derivative along a feasible direction."""
    low[0] = 0.0 if rows.sides[i] > 0.0 or is_equation(c, i) else -INFINITY
    high[0] = 0.0 if rows.sides[i] < 0.0 or is_equation(c, i) else INFINITY


cdef inline void limit_to_slack(const Constraints* c, int i, double* low,
                                double* high) noexcept nogil:
    """Write the range of the row's change from the iterate."""
    limit_to_cone(c, &c.iterate, i, low, high)
    if low[0]:
        low[0] = min(c.rows.lower[i] - c.iterate.values[i], 0.0)
    if high[0]:
        high[0] = max(c.rows.upper[i] - c.iterate.values[i], 0.0)


cdef void pose_projection(Constraints* c, const double* x,
                          const Linearisation* rows) noexcept nogil:
    """Begin to describe a projection of a zero step from x. The ranges are left to the caller."""
    cdef Projection* job = &c.projection
    cdef int i
    memset(&job.step, 0, sizeof(StepJob))
    job.step.x, job.step.jacobian, job.step.multipliers = x, rows.jacobian, job.multipliers
    job.accuracy = 0.0
    for i in range(c.rows.count):
        job.softness[i] = job.multipliers[i] = job.tolerance[i] = 0.0


cdef void take_projection(Constraints* c, const double* x, double* d, double step) noexcept nogil:
    """Write the projected point, and the d for which it is clip(x + step d) to the last bit."""
    cdef StepJob* job = &c.projection.step
    job.origin, job.chord, job.point, job.chord_step = x, d, c.point, step
    c.path.d_d = pass_step(c, job, steps.WRITE_POINT, 0)[<int>steps.STEP_SQUARE]
