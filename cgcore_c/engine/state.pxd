from cgcore_c.beta cimport Formula, Parameters
from cgcore_c.search.line cimport Conditions, Judge, Line
from cgcore_c.vector.sweep cimport Sweeper

# Checkpoints store phases, reasons and places by number, so new ones go at the end.
cdef enum Phase:
    STARTING  # f and g are wanted at x.
    ARRIVED  # At a new iterate, whose stopping tests and direction come next.
    PRECONDITIONING  # M g is wanted.
    SEARCHING
    COMPLETING  # The gradient is wanted at a step that was accepted on its value.
    ACCELERATING
    RESTARTING  # A search failed, and the next goes along the gradient.
    FAILED
    SHAKING  # f and g are wanted at a move of the last digits of x.
    PHASES

cdef enum Reason:
    RUNNING
    GTOL
    GRTOL
    FTOL
    XTOL
    F_TARGET
    MAXITER
    MAXFEV
    MAX_TIME
    PRECISION
    GRADIENT_MISMATCH
    UNBOUNDED
    LINE_SEARCH
    NOT_FINITE
    OBJECTIVE_ERROR
    CALLBACK
    REASONS

cdef enum Place:  # Of the best point and its gradient.
    NOWHERE
    AT_ITERATE
    AT_TRIAL  # x + step d, and g_trial.
    ON_LINE  # x + step d, and g_best.
    SET_ASIDE  # x_best and g_best.
    PLACES

cdef enum Restart:
    NEVER
    POWELL
    PERIODIC

cdef enum Alarm:  # Bits that one rank raises for all.
    OUT_OF_TIME = 1
    ERROR_CODE = 2
    INTERRUPTED = 4

ctypedef struct Stops:
    double gtol, grtol, ftol, xtol, f_target, norm
    long long maxiter, maxfev
    double max_time

ctypedef struct Settings:
    Formula formula
    Parameters parameters
    bint projected, accelerate
    int restart
    double psi
    long long restart_period
    Judge judge
    Conditions conditions
    bint unit_first_step
    int nonmonotone
    double initial_step, max_step  # Lengths in x; an initial step of 0 is chosen here.
    bint adaptive  # The method is auto, which is bound to no paper.
    bint probes  # A search may begin with a trial for its value alone.
    int memory
    bint one_search  # Search along the given d, and stop.
    double total_n  # Over all ranks.
    Stops stops

ctypedef struct Sample:
    # An evaluated point, x + step d. Its y is the change from the gradient at x.
    double step, f, gnorm
    double g_d, g_g, g_y, y_y

ctypedef struct Heading:
    # The direction being searched. Its products are in the metric of the preconditioner.
    double beta, g_g, d_d
    bint restarted
    bint steepest

ctypedef struct Move:
    # The last iteration.
    double f0, step, beta, slope, decrease, length
    bint restarted, cut_short

ctypedef struct Counters:
    long long nit, nfev, njev, nrestart, nsearch, naccelerated, nnonfinite

ctypedef struct Progress:
    double start_f, start_gnorm, start_g_g, start_size
    double lowest_f, least_g_g  # Of the iterates.
    long long idle, frozen  # Iterations since either fell, and the last of them that left x alone.
    bint relative  # The next restart measures each variable by its own size.
    double rescaled_at  # f when that was last tried.
    long long skirting  # Iterations along the wall of a flat valley,
    int descents  # and restarts made to reach its floor.
    int setbacks  # Searches in a row that failed, or gained nothing at a wall.
    double noise  # Of f, where a search has measured more than rounding.
    double mean_size, mean_weight

ctypedef struct Best:
    int place
    Sample sample
    double lowest_f  # Of all samples.

ctypedef struct Ring:
    int count, newest
    bint spare  # The newest row holds no usable pair.
    double scale  # Of the matrix that the pairs update; 0 until one has been usable.

ctypedef struct Shake:
    long long last_nfev  # The count of evaluations at which shaking ends; 0 until it begins.
    long long rounds, moves  # The moves are those of this round,
    double shaken_g_g, least_g_g  # and these its first gradient and its least.
    double surplus  # The logarithm of the rounds' gains, over the least that they must gain.
    double descent  # The step along -g that reaches the floor.

ctypedef struct State:
    # Plain numbers. With the vectors, they are all that a checkpoint needs.
    int phase, reason, failure
    bint unreported  # The driver has yet to see the last iteration.
    Counters counters
    Sample here  # The iterate, which is x + pending d.
    double pending
    Sample held  # The accepted step, while COMPLETING or ACCELERATING.
    bint settled
    Heading heading
    Line line
    Move last
    Progress progress
    Best best
    Ring ring
    Shake shake

ctypedef struct Vectors:
    double* x
    double* d
    double* g
    double* g_trial  # After an arrival, the previous gradient.
    double* g_best
    double* trial  # Written for the objective, and never read back.
    # These are NULL where the settings do without them.
    double* x_best
    double* g_held
    double* z  # M g
    double* z0
    const double* diagonal  # Of M.
    double* curvature
    double* s_rows
    double* y_rows
    double* w_rows
    bint packed  # Whether two rows of s, and of y, share a vector.
    Py_ssize_t stride
    double* gram  # memory + 3 rows of `memory` numbers; see pairs.pxi.
    double* recent_f

ctypedef struct Accord:
    # What a reduction over ranks carries beside a pass's sums.
    int alarms
    double f

ctypedef struct Engine:
    Settings settings
    State state
    Vectors v
    Sweeper sweeper
    Accord accord
    bint trial_written
    bint out_of_time
    double clock_origin  # The time at which the solve would have begun without its pauses.
