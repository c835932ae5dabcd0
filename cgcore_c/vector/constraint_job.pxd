# What a pass over the rows A of the constraints is asked to do. All but the last form the step
#
#     p = clip(step d + W (A' multipliers - g)),
#
# from x, within the bounds. W is a diagonal metric, and d and g are zero if they are NULL.

cdef enum StepPass:
    MEASURE_STEP  # Sum p.W^-1 p, A p, its terms, and the members' A W A' on the free variables.
    WRITE_LINE  # Write p to `chord` and `point`. Sum p.p and p.origin.
    WRITE_POINT  # Write x + p as point = clip(origin + chord_step chord). Sum chord.chord.
    MEASURE_ROWS  # Sum A x for the linear rows, and |A| (max(|x|, |origin|) + unit) for all.

cdef enum:
    STEP_BLOCK = 512  # The most variables at once. Their part of each row stays in the cache.
    # Indices into the sums. From FIRST_ROW on, each row has its value and its terms. The lower
    # triangle of the members follows, by rows.
    STEP_SQUARE = 1
    STEP_SLOPE = 2
    FIRST_ROW = 2

ctypedef struct StepJob:
    StepPass kind
    Py_ssize_t n
    int count, linear
    const double* matrix  # The linear rows,
    const double* jacobian  # and the others.
    const double* diagonal  # W^-1, or NULL for the identity.
    const double* x
    const double* d
    const double* g
    double step
    const double* multipliers
    bint cone  # Only the bounds that x is on count.
    bint sticky  # A variable on a bound stays there, unless d moves it.
    const int* members
    int member_count
    const double* origin
    double* chord
    double* point
    double chord_step, unit


cdef inline const double* row_in(const StepJob* job, int i) noexcept nogil:
    if i < job.linear:
        return job.matrix + i * job.n
    return job.jacobian + (i - job.linear) * job.n
