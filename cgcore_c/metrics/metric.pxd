# A metric is a cheap estimate of the inverse Hessian: H0, from which L-BFGS starts at every
# iteration, or the preconditioner of a CG method.
#
# The scalar and the diagonal metric cost nothing, since the passes of models/lbfgs.pxi include
# them. Any other implements `Metric`, and competes with those two in select.pxi. All are scored by
# their secant loss on a new pair, log((s.H^-1 s)(y.H y) / (s.y)^2), before they learn from it. The
# loss is 0 if H y is a multiple of s, and otherwise positive.

from cgcore_c.common.iterate cimport Iterate, Scratch

cdef enum:
    MAX_CANDIDATES = 3

cdef enum Evidence:  # That a problem has the structure which a metric needs.
    NO_EVIDENCE
    UNDECIDED  # None yet, but the next pair may bring it.
    WEAK_EVIDENCE
    STRONG_EVIDENCE

ctypedef struct Pair:
    const double* s
    const double* y
    double s_y  # Positive.
    long long number  # 1 for the first pair of the solve.

ctypedef struct Score:
    double loss  # NaN if the metric has broken down.
    double y_h_y  # Over s.y, as the metric now is. L-BFGS divides H by it.

ctypedef struct Metric:
    void* self
    int kind  # Its MetricKind.
    long long first_pair  # The number of the first pair that `detect` is to see.
    # Tell from one pair, at far less than the cost of `update`, whether a try is worthwhile.
    Evidence (*detect)(void* self, const Iterate* at, const Pair* pair) noexcept nogil
    # Score the pair, and then learn from it.
    Score (*update)(void* self, const Iterate* at, const Pair* pair) noexcept nogil
    # Forget the pairs, after a try that failed.
    void (*reset)(void* self) noexcept nogil
    # Overwrite v with H v. v is zero at the active bounds, and the caller zeros the result there.
    # `scratch` may be NULL. `curvature` is s.y / s.s of the last step, or 0. Return True to have
    # the next trial reviewed.
    bint (*apply)(void* self, const Iterate* at, const Scratch* scratch, double curvature,
                  double* v) noexcept nogil
    # The rest may be NULL.
    # See g and g_previous after every step, and whether an `update` would follow strong or weak
    # evidence in this pair.
    # It must leave the sweeper's sums from ROW_SUMS on as they are.
    void (*observe)(void* self, const Iterate* at, bint if_strong, bint if_weak) noexcept nogil
    # Return g, or a copy in `out` with zeros at active bounds that should be released early.
    const double* (*multipliers)(void* self, const Iterate* at, double* out) noexcept nogil
    # Take the trial's gradient, or NULL if it has none, and return whether the trial stands. If
    # not, take what was wrong out of d, and out of z unless that is NULL. g.d must not change.
    bint (*review)(void* self, const Iterate* at, const double* g, double* z) noexcept nogil

ctypedef struct PairSums:
    # Of a pair, over the free variables. B is the diagonal before it learns, and H its inverse.
    double s_y, s_s, y_y, s_b_s, y_h_y

ctypedef struct Candidate:
    # A metric, and its record in the competition.
    Metric metric
    long long next_pair  # The number of the pair that `detect` or `update` sees next.
    int detections  # In a row.
    bint is_learning  # It is learning.
    long long updates  # In this try.
    int defeats  # Updates in a row after which it did not lead.
    bint leads
    double y_h_y  # From its last Score.
    double loss, margin  # Running means of its loss, and of how far the cheap metrics' is above it.
    # The cheap metrics' loss on their own steps, if known. They score better on nearly exact
    # steps, which they could not have made, so their loss counts as at least this.
    double min_rival_loss

ctypedef struct Selection:
    int option  # The MetricKind that the caller asked for.
    int first_kind  # SCALAR or DIAGONAL, which is used until there is a pair.
    bint is_fixed  # The caller's own preconditioner leaves no choice.
    bint is_compact  # The solve has no space for a candidate.
    int kind  # In use.
    bint is_renewed  # That has just been measured, so the model is to start from it afresh.
    long long pairs  # Seen so far.
    double scalar_loss, diagonal_loss  # Running means.
    int count
    Candidate candidates[MAX_CANDIDATES]
