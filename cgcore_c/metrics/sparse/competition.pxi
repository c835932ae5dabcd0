# The sparse metric as a candidate of select.pxi. A measurement puts it in use, with no test.

cdef inline Candidate* sparse_candidate(const Selection* metrics) noexcept nogil:
    cdef int i
    for i in range(metrics.count):
        if metrics.candidates[i].metric.kind == tables.SPARSE:
            return <Candidate*>&metrics.candidates[i]
    return NULL


cdef void take_lead(Selection* metrics) noexcept nogil:
    """Begin a try, ahead of the other candidates, and have the model start afresh."""
    cdef Candidate* candidate = sparse_candidate(metrics)
    cdef Candidate* leader = candidate_in_use(metrics)
    cdef double margin = 0.0 if leader == NULL or leader == candidate else leader.margin
    if leader == NULL:
        candidate.min_rival_loss = min(metrics.scalar_loss, metrics.diagonal_loss)
    candidate.is_learning, candidate.leads, candidate.next_pair = True, True, 0
    candidate.updates, candidate.defeats, candidate.y_h_y = 0, 0, 1.0
    candidate.loss, candidate.margin = 0.0, max(margin, 0.0) + tuning.head_start
    metrics.kind, metrics.is_renewed = tables.SPARSE, True


cdef void leave_competition(Selection* metrics) noexcept nogil:
    end_try(sparse_candidate(metrics))
    if metrics.kind == tables.SPARSE:
        metrics.kind = metrics.first_kind


cdef Evidence sparse_detect(void* _data, const Iterate* _at, const Pair* _pair) noexcept nogil:
    return NO_EVIDENCE  # It enters the competition by a measurement.


cdef Score sparse_update(void* data, const Iterate* at, const Pair* pair) noexcept nogil:
    cdef SparseMetric* self = <SparseMetric*>data
    cdef double* image = self.work
    if not self.competes:
        return Score(NAN, 1.0)
    follow_active_bounds(self, at)
    multiply_by_hessian(self, pair.s, image)
    cdef double s_b_s = pass_dot(at.sweeper, pair.s, image)
    pass_add(at.sweeper, pass_mask(at.sweeper, image, image), -1.0, pair.y, image)
    cdef double drift = sqrt(pass_dot(at.sweeper, image, image)
                             / pass_dot(at.sweeper, pair.y, pair.y))
    pass_copy(at.sweeper, pair.y, image)
    pass_mask(at.sweeper, image, image)
    solve_with_hessian(self, at, image)
    cdef double y_h_y = pass_dot(at.sweeper, pair.y, image)
    self.schedule.drift = max(self.schedule.drift, drift)
    if not (0.0 < y_h_y < INFINITY and 0.0 < s_b_s < INFINITY):
        return Score(0.0, 1.0)
    return Score(secant_loss(s_b_s, y_h_y, pair.s_y), y_h_y / pair.s_y)


cdef void sparse_reset(void* data) noexcept nogil:
    """Free the factor after a defeat. A later measurement may fare better."""
    cdef SparseMetric* self = <SparseMetric*>data
    if self.competes:
        put_off(&self.schedule, self.schedule.trend.new_calls)
        if self.has_hess:
            self.schedule.trust = TRUSTS_NEITHER
    release_inverse(self)
    release_matrix(&self.estimator.hessian)


cdef bint sparse_apply(void* data, const Iterate* at, const Scratch* _scratch, double _curvature,
                       double* v) noexcept nogil:
    cdef SparseMetric* self = <SparseMetric*>data
    if self.competes:
        follow_active_bounds(self, at)
        solve_with_hessian(self, at, v)
    return False
