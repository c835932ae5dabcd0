# Limited-memory BFGS, the model of auto. docs/algorithm.md has the equations.
#
# H is the metric H0, times a scale, updated by the stored pairs from the oldest to the newest. An
# iteration reads the vectors in three passes:
#
#   1. `pass_store_pair` moves x, stores (s, y), and returns each s.g.
#   2. `pass_scale_residual` updates the diagonal B, forms r = H0 (g + Y a), and returns each y.r.
#   3. `pass_lbfgs_direction` writes d = -scale (r + S b) and the first trial point.
#
# The weights a and b come from the two triangular solves of gram.pxi. Between passes 1 and 2, the
# new pair is scaled and made conjugate to the last (pair_corrections.pxi), and the metrics compete.
#
# With bounds there is no Cauchy point. Pass 1 marks the active set, all products leave it out
# (active_set.pxi), and the search follows clip(x + step d).
#
# d is this model's own vector throughout: the old direction, then under bounds the free gradient,
# then s for the metrics, then r, and at last the new direction.

include "gram.pxi"
include "active_set.pxi"
include "pair_corrections.pxi"


cdef void sync_pairs(Lbfgs* self) noexcept nogil:
    """Show the passes the rows in use, with no change to B or to the newest rows planned."""
    cdef Pairs* pairs = &self.pairs
    pairs.count, pairs.newest = self.history.count, self.history.newest
    pairs.last = (pairs.newest or pairs.count) - 1
    pairs.rescale, pairs.over_s_b_s, pairs.over_s_y = 1.0, 0.0, 0.0
    pairs.of_last_s = pairs.of_last_y = 0.0
    self.has_new_pair = False


cdef bint lbfgs_reset(void* data, const Iterate* at, const Scratch* scratch, const double* diagonal,
                      Proposal* proposal) noexcept nogil:
    cdef Lbfgs* self = <Lbfgs*>data
    cdef double* b = self.pairs.diagonal
    self.history = History(0, 0, self.history.capacity, False, False, False, 1.0, 0.0, 0.0)
    self.begun = True
    sync_pairs(self)
    if self.was_active != NULL:
        memset(self.was_active, 0, 8 * words_of_marks(self.n))
    if self.metrics.is_renewed:
        apply_preconditioner(self.metrics, at, pass_mask(at.sweeper, at.g, at.d), at.d)
        return first_direction(at, scratch, -1.0, 0.0, proposal)
    restart_selection(self.metrics, diagonal != NULL)
    if diagonal != NULL:
        pass_copy(at.sweeper, diagonal, b)
    else:
        pass_fill(at.sweeper, b, 1.0)
    if self.preconditioner != NULL:
        pass_divide(at.sweeper, b, self.preconditioner, b)
    if self.is_preconditioned or diagonal == NULL and self.preconditioner == NULL:
        return first_direction(at, scratch, 0.0, 1.0, proposal)
    pass_divide(at.sweeper, at.g, b, at.d)
    return first_direction(at, scratch, -1.0, 0.0, proposal)


cdef inline void take_next_row(Lbfgs* self) noexcept nogil:
    # A short history forgets the directions of high curvature, whose errors then come back. So it
    # doubles on an ill-conditioned problem, whenever the rows lie in the order of their age. More
    # pairs are of no use if they already span the gradient, as for many copies of a small problem.
    cdef History* h = &self.history
    h.capacity = max(h.capacity, self.initial_memory)
    if h.count == 0:
        h.newest, h.count = 0, 1
        return
    if h.skipped:
        return
    h.newest += 1
    if h.newest == h.capacity and h.ill_conditioned and (
        h.metric_fraction > tuning.min_metric_fraction
    ):
        h.capacity, h.ill_conditioned = min(2 * h.capacity, self.memory), False
    if h.newest == h.capacity:
        h.newest, h.wrapped = 0, True
    h.count = max(h.count, h.newest + 1)


cdef void renew_products(Lbfgs* self, const Iterate* at, double* spare) noexcept nogil:
    """Find each s.g_previous again, since new multipliers have changed that gradient."""
    cdef Pairs of_s = self.pairs
    of_s.y = of_s.s
    if self.was_active != NULL:  # A checkpoint holds only this copy of the marks.
        memcpy(at.sweeper.bounds.active, self.was_active, 8 * words_of_marks(self.n))
    pass_copy(at.sweeper, at.g_previous, spare)
    memcpy(self.s_g, pass_dot_rows(at.sweeper, &of_s, spare) + ROW_SUMS,
           self.history.count * sizeof(double))


