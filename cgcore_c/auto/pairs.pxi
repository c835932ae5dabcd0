# The direction of auto: limited-memory BFGS on the chosen metric.

# Tuned on the andrei and mgh suites, and on the fits and penalties of the benchmarks.
cdef const double MOST_ASYMMETRY = 1e-3  # Squared, of two pairs that count as one quadratic's.
cdef const double MOST_GROWTH_OF_ERRORS = 100.0  # Squared, over a run of conjugations.
cdef const double LEAST_OVERLAP = 0.01  # The share of s.y that one must remove to repay its cost.
cdef const double STIFF_MISFIT = 25.0  # (s.H^-1 s)(y.H y) / (s.y)^2, from which the memory grows,
cdef const double LEAST_NOVELTY = 0.1  # if the metric makes this share of the slope.
cdef const double MOST_STRETCH = 3.0  # Of a pair, and the most that it may shrink.
cdef const double LEAST_STRETCH = 0.02  # A smaller change may be noise, and spoils conjugacy.
# Checked on the andrei and mgh suites with noise in f.
cdef const double TELLING_CHANGE = 1e3  # Of f over a step, beside its known noise,
cdef const double TELLING_SHARE = 1e-5  # and beside f, of which a term may be in float32.


cdef void forget_pairs(Engine* e) noexcept nogil:
    e.state.ring = Ring(0, 0, e.state.ring.rows, False, False, False, 1.0, 1.0, 0.0)
    cdef double largest
    begin_choosing(e)
    if e.state.recovery.relative:
        largest = pass_size(&e.sweeper, e.v.x)[LARGEST]
        pass_invert_squares(&e.sweeper, e.v.x, largest, e.v.curvature)
    else:
        pass_fill(&e.sweeper, e.v.curvature, 1.0)
    if e.v.diagonal != NULL:
        pass_divide(&e.sweeper, e.v.curvature, e.v.diagonal, e.v.curvature)
    if e.v.was_held != NULL:
        memset(e.v.was_held, 0, 8 * words_of_marks(e.sweeper.n))


cdef inline void take_next_row(Ring* ring, const Settings* settings) noexcept nogil:
    # A few pairs forget stiff directions, which then come back. So a stiff solve keeps more, and
    # can add rows whenever they lie in the order of their age. More are of no use if the pairs
    # already span the gradient, as they do for many copies of a small problem.
    ring.rows = max(ring.rows, settings.usual_memory)
    if ring.count == 0:
        ring.newest, ring.count = 0, 1
        return
    if ring.spare:
        return
    ring.newest += 1
    if ring.newest == ring.rows and ring.stiff and ring.novelty > LEAST_NOVELTY:
        ring.rows, ring.stiff = min(2 * ring.rows, settings.memory), False
    if ring.newest == ring.rows:
        ring.newest, ring.wrapped = 0, True
    ring.count = max(ring.count, ring.newest + 1)


cdef inline double stretch_of_move(const Engine* e) noexcept nogil:
    """Return the mean curvature along the last move, over that of a cubic at the move's end."""
    # Biggs, J. Inst. Math. Appl. 8 (1971) 315-327. With H y = stretch s, the steps no longer fall
    # short where the curvature fades, as it does on a quartic or an exponential.
    cdef const State* s = &e.state
    cdef double slope = s.here.step * s.here.g_d, s_y = slope - s.here.step * s.last.slope
    cdef double gap = s.last.decrease + slope  # Of the old f above the new tangent.
    cdef double at_end = 6.0 * gap - 2.0 * s_y
    cdef double telling = max(TELLING_CHANGE * s.line.noise, TELLING_SHARE * fabs(s.here.f))
    if s.here.bent or min(s_y, s.last.decrease) <= telling or not (
        0.0 < gap < s_y and fabs(at_end - s_y) > LEAST_STRETCH * s_y
    ):
        return 1.0
    return s_y / min(max(at_end, s_y * (1.0 / MOST_STRETCH)), s_y * MOST_STRETCH)


