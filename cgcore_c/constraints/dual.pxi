# The dual of a strictly convex quadratic programme in a few constraints.
#
# The constraints' values change by G times the change of their multipliers, G being positive
# definite. Wanted are multipliers with low <= values <= high, positive only where a value is at
# `low` and negative only at `high`. This is the active-set method of Nocedal and Wright (2006,
# section 16.5) on their signs, with a Cholesky factor of the active part of G.

# Of its diagonal, added to G so that dependent rows can be factored. It only damps the change of
# the multipliers, so solving again from the result removes its effect.
cdef const double MIN_REGULARISATION = 1e-13
cdef const double DEPENDENT_PIVOT = 1e-10  # Squared, over the diagonal.
cdef const double DEPENDENCE_ERROR = 1e-6  # Of the largest change, in a value that others imply.

cdef enum:
    OFF_SIDES = 0
    BOTH_SIDES = 2  # An equation, whose multiplier has any sign.
    REFUSED = 3  # It cannot be moved, or rounding removed it as soon as it was added.
    IMPLIED = 4  # The active constraints put it on its side.
    PIVOTS_PER_UNKNOWN = 10  # Only cycling, which rounding may cause, takes so many.


cdef inline double shortfall(double value, double low, double high) noexcept nogil:
    """Return how far the value is below `low`, or minus how far it is above `high`."""
    return low - value if value < low else high - value if value > high else 0.0


cdef inline double dual_gradient(double value, double low, double high,
                                 double multiplier) noexcept nogil:
    """Return by how much a value misses the side that its multiplier names, or else its range."""
    if multiplier:
        return (low if multiplier > 0.0 else high) - value
    return shortfall(value, low, high)


cdef inline double miss_of(const DualProblem* dual, int i) noexcept nogil:
    return dual_gradient(dual.values[i], dual.low[i], dual.high[i], dual.multipliers[i])


cdef inline double* gram_of(const DualProblem* dual, int i) noexcept nogil:
    return dual.gram + i * dual.capacity


cdef inline double* factor_of(const DualProblem* dual, int i) noexcept nogil:
    return dual.factor + i * dual.capacity


cdef inline double way_to_side(const DualProblem* dual, int unknown) noexcept nogil:
    return (dual.low if dual.sides[unknown] > 0 else dual.high)[unknown] - dual.values[unknown]


cdef void substitute_back(const DualProblem* dual, double* v) noexcept nogil:
    cdef int i
    for i in range(dual.factored - 1, -1, -1):
        v[i] /= factor_of(dual, i)[i]
        small_add(v, -v[i], factor_of(dual, i), i)


cdef bint is_implied(DualProblem* dual, int unknown) noexcept nogil:
    """Tell whether a constraint that depends on the active ones agrees with them.

    Factoring it would then turn rounding into huge multipliers that cancel. Its tolerance grows by
    what it inherits from the others.
    """
    cdef double* weights = dual.change
    cdef double miss = way_to_side(dual, unknown), inherited = 0.0
    cdef int i
    memcpy(weights, factor_of(dual, dual.factored), dual.factored * sizeof(double))
    substitute_back(dual, weights)
    for i in range(dual.factored):
        miss -= weights[i] * way_to_side(dual, dual.order[i])
        inherited += fabs(weights[i]) * dual.tolerance[dual.order[i]]
    cdef double norm = sqrt(gram_of(dual, unknown)[unknown])
    dual.tolerance[unknown] = max(dual.tolerance[unknown], 2.0 * inherited, dual.error * norm)
    return fabs(miss) <= dual.tolerance[unknown] + DEPENDENCE_ERROR * dual.length * norm


cdef void activate(DualProblem* dual, int unknown) noexcept nogil:
    """Add a last row to the factor, unless the others imply it."""
    cdef int j, last = dual.factored
    cdef const double* gram = gram_of(dual, unknown)
    cdef double* row = factor_of(dual, last)
    for j in range(last):
        row[j] = gram[dual.order[j]] - small_dot(row, factor_of(dual, j), j)
        row[j] /= factor_of(dual, j)[j]
    cdef double pivot = gram[unknown] - small_dot(row, row, last)
    cdef double sign = dual.multipliers[unknown] or miss_of(dual, unknown)
    dual.sides[unknown] = BOTH_SIDES if dual.low[unknown] == dual.high[unknown] else (
        1 if sign > 0.0 else -1
    )
    if pivot <= DEPENDENT_PIVOT * gram[unknown] and is_implied(dual, unknown):
        dual.sides[unknown] = IMPLIED
        return
    row[last], dual.order[last] = sqrt(max(pivot, MIN_REGULARISATION * gram[unknown])), unknown
    dual.factored += 1


