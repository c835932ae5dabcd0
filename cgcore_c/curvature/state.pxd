from cgcore_c.vector.sweep cimport Sweeper

# Writes a linear map of v. Returns False if it has none to offer.
ctypedef bint (*Operator)(void* context, const double* v, double* out) noexcept nogil

ctypedef struct TestedPoint:
    # The point under test, and what the test may use there. Its caller builds one for each call.
    const Sweeper* sweeper
    const double* x
    const double* g
    double f
    const double* units  # x_scale, or NULL.
    double max_step, max_change
    Py_ssize_t first_index  # Of this rank's variables.
    double* d  # The test asks for clip(x + step d).
    double* scratch  # Keeps nothing, and `multiply` may overwrite it.
    # For the Lanczos steps alone.
    double* residual  # Kept between evaluations.
    double* product  # For the results of `multiply`.
    Operator multiply  # An estimate of the inverse Hessian, or NULL.
    Operator project  # Onto the subspace to be tested, or NULL for the whole space.
    void* context
    # With `project`: a cruder `multiply` that has the full rank, and the subspace's dimension.
    Operator plain_multiply
    Py_ssize_t dimension

cdef enum Source:  # Of the curvature. Checkpoints store these and the next by number.
    FROM_GRADIENTS
    FROM_VALUES
    FROM_ESTIMATES  # Gradients that are themselves differences.
    SOURCES

cdef enum Want:
    WANTS_VALUE
    WANTS_GRADIENT  # And the value.
    WANTS_PRODUCT  # The caller's Hessian times d.
    WANTS

cdef enum Stage:
    NO_TEST
    COLUMNS
    PROBING
    SCALING
    LANCZOS
    CHECKING_PRODUCTS
    DESCENDING
    SAMPLING_NOISE
    STAGES

cdef enum Verdict:
    UNDECIDED  # An evaluation is wanted.
    AT_MINIMUM
    NEXT_TO_MINIMUM  # It lies at clip(x + step d), which has been evaluated.
    NOT_MINIMUM  # That point is lower.
    WRONG_GRADIENT
    INCONCLUSIVE

cdef enum Finding:  # What a measurement reports to the test.
    MEASURING
    MEASURED
    DESCENT_FOUND  # f should fall along d.
    SUSPECT  # f disagrees with its gradient along d.
    ROUGH  # No step along d behaves like a parabola.

cdef enum:
    TABLE_SIZE = 8  # Points of a table of differences, x included.

ctypedef struct NoiseTable:
    double values[TABLE_SIZE]  # Less f at x.
    double span, noise
    int filled, tries

ctypedef struct Parabola:
    # f along one move s, as a function of the multiple of s.
    double slope, curvature
    double rise  # f(x + s) - f(x).
    double error  # Of the trapezoid rule, in that rise.
    double terms  # The sum of |g s|.
    double reach  # The largest move of a variable, over its size.

ctypedef struct Sizing:
    # The search for the length of a move. These lengths are multiples of the present one.
    double first, too_short, too_long
    int tries

ctypedef struct Columns:
    # A Hessian, measured one direction at a time. All arrays lie in one block.
    double* block
    Py_ssize_t n
    int count, interior  # Directions, and the first ones of them, which no bound is near.
    int column, point, replaced
    bint one_sided, cramped
    int flat  # Directions that showed no curvature.
    int rough  # One more than a direction along which f is no parabola, or 0.
    bint unresolved  # Along one of them, noise may have hidden it.
    double signal  # For which the directions were sized, or 0 if there are none.
    double error  # Relative, of the measured Hessian.
    int rank  # Rows of the basis that factor the inverse Hessian.

ctypedef struct Test:
    # The caller sets these before `begin_test`,
    int source
    bint dense  # Whether to measure the whole Hessian.
    bint has_products  # The test clears it if they prove wrong.
    bint needs_smoothness  # Whether a pass needs f to be like a parabola, as it is not at a kink.
    bint only_measures  # Whether to pass any point whose Hessian has no negative curvature.
    int lanczos_steps
    # and these. Checkpoints store the numbers from here to `sizing` by position.
    double decrease  # Of f, so far.
    double fraction  # Of the size of f: the decrease that counts.
    double noise, max_noise  # Of f. The test may raise the first, up to the second.
    # The rest is the test's own.
    double step
    double tolerance, scale, signal, window
    double predicted, achieved  # Decreases.
    double best_step, best_value, slope_error, r_z
    double curvature_ratio  # The last curvature, over the model's.
    Parabola move
    Sizing sizing
    int stage, want
    bint gradient_examined, smooth, is_scaling, measures_again
    bint stays_near  # A start is searched for a saddle before any slope is followed far.
    int tables, trials, steps
    NoiseTable table
    Columns columns
