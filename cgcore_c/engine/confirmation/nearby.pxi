# The directions that `confirm` tries from the iterate. They are rare, and so are plain loops.

cdef enum:
    REACH = 3  # A place in the sums, for that of |g d|.

cdef const double FARTHEST = 1e-3  # As a fraction of the largest variable.
cdef const double MIN_CHANGE = 1e-32  # Of y^2 over g^2, which the rounding of g can hide.


cdef inline const double* learned_diagonal(const Engine* e) noexcept nogil:
    if e.model.hessian_diagonal == NULL:
        return NULL
    return e.model.hessian_diagonal(e.model.self)


cdef const double* scatter(Engine* e, double share, double energy, const double* g_near,
                           double pull) noexcept nogil:
    """Point d at a neighbour, with signs that look random. Return G_D, D_D and REACH.

    Each variable moves by a share of its size, and by as much as takes that energy in the learned
    diagonal. Without an energy, 0 has the size of x, or of its box if that is less. A variable that
    a bound holds firmly stays. A pull takes that multiple of g_near - g from the move.
    """
    cdef Bounds bounds = e.sweeper.bounds
    cdef const double* curvature = learned_diagonal(e) if energy else NULL
    cdef double x, g, move, gtol = e.settings.stops.gtol, g_d = 0.0, d_d = 0.0, reach = 0.0
    cdef double size = pass_size(&e.sweeper, e.v.x)[LARGEST] or 1.0, root = sqrt(energy)
    cdef double span, low = -INFINITY, high = INFINITY
    cdef unsigned long long random
    cdef Py_ssize_t i
    for i in range(e.sweeper.n):
        x, g = e.v.x[i], e.v.g[i]
        # Part of the mix of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014).
        random = <unsigned long long>(e.first_index + i + 1) * 0x9e3779b97f4a7c15ULL
        random = (random ^ random >> 30) * 0xbf58476d1ce4e5b9ULL
        if bounds.lower != NULL:
            low, high = lower_bound(&bounds, i), upper_bound(&bounds, i)
        span = min(size, high - low)
        move = share * (fabs(x) or (0.0 if energy else span))
        move += min(root if curvature == NULL else sqrt(energy / curvature[i]), FARTHEST * span)
        move *= (0.5 + <int>(random >> 40 & 255) / 256.0) * (1 - 2 * <int>(random >> 63))
        if not low <= x + move <= high:
            move = -move
        if pull:
            move -= pull * (g_near[i] - g)
        if not low <= x + move <= high or (
            fabs(g) > gtol and (x - fabs(move) <= low if g > 0.0 else x + fabs(move) >= high)
        ):
            move = 0.0
        e.v.d[i] = move
        g_d += g * move
        d_d += move * move
        reach += fabs(g * move)
    cdef double* sums = e.sweeper.sums
    sums[LARGEST], sums[G_D], sums[D_D], sums[REACH] = 0.0, g_d, d_d, reach
    return reduced(&e.sweeper, REACH + 1)


cdef const double* aim_at_slack(Engine* e, const double* g_near, double s_y,
                                bint first) noexcept nogil:
    """Point d downhill, as far as each variable alone might go. Return G_D, D_D and LARGEST.

    For a convex quadratic, y[i]^2 <= A[i, i] s.y by Cauchy and Schwarz. So each trial bounds the
    decrease that one variable can make, whatever its unit: LARGEST is twice the greatest bound.
    """
    cdef Bounds bounds = e.sweeper.bounds
    cdef double g, y, move, g_d = 0.0, d_d = 0.0, largest = 0.0
    cdef Py_ssize_t i
    for i in range(e.sweeper.n):
        g = e.v.g[i]
        y, move = g_near[i] - g, 0.0
        if g * g > SMALLEST_SQUARE:
            move = fabs(g) * s_y / max(y * y, MIN_CHANGE * g * g)
        if bounds.lower != NULL:
            move = min(move, e.v.x[i] - lower_bound(&bounds, i) if g > 0.0
                       else upper_bound(&bounds, i) - e.v.x[i])
        if not first:
            move = min(move, fabs(e.v.d[i]))
        e.v.d[i] = -copysign(move, g)
        g_d -= fabs(g) * move
        d_d += move * move
        largest = max(largest, fabs(g) * move)
    cdef double* sums = e.sweeper.sums
    sums[LARGEST], sums[G_D], sums[D_D] = largest, g_d, d_d
    return reduced(&e.sweeper, D_D + 1)
