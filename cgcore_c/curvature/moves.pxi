# Moves from the point under test: how far they may go, what they show, and how long they should be.

cdef const double SMALL = 1e-2  # The reach of a move along which nothing changes,
cdef const double FAR_REACH = 1e4  # and that up to which a faint change is followed.
cdef const double MAX_LENGTHENING = 100.0  # Of a move, from one try to the next.
cdef const double MAX_SHRINKAGE = 1e-6
cdef const double VISIBLE = 10.0  # A change in f, over its noise.
cdef const double MIN_ULPS = 1024.0  # That some variable moves by.

cdef enum:
    MAX_SIZINGS = 32  # Enough for a unit of 1e50.

cdef enum:  # Indices into the sums, after LARGEST.
    SUM_SLOPE = 1
    SUM_CURVATURE
    SUM_TERMS
    MOVE_SUMS


cdef inline double size_of_variable(const TestedPoint* at, Py_ssize_t i) noexcept nogil:
    return max(fabs(at.x[i]), 1.0 if at.units == NULL else at.units[i])


cdef inline double to_bound(const TestedPoint* at, Py_ssize_t i, double sign) noexcept nogil:
    """Return the distance from the variable to its bound on this side."""
    cdef const Bounds* bounds = &at.sweeper.bounds
    return upper_bound(bounds, i) - at.x[i] if sign > 0.0 else at.x[i] - lower_bound(bounds, i)


cdef inline double displacement(const TestedPoint* at, Py_ssize_t i, double move) noexcept nogil:
    """Return what is left of a move after rounding and the bounds."""
    cdef const Bounds* bounds = &at.sweeper.bounds
    return min(max(at.x[i] + move, lower_bound(bounds, i)), upper_bound(bounds, i)) - at.x[i]


cdef inline double irregular(Py_ssize_t i) noexcept nogil:
    """Return a number from 0.5 to 1 in size that looks random, as does its sign."""
    # Part of the mix of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014).
    cdef unsigned long long bits = <unsigned long long>(i + 1) * 0x9e3779b97f4a7c15ULL
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9ULL
    return (0.5 + <int>(bits >> 40 & 255) / 512.0) * (1 - 2 * <int>(bits >> 63))


cdef double longest_step(const TestedPoint* at, const double* s) noexcept nogil:
    """Return the multiple of s that max_step and max_change allow, less a margin for rounding."""
    if min(at.max_step, at.max_change) == INFINITY:
        return INFINITY
    cdef const double* sums = pass_size(at.sweeper, s)
    return 0.99 * min(at.max_change / sums[LARGEST], at.max_step / sqrt(sums[TOTAL]))


cdef double max_multiple(const TestedPoint* at, const double* s, double sign) noexcept nogil:
    """Return the largest multiple of sign s that may be evaluated without being clipped."""
    cdef double distance = longest_step(at, s)
    cdef Py_ssize_t i
    for i in range(at.sweeper.n if at.sweeper.bounds.lower != NULL else 0):
        if s[i]:
            distance = min(distance, to_bound(at, i, sign * s[i]) / fabs(s[i]))
    return distance


cdef Parabola parabola_along(const TestedPoint* at, double step, double f,
                             const double* g) noexcept nogil:
    """Describe the move to clip(x + step d), from the value and perhaps the gradient there."""
    cdef double s, slope = 0.0, curvature = 0.0, terms = 0.0, reach = 0.0
    cdef Py_ssize_t i
    for i in range(at.sweeper.n):
        s = displacement(at, i, step * at.d[i])
        slope += at.g[i] * s
        terms += fabs(at.g[i] * s)
        reach = max(reach, fabs(s) / size_of_variable(at, i))
        if g != NULL:
            curvature += (g[i] - at.g[i]) * s
    cdef double* sums = at.sweeper.sums
    sums[LARGEST], sums[SUM_TERMS] = reach, terms
    sums[SUM_SLOPE], sums[SUM_CURVATURE] = slope, curvature
    reduced(at.sweeper, MOVE_SUMS)
    slope, curvature = sums[SUM_SLOPE], sums[SUM_CURVATURE]
    return Parabola(slope, curvature, f - at.f, f - at.f - (slope + 0.5 * curvature),
                    sums[SUM_TERMS], sums[LARGEST])


