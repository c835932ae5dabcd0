# A learned metric as the preconditioner M of a CG method. The caller has chosen it, so it does not
# compete. Until it has learned a pair, M is the identity.

ctypedef struct Preconditioned:
    double g_g, g_y, y_y  # Under M.
    bint tentative  # The metric wants to review the next trial.


cdef bint apply_preconditioner(Selection* self, const Iterate* at, const double* v,
                               double* out) noexcept nogil:
    cdef Candidate* candidate = candidate_in_use(self)
    cdef bint tentative = False
    pass_copy(at.sweeper, v, out)
    if candidate != NULL:
        tentative = candidate.metric.apply(candidate.metric.self, at, NULL, 0.0, out)
    pass_mask(at.sweeper, out, out)
    return tentative


cdef void train_preconditioner(Selection* self, const Iterate* at, const double* y,
                               double* s) noexcept nogil:
    """Let the metric learn from the last step, if that is due. s is scratch."""
    if not count_pair(self):
        return
    pass_move(at.sweeper, at.x, at.d, at.pending, s)
    pass_add(at.sweeper, s, -1.0, at.x, s)
    pass_mask(at.sweeper, s, s)
    train_candidates(self, at, Pair(s, y, pass_dot(at.sweeper, s, y), 0), NULL)
    choose_metric(self)


cdef Preconditioned precondition_by_metric(Selection* self, const Iterate* at,
                                           const double* free_g, const double* y,
                                           double* z) noexcept nogil:
    """Learn from the last step unless y is NULL, and write z = M g.

    g and y are zero at the active bounds.
    """
    cdef Preconditioned products = Preconditioned(0.0, 0.0, 0.0, False)
    if y != NULL:
        train_preconditioner(self, at, y, z)
        apply_preconditioner(self, at, y, z)
        products.y_y = pass_dot(at.sweeper, z, y)
    products.tentative = apply_preconditioner(self, at, free_g, z)
    products.g_g = pass_dot(at.sweeper, z, free_g)
    if y != NULL:
        products.g_y = pass_dot(at.sweeper, z, y)
    return products