cdef inline void conjugate_newest(Engine* e, Pairs* pairs, double s_y,
                                  double s_last_y) noexcept nogil:
    """Plan to make the newest pair conjugate to the last, if both fit one quadratic."""
    # Vlcek and Luksan, Appl. Math. Comput. 219 (2012) 800-809. On a quadratic all the pairs then
    # keep their secant equations, and the iteration is that of exact searches without their calls.
    cdef int i, newest = pairs.newest, last = pairs.last
    cdef double over_last = gram_row(e, last)[last], last_s_y = gram_row(e, last)[newest]
    cdef double of_s = s_last_y * over_last, of_y = last_s_y * over_last
    cdef double rest = s_y - of_s * last_s_y
    cdef double growth = (s_y + (s_y - rest) * e.state.ring.growth) / rest
    cdef double asymmetry = (of_s - of_y) * (s_last_y - last_s_y)
    e.state.ring.growth = 1.0
    if last == newest or not (
        0.0 < rest < (1.0 - LEAST_OVERLAP) * s_y and growth < MOST_GROWTH_OF_ERRORS
        and asymmetry < MOST_ASYMMETRY * rest
    ):
        return
    pairs.of_last_s, pairs.of_last_y, e.state.ring.growth = of_s, of_y, growth
    for i in range(pairs.count):
        gram_row(e, i)[newest] = gram_row(e, newest)[i] = (
            0.0 if i == last else gram_row(e, newest)[i] - of_y * gram_row(e, last)[i]
        )
    extra_row(e, S_G_ROW)[newest] -= of_s * extra_row(e, S_G_ROW)[last]
    set_curvature_of_newest(e, rest)


cdef inline void apply_metric(Engine* e, Pairs* pairs, PairSums* pair) noexcept nogil:
    """Write the metric times the first loop's residual into d, and each y.d into the sums.

    The pair's s_b_s and y_h_y become those of that metric, as far as they are known.
    """
    cdef int kind = e.state.choice.kind or first_metric(e)
    cdef const double* sums
    if e.v.z != NULL:
        pass_precondition_residual(&e.sweeper, pairs, e.v.z, e.v.z0, e.v.d)
        return
    pairs.divides = kind == tables.DIAGONAL
    sums = pass_scale_residual(&e.sweeper, pairs, e.v.g, e.v.d, kind != tables.GRID)
    if kind == tables.DIAGONAL:
        pair.s_b_s, pair.y_h_y = sums[S_B_S], sums[Y_H_Y]
    elif kind == tables.SCALAR:
        pair.s_b_s, pair.y_h_y = pair.s_s, pair.y_y
    else:
        # The grid metric balances s.H^-1 s and y.H y, so its misfit gives both.
        pair.s_b_s, pair.y_h_y = 0.0, pair.s_y * plain_exp(0.5 * e.state.choice.misfit)
        apply_grid_to_free(e, e.v.d, pair.s_y / pair.s_s if pair.s_y > 0.0 else 0.0)
        pass_project_residual(&e.sweeper, pairs, e.v.d)


cdef inline void scale_by_pair(Ring* ring, const PairSums* pair) noexcept nogil:
    # Of the two scales of Barzilai and Borwein (IMA J. Numer. Anal. 8, 1988), the shorter guards
    # against stiff directions. While no pair has been dropped, the pairs themselves do that.
    cdef double shorter = pair.s_y / pair.y_h_y, longer = pair.s_b_s / pair.s_y
    ring.stiff |= longer > STIFF_MISFIT * shorter
    ring.scale = longer if longer > shorter and not ring.wrapped else shorter


