# The calling protocols of Nocedal's L-BFGS and of CG+. As in those, each runs one solve at a time.

include "changed_x.pxi"

cdef enum:  # The values of iflag.
    DONE = 0
    EVALUATE_AT_X = 1
    AT_NEW_ITERATE = 2  # For lbfgs: give the diagonal there.
    SEARCH_FAILED = -1
    BAD_DIAGONAL = -2
    BAD_INPUT = -3

cdef const double USUAL_C2 = 0.9  # The default of GTOL in /LB3/, which must exceed the next.
cdef const double LEGACY_C1 = 1e-4

cdef enum:
    MAX_ASKED_PAIRS = 100
    PAIRS_PER_ASKED = 2  # Packed, so many take the workspace of one whole pair.

cdef Solver* lbfgs_solve
cdef Solver* cgfam_solve
cdef Exchange lbfgs_exchange, cgfam_exchange


cdef void allow_pairs(Solver* s, int m) noexcept nogil:
    """Take the caller's m for a sign of the time and memory that an iteration may cost."""
    cdef int asked = min(m, <int>MAX_ASKED_PAIRS)
    s.max_pairs = PAIRS_PER_ASKED * asked
    if asked > option_value(s, option_named("memory")):
        s.given.memory = asked


cdef Solver* new_legacy_solver(int n, const char* method, int m) noexcept nogil:
    """Return a solver that only the caller's tests end."""
    cdef Solver* s = new_solver(n, method)
    if s != NULL:
        s.given.gtol, s.given.maxiter = 0.0, INFINITY
        allow_pairs(s, m)
    return s


cdef int give_flag(Solver** slot, int iflag, int error_unit, const char* why) noexcept nogil:
    """End the solve with this flag. An error is reported on the unit if that is positive."""
    cdef char[LINE_SIZE] line
    if iflag < 0 and error_unit > 0:
        snprintf(line, LINE_SIZE, "IFLAG = %d. %s", iflag, why)
        log_text(error_unit, line)
    free_solver(slot[0])
    slot[0] = NULL
    return iflag


cdef void log_legacy(const Solver* s, const int* iprint, int unit, const double* x,
                     const double* g) noexcept nogil:
    """Log the iterate. iprint[1] is 1 for the vectors at the start, 2 for each x, 3 for each g."""
    cdef long long nit = s.engine.state.counters.nit
    if iprint[0] < 0 or nit and not is_logged(iprint[0], nit):
        return
    if nit == 0:
        log_heading(s, unit)
    log_point(s, unit, nit, s.engine.state.counters.nfev)
    if iprint[1] >= (2 if nit else 1):
        log_vector(unit, "X =", x, s.n)
    if iprint[1] >= (3 if nit else 1):
        log_vector(unit, "G =", g, s.n)


cdef bint take_diagonal(Solver* s, const double* diag) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(s.n):
        if not 0.0 < diag[i] < INFINITY:
            snprintf(s.message, MESSAGE_SIZE, "DIAG(%td) must be positive, not %g.", i + 1, diag[i])
            return False
    memcpy(<double*>s.space.diagonal, diag, s.n * sizeof(double))
    return True


cdef int begin_lbfgs(int n, int m, const double* x, const double* diag) noexcept nogil:
    global lbfgs_solve, lbfgs_exchange
    free_solver(lbfgs_solve)
    lbfgs_solve, lbfgs_exchange = NULL, Exchange(0, False, False, 0, False)
    if n <= 0 or m <= 0:
        return give_flag(&lbfgs_solve, BAD_INPUT, glue.lb3_.lp, "N and M must be positive.")
    cdef Solver* s = new_legacy_solver(n, "auto", m)
    lbfgs_solve = s
    if s != NULL and diag != NULL:
        s.space.diagonal, s.space.preconditioned = new_vector(s), True
    if s == NULL or diag != NULL and s.space.diagonal == NULL:
        return give_flag(&lbfgs_solve, BAD_INPUT, glue.lb3_.lp, "Memory has run out.")
    if diag != NULL and not take_diagonal(s, diag):
        return give_flag(&lbfgs_solve, BAD_DIAGONAL, glue.lb3_.lp, s.message)
    if not glue.lb3_.gtol > LEGACY_C1:
        glue.lb3_.gtol = USUAL_C2
    s.given.norm = 2.0
    if glue.lb3_.gtol != USUAL_C2 and glue.lb3_.gtol < 1.0:
        s.given.c2 = glue.lb3_.gtol
    if begin_solve(s, x):
        return give_flag(&lbfgs_solve, BAD_INPUT, glue.lb3_.lp, s.message)
    return 0


