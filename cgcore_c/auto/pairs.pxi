# The limited-memory preconditioner of auto: Nocedal's two loops (Math. Comp. 35, 1980), run on
# the small matrix of the products s[i].y[j], so that the vectors are read in three passes.
#
# `gram` holds that matrix, for each older s and newer y, mirrored in the diagonal, where it has
# 1 / s.y. The three rows after it are s.g and room for the loops.

cdef inline double* gram_row(const Engine* e, int row) noexcept nogil:
    return e.v.gram + row * e.settings.memory


cdef void forget_pairs(Engine* e) noexcept nogil:
    e.state.ring = Ring(0, e.settings.memory - 1, False, 0.0)
    cdef double largest
    if e.state.recovery.relative:
        largest = pass_size(&e.sweeper, e.v.x)[LARGEST]
        pass_invert_squares(&e.sweeper, e.v.x, largest, e.v.curvature)
    else:
        pass_fill(&e.sweeper, e.v.curvature, 1.0)
    if e.v.diagonal != NULL:
        pass_divide(&e.sweeper, e.v.curvature, e.v.diagonal, e.v.curvature)


cdef void extend_gram(Engine* e, const double* s_g, double over_s_y) noexcept nogil:
    cdef int i, newest = e.state.ring.newest
    cdef double* last_s_g = gram_row(e, e.settings.memory)
    for i in range(e.state.ring.count):
        # s.y is the change in s.g, which spares a pass over the rows.
        gram_row(e, newest)[i] = gram_row(e, i)[newest] = s_g[i] - last_s_g[i]
        last_s_g[i] = s_g[i]
    gram_row(e, newest)[newest] = over_s_y


cdef void substitute(const Engine* e, double* rest, double* solution, int first,
                     int order) noexcept nogil:
    """Solve the triangular system of the products, taking the pairs from `first` in `order`."""
    cdef int i, _, count = e.state.ring.count, pair = first
    cdef const double* row
    cdef double weight
    for _ in range(count):
        row = gram_row(e, pair)
        weight = rest[pair] * row[pair]
        solution[pair] -= weight
        weight = solution[pair]
        for i in range(count):  # Entries of pairs already solved are spoilt, and not read again.
            rest[i] += weight * row[i]
        pair += order
        pair = 0 if pair == count else count - 1 if pair < 0 else pair


cdef const double* turn_by_pairs(Engine* e, double y_m_y) noexcept nogil:
    """Take the pending step and set d = -H g. Return G_D and D_D, or NULL if there is no H."""
    cdef Ring* ring = &e.state.ring
    cdef int i, memory = e.settings.memory
    cdef double* rest = gram_row(e, memory + 1)
    cdef double* weights = gram_row(e, memory + 2)
    if not (ring.spare and ring.count):
        ring.newest = 0 if ring.newest + 1 == memory else ring.newest + 1
        ring.count = min(ring.count + 1, memory)
    cdef Pairs pairs = Pairs(e.v.s_rows, e.v.y_rows, e.v.w_rows, e.v.stride, e.v.curvature,
                             weights, ring.count, ring.newest, e.v.packed, 1.0, 0.0, 0.0)

    cdef const double* sums = pass_store_pair(
        &e.sweeper, &pairs, e.v.x, e.v.d, e.state.pending, e.v.g, e.v.g_trial
    )
    e.state.pending = 0.0
    cdef double s_y = sums[S_Y], y_h_y = sums[Y_H_Y] if e.v.z == NULL else y_m_y
    # A pair without positive curvature gets no weight, and the next one takes its row.
    cdef bint usable = y_h_y > 0.0 and s_y > DBL_EPSILON * sqrt(sums[S_B_S]) * sqrt(sums[Y_H_Y])
    ring.spare = not usable
    if usable:
        pairs.rescale, pairs.over_s_b_s, pairs.over_s_y = y_h_y / s_y, 1 / sums[S_B_S], 1 / s_y
    elif ring.scale == 0.0:
        return NULL
    extend_gram(e, sums + ROW_SUMS, pairs.over_s_y)

    for i in range(ring.count):
        rest[i], weights[i] = sums[ROW_SUMS + i], 0.0
    substitute(e, rest, weights, ring.newest, -1)
    if e.v.z == NULL:
        sums = pass_scale_residual(&e.sweeper, &pairs, e.v.g, e.v.d)
        y_h_y = sums[Y_H_Y]
    else:
        sums = pass_precondition_residual(&e.sweeper, &pairs, e.v.z, e.v.z0, e.v.d)
    if usable:
        ring.scale = s_y / y_h_y

    for i in range(ring.count):
        rest[i], weights[i] = sums[ROW_SUMS + i], -weights[i] / ring.scale
    substitute(e, rest, weights, (ring.newest + 1) % ring.count, 1)
    return pass_turn_by_pairs(&e.sweeper, &pairs, e.v.x, e.v.d, e.v.g, -ring.scale, 1.0,
                              e.v.trial)
