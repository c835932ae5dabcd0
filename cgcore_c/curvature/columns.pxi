# Measuring the whole Hessian, one direction at a time.
#
# Each direction is sized until its curvature is the signal, and is then made conjugate to the
# earlier ones by a row of Cholesky's factorisation. If that cancels most of its curvature, errors
# would swamp the rest, so the conjugate direction takes its place and is measured afresh.

cdef const double FIRM_MULTIPLIER = 200.0  # slope^2 / curvature, over the tolerance.
cdef const double PRODUCT_ERROR = 1e-3  # By which a caller's Hessian may miss a difference.
# Noise, or the quartic term of a long move, would pass for a small curvature that is left. With the
# usual factor, 21 of 450 noisy curved valleys end in a false success, not 8, in 4% fewer calls.
cdef const double NOISY_CANCELLATION = 2.0

cdef enum:
    MAX_REPLACEMENTS = 6  # Each resolves a factor of 1e5 or more in the condition number.

cdef enum:  # The points of a direction s. From values, there follow x + s + each earlier one.
    AHEAD
    BEHIND  # x - s, or x + 2 s beside a bound.
    HALFWAY
    HALFWAY_BEHIND  # Only if the last is amiss, as an odd term of f can make it.
    FIRST_CROSS


cdef Finding request_column(Test* t, const TestedPoint* at, double factor) noexcept nogil:
    """Scale the present direction, fit it into the box and onto the digits of x, and ask for it."""
    cdef Columns* c = &t.columns
    cdef Py_ssize_t i, n = at.sweeper.n
    cdef double* s = row_of(c, n, DIRECTIONS, c.column)
    cdef double ahead = max_multiple(at, s, 1.0), behind = max_multiple(at, s, -1.0), ulps = 0.0
    cdef double longest = 0.5 * max(ahead, behind)  # The sum of any two must fit as well.
    for i in range(n):
        if s[i]:
            ulps = max(ulps, fabs(s[i]) / (DBL_EPSILON * fabs(at.x[i])))
    c.cramped = not MIN_ULPS / ulps < factor < longest
    factor = min(max(factor, MIN_ULPS / ulps), longest)
    c.one_sided = min(ahead, behind) < factor
    for i in range(n):
        s[i] *= factor if ahead >= behind else -factor
        at.d[i] = displacement(at, i, s[i])
    c.point = AHEAD
    request_step(t, curvature.COLUMNS, usual_want(t), 1.0)
    if t.has_products and t.source != curvature.FROM_VALUES:
        t.want = curvature.WANTS_PRODUCT
    return curvature.MEASURING


cdef Finding begin_next_column(Test* t, const TestedPoint* at) noexcept nogil:
    cdef Columns* c = &t.columns
    c.column, c.replaced = c.column + 1, 0
    begin_sizing(t)
    return request_column(t, at, 1.0) if c.column < c.count else curvature.MEASURED


cdef Finding begin_columns(Test* t, const TestedPoint* at) noexcept nogil:
    cdef Columns* c = &t.columns
    choose_directions(c, at, t.signal, t.scale)
    c.column, c.flat, c.rough, c.unresolved, c.error, t.smooth = -1, 0, 0, False, 0.0, True
    return begin_next_column(t, at)


cdef Finding keep_column(Test* t, const TestedPoint* at, double pivot, double flat) noexcept nogil:
    """Scale the new row of T by the pivot's root. An infinite pivot leaves the direction out."""
    cdef Columns* c = &t.columns
    cdef Py_ssize_t n = at.sweeper.n
    cdef double* weights = row_of(c, n, TRIANGLE, c.column)
    cdef double* s = row_of(c, n, DIRECTIONS, c.column)
    cdef Py_ssize_t i
    for i in range(n):  # Only now, so that a small element outlasts the rounding of a short try.
        s[i] = displacement(at, i, s[i])
    scale_row(c.column + 1, weights, 1.0 / sqrt(pivot), weights)
    list_of(c, n, IS_FLAT)[c.column] = flat
    c.flat += flat != 0.0
    return begin_next_column(t, at)


