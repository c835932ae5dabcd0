# The step p from x that is nearest to z = step d - W g in the norm of W^-1, among those within the
# bounds that have low <= A p <= high. A soft row may be missed, at the cost miss^2 / softness.
#
# It is p = clip(z + W A' multipliers), for the multipliers that maximise the dual function, which
# is concave and piecewise quadratic. Newton's method finds them: each step solves the dual problem
# in which the clipped variables are fixed, and a search along it follows the dual's slope.

cdef const double ROUNDING_OF_ROWS = 2e-15  # Of the size of a row's terms.
cdef const double MAX_REGULARISATION = 1e-3
cdef const double DUAL_FLATTENING = 0.3  # Of the dual's first slope, at which a search may end.

cdef enum:
    CHEAP_GRAM_ROWS = 4  # Whose products cost less than a second pass to find out which are needed.
    MAX_NEWTON_STEPS = 200
    MAX_DUAL_TRIALS = 100
    MAX_IDLE_STEPS = 3  # Whole Newton steps that gain nothing, as the rows contradict each other.


cdef void measure_step(Constraints* c, int members) noexcept nogil:
    """Find A p and its terms, and A W A' on the free variables for the dual's first members."""
    cdef Projection* job = &c.projection
    cdef DualProblem* dual = &c.dual
    cdef const double* sums = pass_step(c, &job.step, steps.MEASURE_STEP, members)
    cdef const double* row_sums = sums + <int>steps.FIRST_ROW
    cdef double cancelling = 0.0  # The terms of A' multipliers may cancel too.
    cdef int i
    job.square = sums[<int>steps.STEP_SQUARE]
    for i in range(c.rows.count):
        job.values[i], job.terms[i] = row_sums[2 * i], row_sums[2 * i + 1]
    for i in range(members):
        memcpy(gram_of(dual, i), sums + count_step_sums(c.rows.count, i), (i + 1) * sizeof(double))
        cancelling += fabs(job.multipliers[dual.members[i]]) * sqrt(gram_of(dual, i)[i])
    for i in range(members):
        job.terms[dual.members[i]] += cancelling * sqrt(gram_of(dual, i)[i])


cdef inline double softened(const Projection* job, int i) noexcept nogil:
    return job.values[i] + job.softness[i] * job.multipliers[i]


cdef inline double row_miss(const Projection* job, int i) noexcept nogil:
    return fabs(dual_gradient(softened(job, i), job.low[i], job.high[i], job.multipliers[i]))


cdef inline double row_tolerance(const Projection* job, int i) noexcept nogil:
    return job.tolerance[i] + ROUNDING_OF_ROWS * (
        job.terms[i] + job.softness[i] * fabs(job.multipliers[i])
    )


cdef inline bint is_met(const Projection* job, int i) noexcept nogil:
    return row_miss(job, i) <= row_tolerance(job, i)


cdef inline bint is_member(const DualProblem* dual, int constraint) noexcept nogil:
    cdef int i
    for i in range(dual.size):
        if dual.members[i] == constraint:
            return True
    return False


cdef bint enlist_missed_rows(Constraints* c) noexcept nogil:
    cdef DualProblem* dual = &c.dual
    cdef int i, before = dual.size
    for i in range(c.rows.count):
        if not (is_met(&c.projection, i) or is_member(dual, i)):
            dual.members[dual.size] = i
            dual.size += 1
    return dual.size > before


cdef double weighted_square(const Constraints* c, const double* jacobian, int i) noexcept nogil:
    """Return a.W a for the row a."""
    cdef const double* row = constraint_row(c, jacobian, i)
    cdef double total = 0.0
    cdef Py_ssize_t k
    for k in range(c.n):
        total += row[k] * (row[k] if c.diagonal == NULL else row[k] / c.diagonal[k])
    return total


cdef inline double jacobian_error(const Constraints* c) noexcept nogil:
    """Return the relative error that may make dependent rows look independent."""
    return c.ctol if c.rows.count > c.rows.linear else 0.0


cdef void find_newton_step(Constraints* c, double regularisation) noexcept nogil:
    cdef Projection* job = &c.projection
    cdef DualProblem* dual = &c.dual
    cdef int i, j, row
    cdef double* gram
    for i in range(dual.size):
        row, gram = dual.members[i], gram_of(dual, i)
        for j in range(i):
            gram_of(dual, j)[i] = gram[j]
        gram[i] += job.softness[row]
        gram[i] += regularisation * (gram[i] or weighted_square(c, job.step.jacobian, row))
        dual.low[i], dual.high[i] = job.low[row], job.high[row]
        dual.tolerance[i] = row_tolerance(job, row)
        dual.values[i], dual.multipliers[i] = softened(job, row), job.multipliers[row]
    dual.error = jacobian_error(c) * sqrt(job.square)
    solve_dual(dual)
    memcpy(job.start, job.multipliers, c.rows.count * sizeof(double))
    fill_numbers(job.change, 0.0, c.rows.count)
    for i in range(dual.size):
        row = dual.members[i]
        job.change[row] = dual.multipliers[i] - job.start[row]
        job.inherited[row] = dual.tolerance[i] if dual.sides[i] == IMPLIED else 0.0


