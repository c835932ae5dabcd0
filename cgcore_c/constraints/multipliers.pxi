# The multipliers at a point, and the gradient of the Lagrangian, g - A' multipliers.
#
# They are those of the projection of -W g on the cone of feasible directions: the least-squares
# multipliers that have the right signs, with the bounds' own left to the engine.

# Of a projection on a cone. Any multipliers of the right sign bound the KKT residual, and the path
# corrects a direction, so neither need be exact.
cdef const double CONE_ACCURACY = 1e-2


cdef void reduce_gradient(Constraints* c, const double* g, double* out) noexcept nogil:
    """Find the multipliers at `point`, where f has the gradient g, and write the Lagrangian's."""
    cdef Projection* job = &c.projection
    cdef int i
    pose_projection(c, c.point, &c.trial)
    job.step.g, job.step.cone, job.accuracy = g, True, CONE_ACCURACY
    for i in range(c.rows.count):
        limit_to_cone(c, &c.trial, i, &job.low[i], &job.high[i])
        job.multipliers[i] = c.iterate.multipliers[i]
    project_step(c)
    for i in range(c.rows.count):
        c.trial.multipliers[i] = job.multipliers[i] if isfinite(job.square) else 0.0
    add_rows(c, g, c.trial.jacobian, c.trial.multipliers, -1.0, out)


cdef inline bint stayed_active(const Constraints* c, int i) noexcept nogil:
    return is_equation(c, i) or 0.0 != c.iterate.sides[i] == c.trial.sides[i]


cdef bint meets_new_row(const Constraints* c) noexcept nogil:
    cdef int i
    for i in range(c.rows.count):
        if c.trial.sides[i] and not stayed_active(c, i):
            return True
    return False


cdef bint changes_rows(const Constraints* c) noexcept nogil:
    """Tell whether other rows have multipliers at `trial` than at the iterate."""
    cdef int i
    for i in range(c.rows.count):
        if not is_equation(c, i) and (not c.trial.multipliers[i]) != (not c.iterate.multipliers[i]):
            return True
    return False


cdef bint align_old_gradient(Constraints* c, double* g, bint projects) noexcept nogil:
    """Give the iterate's gradient the trial's multipliers, and tell whether that changed it.

    The difference of the two is then the Lagrangian's y. If it `projects` y on the tangent space,
    the rows that stayed active keep their own.
    """
    cdef double* change = c.projection.change
    cdef bint changed = False
    cdef int i
    for i in range(c.rows.count):
        change[i] = c.iterate.multipliers[i] - c.trial.multipliers[i]
        change[i] *= not (projects and stayed_active(c, i))
        changed |= change[i] != 0.0
    if changed:
        add_rows(c, g, c.iterate.jacobian, change, 1.0, g)
    return changed


cdef Feasibility visit_point(Constraints* c, const double* point) noexcept nogil:
    """Make `trial` the rows at a point near the iterate, which need not be feasible."""
    memcpy(c.point, point, c.n * sizeof(double))
    cdef Feasibility found = evaluate_rows(c, True, True)
    if found == FEASIBLE:
        measure_rows(c, c.point)
        c.path.step = 0.0
    return found


cdef double lagrangian_value(const Constraints* c, double f) noexcept nogil:
    """Return the Lagrangian at `point`, with the iterate's multipliers. At the iterate it is f."""
    cdef int i
    for i in range(c.rows.count):
        f -= c.iterate.multipliers[i] * (c.trial.values[i] - c.iterate.values[i])
    return f


cdef double noise_of_rows(const Constraints* c) noexcept nogil:
    """Return by how much f may differ among points that are as feasible as the iterate."""
    cdef double noise = 0.0
    cdef int i
    for i in range(c.rows.count):
        noise += fabs(c.iterate.multipliers[i]) * max(
            c.rounding * c.iterate.sizes[i], 2.0 * violation_of(c, &c.iterate, i)
        )
    return noise


cdef inline void restore_gradient(const Constraints* c, const Linearisation* rows,
                                  double* g) noexcept nogil:
    """Turn the Lagrangian's gradient into that of f. Without constraints, c is NULL."""
    if c != NULL:
        add_rows(c, g, rows.jacobian, rows.multipliers, 1.0, g)


cdef void return_to_rows(Constraints* c, const Linearisation* rows) noexcept nogil:
    if rows != &c.iterate:
        copy_rows(c, rows, &c.iterate)
    c.path.step, c.dimension = NAN, -1
