from cgcore_c.auto.state cimport Confirmation, Recovery, Ring
from cgcore_c.beta cimport Formula, Parameters, Products
from cgcore_c.metrics.choice cimport Choice
from cgcore_c.metrics.grid cimport Grid, Shape
from cgcore_c.search.line cimport Action, Conditions, Judge, Line
from cgcore_c.vector.sweep cimport Sweeper

# Checkpoints store phases and places by number, so new ones go at the end.
cdef enum Phase:
    STARTING  # f and g are wanted at x.
    ARRIVED  # At a new iterate, whose stopping tests and direction come next.
    PRECONDITIONING  # M g is wanted.
    SEARCHING
    COMPLETING  # The gradient is wanted at a step that was accepted on its value.
    ACCELERATING
    RESTARTING  # A search failed, and the next goes along the gradient.
    FAILED
    CONFIRMING  # f and g are wanted near an iterate that seems to be the minimum.
    PHASES

cdef enum Place:  # Of the best point and its gradient.
    NOWHERE
    AT_ITERATE
    AT_TRIAL  # x + step d, and g_trial.
    ON_LINE  # x + step d, and g_best.
    SET_ASIDE  # x_best and g_best.
    PLACES

cdef enum Request:
    VALUE = 1  # At the trial point. Each of these three is answered by `tell`.
    GRADIENT = 2
    VALUE_AND_GRADIENT = 3
    PRECONDITION  # M g, answered by `tell_preconditioned`.
    ITERATED  # Answered by `acknowledge` or `carry_on`.
    FINISHED
    INDEFINITE  # Only from `tell_preconditioned`: M has proved not to be positive definite.

cdef enum Alarm:  # Bits that one rank raises for all.
    OUT_OF_TIME = 1
    ERROR_CODE = 2
    INTERRUPTED = 4

ctypedef struct Stops:
    double gtol, grtol, ftol, xtol, f_target, norm
    long long maxiter, maxfev
    double max_time
    bint confirm

ctypedef struct Sample:
    # An evaluated point, x + step d. Its y is the change from the gradient at x.
    double step, f, gnorm
    double g_d, g_g, g_y, y_y  # With bounds, over the variables that are free there.
    bint bent  # A bound has stopped some variable short.
    bint changed  # Other variables are held there than at x.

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
    int setbacks  # Searches in a row that failed, or gained nothing at a wall.
    double noise  # Of f, where a search has measured more than rounding.
    double mean_size, mean_weight

ctypedef struct Best:
    int place
    Sample sample
    double lowest_f  # Of all samples.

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
    Choice choice
    Recovery recovery
    Confirmation confirmation
    bint excused  # A limit is no failure if the iterate passes a test.

cdef enum:  # The rows after the matrix of the pairs' products.
    S_G_ROW
    S_Y_ROW
    STRETCH_ROW  # H y over s, or 0 for a pair that was never usable.
    GRAM_EXTRAS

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
    double* gram  # memory + GRAM_EXTRAS rows of `memory` numbers; see auto/gram.pxi.
    double* gram_change
    unsigned long long* was_held  # The marks of the held variables that `gram` leaves out.
    double* grid_room
    Py_ssize_t grid_memory  # The first numbers of that room, which hold what it has learned.
    double* recent_f

ctypedef struct Space:
    # What the engine is told of its variables, beside the options.
    Py_ssize_t n
    bint preconditioned
    const double* diagonal  # Of M, if that is one. The driver keeps it alive.
    const double* lower  # NULL for no bounds; otherwise both sides, kept alive likewise.
    const double* upper
    bint one_lower, one_upper  # The side has one number for all variables.
    Shape shape  # With no axes where a grid is out of the question, as over ranks.

ctypedef struct Evaluation:
    double f
    const double* g  # NULL if it was not computed. It may be g_trial, which saves a copy.
    long long nfev, njev  # What it cost.
    bint failed
    bint estimated  # The gradient comes from differences.

ctypedef struct RankNews:
    # What a reduction over ranks carries beside a pass's sums.
    int alarms
    double f

cdef struct Engine

ctypedef struct Strategy:
    # All that the named methods and auto do differently.
    void (*take_stock)(Engine* e) noexcept nogil  # At a new iterate: end, or go on.
    void (*turn)(Engine* e, const Products* p) noexcept nogil  # Open the next search.
    void (*go_downhill)(Engine* e) noexcept nogil  # Open one that forgets all earlier ones.
    void (*weigh)(Engine* e, const Sample* sample) noexcept nogil  # Note a finite trial.
    Action (*judge)(Engine* e, const Sample* sample) noexcept nogil
    # Take a trial while CONFIRMING, and return whether a search goes on from it. May be NULL.
    bint (*confirm)(Engine* e, const Sample* sample) noexcept nogil
    void (*recover)(Engine* e) noexcept nogil  # After a failed search.

ctypedef struct Settings:
    Strategy strategy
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
    double max_change
    int max_trials
    double caution  # The share of its estimate that a rule's first trial takes.
    bint lenient  # Every search may settle for a step that stops short of non-finite values.
    bint probes  # A search may begin with a trial for its value alone.
    int memory, usual_memory  # The most pairs, and those of a solve that is not stiff.
    int metric, threads
    bint packs_pairs, sets_best_aside
    bint one_search  # Search along the given d, and stop.
    double total_n  # Over all ranks.
    double rounding  # The share of f that rounding could make of so many terms.
    Stops stops

cdef struct Engine:
    Settings settings
    State state
    Vectors v
    Sweeper sweeper
    Grid grid
    RankNews news
    Py_ssize_t first_index  # Of this rank's variables, among all.
    bint trial_written
    bint out_of_time
    bint restored  # The state came from a checkpoint.
    double clock_origin  # The time at which the solve would have begun without its pauses.