cdef double gross_curvature(const Test* t, Py_ssize_t n) noexcept nogil:
    """Return what the new conjugate direction's curvature would be if nothing cancelled."""
    cdef const Columns* c = &t.columns
    cdef const double* weights = row_of(c, n, TRIANGLE, c.column)
    cdef double total = 0.0
    cdef int i
    for i in range(c.column + 1):
        total += weights[i] * weights[i] * fabs(list_of(c, n, CURVATURES)[i])
    return total


cdef Finding keep_flat(Test* t, const TestedPoint* at, double concavity) noexcept nogil:
    """Credit the direction with the curvature that could have gone unseen, or with its concavity.

    It gets more if its slope would otherwise promise more than the scale of f.
    """
    cdef Columns* c = &t.columns
    cdef double slope = short_dot(c.column + 1, row_of(c, c.n, TRIANGLE, c.column),
                                  list_of(c, c.n, SLOPES))
    cdef double unseen = max(gross_curvature(t, c.n), t.signal) / t.window
    c.unresolved |= t.source == curvature.FROM_VALUES and c.column < c.interior and not (
        c.cramped or c.one_sided
    )
    cdef double pivot = max(unseen, concavity, slope * slope / t.scale)
    return keep_column(t, at, pivot, -concavity / pivot or 1.0)


cdef Finding conjugate_column(Test* t, const TestedPoint* at) noexcept nogil:
    cdef Columns* c = &t.columns
    cdef Py_ssize_t n = at.sweeper.n
    cdef int i, j = c.column
    cdef double* weights = row_of(c, n, TRIANGLE, j)
    cdef double overlap, weight, pivot = t.move.curvature
    memset(weights, 0, n * sizeof(double))
    weights[j] = 1.0
    for i in range(j):
        overlap = short_dot(i + 1, row_of(c, n, TRIANGLE, i), list_of(c, n, COUPLINGS))
        weight = overlap
        if list_of(c, n, IS_FLAT)[i] < 0.0:
            continue
        if list_of(c, n, IS_FLAT)[i]:  # No more of it than shows a saddle, as that of u v.
            weight = max(1.0 / row_of(c, n, TRIANGLE, i)[i], 2.0 * fabs(t.move.curvature / overlap))
            weight = copysign(weight, overlap) if weight < fabs(overlap) else overlap
        add_multiple(i + 1, weights, -weight, row_of(c, n, TRIANGLE, i))
        pivot -= weight * (2.0 * overlap - weight)
    cdef double gross = gross_curvature(t, n)
    cdef double visible = VISIBLE * t.noise * (t.source == curvature.FROM_VALUES)
    cdef double cancellation = t.window  # The factor by which the curvature may shrink.
    if t.source == curvature.FROM_VALUES and noise_decides(t) and pivot > 0.0:
        cancellation = NOISY_CANCELLATION
    combine_rows(c, n, DIRECTIONS, j + 1, weights, at.d)
    if -pivot * t.window >= max(gross, t.signal):
        return keep_flat(t, at, -pivot)
    if pivot * cancellation >= gross > (visible if c.cramped else t.signal / t.window):
        c.error = max(c.error, gross / pivot / (t.window * t.window))
        return keep_column(t, at, pivot, 0.0)
    c.unresolved |= c.replaced == MAX_REPLACEMENTS
    if not fabs(pivot) * cancellation < gross or gross <= visible or (
        c.replaced == MAX_REPLACEMENTS
        or max(max_multiple(at, at.d, 1.0), max_multiple(at, at.d, -1.0)) < 2.0
    ) or not short_dot(n, at.d, at.d) > 0.0:
        return keep_flat(t, at, 0.0)
    c.replaced += 1
    memcpy(row_of(c, n, DIRECTIONS, j), at.d, n * sizeof(double))
    begin_sizing(t)
    return request_column(t, at, min(sqrt(gross / fabs(pivot)), t.window))