cdef bint passes_lbfgs_test(Solver* s, const double* x, double eps) noexcept nogil:
    cdef double gnorm = answer(&s.engine).gnorm
    return gnorm <= eps or gnorm <= eps * sqrt(pass_dot(&s.engine.sweeper, x, x)) < INFINITY


cdef int step_lbfgs(int n, int m, double* x, double* f, double* g, const double* diag,
                    const int* iprint, double eps, double* w, int iflag) noexcept nogil:
    cdef int refusal = begin_lbfgs(n, m, x, diag) if iflag == DONE else 0
    cdef Solver* s = lbfgs_solve
    cdef Exchange* exchange = &lbfgs_exchange
    cdef bint iterated = False, converged = False
    if refusal:
        return refusal
    cdef bint asks_diagonal = s != NULL and s.space.preconditioned and diag != NULL
    if s == NULL or n != s.n or not DONE <= iflag <= EVALUATE_AT_X + asks_diagonal:
        return give_flag(&lbfgs_solve, BAD_INPUT, glue.lb3_.lp, "Begin with IFLAG = 0.")
    s.iprint = iprint[0]
    if iflag == AT_NEW_ITERATE and not take_diagonal(s, diag):
        return give_flag(&lbfgs_solve, BAD_DIAGONAL, glue.lb3_.lp, s.message)
    if iflag == AT_NEW_ITERATE and wants_revision(s, exchange, x, f[0]):
        return EVALUATE_AT_X
    if iflag != AT_NEW_ITERATE:
        iterated = tell_values_at(s, exchange, x, f[0], g)
    if iflag == DONE:
        log_legacy(s, iprint, glue.lb3_.mp, x, g)
    cdef Request request = ITERATED if iterated else advance_at(s, exchange, x, w)
    while request == ITERATED:
        write_new_iterate(s, exchange, x, f, g, iterated)
        log_legacy(s, iprint, glue.lb3_.mp, x, g)
        converged, iterated = passes_lbfgs_test(s, x, eps), False
        if asks_diagonal and not converged:
            return AT_NEW_ITERATE
        request = FINISHED if converged else advance_at(s, exchange, x, w)
    if request != FINISHED:
        return EVALUATE_AT_X
    if not converged:
        write_result(s, x, f, g)
    if converged or s.engine.state.reason in (tables.GTOL, tables.PRECISION) and (
        passes_lbfgs_test(s, x, max(eps, 0.0))
    ):
        log_end(s, glue.lb3_.mp, "Converged: |g| is at most EPS max(1, |x|). IFLAG = 0.")
        return give_flag(&lbfgs_solve, DONE, 0, "")
    log_end(s, glue.lb3_.mp, "IFLAG = -1.")
    return give_flag(&lbfgs_solve, SEARCH_FAILED, glue.lb3_.lp, outcome_for(s).message)


cdef public void lbfgs_(const int* n, const int* m, double* x, double* f, double* g,
                        const int* diagco, double* diag, const int* iprint, const double* eps,
                        const double* _xtol, double* w, int* iflag) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    iflag[0] = step_lbfgs(n[0], m[0], x, f, g, diag if diagco[0] else NULL, iprint, eps[0], w,
                          iflag[0])
    system.restore_floats(&mode)


