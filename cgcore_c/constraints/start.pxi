# A feasible point near x0, from calls of the rows alone.
#
# The linear rows come first, so that the others are called only where those hold. Each step is the
# shortest that meets the linearised rows. If that does not lower the violation, they become soft,
# which is the method of Levenberg and Marquardt on the distances from the rows. Where that stalls,
# as at a point where a row's gradient vanishes, it begins again from points scattered around x0.

cdef const double MIN_DAMPING = 1e-8
cdef const double MAX_DAMPING = 1e10
cdef const double SLOW_RESTORATION = 0.999  # Of the squared violation, that a step leaves.
cdef const double MIN_UNIT = 1e-6  # Of x0, or of 1 if that is less. A row may hide a constant.
cdef const double FIRST_SCATTER = 0.01  # Of each variable's size. It doubles with each attempt.

cdef enum:
    MAX_RESTORATION_STEPS = 500
    MAX_SLOW_STEPS = 5
    MAX_ATTEMPTS = 12
    BALANCING_ROUNDS = 5


cdef Feasibility linearise(Constraints* c, int count, bint jacobian) noexcept nogil:
    """Evaluate the first `count` rows at `point`."""
    cdef Feasibility found = FEASIBLE
    if count > c.rows.linear:
        found = evaluate_rows(c, True, jacobian)
    else:  # The others take no part, but must be finite.
        fill_numbers(c.trial.values, 0.0, size_of_linearisation(&c.rows, c.n))
    if found == FEASIBLE:
        measure_rows(c, c.point)
    return found


cdef double squared_distances(const Constraints* c, const Linearisation* rows, int count,
                              const double* squares) noexcept nogil:
    cdef double violation, total = 0.0
    cdef int i
    for i in range(count):
        violation = violation_of(c, rows, i)
        total += violation / squares[i] * violation if squares[i] else 0.0
    return total


cdef bint meets_rows(const Constraints* c, int count, double tolerance) noexcept nogil:
    cdef int i
    for i in range(count):
        if not violation_of(c, &c.iterate, i) <= tolerance * c.iterate.sizes[i]:
            return False
    return True


cdef void aim_at_rows(Constraints* c, const double* x, int count, double damping,
                      const double* squares) noexcept nogil:
    cdef Projection* job = &c.projection
    cdef int i
    pose_projection(c, x, &c.iterate)
    for i in range(c.rows.count):
        job.low[i], job.high[i] = -INFINITY, INFINITY
        if i < count and squares[i]:
            job.low[i] = c.rows.lower[i] - c.iterate.values[i]
            job.high[i] = c.rows.upper[i] - c.iterate.values[i]
            job.tolerance[i] = 0.25 * c.rounding * c.iterate.sizes[i]
            if i >= c.rows.linear or count == c.rows.linear:
                job.softness[i] = damping * squares[i]


cdef Feasibility restore(Constraints* c, double* x, double* d, int count) noexcept nogil:
    """Move x until it meets the first `count` rows, which `iterate` then describes."""
    cdef double* squares = c.targets  # Of each row's gradient, the largest so far.
    cdef double damping = 0.0, before, after
    cdef bint moved = True
    cdef int i, slow = 0
    memcpy(c.point, x, c.n * sizeof(double))
    cdef Feasibility found = linearise(c, count, True)
    accept_rows(c)
    if found != FEASIBLE:
        fill_numbers(c.iterate.sizes, NAN, c.rows.count)
        return found
    fill_numbers(squares, 0.0, c.rows.count)
    for _ in range(MAX_RESTORATION_STEPS):
        if meets_rows(c, count, c.rounding) or slow == MAX_SLOW_STEPS or damping > MAX_DAMPING:
            break
        for i in range(count if moved else 0):
            squares[i] = max(squares[i], weighted_square(c, c.iterate.jacobian, i))
        before = squared_distances(c, &c.iterate, count, squares)
        aim_at_rows(c, x, count, damping, squares)
        moved = (project_step(c) or damping > 0.0) and 0.0 < c.projection.square < INFINITY
        if moved:
            take_projection(c, x, d, 1.0)
            found = linearise(c, count, False)
            after = squared_distances(c, &c.trial, count, squares)
            if found == FEASIBLE and after < before and count > c.rows.linear:
                found = evaluate_rows(c, False, True)
                measure_rows(c, c.point)
            if found == ROWS_INTERRUPTED:
                return found
            moved = found == FEASIBLE and after < before
        if moved:
            memcpy(x, c.point, c.n * sizeof(double))
            accept_rows(c)
            slow = slow + 1 if after > SLOW_RESTORATION * before else 0
            damping = 0.1 * damping if damping > MIN_DAMPING else 0.0
        elif meets_rows(c, count, c.ctol):
            break
        else:
            damping = 10.0 * damping if damping >= 1e-3 else max(1e3 * damping, MIN_DAMPING)
    return FEASIBLE if meets_rows(c, count, max(c.ctol, c.rounding)) else NOT_FEASIBLE