cdef bint is_firmly_active(const Test* t, const TestedPoint* at) noexcept nogil:
    """Tell whether a bound holds the direction so firmly that no other could release it."""
    cdef const Columns* c = &t.columns
    cdef const double* s = row_of(c, at.sweeper.n, DIRECTIONS, c.column)
    cdef double slope = t.move.slope, size = fabs(t.move.curvature)
    return (
        c.column >= c.interior and size <= t.window * t.signal
        and slope > max(size, VISIBLE * t.noise * (t.source == curvature.FROM_VALUES))
        and slope * slope > FIRM_MULTIPLIER * t.tolerance * size
        and not contradicts_gradient(t, &t.move)
        and slope * max_multiple(at, s, -1.0) * c.count <= t.tolerance
    )


cdef Finding next_coupling(Test* t, const TestedPoint* at) noexcept nogil:
    """Ask for f at the sum of the present direction and the next earlier one that counts."""
    cdef Columns* c = &t.columns
    cdef Py_ssize_t n = at.sweeper.n
    cdef int i, k
    for i in range(max(c.point + 1 - FIRST_CROSS, 0), c.column):
        if row_of(c, n, TRIANGLE, i)[i]:
            c.point = FIRST_CROSS + i
            for k in range(n):
                at.d[k] = displacement(at, k, row_of(c, n, DIRECTIONS, c.column)[k])
            add_multiple(n, at.d, not t.has_products, row_of(c, n, DIRECTIONS, i))
            t.want = curvature.WANTS_PRODUCT if t.has_products else curvature.WANTS_VALUE
            t.step = 1.0
            return curvature.MEASURING
    return conjugate_column(t, at)


cdef int write_cross_points(const Test* t, const TestedPoint* at, double* rows) noexcept nogil:
    """Write the sums that are still to be asked for, as up to n rows, and return their count."""
    cdef const Columns* c = &t.columns
    cdef Py_ssize_t i, k, n = c.n, count = 0
    cdef double move
    cdef bint crossing = t.stage == curvature.COLUMNS and c.point >= FIRST_CROSS
    cdef const double* s = row_of(c, n, DIRECTIONS, c.column)
    if t.has_products or not crossing:
        return 0
    for i in range(c.point - FIRST_CROSS, c.column):
        if row_of(c, n, TRIANGLE, i)[i]:
            for k in range(n):
                move = displacement(at, k, s[k]) + row_of(c, n, DIRECTIONS, i)[k]
                rows[count * n + k] = at.x[k] + move
            count += 1
    return count


cdef Finding take_couplings(Test* t, const TestedPoint* at, const double* y) noexcept nogil:
    cdef Columns* c = &t.columns
    cdef Py_ssize_t i, n = at.sweeper.n
    for i in range(c.column):
        list_of(c, n, COUPLINGS)[i] = short_dot(n, row_of(c, n, DIRECTIONS, i), y)
    return conjugate_column(t, at)


cdef inline void note_smoothness(Test* t, double excess) noexcept nogil:
    if not is_like_parabola(t, fabs(excess), t.move.curvature) and t.smooth:
        t.columns.rough = t.columns.column + 1
        t.smooth = not t.needs_smoothness or is_like_parabola(t, excess, t.move.curvature)


