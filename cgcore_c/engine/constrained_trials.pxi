# With constraints, each point is made feasible before the objective is asked for it.

cdef bint is_within_step_limits(const Engine* e, double step) noexcept nogil:
    cdef const Settings* settings = &e.settings
    if min(settings.max_step, settings.max_change) == INFINITY:
        return True
    cdef const double* sums = pass_size(&e.sweeper, e.v.d)
    cdef double allowed = 1.0 + 4.0 * DBL_EPSILON
    return (
        step * sums[LARGEST] <= allowed * settings.max_change
        and step * sqrt(sums[TOTAL]) <= allowed * settings.max_step
    )


cdef Feasibility prepare_start(Engine* e) noexcept nogil:
    if e.state.best.location == names.NOWHERE:
        keep_first_metric(e, NULL)
    lend_metric(e)
    cdef Feasibility found = find_feasible_start(e.constraints, e.v.x, e.v.d, e.v.trial)
    if found == NOT_FEASIBLE:
        fail(e, tables.INFEASIBLE if e.state.best.location == names.NOWHERE else tables.PRECISION)
    return found


cdef Feasibility prepare_step(Engine* e) noexcept nogil:
    """Bend d so that the next step along it is feasible."""
    cdef double step = e.state.line.step
    cdef Feasibility found = follow_path(e.constraints, e.v.x, e.v.d, step)
    if found == FEASIBLE and not is_within_step_limits(e, step):
        found, e.constraints.path.step = NOT_FEASIBLE, NAN
    return found


cdef void skip_trial(Engine* e) noexcept nogil:
    """Take a step that has no feasible point for one where f is not finite."""
    cdef Sample sample = Sample(e.state.line.step, INFINITY, NAN, NAN, NAN, NAN, NAN, False, False)
    if e.state.phase == names.MEASURING:
        tell_measurement(e, NAN, NULL)
    elif e.state.phase == names.TESTING:
        e.termination.take_sample(e, &sample, False)
    elif e.state.phase == names.ACCELERATING:
        end_acceleration(e, &sample)
    else:
        continue_search(e, &sample, False)


cdef bint is_prepared(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    if s.phase == names.FAILED or is_testing(e) and e.test.want == curvature.WANTS_PRODUCT:
        return True
    if measures_by_product(e):
        return True
    if is_testing(e) or s.phase in (names.STARTING, names.MEASURING):
        return not isnan(e.constraints.path.step)
    return e.constraints.path.step == s.line.step


cdef Feasibility prepare_trial(Engine* e) noexcept nogil:
    """Find the point that is to be evaluated. If there is none, the engine has moved on."""
    cdef Feasibility found
    if is_prepared(e):
        return FEASIBLE
    e.trial_written = False
    if e.state.phase == names.STARTING:
        return prepare_start(e)
    lend_metric(e)
    if e.state.phase == names.MEASURING:
        write_measured_point(e)
        found = visit_point(e.constraints, e.v.trial)
    else:
        found = prepare_test_point(e) if is_testing(e) else prepare_step(e)
    if found == NOT_FEASIBLE:
        skip_trial(e)
    return found


cdef void tell_lagrangian(Engine* e, double f, const double* g) noexcept nogil:
    e.constraints.path.step = NAN
    if g != NULL:
        g = lagrangian_gradient(e, g)
    tell_measurement(e, lagrangian_value(e.constraints, f), g)
