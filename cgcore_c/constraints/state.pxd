# Rows lower <= c(x) <= upper, the linear ones first. A is their Jacobian, and W a diagonal metric.
# A multiplier is positive at a lower side, so that g = A' multipliers at a solution.

from cgcore_c.vector.constraint_job cimport StepJob
from cgcore_c.vector.sweep cimport Sweeper

cdef enum:
    MAX_ROWS = 1000  # A step takes n k^2 + k^3 operations with k active rows.

# Writes the values of the nonlinear rows, unless they are known, and overwrites their last
# Jacobian unless that is NULL. Adds to the two counts of calls. Returns False if interrupted.
ctypedef bint (*RowFunction)(void* context, const double* x, double* values, bint is_known,
                             double* jacobian, long long* calls) noexcept nogil
# Writes H v, for a symmetric positive definite H, or returns False if there is none.
ctypedef bint (*Multiply)(void* context, const double* v, double* out) noexcept nogil

ctypedef struct Rows:
    # The driver keeps the arrays alive.
    int count, linear
    const double* matrix  # Of the linear rows, by rows.
    const double* lower
    const double* upper
    RowFunction evaluate
    void* context

cdef enum Feasibility:
    FEASIBLE
    NOT_FEASIBLE
    ROWS_INTERRUPTED

ctypedef struct Linearisation:
    # The rows at a point. The arrays lie together, from `values` on.
    double* values
    double* sizes  # Of the terms of each row, to which its tolerances are relative.
    double* sides  # 1 for a row on its lower side, -1 on its upper, and otherwise 0.
    double* multipliers
    double* jacobian  # Of the nonlinear rows.

ctypedef struct DualProblem:
    # See dual.pxi. Each array has `capacity` numbers, and each matrix that many rows of them.
    int size, capacity
    int* members  # Which constraint each unknown belongs to.
    double* gram
    double* low
    double* high
    double* tolerance
    double* values
    double* multipliers
    double error  # That a Jacobian's own errors may cause in a value, over its diagonal's root.
    # The solver's own.
    int factored
    double length  # The largest distance from a side at the start.
    int* order
    int* sides
    double* factor
    double* change
    double* before

ctypedef struct Projection:
    # See projection.pxi.
    StepJob step
    double accuracy  # A Newton step that changes p by less than this fraction is the last.
    double* low
    double* high
    double* softness
    double* tolerance
    double* multipliers
    # The results of the last pass.
    double* values  # A p
    double* terms  # |A| times the size of what p is made of.
    double* inherited  # The tolerance of a row that others imply.
    double square  # p.W^-1 p
    double* start  # The multipliers before a Newton step,
    double* change  # and that step.

ctypedef struct Path:
    # The numbers of the present search.
    double reach  # The step at which the rows arrive at their targets.
    double step  # For which d is bent and `trial` holds, or NaN.
    bint is_on_face  # Only the equations and the rows with a target count.
    bint has_first_diagonal
    double d_d  # Of that d.
    double unit  # The least size that a variable counts with, in the size of a row.
    long long calls[2]  # Of the nonlinear rows' functions, and of their Jacobians.

ctypedef struct Constraints:
    Rows rows
    Py_ssize_t n
    const Sweeper* sweeper
    const double* diagonal  # W^-1, or NULL for the identity.
    double* first_diagonal  # That, until the model has learned its own.
    double ctol, rounding  # Of the size of a row: what it may miss by, and what it should.
    Path path
    Linearisation iterate, trial, best
    Linearisation accepted  # While the step is accelerated; the chord to it follows.
    double* accepted_d
    double* targets  # The side that the search holds each row to, as in `sides`.
    double* pins  # Likewise for one trial: the targets, and the rows that it had to correct.
    double* line  # The direction before it is bent.
    double* point
    double* columns  # H times each member of the dual problem.
    double* sums  # Of a pass,
    double* partial_sums  # and of its threads, or NULL.
    # See tangent.pxi.
    Py_ssize_t dimension  # -1 unless the dual's factor is that of the tangent space.
    bint fixes_every_bound
    double* free_weights
    double* spare
    Projection projection
    DualProblem dual
