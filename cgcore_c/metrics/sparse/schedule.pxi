# When to measure. A task is begun once the solve has spent about as many calls as it costs, so at
# most half of the calls are wasted, and only if the trend of the gradient predicts enough more.

cdef const double SEARCH_BYTES = 1 << 30  # Unless the caller asked for the metric.
cdef const double RETRY_FACTOR = 3.0  # By which the calls must grow, after a defeat or a failure.
cdef const double TREND_DECAY = 0.6
cdef const double ASSUMED_CUT = 1e-6  # Of the gradient, where no tolerance on it is set.
cdef const double USUAL_DEGREE = 5.0  # Assumed until the entries are counted.
cdef const double POOR_PRECISION = 1e-4  # Of a measurement, after which the step is calibrated.


cdef void put_off(Schedule* schedule, double calls) noexcept nogil:
    schedule.not_before = RETRY_FACTOR * calls


cdef inline void restart_trend(Trend* trend, double calls) noexcept nogil:
    trend[0] = Trend(calls, 0.0, 0.0, 0.0, 0.0, 0.0)


cdef inline void extend_trend(Trend* trend, double calls, double g_g) noexcept nogil:
    cdef double level = 0.5 * rough_log(g_g)
    if trend.new_calls == 0.0:
        trend[0] = Trend(trend.origin, level, calls, level, calls, level)
    trend.level = TREND_DECAY * trend.level + (1.0 - TREND_DECAY) * level
    if calls - trend.origin >= 2.0 * (trend.new_calls - trend.origin):
        trend.old_calls, trend.old_level = trend.new_calls, trend.new_level
        trend.new_calls, trend.new_level = calls, trend.level


cdef inline void record_step(Schedule* schedule, const Iterate* at) noexcept nogil:
    cdef const Move* last = at.last
    cdef double error = fabs(last.decrease + 0.5 * last.step * (last.slope + at.sample.g_d))
    schedule.first_gnorm = schedule.first_gnorm or at.sample.gnorm
    extend_trend(&schedule.trend, at.counters.njev, at.sample.g_g)
    schedule.nonlinearity *= 0.9
    if not at.sample.clipped and last.decrease > 1e3 * at.settings.rounding * fabs(at.sample.f):
        schedule.nonlinearity += 0.1 * min(error / last.decrease, 1.0)


cdef double predicted_calls(const Schedule* schedule, const Iterate* at) noexcept nogil:
    """Return the calls that are still to come, if the gradient goes on falling as it has."""
    # The limits play no part, so that a solve which is stopped and resumed keeps its bits.
    cdef const Trend* trend = &schedule.trend
    cdef double goal = max(at.settings.stops.gtol, at.settings.stops.grtol * schedule.first_gnorm)
    cdef double fall = trend.old_level - trend.level
    if not goal > 0.0:
        goal = ASSUMED_CUT * schedule.first_gnorm
    if not fall > 0.0:
        return INFINITY
    return rough_log(at.sample.gnorm / goal) / fall * (at.counters.njev - trend.old_calls)


cdef Task plan_search(const Schedule* schedule, const Estimator* m, const Iterate* at,
                      bint is_forced, int delays) noexcept nogil:
    """Return the next step towards a pattern, if that should pay. Each delay puts it off."""
    cdef double degree = m.degree or USUAL_DEGREE, cost = search_cost(degree)
    cdef double spent = at.counters.njev - schedule.searched_at
    cdef double size = at.sweeper.n * (45.0 * degree + 200.0)
    if at.line.estimated or not size < SEARCH_BYTES * (8.0 if is_forced else 1.0):
        return NO_TASK
    if not (is_forced and m.pattern.start == NULL and schedule.searches == 0) and not (
        spent >= tuning.search_delay * cost * (1 + 3 * delays)
        and predicted_calls(schedule, at) >= tuning.search_gain * cost
        and (m.pattern.start != NULL or schedule.nonlinearity < tuning.search_nonlinearity)
    ):
        return NO_TASK
    return FIND_PATTERN if m.degree else COUNT_ENTRIES


cdef bint is_time_to_measure(const Schedule* schedule, const Iterate* at, double cost,
                             double factor_cost) noexcept nogil:
    """A measurement and its factorisation are worth so many calls."""
    cdef double spent = at.counters.njev - schedule.measured_at
    if schedule.measurements == 0:
        return spent >= tuning.first_measurement_delay * cost
    # Each one drops the pairs and renews the try, so the intervals must grow if it does not help.
    return (
        spent >= cost + factor_cost + schedule.measurements - 1
        and schedule.drift > tuning.min_drift
        and predicted_calls(schedule, at) >= 0.5 * cost
    )