cdef double dual_slope(const Constraints* c, double towards, double* noise) noexcept nogil:
    """Return the slope along the Newton step, on the side of that sign, and its rounding."""
    cdef const Projection* job = &c.projection
    cdef double sign, slope = 0.0
    cdef int i
    noise[0] = 0.0
    for i in range(c.rows.count):
        if job.change[i]:
            sign = job.multipliers[i] or towards * job.change[i]
            slope += job.change[i] * dual_gradient(softened(job, i), job.low[i], job.high[i], sign)
            noise[0] += fabs(job.change[i]) * ROUNDING_OF_ROWS * job.terms[i]
    return slope


cdef double try_fraction(Constraints* c, double fraction, int members) noexcept nogil:
    """Go that far along the Newton step, and return the dual's slope, or 0 if that is rounding."""
    cdef Projection* job = &c.projection
    cdef double slope, noise
    cdef int i
    for i in range(c.rows.count):
        job.multipliers[i] = job.start[i] + fraction * job.change[i]
    measure_step(c, members)
    slope = dual_slope(c, -1.0, &noise)
    return 0.0 if fabs(slope) <= noise else slope


cdef double search_dual(Constraints* c, double first_slope, bint bold) noexcept nogil:
    """Move the multipliers, measure there, and return the fraction of the step that they took.

    Only a `bold` search may end beyond the maximum, where the dual need not have risen.
    """
    cdef double near = 0.0, far = 1.0, near_slope = first_slope, fraction = 1.0
    cdef double flat = DUAL_FLATTENING * first_slope
    cdef double slope = try_fraction(c, 1.0, c.dual.size), far_slope = slope
    cdef int trial
    if slope >= -bold * flat:
        return 1.0
    for trial in range(MAX_DUAL_TRIALS):
        # The slope may be level, then steep, then level, and the steep part 1e-13 from the start.
        if trial % 2 == 0:
            fraction = near + (far - near) * (near_slope / (near_slope - far_slope))
        else:
            fraction = sqrt(far * max(near, MIN_REGULARISATION * far))
        if not near < fraction < far:
            fraction = 0.5 * (near + far)
        if not near < fraction < far:
            break
        slope = try_fraction(c, fraction, 0)
        if -bold * flat <= slope <= flat:
            break
        if slope > 0.0:
            near, near_slope = fraction, slope
        else:
            far, far_slope = fraction, slope
    try_fraction(c, fraction, c.dual.size)
    return fraction


cdef void take_newton_step(Constraints* c) noexcept nogil:
    """End on a step so short that no pass is needed to check it."""
    cdef int i
    for i in range(c.dual.size):
        c.projection.multipliers[c.dual.members[i]] = c.dual.multipliers[i]
        c.projection.values[c.dual.members[i]] = c.dual.values[i]


cdef double worst_miss(const Constraints* c) noexcept nogil:
    """Return the largest miss of a row, over what is allowed."""
    cdef const Projection* job = &c.projection
    cdef double miss, worst = 0.0
    cdef int i, row
    for i in range(c.dual.size):
        row = c.dual.members[i]
        miss = row_miss(job, row)
        if miss:
            miss /= max(row_tolerance(job, row), job.inherited[row])
            if not miss <= worst:
                worst = miss
    return worst


cdef bint project_step(Constraints* c) noexcept nogil:
    """Find the multipliers, from those that the job has. Return whether the rows could be met."""
    cdef Projection* job = &c.projection
    cdef DualProblem* dual = &c.dual
    cdef double regularisation = MIN_REGULARISATION, fraction = 0.0, last = INFINITY
    cdef double miss, slope, noise
    cdef int i, idle = 0, steps_taken
    dual.size, c.dimension = 0, -1
    fill_numbers(job.inherited, 0.0, c.rows.count)
    for i in range(c.rows.count):
        if not isfinite(dual_gradient(job.multipliers[i], job.low[i], job.high[i],
                                      job.multipliers[i])):  # Its side may have gone.
            job.multipliers[i] = 0.0
        if job.multipliers[i] or job.low[i] == job.high[i] or c.rows.count <= CHEAP_GRAM_ROWS:
            dual.members[dual.size] = i
            dual.size += 1
    measure_step(c, dual.size)
    for steps_taken in range(MAX_NEWTON_STEPS):
        if enlist_missed_rows(c):
            measure_step(c, dual.size)
        miss = worst_miss(c)
        if miss <= 1.0:
            return True
        if fraction == 1.0 and regularisation == MIN_REGULARISATION:
            idle = 0 if miss < 0.5 * last else idle + 1
        if idle == MAX_IDLE_STEPS or not isfinite(job.square):
            break
        last = miss
        # Damp the next step by as much as the last had to be cut, as Levenberg's method would.
        if fraction:
            regularisation *= 1e-3 if fraction == 1.0 else 1.0 / fraction
            regularisation = min(max(regularisation, MIN_REGULARISATION), MAX_REGULARISATION)
        find_newton_step(c, regularisation)
        if worst_miss(c) <= 1.0:
            return True
        slope = dual_slope(c, 1.0, &noise)
        if not slope > 0.0:
            break
        # The slope is the squared length of the change that the step would make in p.
        if regularisation == MIN_REGULARISATION and slope < job.accuracy ** 2 * job.square and (
            steps_taken or c.n >= MIN_THREADED_SIZE  # The first step knows least of the clipping.
        ):
            take_newton_step(c)
            return True
        fraction = search_dual(c, slope, steps_taken < 2)
    return False