cdef int begin_cgfam(int n, const double* x, int irest, int method) noexcept nogil:
    global cgfam_solve, cgfam_exchange
    cdef const char** rules = ["fr", "prp", "prp+"]
    free_solver(cgfam_solve)
    cgfam_solve, cgfam_exchange = NULL, Exchange(0, False, False, 0, False)
    if n <= 0 or not 1 <= method <= 3:
        return give_flag(&cgfam_solve, BAD_INPUT, glue.cgdd_.lp,
                         "N must be positive, and METHOD 1, 2 or 3.")
    cdef Solver* s = new_legacy_solver(n, rules[method - 1], 0)
    cgfam_solve = s
    if s == NULL:
        return give_flag(&cgfam_solve, BAD_INPUT, glue.cgdd_.lp, "Memory has run out.")
    s.given.norm = 2.0
    if irest == 1:
        s.given.restart, s.given.restart_period = <int>tables.PERIODIC, n + 1.0
    if begin_solve(s, x):
        return give_flag(&cgfam_solve, BAD_INPUT, glue.cgdd_.lp, s.message)
    glue.runinf_.iter, glue.runinf_.nfun = 0, 1
    return 0


cdef inline int as_count(long long count) noexcept nogil:
    return min(count, 2147483647)


cdef int step_cgfam(Solver* s, double* x, double* f, double* g, double* d, double* gold,
                    const int* iprint, double* w, int iflag) noexcept nogil:
    cdef Engine* e = &s.engine
    cdef Exchange* exchange = &cgfam_exchange
    if iflag == AT_NEW_ITERATE and wants_revision(s, exchange, x, f[0]):
        return EVALUATE_AT_X
    if iflag != AT_NEW_ITERATE and tell_values_at(s, exchange, x, f[0], g):
        pass_copy(&e.sweeper, e.v.x, w)  # The pending step has yet to move it.
        pass_copy(&e.sweeper, e.v.g_previous, gold)
    if iflag == DONE:
        log_legacy(s, iprint, glue.cgdd_.mp, x, g)
    cdef Request request = advance_at(s, exchange, x, d)
    if request == ITERATED:
        write_new_iterate(s, exchange, x, f, g, False)
        pass_copy(&e.sweeper, e.v.d, d)
        glue.runinf_.iter = as_count(e.state.counters.nit)
        glue.runinf_.nfun = as_count(e.state.counters.nfev)
        log_legacy(s, iprint, glue.cgdd_.mp, x, g)
        return AT_NEW_ITERATE
    if request != FINISHED:
        return EVALUATE_AT_X
    write_result(s, x, f, g)
    log_end(s, glue.cgdd_.mp, "IFLAG = -1.")
    cdef const char* why = outcome_for(s).message
    if outcome_for(s).status == tables.CONVERGED:
        why = "The gradient is zero at x, so there is no direction to search."
    return give_flag(&cgfam_solve, SEARCH_FAILED, glue.cgdd_.lp, why)


cdef public void cgfam_(const int* n, double* x, double* f, double* g, double* d, double* gold,
                        const int* iprint, const double* _eps, double* w, int* iflag,
                        const int* irest, const int* method, const int* finish) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int refusal = begin_cgfam(n[0], x, irest[0], method[0]) if iflag[0] == DONE else 0
    cdef Solver* s = cgfam_solve
    if refusal:
        iflag[0] = refusal
    elif s == NULL or n[0] != s.n or not DONE <= iflag[0] <= AT_NEW_ITERATE:
        iflag[0] = give_flag(&cgfam_solve, BAD_INPUT, glue.cgdd_.lp, "Begin with IFLAG = 0.")
    elif iflag[0] == AT_NEW_ITERATE and finish[0]:
        log_end(s, glue.cgdd_.mp, "The caller has set FINISH. IFLAG = 0.")
        iflag[0] = give_flag(&cgfam_solve, DONE, 0, "")
    else:
        s.iprint = iprint[0]
        iflag[0] = step_cgfam(s, x, f, g, d, gold, iprint, w, iflag[0])
    system.restore_floats(&mode)