cdef const double* turn_by_pairs(Engine* e, double y_m_y) noexcept nogil:
    """Take the pending step and set d = -H g. Return G_D and D_D, or NULL if there is no H."""
    cdef Ring* ring = &e.state.ring
    cdef double weights[kinds.MOST_PAIRS + 3]
    cdef double* rest = e.sweeper.sums + ROW_SUMS
    cdef double* stretches = extra_row(e, STRETCH_ROW)
    cdef int i
    take_next_row(ring, &e.settings)
    cdef Pairs pairs = Pairs(
        e.v.s_rows, e.v.y_rows, e.v.w_rows, e.v.stride, e.v.curvature, &weights[0], ring.count,
        ring.newest, (ring.newest or ring.count) - 1, e.v.packed, 1.0, 0.0, 0.0, False, 0.0, 0.0
    )
    cdef const double* pushes = e.v.g
    if e.v.was_held != NULL and e.state.choice.kind == tables.GRID:
        pushes = peeled_gradient(e, e.v.trial)
    cdef const double* sums = pass_store_pair(
        &e.sweeper, &pairs, e.v.x, e.v.d, e.state.pending, e.v.g, e.v.g_trial, pushes
    )
    e.state.pending = 0.0
    cdef const Sample* here = &e.state.here
    cdef double length = e.state.last.length
    cdef PairSums pair = PairSums(sums[S_Y], length * length, here.y_y, sums[S_B_S], sums[Y_H_Y])
    if here.bent:  # The move was shorter than its step says, so credit it with B's fit.
        pair.s_s = pair.s_b_s * (pair.y_h_y / pair.y_y)
    cdef double s_last_y = 0.0
    if ring.count > 1:  # The direction was -H g0, and H y = stretch s for the last pair.
        s_last_y = -here.step * stretches[pairs.last] * extra_row(e, S_G_ROW)[pairs.last]
    # A pair without positive curvature gets no weight, and the next one takes its row.
    cdef bint usable = (pair.y_h_y if e.v.z == NULL else y_m_y) > 0.0 and (
        pair.s_y > DBL_EPSILON * sqrt(pair.s_b_s) * sqrt(pair.y_h_y)
    )
    ring.spare = not usable
    if not usable and ring.scale == 0.0:
        return NULL
    follow_gradient(e)
    if e.v.was_held != NULL:
        follow_held_variables(e, &pairs)
    extend_gram(e, sums + ROW_SUMS, pair.s_y if usable else 0.0)
    stretches[ring.newest] = stretch_of_move(e) if usable else 0.0
    if usable:
        pairs.rescale = pair.y_h_y / pair.s_y
        pairs.over_s_b_s, pairs.over_s_y = 1.0 / pair.s_b_s, 1.0 / pair.s_y
        conjugate_newest(e, &pairs, pair.s_y, s_last_y)
        if e.v.z == NULL:
            choose_metric(e, &pairs, &pair)
        else:
            pair.s_b_s, pair.y_h_y = 0.0, y_m_y

    for i in range(ring.count):
        rest[i] = extra_row(e, S_G_ROW)[i]
        keep_loop_plain()
    memset(&weights[ring.count], 0, 3 * sizeof(double))
    substitute(e, rest, weights, False, 0.0)
    cdef double of_pairs = 0.0  # Their part of g.H g, beside that of the metric.
    for i in range(ring.count if ring.rows < e.settings.memory else 0):
        if weights[i]:
            of_pairs += weights[i] * (weights[i] / gram_row(e, i)[i])
    cdef double of_last = weights[pairs.last]
    weights[pairs.last] -= pairs.of_last_y * weights[ring.newest]  # The rows are not conjugate yet.
    apply_metric(e, &pairs, &pair)
    weights[pairs.last] = of_last
    if usable:
        scale_by_pair(ring, &pair)

    if e.v.z != NULL or e.state.choice.kind != tables.GRID:  # y.r came before the conjugation.
        rest[ring.newest] -= pairs.of_last_y * rest[pairs.last]
    substitute(e, rest, weights, True, -1.0 / ring.scale)
    sums = pass_turn_by_pairs(&e.sweeper, &pairs, e.v.x, e.v.d, e.v.g, -ring.scale, e.v.trial)
    ring.novelty = 0.5 * (ring.novelty + 1.0 + of_pairs / sums[G_D])
    return sums