cdef inline bint contradicts_gradient(const Test* t, const Parabola* move) noexcept nogil:
    """Tell whether f misses the trapezoid rule by more than noise or a kink could make it.

    The gradient of a point close by, which a caller's own forward differences give, is excused.
    """
    cdef double error = fabs(move.error), size = fabs(move.curvature)
    return (
        t.source == curvature.FROM_GRADIENTS and not t.gradient_examined
        and error > max(VISIBLE * t.noise, size)
        and max(error * move.reach, error * error / SMALL / SMALL) > SMALL * SMALL * size
    )


cdef bint is_like_parabola(const Test* t, double excess, double curvature) noexcept nogil:
    """Tell whether f, halfway along a move, lies as near its parabola as a smooth f should.

    The excess is 1/8 of the curvature at a kink, which fails, and -3/32 of it on a quartic.
    """
    cdef double allowed = fabs(curvature) / 20.0 + t.noise
    return -3.0 * allowed <= excess <= allowed


cdef inline bint noise_decides(const Test* t) noexcept nogil:
    return t.noise > t.fraction * max(t.scale, 1.0)


cdef inline void request_step(Test* t, int stage, int want, double step) noexcept nogil:
    t.stage, t.want, t.step = stage, want, step


cdef inline int usual_want(const Test* t) noexcept nogil:
    return curvature.WANTS_VALUE if t.source == curvature.FROM_VALUES else curvature.WANTS_GRADIENT


cdef inline void begin_sizing(Test* t) noexcept nogil:
    t.sizing = Sizing(1.0, 0.0, INFINITY, 0)


cdef double longest_reach(const Test* t, const Parabola* move) noexcept nogil:
    """Return how far to look for a curvature. A slope that is surely real is followed any way."""
    if t.stays_near:
        return SMALL
    if t.source == curvature.FROM_VALUES:
        return INFINITY if fabs(move.slope) > VISIBLE * t.noise else FAR_REACH
    if move.slope * move.slope > t.tolerance * fabs(move.curvature) and (
        fabs(move.slope) > MAX_SHRINKAGE * move.terms
    ):
        return INFINITY
    return (FAR_REACH * FAR_REACH if move.curvature else FAR_REACH) if move.slope else SMALL


cdef double resizing(Test* t, const Parabola* move, double window) noexcept nogil:
    """Return the factor that brings the move's curvature to the signal.

    That is 1 if the move will do or may grow no more, and 0 if no length will do.
    """
    cdef Sizing* sizing = &t.sizing
    cdef double size = fabs(move.curvature), factor = sqrt(t.signal / size), jump
    if not isfinite(size + move.rise):
        factor = 1.0 / MAX_LENGTHENING
    elif size > window * t.signal:
        factor = max(factor, MAX_SHRINKAGE)
    elif size * sqrt(window) >= t.signal or not t.only_measures and (
        move.slope * move.slope > t.signal * (t.scale if sizing.too_long == INFINITY else t.signal)
    ):  # A straight slope is steep enough, or ends soon.
        return 1.0
    else:
        jump = (SMALL * SMALL if size else DBL_EPSILON) / move.reach if move.reach else 0.0
        factor = min(factor, max(MAX_LENGTHENING, jump), longest_reach(t, move) / move.reach)
        if not factor > 2.0:
            return 1.0
    if factor < 1.0:
        sizing.too_long = 1.0
    else:
        sizing.too_short = 1.0
    sizing.tries += 1
    if sizing.tries > MAX_SIZINGS or sizing.too_long < 2.0 * sizing.too_short and not t.tables:
        return 0.0
    if sizing.too_long < 2.0 * sizing.too_short:  # It is no noise, so f is flat up to an edge.
        factor = sizing.too_short
    elif not 2.0 * sizing.too_short < factor < 0.5 * sizing.too_long:
        factor = sqrt(sizing.too_short * sizing.too_long) if sizing.too_short else 0.25
    sizing.first /= factor
    sizing.too_short /= factor
    sizing.too_long /= factor
    return factor
