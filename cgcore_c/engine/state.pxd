from cgcore_c.beta cimport Products
from cgcore_c.common.arena cimport Parts
from cgcore_c.common.iterate cimport Counters, Move, Sample
from cgcore_c.common.measurement cimport MAX_MEASUREMENTS, Measurement
from cgcore_c.constraints.state cimport Constraints
from cgcore_c.curvature.state cimport Test
from cgcore_c.metrics.metric cimport Selection
from cgcore_c.models.model cimport Model
from cgcore_c.search.line cimport LineSearch
from cgcore_c.settings.settings cimport Settings
from cgcore_c.settings.tables cimport Reason
from cgcore_c.vector.sweep cimport Sweeper

# Checkpoints store these enumerations by number, so new members go at the end.
cdef enum Phase:
    STARTING  # f and g are wanted at x.
    NEW_ITERATE  # Its stopping tests and its direction come next.
    PRECONDITIONING  # M g is wanted.
    SEARCHING
    COMPLETING  # The gradient is wanted at a step that was accepted on its value.
    ACCELERATING
    RESTARTING  # A search failed, and the next goes along the gradient.
    FAILED
    TESTING  # The termination test wants an evaluation along d, or a product with d.
    MEASURING  # They are wanted at the point of a Measurement.
    MEASURED  # That has ended, and the model is to give its direction again.
    PHASES

cdef enum Location:  # Of the best point and its gradient.
    NOWHERE
    AT_ITERATE
    AT_TRIAL  # x + step d, and g_trial.
    ON_LINE  # x + step d, and g_best.
    SET_ASIDE  # x_best and g_best.
    LOCATIONS

cdef enum RestartCause:  # Why a direction owes nothing to earlier steps. The trace names them.
    NO_RESTART
    NO_STEP_YET
    BY_RULE  # The option `restart`, or the CG model's own tests.
    ACTIVE_SET_CHANGED
    CONCAVE_LINE
    NARROW_VALLEY
    NO_DESCENT
    FAILED_SEARCH
    RESTART_CAUSES

cdef enum Request:
    VALUE = 1  # At the trial point. Each of these three is answered by `tell`.
    GRADIENT = 2
    VALUE_AND_GRADIENT = 3
    PRECONDITION  # M g, answered by `tell_preconditioned`.
    ITERATED  # Answered by `acknowledge` or `carry_on`.
    FINISHED
    WITHDRAWN  # A call of the constraints was interrupted. The next `advance` repeats it.
    INDEFINITE  # Only from `tell_preconditioned`: M has proved not to be positive definite.
    HESSIAN_PRODUCT  # The caller's Hessian at x times d, answered by `tell_product`.

cdef enum Inset:  # Whether points on a bound are handed out just inside it.
    NO_INSET
    INSET_ON_TRIAL
    INSET

cdef enum Alarm:  # Bits that one rank raises for all.
    OUT_OF_TIME = 1
    ERROR_CODE = 2
    INTERRUPTED = 4

ctypedef struct Direction:
    # The one being searched.
    double beta, g_g, d_d  # The products are under M.
    int restart  # A RestartCause.
    bint steepest  # It is -M g, so a restart could do no better.
    bint tentative  # The metric wants to review the first trial.

ctypedef struct Progress:
    double start_f, start_gnorm, start_g_g, start_size
    double lowest_f, min_g_g  # Of the iterates.
    long long stalled  # Iterations since either fell,
    long long null_steps  # and the last of them that left x alone.
    int failed_searches  # In a row. One that gained nothing short of a non-finite value counts.
    double noise  # Of f, where a search has measured more than rounding.
    double row_noise  # In f, that the rounding of the constraints causes.
    double mean_size, mean_weight  # A running mean of |f|, and the sum of its weights.
    double longest_step

ctypedef struct Best:
    int location
    Sample sample
    double lowest_f  # Of all samples.

ctypedef struct NoiseWatch:
    unsigned long long digits  # Those beyond a float32's that any value of f has had set.
    int values  # How many have filled a float32, up to a few.
    double settled_f, settled_g_g  # At the last iterate that clearly lowered either,
    long long settled_at  # and its number.

ctypedef struct Confirmation:
    # What the engine remembers of the termination tests so far.
    int failure  # The Reason that led to the last one, or RUNNING.
    long long begun_at, tested_at  # njev at its start, and one more than that at its end.
    long long passed_at, measured_at  # One more than the nit that passed, and that has a Hessian.
    double max_length  # Of its moves.
    double tested_f  # The value that it found.
    double rate  # The decrease that its Newton step made, for each gradient that it cost.
    int failed_tests
    bint lands, lands_on_minimum, restarts  # Of the step to the lower point that it found.
    bint distrusts_products

