# What is fixed when a solve is set up.

from cgcore_c.beta cimport Formula, Parameters
from cgcore_c.constraints.state cimport Rows
from cgcore_c.metrics.grid.grid cimport Shape
from cgcore_c.metrics.sparse.state cimport Sparsity
from cgcore_c.search.line cimport Conditions, SearchStep

ctypedef struct Stops:
    double gtol, grtol, ftol, xtol, f_target, norm
    long long maxiter, maxfev
    double max_time
    bint confirm

ctypedef struct Settings:
    bint is_default  # The method is auto. Only settings/assembly.pxi asks.
    Formula formula
    Parameters parameters
    bint projected, accelerate
    int restart
    double psi
    long long restart_period
    SearchStep search_step
    Conditions conditions
    bint unit_first_step
    bint keeps_unit_step  # The caller's preconditioner, and not x_scale, sizes the first trial.
    int nonmonotone
    double initial_step, max_step  # Lengths in x; an initial step of 0 is chosen here.
    double max_change
    int max_trials
    double step_fraction  # Of its estimate, that the first trial of a CG direction takes.
    bint lenient  # Every search may settle for a step that stops short of non-finite values.
    bint probes  # A search may begin with a trial for its value alone.
    int memory, initial_memory  # The most curvature pairs that L-BFGS may keep, and at first.
    bint is_dense  # After that many steps the pairs become a matrix.
    bint packed  # The pairs keep 32 bits of each element.
    int metric, threads
    bint sets_best_aside
    bint one_search  # Search along the given d, and stop.
    double total_n  # Over all ranks.
    double rounding  # The fraction of f that rounding could make of so many terms.
    double ctol
    bint has_rows  # There are constraints, so g is the gradient of a Lagrangian.
    Stops stops

ctypedef struct Space:
    # What a solve is told of its variables, beside the options.
    Py_ssize_t n
    bint preconditioned
    const double* diagonal  # Of M, if that is one. The driver keeps it alive.
    const double* x_scale  # NULL, or n numbers, kept alive likewise.
    const double* lower  # NULL for no bounds; otherwise both sides, kept alive likewise.
    const double* upper
    bint one_lower, one_upper  # The side has one number for all variables.
    bint is_compact  # Its state must fit setulb's workspace, so it has no optional parts.
    Sparsity sparsity
    Shape shape  # With no axes where a grid is out of the question, as over ranks.
    Rows rows  # Of the constraints.