cdef Finding check_length(Test* t, const TestedPoint* at, const double* y) noexcept nogil:
    """Resize the present direction, whose parabola is known, or else go on to its couplings."""
    cdef Columns* c = &t.columns
    cdef Py_ssize_t n = at.sweeper.n
    cdef Parabola* move = &t.move
    cdef double* s = row_of(c, n, DIRECTIONS, c.column)
    cdef bint active = is_firmly_active(t, at)
    active |= short_dot(n, at.d, at.d) == 0.0 and c.cramped  # The box is narrower than a digit.
    cdef double factor = 1.0 if active else resizing(t, move, t.window)
    cdef bint can_grow = max_multiple(at, s, 1.0) > 4.0
    if c.cramped and can_grow and t.window * t.signal < fabs(move.curvature) < INFINITY:
        if t.source == curvature.FROM_VALUES and not t.tables:
            return curvature.ROUGH
        t.signal = fabs(move.curvature)  # The digits of x allow no shorter move.
        return begin_columns(t, at)
    elif factor == 0.0:
        return curvature.ROUGH
    elif factor < 1.0 or factor > 1.0 and can_grow:
        return request_column(t, at, factor)
    elif y == NULL and max(fabs(move.slope), fabs(move.curvature)) <= t.noise:
        scale_row(n, s, min(SMALL / move.reach, 1.0), s)  # Its couplings are those near x.
        move.slope = move.curvature = move.rise = 0.0
    list_of(c, n, SLOPES)[c.column] = move.slope
    list_of(c, n, CURVATURES)[c.column] = move.curvature
    list_of(c, n, RISES)[c.column] = move.rise
    list_of(c, n, ERRORS)[c.column] = move.error if contradicts_gradient(t, move) else 0.0
    if active:
        memset(row_of(c, n, TRIANGLE, c.column), 0, n * sizeof(double))
        return keep_column(t, at, INFINITY, 0.0)
    if y != NULL:  # The trapezoid rule's error is half the curvature at a kink.
        note_smoothness(t, 0.25 * move.error)
        return take_couplings(t, at, y)
    c.point = HALFWAY
    request_step(t, curvature.COLUMNS, curvature.WANTS_VALUE, 0.5)
    return curvature.MEASURING if move.curvature else next_coupling(t, at)


cdef Finding tell_column(Test* t, const TestedPoint* at, double f, const double* g) noexcept nogil:
    """Take the evaluation that was asked for. For a product, that is g, and f is unused."""
    cdef Columns* c = &t.columns
    cdef Py_ssize_t i, n = at.sweeper.n
    cdef Parabola* move = &t.move
    cdef double rise = f - at.f
    if t.want == curvature.WANTS_PRODUCT:
        if c.point != AHEAD:
            return take_couplings(t, at, g)
        move[0] = parabola_along(at, 1.0, at.f, NULL)
        move.curvature, move.error = short_dot(n, at.d, g), 0.0
        return check_length(t, at, g)
    if t.want == curvature.WANTS_GRADIENT:
        move[0] = parabola_along(at, 1.0, f, g)
        for i in range(n if g != NULL else 0):
            at.scratch[i] = g[i] - at.g[i]
        return check_length(t, at, at.scratch)
    if not isfinite(rise):
        move.curvature = NAN
    elif c.point == AHEAD:
        move[0], c.point = parabola_along(at, 1.0, f, NULL), BEHIND
        request_step(t, curvature.COLUMNS, curvature.WANTS_VALUE, 2.0 if c.one_sided else -1.0)
        return curvature.MEASURING
    elif c.point == BEHIND:
        move.curvature = rise - 2.0 * move.rise if c.one_sided else rise + move.rise
        move.slope, move.terms = move.rise - 0.5 * move.curvature, 0.0
    elif c.point < FIRST_CROSS:
        rise -= t.step * (move.slope + 0.5 * t.step * move.curvature)
        if c.point == HALFWAY and not (c.one_sided or is_like_parabola(t, rise, move.curvature)):
            c.point, move.error, t.step = HALFWAY_BEHIND, rise, -0.5
            return curvature.MEASURING
        if c.point == HALFWAY_BEHIND:  # Richardson's rule takes the cubic term out of the slope.
            list_of(c, n, SLOPES)[c.column] += 4.0 / 3.0 * (move.error - rise)
            rise, c.rough = 0.5 * (rise + move.error), c.rough if not t.smooth else c.column + 1
        note_smoothness(t, rise)
        c.point = HALFWAY_BEHIND
        return curvature.ROUGH if c.rough and not t.tables else next_coupling(t, at)
    else:
        i = c.point - FIRST_CROSS
        list_of(c, n, COUPLINGS)[i] = rise - move.rise - list_of(c, n, RISES)[i]
        return next_coupling(t, at)
    return check_length(t, at, NULL)


