# The choice of metric. Each is scored on a pair before it learns from it; see metric.pxd.
#
# The scalar and the diagonal metric are scored on every pair. A candidate is dear, so it is tried
# only where its structure test succeeds. After a failed test or try at pair k, the next is at 2 k.
#
# The lowest running mean of the loss wins, but a candidate pays a penalty in proportion to its own.
# One that fits poorly also scatters clusters of eigenvalues, which the loss misses.

from cgcore_c.metrics.metric cimport WEAK_EVIDENCE


cdef inline double running_mean(double mean, double loss) noexcept nogil:
    return tuning.loss_decay * mean + (1.0 - tuning.loss_decay) * loss


cdef inline double secant_loss(double s_b_s, double y_h_y, double s_y) noexcept nogil:
    return rough_log(s_b_s / s_y * (y_h_y / s_y))


cdef inline Candidate* candidate_in_use(const Selection* self) noexcept nogil:
    """Return NULL for the scalar or the diagonal metric."""
    cdef int i
    for i in range(self.count):
        if self.candidates[i].metric.kind == self.kind:
            return <Candidate*>&self.candidates[i]
    return NULL


cdef inline bint is_forced(const Selection* self, const Candidate* candidate) noexcept nogil:
    return candidate.metric.kind == self.option


cdef inline bint competes(const Selection* self) noexcept nogil:
    return not (self.is_fixed or self.option in (tables.SCALAR, tables.DIAGONAL))


cdef inline bint prefers_scalar(const Selection* self) noexcept nogil:
    # Where even the diagonal fits poorly it may be noise, as under a large penalty.
    return self.scalar_loss < self.diagonal_loss + (self.diagonal_loss > tuning.poor_fit)


cdef void restart_selection(Selection* self, bint has_units) noexcept nogil:
    """Start afresh with the diagonal, which a restart forgets. A candidate forgets nothing."""
    if candidate_in_use(self) == NULL or has_units:
        self.kind = self.first_kind
    self.scalar_loss = self.diagonal_loss


cdef inline void observe_step(Selection* self, const Iterate* at) noexcept nogil:
    cdef Candidate* candidate
    cdef bint is_due
    cdef int i
    for i in range(self.count):
        candidate = &self.candidates[i]
        is_due = self.pairs + 1 >= candidate.next_pair
        if candidate.metric.observe != NULL:
            candidate.metric.observe(candidate.metric.self, at, is_due, is_due and (
                is_forced(self, candidate) or candidate.detections + 1 >= tuning.weak_detections
            ))


cdef inline const double* bound_multipliers(Selection* self, const Iterate* at,
                                            double* out) noexcept nogil:
    """Return the vector whose signs decide which bounds are active: g, or a copy in `out`."""
    cdef Candidate* candidate = candidate_in_use(self) if at.sweeper.bounds.lower != NULL else NULL
    if candidate == NULL or candidate.metric.multipliers == NULL:
        return at.g
    return candidate.metric.multipliers(candidate.metric.self, at, out)


cdef bint review_trial(Selection* self, const Iterate* at, const double* g,
                       double* z) noexcept nogil:
    """Show the metric the trial that it asked to review, and return whether the trial stands."""
    cdef Candidate* candidate = candidate_in_use(self)
    if candidate == NULL or candidate.metric.review == NULL:
        return True
    return candidate.metric.review(candidate.metric.self, at, g, z)


cdef inline bint count_pair(Selection* self) noexcept nogil:
    """Return whether any candidate wants to see this pair."""
    cdef bint is_due = False
    cdef int i
    self.pairs += 1
    for i in range(self.count):
        is_due |= self.pairs >= self.candidates[i].next_pair
    return is_due