cdef bint lbfgs_update(void* data, const Iterate* at, const Scratch* scratch) noexcept nogil:
    """Store the last step as a pair. Return False if no pair so far has had positive curvature."""
    cdef Lbfgs* self = <Lbfgs*>data
    cdef History* history = &self.history
    cdef Pairs* pairs = &self.pairs
    cdef PairSums* pair = &self.sums
    if at.settings.has_rows and at.sample.changed and history.count:
        renew_products(self, at, scratch.trial)
    take_next_row(self)
    sync_pairs(self)
    cdef const double* multipliers = bound_multipliers(self.metrics, at, scratch.trial)
    cdef const double* sums = pass_store_pair(at.sweeper, pairs, at.x, at.d, at.pending, at.g,
                                              at.g_previous, multipliers)
    pair[0] = PairSums(sums[S_Y], at.last.length * at.last.length, at.sample.y_y, sums[S_B_S],
                       sums[Y_H_Y])
    if at.sample.clipped:  # The step was shorter than its length says. Score the two as a tie.
        pair.s_s = pair.s_b_s * (pair.y_h_y / pair.y_y)
    history.curvature = pair.s_y / pair.s_s if pair.s_y > 0.0 else 0.0
    cdef double s_y_last = 0.0  # The new s times the previous y.
    if history.count > 1:  # s is -step H g_previous, and H y = scaling s for the previous pair.
        s_y_last = -at.sample.step * self.scaling[pairs.last] * self.s_g[pairs.last]
    cdef bint usable = (at.products.y_y if self.is_preconditioned else pair.y_h_y) > 0.0 and (
        pair.s_y > DBL_EPSILON * sqrt(pair.s_b_s) * sqrt(pair.y_h_y)
    )
    history.skipped = not usable
    if not usable and history.scale == 0.0:
        return False
    observe_step(self.metrics, at)  # It and the next call leave the sums of the rows alone.
    if self.was_active != NULL:
        follow_active_set(self, at, sums + ROW_SUMS)
    extend_gram(self, sums + ROW_SUMS, pair.s_y if usable else 0.0)
    self.scaling[history.newest] = biggs_scaling(at) if usable else 0.0
    self.has_new_pair = usable
    if usable:
        pairs.rescale = pair.y_h_y / pair.s_y
        pairs.over_s_b_s, pairs.over_s_y = 1.0 / pair.s_b_s, 1.0 / pair.s_y
        conjugate_newest(self, pair.s_y, s_y_last)
    return True


cdef inline void train_metrics(Lbfgs* self, const Iterate* at, double* spare) noexcept nogil:
    """Let the metrics compete on the new pair. d is free to hold its s."""
    cdef Pair pair = Pair(at.d, spare, self.sums.s_y, 0)
    if score_cheap_metrics(self.metrics, &self.sums):
        pass_copy_pair(at.sweeper, &self.pairs, at.d, spare)
        if self.was_active != NULL:
            pair.s_y = pass_dot(at.sweeper, at.d, spare)
        train_candidates(self.metrics, at, pair, &self.sums)
    choose_metric(self.metrics)


cdef inline bint apply_first_matrix(Lbfgs* self, const Iterate* at, const Scratch* scratch,
                                    const double* v, double* r) noexcept nogil:
    """Write r = H0 (v + Y weights), and leave each y.r in the sweeper's sums.

    The same pass updates B and conjugates the newest y, if `update` has planned that. The new
    pair's s_b_s and y_h_y become s.H0^-1 s and y.H0 y. Where the first is unknown it is 0, which
    rules out the longer scale. Return whether the metric wants to review the trial.
    """
    cdef Pairs* pairs = &self.pairs
    cdef PairSums* pair = &self.sums
    cdef Candidate* candidate = candidate_in_use(self.metrics)
    cdef double* y_r = at.sweeper.sums + ROW_SUMS
    cdef const double* sums
    cdef bint tentative = False
    pairs.divides = self.metrics.kind == tables.DIAGONAL
    if self.is_preconditioned:
        pass_precondition_residual(at.sweeper, pairs, at.z, at.z_previous, r)
        pair.s_b_s, pair.y_h_y = 0.0, at.products.y_y
    elif candidate == NULL:
        sums = pass_scale_residual(at.sweeper, pairs, v, r, True)
        pair.s_b_s = sums[S_B_S] if pairs.divides else pair.s_s
        pair.y_h_y = sums[Y_H_Y] if pairs.divides else pair.y_y
    else:
        pass_scale_residual(at.sweeper, pairs, v, r, False)
        tentative = candidate.metric.apply(candidate.metric.self, at, scratch,
                                           self.history.curvature, r)
        pass_dot_rows(at.sweeper, pairs, r)
        pair.s_b_s, pair.y_h_y = 0.0, pair.s_y * candidate.y_h_y
        return tentative
    y_r[pairs.newest] -= pairs.of_last_y * y_r[pairs.last]  # That pass summed before it conjugated.
    return False