cdef bint aim_along_concavity(Test* t, const TestedPoint* at) noexcept nogil:
    """Point d along a direction of negative curvature that has yet to be tried, if there is one."""
    cdef Columns* c = &t.columns
    cdef double* flat = list_of(c, c.n, IS_FLAT)
    cdef int j
    for j in range(c.count):
        if flat[j] < 0.0:
            combine_rows(c, c.n, DIRECTIONS, j + 1, row_of(c, c.n, TRIANGLE, j), at.d)
            scale_row(c.n, at.d, sqrt(t.signal), at.d)
            t.move.slope = short_dot(j + 1, row_of(c, c.n, TRIANGLE, j), list_of(c, c.n, SLOPES))
            t.move.slope *= sqrt(t.signal)
            t.move.curvature, flat[j] = flat[j] * t.signal, 1.0
            return True
    return False


cdef double decrease_over(const Test* t, const double* slopes, bint only_curved) noexcept nogil:
    """Return the decrease that these slopes along the directions predict, whatever the bounds."""
    cdef const Columns* c = &t.columns
    cdef double slope, total = 0.0
    cdef int j
    for j in range(c.count):
        if not (only_curved and list_of(c, c.n, IS_FLAT)[j]):
            slope = short_dot(j + 1, row_of(c, c.n, TRIANGLE, j), slopes)
            total += 0.5 * slope * slope
    return total


cdef void aim_along_worst_error(Test* t, const TestedPoint* at) noexcept nogil:
    cdef const Columns* c = &t.columns
    cdef const double* errors = list_of(c, c.n, ERRORS)
    cdef int j, worst = 0
    for j in range(c.count):
        worst = j if fabs(errors[j]) > fabs(errors[worst]) else worst
    memcpy(at.d, row_of(c, c.n, DIRECTIONS, worst), c.n * sizeof(double))
    t.step, t.move.error, t.move.curvature = 1.0, errors[worst], list_of(c, c.n, CURVATURES)[worst]


cdef void aim_between_columns(Test* t, const TestedPoint* at) noexcept nogil:
    """Point d along a mixture of the directions, and predict its parabola."""
    cdef Columns* c = &t.columns
    cdef Py_ssize_t n = at.sweeper.n
    cdef double* weights = list_of(c, n, COUPLINGS)
    cdef double* u = list_of(c, n, COORDINATES)
    cdef int i, j
    for j in range(c.count):
        weights[j] = 1.0 / sqrt(c.count) * irregular(j)
        if max_multiple(at, row_of(c, n, DIRECTIONS, j), -1.0) < 2.0:
            weights[j] = fabs(weights[j])
        if list_of(c, n, IS_FLAT)[j] or not row_of(c, n, TRIANGLE, j)[j]:
            weights[j] = 0.0
    combine_rows(c, n, DIRECTIONS, c.count, weights, at.d)
    t.step = min(max_multiple(at, at.d, 1.0), 1.0)
    for j in range(c.count - 1, -1, -1):  # T'u = weights gives its coordinates in the basis.
        u[j] = t.step * weights[j]
        for i in range(j + 1, c.count):
            u[j] -= row_of(c, n, TRIANGLE, i)[j] * u[i]
        u[j] = u[j] / row_of(c, n, TRIANGLE, j)[j] if row_of(c, n, TRIANGLE, j)[j] else 0.0
    t.move.slope = t.step * short_dot(c.count, weights, list_of(c, n, SLOPES))
    t.move.curvature = short_dot(c.count, u, u)


cdef bint confirms_products(const Test* t, const TestedPoint* at, const double* g) noexcept nogil:
    """Tell whether the gradient at the mixture has changed as the caller's Hessian said."""
    cdef const Columns* c = &t.columns
    cdef Py_ssize_t i, n = at.sweeper.n
    cdef double* changes = list_of(c, n, COUPLINGS)
    cdef double miss, total = 0.0
    for i in range(n):
        at.scratch[i] = g[i] - at.g[i]
    for i in range(c.count):
        changes[i] = short_dot(n, row_of(c, n, DIRECTIONS, i), at.scratch)
        miss = short_dot(i + 1, row_of(c, n, TRIANGLE, i), changes) - list_of(c, n, COORDINATES)[i]
        total += miss * miss
    return total <= PRODUCT_ERROR * PRODUCT_ERROR * t.move.curvature
