from cgcore_c.metrics.metric cimport PairSums, Selection
from cgcore_c.vector.job cimport Pairs

ctypedef struct History:
    # A ring of curvature pairs.
    int count, newest
    int capacity  # The rows in use before the oldest is written over.
    bint skipped  # The newest row holds no usable pair, and the next pair takes it.
    bint wrapped  # A pair has been dropped for its age.
    bint ill_conditioned  # A pair has had a large secant loss, since the capacity last grew.
    double metric_fraction  # Of g.H g, that H0 and not the pairs made; a running mean.
    double scale  # gamma, the factor on H0; 0 until a pair has been usable.
    double curvature  # s.y / s.s of the last step, or 0.

ctypedef struct Lbfgs:
    Py_ssize_t n
    int memory, initial_memory  # The greatest and the first capacity.
    Selection* metrics
    const double* preconditioner  # The caller's diagonal M, from which B starts, or NULL.
    bint is_preconditioned  # H0 is another M of the caller's, which at.z and the rows of w apply.
    bint begun  # The vectors are set.
    History history
    Pairs pairs  # The rows and the diagonal B, as the passes read them.
    double* weights
    # See gram.pxi.
    double* gram
    double* s_g
    double* s_y
    double* scaling  # t in H y = t s, by Biggs's rule; 0 for a pair that was never usable.
    # See active_set.pxi. NULL without bounds.
    unsigned long long* was_active
    double* gram_change
    # From `update` to `direction`.
    bint has_new_pair
    PairSums sums