cdef void balance_variables(Constraints* c, int count) noexcept nogil:
    """Use the metric in which the columns of the first rows are as long as each other.

    Variables in very different units can make independent rows look parallel.
    """
    cdef double* diagonal = c.free_weights
    cdef double* squares = c.targets
    cdef const double* row
    cdef double largest
    cdef Py_ssize_t k
    cdef int i
    for _ in range(BALANCING_ROUNDS):
        for i in range(count):
            squares[i] = weighted_square(c, c.iterate.jacobian, i)
        fill_numbers(diagonal, 0.0, c.n)
        for i in range(count):
            row = constraint_row(c, c.iterate.jacobian, i)
            for k in range(c.n if 0.0 < squares[i] < INFINITY else 0):
                diagonal[k] += row[k] / squares[i] * row[k]
        largest = pass_size(c.sweeper, diagonal)[LARGEST] or 1.0
        for k in range(c.n):
            diagonal[k] = max((diagonal[k] or largest) / largest, DBL_EPSILON * DBL_EPSILON)
        c.diagonal = diagonal


cdef Feasibility restore_in_any_units(Constraints* c, double* x, double* d,
                                      int count) noexcept nogil:
    cdef const double* own = c.diagonal
    cdef Feasibility found = restore(c, x, d, count)
    if found == NOT_FEASIBLE and not isnan(c.iterate.sizes[0]):
        balance_variables(c, count)
        found = restore(c, x, d, count)
    c.diagonal = own
    return found


cdef void scatter_start(const Constraints* c, const double* x0, double radius,
                        unsigned long long seed, double* out) noexcept nogil:
    """Write a point of the box near x0, the same for the same seed."""
    cdef double size, low, high
    cdef Py_ssize_t k
    for k in range(c.n):
        seed = (seed ^ seed >> 31) * 6364136223846793005ULL + 1442695040888963407ULL
        size = radius * max(fabs(x0[k]), c.path.unit / MIN_UNIT)
        low = max(x0[k] - size, lower_bound(&c.sweeper.bounds, k))
        high = min(x0[k] + size, upper_bound(&c.sweeper.bounds, k))
        out[k] = min(low + (high - low) * ldexp(<double>(seed >> 11), -53), high)


cdef double largest_violation(const Constraints* c, const Linearisation* rows) noexcept nogil:
    """Return NaN if the rows or their gradients are not finite."""
    cdef double largest = 0.0
    cdef int i
    for i in range(c.rows.count):
        if not isfinite(rows.values[i] + rows.sizes[i]):
            return NAN
        largest = max(largest, violation_of(c, rows, i))
    return largest


cdef Feasibility find_feasible_start(Constraints* c, double* x, double* d,
                                     double* spare) noexcept nogil:
    """Move x to a feasible point, or else to the least violation. An interruption leaves it alone.

    It spoils d and the spare vector.
    """
    cdef double* nearest = c.line
    cdef double size = 0.0, min_violation = INFINITY
    cdef Feasibility found
    cdef Py_ssize_t k
    cdef int attempt
    cdef bint meets_linear
    for k in range(c.n):
        size = max(size, fabs(x[k]))
    c.path.unit, c.path.step = MIN_UNIT * min(size or 1.0, 1.0), NAN
    memcpy(spare, x, c.n * sizeof(double))
    memcpy(nearest, x, c.n * sizeof(double))
    for attempt in range(MAX_ATTEMPTS):
        if attempt:
            scatter_start(c, x, ldexp(FIRST_SCATTER, attempt), attempt, spare)
        found = restore_in_any_units(c, spare, d, c.rows.linear)
        meets_linear = found == FEASIBLE
        if not meets_linear and attempt == 0:  # That is no local verdict.
            nearest = spare
            break
        if meets_linear and has_nonlinear_rows(c):
            found = restore(c, spare, d, c.rows.count) if attempt else (
                restore_in_any_units(c, spare, d, c.rows.count)
            )
        if found == ROWS_INTERRUPTED:
            return found
        if found == FEASIBLE:
            nearest = spare
            break
        if meets_linear and largest_violation(c, &c.iterate) < min_violation:
            min_violation = largest_violation(c, &c.iterate)
            memcpy(nearest, spare, c.n * sizeof(double))
    memcpy(c.point, nearest, c.n * sizeof(double))
    if found == FEASIBLE:
        copy_rows(c, &c.iterate, &c.trial)
        find_sides(c, NULL)
        c.path.step = 0.0
    elif evaluate_rows(c, True, False) == ROWS_INTERRUPTED:
        return ROWS_INTERRUPTED
    else:
        measure_rows(c, c.point)
        accept_rows(c)
    fill_numbers(c.iterate.multipliers, 0.0, c.rows.count)
    memcpy(x, nearest, c.n * sizeof(double))
    return found
