# With constraints, the termination test measures the Lagrangian on the tangent space.

# Of its size: by how much a measurement may cross a row that has no multiplier.
cdef const double MAX_CROSSING = 1e-4


cdef Constraints* at_tangent_space(void* engine) noexcept nogil:
    cdef Engine* e = <Engine*>engine
    lend_metric(e)
    open_tangent_space(e.constraints, e.v.x, e.v.g)
    return e.constraints


cdef bint tangent_model(void* engine, const double* v, double* out) noexcept nogil:
    multiply_on_tangent_space(at_tangent_space(engine), v, out, multiply_by_model, engine)
    return True


cdef bint tangent_metric(void* engine, const double* v, double* out) noexcept nogil:
    multiply_on_tangent_space(at_tangent_space(engine), v, out, NULL, NULL)
    return True


cdef bint tangent_part(void* engine, const double* v, double* out) noexcept nogil:
    project_direction(at_tangent_space(engine), v, out)
    return True


cdef void restrict_to_tangent_space(Engine* e, TestedPoint* at) noexcept nogil:
    at.multiply, at.project, at.plain_multiply = tangent_model, tangent_part, tangent_metric
    if e.test.dense:
        at.dimension = at_tangent_space(e).dimension


cdef void aim_path_at_test(Engine* e, double sign) noexcept nogil:
    """Have the path follow the test's d, and keep the rows that have a multiplier."""
    cdef Constraints* c = e.constraints
    cdef Py_ssize_t i
    keep_active_rows(c)
    for i in range(c.n):
        c.line[i] = sign * e.v.d[i]
    c.path.step = NAN


cdef Feasibility prepare_test_point(Engine* e) noexcept nogil:
    """Correct the test's point. One that may become the iterate must meet every row."""
    cdef Constraints* c = e.constraints
    cdef double step = e.state.line.step
    cdef int i
    aim_path_at_test(e, sign_of(step))
    c.path.is_on_face = e.test.stage != curvature.DESCENDING
    cdef Feasibility found = follow_path(c, e.v.x, c.spare, fabs(step) or 1.0)
    for i in range(c.rows.count if found == FEASIBLE else 0):
        if violation_of(c, &c.trial, i) > max(MAX_CROSSING, c.ctol) * c.trial.sizes[i]:
            found, c.path.step = NOT_FEASIBLE, NAN
    return found


cdef inline double value_for_test(const Engine* e, double f) noexcept nogil:
    if e.constraints == NULL or e.test.stage == curvature.DESCENDING or not isfinite(f):
        return f
    return lagrangian_value(e.constraints, f)