cdef inline void choose_scale(History* history, const PairSums* pair) noexcept nogil:
    # Of the two scales of Barzilai and Borwein (IMA J. Numer. Anal. 8, 1988), the shorter guards
    # against high curvature. While no pair has been dropped, the pairs themselves do that.
    cdef double shorter = pair.s_y / pair.y_h_y, longer = pair.s_b_s / pair.s_y
    history.ill_conditioned |= longer > tuning.ill_conditioned_ratio * shorter
    history.scale = shorter
    if longer > shorter and not history.wrapped and tuning.uses_longer_scale:
        history.scale = longer


cdef inline void first_loop(Lbfgs* self, const Iterate* at, const double* s_v) noexcept nogil:
    """Set the weights of the rows of y, given the product of each s with the vector."""
    cdef double* rest = at.sweeper.sums + ROW_SUMS
    memmove(rest, s_v, self.history.count * sizeof(double))
    memset(self.weights + self.history.count, 0, 3 * sizeof(double))
    substitute(self, rest, False, 0.0)


cdef inline void second_loop(Lbfgs* self, const Iterate* at) noexcept nogil:
    """Set the weights of the rows of s, given each y.r in the sweeper's sums."""
    substitute(self, at.sweeper.sums + ROW_SUMS, True, -1.0 / self.history.scale)


cdef bint lbfgs_direction(void* data, const Iterate* at, const Scratch* scratch,
                          Proposal* proposal) noexcept nogil:
    cdef Lbfgs* self = <Lbfgs*>data
    cdef History* history = &self.history
    cdef Pairs* pairs = &self.pairs
    cdef double* weights = self.weights
    cdef double of_pairs = 0.0  # Their part of g.H g, beside that of H0.
    cdef int i
    if history.scale == 0.0 and not self.has_new_pair or (
        self.is_preconditioned and at.products == NULL  # Its pass needs the last step's M g.
    ):
        return False
    if self.has_new_pair and not self.is_preconditioned:
        train_metrics(self, at, scratch.spare)

    first_loop(self, at, self.s_g)
    for i in range(history.count if history.capacity < self.memory else 0):
        if weights[i]:
            of_pairs += weights[i] * (weights[i] / gram_row(self, i)[i])
    # The newest row of y becomes conjugate only at the end of the next pass.
    cdef double of_last = weights[pairs.last]
    weights[pairs.last] -= pairs.of_last_y * weights[pairs.newest]
    proposal.tentative = apply_first_matrix(self, at, scratch, at.g, at.d)
    weights[pairs.last] = of_last
    if self.has_new_pair:
        choose_scale(history, &self.sums)
    second_loop(self, at)
    cdef const double* sums = pass_lbfgs_direction(at.sweeper, pairs, at.x, at.d, at.g,
                                                   -history.scale, scratch.trial)

    history.metric_fraction = 0.5 * (history.metric_fraction + 1.0 + of_pairs / sums[G_D])
    sync_pairs(self)
    proposal.step = 1.0
    return takes_descent(sums, proposal)


cdef bint lbfgs_multiply(void* data, const Iterate* at, const Scratch* scratch, const double* v,
                         double* out) noexcept nogil:
    cdef Lbfgs* self = <Lbfgs*>data
    cdef Pairs of_s = self.pairs
    cdef Sweeper unbounded = at.sweeper[0]
    if self.history.scale == 0.0 or self.is_preconditioned:
        return False
    of_s.y, unbounded.bounds.lower = of_s.s, NULL
    memmove(out, v, self.n * sizeof(double))
    first_loop(self, at, pass_dot_rows(at.sweeper, &of_s, out) + ROW_SUMS)
    apply_first_matrix(self, at, scratch, out, out)
    second_loop(self, at)
    # The trial point of this pass is not wanted, and nor is its stop at the bounds.
    pass_lbfgs_direction(&unbounded, &self.pairs, at.x, out, at.g, self.history.scale,
                         scratch.trial)
    pass_mask(at.sweeper, out, out)
    return True


cdef const double* lbfgs_hessian_diagonal(const void* data) noexcept nogil:
    cdef const Lbfgs* self = <const Lbfgs*>data
    return self.pairs.diagonal if self.history.scale and not self.is_preconditioned else NULL


include "lbfgs_storage.pxi"
