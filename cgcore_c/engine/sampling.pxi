# Turning an evaluation into the few numbers that the rest of the engine works with.

cdef const double SAFE_SQUARE = 1e-280  # Below it, a sum of squares may have lost terms.


cdef inline bint is_past_max_time(const Engine* e) noexcept nogil:
    cdef double limit = e.settings.stops.max_time
    return limit < INFINITY and now() - e.clock_origin >= limit


cdef inline int take_alarms(Engine* e) noexcept nogil:
    cdef int alarms = e.news.alarms
    e.news.alarms = 0
    return alarms


cdef inline void exchange_news(Engine* e) noexcept nogil:
    """Join the reduction that the other ranks make after an evaluation, with no sums."""
    if e.sweeper.reduce != NULL:
        memset(e.sweeper.sums, 0, ROW_SUMS * sizeof(double))
        e.sweeper.reduce(e.sweeper.context, e.sweeper.sums, ROW_SUMS)


cdef void withdraw(Engine* e) noexcept nogil:
    """Leave a request unanswered, without leaving other ranks waiting."""
    e.news.alarms = names.INTERRUPTED
    exchange_news(e)
    take_alarms(e)
    e.trial_written = False


cdef int take_sample(Engine* e, const Evaluation* evaluation, const double* g,
                     Sample* sample) noexcept nogil:
    """Fill the sample, copy g, if any, to g_trial, and return the alarms of all ranks."""
    cdef bint starting = e.state.phase == names.STARTING
    cdef const double* sums
    cdef bint for_rules = not e.model.is_quasi_newton or e.v.z != NULL or e.settings.restart
    e.news.f = e.state.accepted.f if e.state.phase == names.COMPLETING else evaluation.f
    e.news.alarms = names.ERROR_CODE if evaluation.failed else 0
    if e.sweeper.reduce != NULL and is_past_max_time(e):
        e.news.alarms |= names.OUT_OF_TIME
    cdef double step = 0.0 if starting else e.state.line.step
    sample[0] = Sample(step, NAN, NAN, NAN, NAN, NAN, NAN, False, False)
    if g == NULL:
        exchange_news(e)
    else:
        if e.constraints != NULL:
            g = lagrangian_gradient(e, g)
        sums = pass_measure(&e.sweeper, g, g if starting else e.v.g, e.v.x,
                            e.v.x if starting else e.v.d, step, for_rules, e.v.g_trial)
        sample.gnorm, sample.g_d, sample.g_g = sums[LARGEST], sums[G_D], sums[G_G]
        sample.g_y, sample.y_y = sums[G_Y], sums[Y_Y]
        sample.clipped, sample.changed = sums[CLIPPED] > 0.0, sums[CHANGED] > 0.0
        if e.constraints != NULL and not starting:
            sample.clipped |= meets_new_row(e.constraints)
            sample.changed |= changes_rows(e.constraints)
    sample.f = e.news.f
    cdef int alarms = take_alarms(e)
    e.out_of_time = alarms & names.OUT_OF_TIME
    if g != NULL and not alarms & names.INTERRUPTED:
        sample.gnorm = gradient_norm(e, sample.gnorm, sample.g_g, step)
    return alarms


cdef double gradient_norm(Engine* e, double largest, double g_g, double step) noexcept nogil:
    cdef double order = e.settings.stops.norm
    if not isfinite(g_g):
        return g_g
    if order == INFINITY or largest == 0.0:
        return largest
    if order == 2.0 and g_g > SAFE_SQUARE and e.sweeper.bounds.lower == NULL:
        return sqrt(g_g)
    cdef bint minimum = order == -INFINITY
    cdef const double* sums = pass_power_sum(&e.sweeper, e.v.g_trial, 1.0 if minimum else largest,
                                             -1.0 if minimum else order, e.v.x, e.v.d, step)
    return 1.0 / sums[LARGEST] if minimum else largest * sums[TOTAL] ** (1 / order)