cdef inline bint score_cheap_metrics(Selection* self, const PairSums* pair) noexcept nogil:
    """Return whether `train_candidates` must follow."""
    if not competes(self):
        return False
    self.diagonal_loss = running_mean(self.diagonal_loss,
                                      secant_loss(pair.s_b_s, pair.y_h_y, pair.s_y))
    self.scalar_loss = running_mean(self.scalar_loss, secant_loss(pair.s_s, pair.y_y, pair.s_y))
    return count_pair(self)


cdef bint passes_structure_test(Candidate* candidate, const Iterate* at,
                                const Pair* pair) noexcept nogil:
    cdef Evidence evidence = candidate.metric.detect(candidate.metric.self, at, pair)
    candidate.loss, candidate.margin = 0.0, tuning.head_start * (evidence == STRONG_EVIDENCE)
    candidate.detections = 0 if evidence < WEAK_EVIDENCE else candidate.detections + 1
    if evidence == NO_EVIDENCE:
        candidate.next_pair = 2 * pair.number
    return evidence == STRONG_EVIDENCE or candidate.detections >= tuning.weak_detections


cdef void end_try(Candidate* candidate) noexcept nogil:
    candidate.is_learning = False
    candidate.metric.reset(candidate.metric.self)


cdef double update_candidate(Candidate* candidate, const Iterate* at,
                             const Pair* pair) noexcept nogil:
    """Let the metric learn from the pair, and return its loss. If that is NaN, the try ends."""
    if not candidate.is_learning:
        candidate.is_learning, candidate.updates, candidate.defeats = True, 0, 0
    candidate.updates += 1
    # A metric that has seen many pairs changes slowly, so it may skip some.
    cdef double skipped = min(floor(candidate.updates / tuning.updates_per_skip),
                              tuning.max_skipped_pairs)
    candidate.next_pair = pair.number + 1 + <long long>skipped
    cdef Score score = candidate.metric.update(candidate.metric.self, at, pair)
    candidate.y_h_y = score.y_h_y
    if isnan(score.loss):
        end_try(candidate)
    return score.loss


cdef void rank_candidate(Candidate* candidate, long long number, double loss,
                         double rival) noexcept nogil:
    """Set its loss against that of the better cheap metric, and end a try that keeps losing."""
    if candidate.updates > 1:  # Before the first, it knew nothing.
        rival = max(rival, candidate.min_rival_loss) if candidate.min_rival_loss else rival
        candidate.margin = running_mean(candidate.margin, rival - loss)
        candidate.loss = running_mean(candidate.loss, loss)
    candidate.leads = candidate.margin > tuning.candidate_penalty * candidate.loss
    candidate.defeats = 0 if candidate.leads else candidate.defeats + 1
    if candidate.defeats >= tuning.max_defeats or not candidate.is_learning:
        end_try(candidate)
        candidate.detections, candidate.next_pair = 0, 2 * number


cdef void train_candidates(Selection* self, const Iterate* at, Pair pair,
                           const PairSums* sums) noexcept nogil:
    """Test, train and rank each candidate whose turn it is. For a forced one, sums may be NULL."""
    cdef Candidate* candidate
    cdef double rival
    cdef int i
    pair.number = self.pairs
    for i in range(self.count):
        candidate = &self.candidates[i]
        candidate.leads = candidate.metric.kind == self.kind
        if not (pair.number >= candidate.next_pair and pair.s_y > 0.0):
            continue
        if is_forced(self, candidate):
            update_candidate(candidate, at, &pair)
            candidate.leads = True
        elif candidate.is_learning or passes_structure_test(candidate, at, &pair):
            if prefers_scalar(self):
                rival = secant_loss(sums.s_s, sums.y_y, sums.s_y)
            else:
                rival = secant_loss(sums.s_b_s, sums.y_h_y, sums.s_y)
            rank_candidate(candidate, pair.number, update_candidate(candidate, at, &pair), rival)


