cdef Action wolfe_type(LineSearch* line, const Conditions* c, Point trial) noexcept nogil:
    # Chen and Du (2013). Their conditions pass very poor steps, so up to three acceptable
    # trials are passed over for one near the line's minimiser.
    cdef double shortfall = trial.step * line.d_d
    if not trial.f <= line.ceiling - c.c1 * trial.step * shortfall:
        close_at(line, trial)
        return aim_below_bound(line, c)
    if trial.slope >= -2.0 * c.c2 * shortfall:
        line.stage += 1
        if line.stage > 3 or flattens(line, 0.1, trial):
            return ACCEPT
        return EVALUATE if narrow(line, trial, trial.slope > 0.0) == EVALUATE else ACCEPT
    return narrow(line, trial, False)


cdef Action aim_below_bound(LineSearch* line, const Conditions* c) noexcept nogil:
    """Where f is flat, its minimiser breaks the first condition; aim at that of f + c1 |s|^2."""
    cdef Point low = penalised(line, c, line.low), high = penalised(line, c, line.high)
    if not isfinite(high.f):
        return go_between(line, NAN)
    if low.slope >= 0.0:
        return go_between(line, low.step + 0.1 * (high.step - low.step))
    return go_between(line, interpolate(low, high, line.noise))


cdef inline Point penalised(const LineSearch* line, const Conditions* c,
                            Point point) noexcept nogil:
    cdef double shortfall = c.c1 * point.step * line.d_d
    return Point(point.step, point.f + shortfall * point.step, point.slope + 2.0 * shortfall)