cdef void deactivate(DualProblem* dual, int position) noexcept nogil:
    """Remove a row from the factor, and make that triangular again by plane rotations."""
    cdef int i, j
    cdef double a, b, length
    cdef double* row
    dual.sides[dual.order[position]] = OFF_SIDES
    dual.factored -= 1
    for i in range(dual.size):
        if dual.sides[i] == IMPLIED:
            dual.sides[i] = OFF_SIDES
    for i in range(position, dual.factored):
        dual.order[i] = dual.order[i + 1]
        memcpy(factor_of(dual, i), factor_of(dual, i + 1), (i + 2) * sizeof(double))
    for j in range(position, dual.factored):
        a, b = factor_of(dual, j)[j], factor_of(dual, j)[j + 1]
        length = sqrt(a * a + b * b)
        a, b = a / length, b / length
        for i in range(j, dual.factored):
            row = factor_of(dual, i) + j
            row[0], row[1] = a * row[0] + b * row[1], a * row[1] - b * row[0]


cdef void aim_at_sides(DualProblem* dual) noexcept nogil:
    """Write the change of the active multipliers that puts their values on their sides."""
    cdef double* change = dual.change
    cdef const double* row
    cdef int i
    for i in range(dual.factored):
        row = factor_of(dual, i)
        change[i] = (way_to_side(dual, dual.order[i]) - small_dot(row, change, i)) / row[i]
    substitute_back(dual, change)


cdef int follow_change(DualProblem* dual) noexcept nogil:
    """Take the change, or stop where a multiplier reaches 0. Return its position, or else -1."""
    cdef int i, unknown, side, blocking = -1
    cdef double fraction = 1.0, to_zero
    for i in range(dual.factored):
        unknown = dual.order[i]
        side = dual.sides[unknown]
        if side != BOTH_SIDES and side * dual.change[i] < 0.0:
            to_zero = max(-dual.multipliers[unknown] / dual.change[i], 0.0)
            if to_zero <= fraction:
                fraction, blocking = to_zero, i
    for i in range(dual.factored if fraction else 0):
        unknown = dual.order[i]
        dual.multipliers[unknown] += fraction * dual.change[i]
        side = dual.sides[unknown]
        if side != BOTH_SIDES and side * dual.multipliers[unknown] < 0.0:
            dual.multipliers[unknown] = 0.0
        small_add(dual.values, fraction * dual.change[i], gram_of(dual, unknown), dual.size)
    if blocking >= 0:
        dual.multipliers[dual.order[blocking]] = 0.0
    return blocking


cdef inline double sign_of(double multiplier) noexcept nogil:
    return 1.0 if multiplier > 0.0 else -1.0 if multiplier < 0.0 else 0.0


cdef int worst_violated(const DualProblem* dual) noexcept nogil:
    cdef int i, worst = -1
    cdef double violation, largest = 0.0
    for i in range(dual.size):
        violation = fabs(miss_of(dual, i))
        if dual.sides[i] == OFF_SIDES and violation > dual.tolerance[i]:
            violation /= sqrt(gram_of(dual, i)[i])
            if violation > largest:
                worst, largest = i, violation
    return worst


cdef void solve_dual(DualProblem* dual) noexcept nogil:
    """Update the multipliers and the values, from multipliers whose signs their sides allow."""
    cdef int i, blocking, added = -1
    cdef bint is_stuck
    dual.factored, dual.length = 0, 0.0
    for i in range(dual.size):
        dual.sides[i] = OFF_SIDES if 0.0 < gram_of(dual, i)[i] < INFINITY else REFUSED
        if dual.sides[i] == OFF_SIDES:
            dual.length = max(dual.length, fabs(miss_of(dual, i)) / sqrt(gram_of(dual, i)[i]))
    for i in range(dual.size):
        if dual.sides[i] == OFF_SIDES and dual.low[i] == dual.high[i]:
            activate(dual, i)
    for i in range(dual.size):
        if dual.sides[i] == OFF_SIDES and dual.multipliers[i]:
            activate(dual, i)
    for _ in range(PIVOTS_PER_UNKNOWN * (dual.size + 1)):
        aim_at_sides(dual)
        is_stuck = added >= 0 and not dual.multipliers[added]
        blocking = follow_change(dual)
        if blocking >= 0:
            i = dual.order[blocking]
            deactivate(dual, blocking)
            if i == added and is_stuck:
                dual.sides[i] = REFUSED
            added = -1
            continue
        while True:
            added = worst_violated(dual)
            if added < 0:
                return
            activate(dual, added)
            if dual.sides[added] != IMPLIED:
                break