cdef inline void choose_metric(Selection* self) noexcept nogil:
    """Use the candidate that leads by most, or else the better cheap metric."""
    cdef Candidate* best = NULL
    cdef Candidate* candidate
    cdef int i
    if not competes(self):
        return
    for i in range(self.count):
        candidate = &self.candidates[i]
        if candidate.leads and candidate.is_learning and (
            best == NULL or candidate.margin > best.margin
        ):
            best = candidate
    if best != NULL:
        self.kind = best.metric.kind
    elif self.first_kind == tables.SCALAR or prefers_scalar(self):
        self.kind = tables.SCALAR
    else:
        self.kind = tables.DIAGONAL
    for i in range(self.count):
        self.candidates[i].leads = &self.candidates[i] == best


cdef void clear_selection(void* data) noexcept nogil:
    cdef Selection* self = <Selection*>data
    cdef Candidate* candidate
    cdef int i
    self.kind, self.pairs, self.scalar_loss, self.diagonal_loss = self.first_kind, 0, 0.0, 0.0
    for i in range(self.count):
        candidate = &self.candidates[i]
        candidate[0] = Candidate(candidate.metric, 0, 0, False, 0, 0, False, 1.0, 0.0, 0.0, 0.0)
        if not is_forced(self, candidate):
            candidate.next_pair = candidate.metric.first_pair


cdef void archive_selection(void* data, Archive* archive) noexcept nogil:
    cdef Selection* self = <Selection*>data
    cdef Candidate* candidate
    cdef char[32] name
    cdef int i
    archive_int(archive, "kind", &self.kind, <int>tables.METRIC_KINDS - 1)
    archive_count(archive, "pairs", &self.pairs)
    archive_real(archive, "scalar_loss", &self.scalar_loss)
    archive_real(archive, "diagonal_loss", &self.diagonal_loss)
    for i in range(self.count):
        candidate = &self.candidates[i]
        snprintf(name, sizeof(name), "selection.%s", name_of_metric(candidate.metric.kind))
        archive.part = name
        archive_count(archive, "next_pair", &candidate.next_pair)
        archive_int(archive, "detections", &candidate.detections, 1 << 30)
        archive_flag(archive, "is_learning", &candidate.is_learning)
        archive_count(archive, "updates", &candidate.updates, self.pairs)
        archive_int(archive, "defeats", &candidate.defeats, 1 << 30)
        archive_real(archive, "y_h_y", &candidate.y_h_y)
        archive_real(archive, "loss", &candidate.loss)
        archive_real(archive, "margin", &candidate.margin)
        archive_real(archive, "min_rival_loss", &candidate.min_rival_loss)
        candidate.leads = candidate.metric.kind == self.kind
    candidate = candidate_in_use(self)
    if candidate != NULL:
        archive.failed |= not candidate.is_learning
    else:
        archive.failed |= self.kind not in (tables.SCALAR, tables.DIAGONAL)


cdef Selection new_selection(const Settings* settings, const Space* space) noexcept nogil:
    """Return one without candidates. `add_candidate` and `add_selection` follow."""
    cdef Selection self
    memset(&self, 0, sizeof(Selection))
    self.option, self.is_fixed = settings.metric, space.preconditioned
    self.first_kind, self.is_compact = tables.DIAGONAL, space.is_compact
    if space.diagonal == NULL and (settings.metric == tables.SCALAR or not settings.memory):
        self.first_kind = tables.SCALAR
    return self


cdef inline bint admits(const Selection* self, int kind) noexcept nogil:
    """Tell whether the options let a candidate of this kind take part."""
    return not (self.is_fixed or self.is_compact) and (
        self.option == kind or self.option == tables.LEARNED and self.first_kind != tables.SCALAR
    )


cdef inline void add_candidate(Selection* self, Metric metric) noexcept nogil:
    self.candidates[self.count].metric = metric
    self.count += 1


cdef Selection* add_selection(Arena* arena, Selection* self) noexcept nogil:
    cdef Part part = Part("selection", self, clear_selection, archive_selection, NULL)
    return <Selection*>add_part(arena, part, sizeof(Selection))
