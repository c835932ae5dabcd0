# Each reason's name, status and message. docs/failures.md says more about each.

cdef Outcome outcomes[<int>tables.REASONS]


cdef const Outcome* outcome_of(int reason) noexcept nogil:
    return &outcomes[reason] if 0 <= reason < tables.REASONS else NULL


cdef void define_outcomes() noexcept nogil:
    outcomes[<int>tables.RUNNING] = Outcome("running", tables.NOT_ENDED, "The solve has not ended.")
    outcomes[<int>tables.GTOL] = Outcome(
        "gtol", tables.CONVERGED, "Converged: the gradient's norm is at most gtol."
    )
    outcomes[<int>tables.GRTOL] = Outcome(
        "grtol", tables.CONVERGED, "Converged: the gradient's norm has fallen by the factor grtol."
    )
    outcomes[<int>tables.FTOL] = Outcome(
        "ftol", tables.CONVERGED, "Converged: the last change in f was within ftol."
    )
    outcomes[<int>tables.XTOL] = Outcome(
        "xtol", tables.CONVERGED, "Converged: the last step was no longer than xtol."
    )
    outcomes[<int>tables.F_TARGET] = Outcome(
        "f_target", tables.CONVERGED, "Converged: f has reached f_target."
    )
    outcomes[<int>tables.MAXITER] = Outcome(
        "maxiter", tables.LIMITED,
        "Reached the limit on iterations; x is the best point so far. Raise maxiter, and check "
        "that f is bounded below. A preconditioner, or 'auto' in place of a named method, may need "
        "fewer."
    )
    outcomes[<int>tables.MAXFEV] = Outcome(
        "maxfev", tables.LIMITED,
        "Reached the limit on evaluations; x is the best point so far. Raise maxfev, or start "
        "again from x."
    )
    outcomes[<int>tables.MAX_TIME] = Outcome(
        "max_time", tables.LIMITED,
        "Reached the limit on time; x is the best point so far. Raise max_time, or start again "
        "from x."
    )
    outcomes[<int>tables.PRECISION] = Outcome(
        "precision", tables.NO_PROGRESS,
        "Rounding or noise in f or its gradient hides any further progress. Try a larger gtol, "
        "rescaling x and f, an exact gradient, or the method 'auto', which needs least of f. If "
        "the gradient is still large, check f for a kink."
    )
    outcomes[<int>tables.GRADIENT_MISMATCH] = Outcome(
        "gradient_mismatch", tables.NO_PROGRESS,
        "f does not change as its gradient predicts. Check the gradient against differences, as "
        "cgcore.check_gradient does in Python, and that f is smooth at x."
    )
    outcomes[<int>tables.UNBOUNDED] = Outcome(
        "unbounded", tables.NO_PROGRESS,
        "f appears to be unbounded below. Check its sign and its terms, or try another x0."
    )
    outcomes[<int>tables.LINE_SEARCH] = Outcome(
        "line_search", tables.NO_PROGRESS,
        "The line search found no acceptable step, even along the gradient. Check whether f has a "
        "kink, a jump or the edge of its domain at x; try smoothing it or changing variables, and "
        "check the gradient, in Python with cgcore.check_gradient."
    )
    outcomes[<int>tables.NOT_FINITE] = Outcome(
        "not_finite", tables.BAD_OBJECTIVE,
        "f or its gradient is NaN, infinite or too large to square at x0. Try a start inside the "
        "objective's domain, or rescale it."
    )
    outcomes[<int>tables.OBJECTIVE_ERROR] = Outcome(
        "objective_error", tables.BAD_OBJECTIVE,
        "The compiled objective returned an error code; x is the best point before that. To make "
        "the solver try a shorter step instead, return 0 with f = NaN."
    )
    outcomes[<int>tables.CALLBACK] = Outcome(
        "callback", tables.STOPPED,
        "The callback raised StopIteration, or the program called cgcore_stop."
    )
    outcomes[<int>tables.RESOLUTION] = Outcome(
        "resolution", tables.CONVERGED,
        "Converged: the measured curvature leaves no decrease in f to gain, beyond 1e-10 of f or "
        "its noise. The gradient is not shown to be within gtol."
    )
    outcomes[<int>tables.INFEASIBLE] = Outcome(
        "infeasible", tables.NO_PROGRESS,
        "No point was found that meets the constraints and the bounds; x has the least violation "
        "that was seen. If all are linear, they contradict each other. If some are nonlinear, the "
        "search was only local, and another x0 may succeed."
    )
