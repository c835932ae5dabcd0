# A stand-in for the whole Hessian, from a few of its products, in no memory of its own.
#
# A probe along a random direction tests the gradient, and bounds what each variable could gain
# alone, whatever its unit. A few more go where that bound is large. Then preconditioned conjugate
# gradients, which is Lanczos's process, add up g.H^-1 g / 2 from below.

cdef const double PROBE_WINDOW = 1e8  # A probe needs only one digit of its curvature.
cdef const double UNSEEN_CHANGE_SQUARED = 1e-32  # y^2 over g^2, which the rounding of g can hide.
cdef const double NEGLIGIBLE_GAIN = 1e-3  # Of the tolerance, after which the steps end early.

cdef enum:
    MAX_SCALINGS = 3


cdef inline bint is_free(const TestedPoint* at, Py_ssize_t i) noexcept nogil:
    return to_bound(at, i, -at.g[i]) > 0.0 if at.g[i] else (
        to_bound(at, i, 1.0) + to_bound(at, i, -1.0) > 0.0
    )


cdef const double* preconditioned_residual(const TestedPoint* at) noexcept nogil:
    """Return the model's inverse Hessian times the residual, or else the residual."""
    if at.multiply != NULL and at.multiply(at.context, at.residual, at.product):
        return at.product
    if at.project != NULL:
        at.project(at.context, at.residual, at.residual)
    return at.residual


cdef void write_random_residual(const TestedPoint* at) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(at.sweeper.n):
        at.residual[i] = irregular(at.first_index + i) * is_free(at, i)


cdef Finding begin_lanczos(Test* t, const TestedPoint* at) noexcept nogil:
    write_random_residual(at)
    cdef const double* z = preconditioned_residual(at)
    cdef double size = pass_dot(at.sweeper, at.residual, z)
    cdef Py_ssize_t i
    for i in range(at.sweeper.n):
        at.d[i] = z[i] * (size_of_variable(at, i) if z == at.residual else 1.0)
        if at.project == NULL and to_bound(at, i, at.d[i]) == 0.0:
            at.d[i] = -at.d[i]
    if z == at.residual and at.project != NULL:
        at.project(at.context, at.d, at.d)
    t.steps, t.predicted, t.r_z = 0, 0.0, size
    if not 0.0 < size < INFINITY:
        return curvature.MEASURED
    begin_sizing(t)
    size = sqrt(t.signal / (t.scale if z == at.residual else size))
    request_step(t, curvature.PROBING, curvature.WANTS_GRADIENT, min(size, longest_step(at, at.d)))
    return curvature.MEASURING


cdef Finding next_lanczos_step(Test* t, const TestedPoint* at) noexcept nogil:
    cdef const double* z = preconditioned_residual(at)
    cdef double r_z = pass_dot(at.sweeper, at.residual, z)
    if not 0.0 < r_z < INFINITY:
        return curvature.MEASURED
    pass_redirect(at.sweeper, at.d, z, r_z / t.r_z if t.steps else 0.0, 1.0)
    t.r_z = r_z
    begin_sizing(t)
    t.stage, t.step = curvature.LANCZOS, sqrt(t.signal / (t.curvature_ratio * r_z))
    t.want = curvature.WANTS_PRODUCT if t.has_products else curvature.WANTS_GRADIENT
    t.step = min(t.step, longest_step(at, at.d))
    return curvature.MEASURING