ctypedef struct State:
    # Plain numbers, which only the engine writes. Checkpoints store them by name.
    int phase, reason, failure
    bint unreported  # The driver has yet to see the last iteration.
    Counters counters
    Sample iterate  # It lies at x + pending d.
    double pending
    bint has_step  # A step along d led to it, from which the model may learn.
    Sample accepted  # The accepted step, while COMPLETING or ACCELERATING.
    bint settled  # The last search settled for a step that does not meet its conditions.
    Direction direction
    LineSearch line
    Move last
    Progress progress
    Best best
    int measurement  # The index of the one under way.
    bint rescales  # The next restart measures each variable by its own size.
    NoiseWatch watch
    Confirmation confirmation
    int inset
    long long bound_faults  # Evaluations on a bound that were not finite.

ctypedef struct Vectors:
    double* x
    double* d
    double* trial  # The objective's argument, which it may change. Before that, Scratch.trial.
    # Three buffers take turns in these four roles. Just one of g_trial and g_previous is set.
    double* g  # At the iterate.
    double* g_trial  # At the last trial. It is scratch until that is evaluated.
    double* g_previous  # At the iterate before, until the model has learned from it.
    double* g_best
    # These are NULL where the settings do without them.
    double* x_best
    double* g_accepted
    double* z  # M g
    double* z_previous
    const double* diagonal  # Of M.
    const double* x_scale
    const double* estimated_diagonal  # Of the Hessian, if a driver's differences have measured it.
    double* recent_f
    Py_ssize_t stride  # The doubles that a vector takes.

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

ctypedef struct Units:
    # The sizes of the variables, as a guess at the Hessian's diagonal.
    const double* diagonal  # NULL if all are alike.
    bint guessed  # If the search fails, -g is still to be tried.
    bint measured  # They are curvatures, so that the step is about 1.

ctypedef struct Strategy:
    # The decisions in which auto and the named methods differ. Only first_step must be set.
    void* self
    # After a step: should the model forget all earlier ones?
    RestartCause (*check_restart)(void* self, const Engine* e, const Products* p) noexcept nogil
    # At a restart. The diagonal may be written to `out`.
    Units (*units)(const Engine* e, double* out) noexcept nogil
    double (*first_step)(const Engine* e, Units units, double slope, double d_d) noexcept nogil
    # Should the first trial along the model's direction be for its value alone?
    bint (*probes)(const Engine* e) noexcept nogil
    # Return the next step of a search, which is at most the one that it proposes.
    double (*limit_step)(const LineSearch* line) noexcept nogil
    # Return how far the first trial along the model's direction may go.
    double (*max_trial_length)(const Engine* e) noexcept nogil

ctypedef struct Termination:
    # How a solve ends: by the caller's tests alone, or with a check of them. These are functions of
    # the engine itself. Only the first two must be set.
    bint (*goes_on)(Engine* e) noexcept nogil  # At a new iterate: is a direction wanted?
    void (*give_up)(Engine* e, Reason failure) noexcept nogil
    void (*review_direction)(Engine* e) noexcept nogil  # After the one that follows a step.
    bint (*ends_search)(const Engine* e) noexcept nogil  # Accept the last trial at once?
    # Take a trial while TESTING.
    void (*take_sample)(Engine* e, const Sample* sample, bint has_gradient) noexcept nogil

cdef struct Engine:
    Settings settings
    State state
    Vectors v
    Sweeper sweeper
    # What settings/assembly.pxi has put together.
    Strategy strategy
    Termination termination
    Test* test  # NULL for a named method.
    Model model
    Selection* metrics
    Constraints* constraints  # NULL if there are none.
    Measurement measurements[<int>MAX_MEASUREMENTS]
    int measurement_count
    Parts parts
    # What lasts only for one run.
    RankNews news
    Py_ssize_t first_index  # Of this rank's variables, among all.
    bint has_products  # The driver answers HESSIAN_PRODUCT.
    bint trial_written
    bint is_elsewhere  # The evaluation being told is not of the point asked for; see adoption.pxi.
    bint out_of_time
    bint restored  # The state came from a checkpoint.
    double clock_origin  # The time at which the solve would have begun without its pauses.
