from cgcore_c.beta cimport Formula
from cgcore_c.search.line cimport SearchStep

cdef enum:
    MAX_CHOICES = 16
    MESSAGE_SIZE = 512
    NAMED_VALUE = -1  # Of an integer option that is given as the word in its `choices`.
    FULL_MEMORY = NAMED_VALUE
    MAX_BFGS_VARIABLES = 16_000  # To which the name "bfgs" means full memory: a triangle of 1 GB.

ctypedef struct Options:
    # A choice is its index, and a flag 0 or 1. NaN marks an option that is not set.
    double gtol, grtol, ftol, xtol, f_target, maxiter, maxfev, max_time, norm, confirm
    double line_search, c1, c2, shrink, initial_step, max_step, max_change, max_trials
    double nonmonotone
    double direction, restart, psi, restart_period, accelerate
    double t, mu, eta, rho, u, v, w
    double memory, metric, threads
    double ctol

cdef enum Kind:
    REAL
    INTEGER
    FLAG
    CHOICE

ctypedef struct Range:
    Kind kind
    double minimum, maximum  # Both allowed.
    const char* wanted  # The range in words.

ctypedef struct Option:
    const char* name
    const char* help
    Range range
    const char* choices[MAX_CHOICES]  # NULL after the last.

ctypedef struct Search:
    const char* name
    const char* summary
    SearchStep search_step
    bint values_only, unit_first_step
    Options defaults  # Of the options that it uses.

ctypedef struct Method:
    const char* name
    const char* summary
    Formula formula
    Options defaults  # Where it departs from the common ones.

ctypedef struct Alias:
    const char* name
    const char* method

cdef enum DirectionForm:
    STANDARD
    PROJECTED

cdef enum Restart:
    NEVER
    POWELL
    PERIODIC

cdef enum MetricKind:  # In the order of the option's choices.
    LEARNED
    SCALAR
    DIAGONAL
    GRID
    SPARSE
    METRIC_KINDS

# Checkpoints store reasons by number, so new ones go at the end.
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
    RESOLUTION
    INFEASIBLE
    REASONS

cdef enum Status:
    NOT_ENDED = -1
    CONVERGED = 0
    LIMITED = 1
    NO_PROGRESS = 2
    BAD_OBJECTIVE = 3
    STOPPED = 99

ctypedef struct Outcome:
    const char* name
    Status status
    const char* message


cdef inline double* numbers_of(const Options* options) noexcept nogil:
    """Return the options as an array, in the order of their table."""
    return <double*>options