cdef Finding aim_at_slack(Test* t, const TestedPoint* at) noexcept nogil:
    """Probe downhill, each variable as far as it might go alone, or else begin Lanczos's steps.

    For a convex quadratic, y[i]^2 <= H[i, i] s.y by Cauchy and Schwarz. The residual holds y.
    """
    cdef double g, y, move, slope = 0.0, largest = 0.0
    cdef double s_y = fabs(t.move.curvature) or DBL_EPSILON * t.move.terms
    cdef Py_ssize_t i
    for i in range(at.sweeper.n):
        g, y, move = at.g[i], at.residual[i], 0.0
        if g * g > SMALLEST_SQUARE:
            move = fabs(g) * s_y / max(y * y, UNSEEN_CHANGE_SQUARED * g * g)
            move = min(move, to_bound(at, i, -g))
        move = min(move, fabs(at.d[i])) if t.steps else move
        at.d[i] = -copysign(move, g)
        slope += fabs(g) * move
        largest = max(largest, fabs(g) * move)
    at.sweeper.sums[LARGEST], at.sweeper.sums[SUM_SLOPE] = largest, slope
    cdef const double* sums = reduced(at.sweeper, SUM_SLOPE + 1)
    if sums[LARGEST] > 2.0 * t.tolerance and t.steps < MAX_SCALINGS:
        t.steps += 1
        move = sqrt(min(t.signal, t.tolerance) * t.tolerance) / sums[SUM_SLOPE]
        if at.project != NULL:
            at.project(at.context, at.d, at.d)
        begin_sizing(t)
        move = min(move, longest_step(at, at.d))
        request_step(t, curvature.SCALING, curvature.WANTS_GRADIENT, move)
        return curvature.MEASURING
    write_random_residual(at)  # At a start, the gradient may not lead off a saddle.
    for i in range(at.sweeper.n if t.decrease > t.tolerance else 0):
        at.residual[i] = at.g[i] * is_free(at, i)
    t.steps = 0
    return next_lanczos_step(t, at)


cdef Finding tell_lanczos(Test* t, const TestedPoint* at, double f, const double* g) noexcept nogil:
    """Take the evaluation that was asked for. For a product, that is g, and f is unused."""
    cdef const Sweeper* sweeper = at.sweeper
    cdef Parabola* move = &t.move
    cdef double factor = 1.0, gain
    cdef bint multiplied = t.want == curvature.WANTS_PRODUCT
    cdef Py_ssize_t i
    if multiplied and t.stage == curvature.PROBING:
        pass_add(sweeper, at.residual, -t.step, g, at.scratch)
        t.has_products = pass_size(sweeper, at.scratch)[TOTAL] <= PRODUCT_ERROR * PRODUCT_ERROR * (
            pass_dot(sweeper, at.residual, at.residual)
        )
        return aim_at_slack(t, at)
    move[0] = parabola_along(at, t.step, at.f if multiplied else f, g)
    if multiplied:
        move.curvature, move.error = t.step * t.step * pass_dot(sweeper, at.d, g), 0.0
    if t.stage != curvature.SCALING and not multiplied or not isfinite(move.curvature + move.rise):
        factor = min(resizing(t, move, PROBE_WINDOW), longest_step(at, at.d) / t.step)
    if factor == 0.0:
        return curvature.ROUGH
    if not 0.999 < factor < 2.0:
        t.step *= factor
        return curvature.MEASURING
    if contradicts_gradient(t, move) and t.stage == curvature.PROBING:
        return curvature.SUSPECT
    if t.stage != curvature.SCALING and t.needs_smoothness:
        t.smooth &= is_like_parabola(t, 0.25 * move.error, max(fabs(move.curvature), t.signal))
    gain = 0.5 * move.slope * move.slope / move.curvature if move.slope else 0.0
    if t.stage == curvature.LANCZOS or not gain <= t.tolerance:
        t.predicted += gain
    if move.curvature < 0.0 or t.predicted > t.tolerance:
        return curvature.DESCENT_FOUND
    if t.stage != curvature.SCALING and move.curvature:
        t.curvature_ratio = move.curvature / (t.step * t.step * t.r_z)
    if t.stage != curvature.LANCZOS:
        pass_add(sweeper, g, -1.0, at.g, at.residual)
        if t.stage == curvature.PROBING and t.has_products:
            t.want = curvature.WANTS_PRODUCT
            return curvature.MEASURING
        return aim_at_slack(t, at)
    t.steps += 1
    if t.steps >= t.lanczos_steps or not move.curvature or (
        t.steps > 1 and t.decrease > t.tolerance and gain <= NEGLIGIBLE_GAIN * t.tolerance
    ):
        return curvature.MEASURED
    for i in range(sweeper.n):
        factor = g[i] if multiplied else (g[i] - at.g[i]) / t.step
        at.residual[i] += factor / t.curvature_ratio * is_free(at, i)
    return next_lanczos_step(t, at)
