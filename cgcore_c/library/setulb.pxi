# The calling protocol of L-BFGS-B 2.1 and 3.0.

from libc.string cimport strncmp


cdef enum:
    TASK_SIZE = 60
    MAX_MISSES = 3  # Within one iteration, after which the workspace is too small to go on from.

cdef enum:  # Indices in isave and dsave, which Fortran counts from 1.
    UPDATES_SKIPPED = 26 - 1
    ITERATIONS = 30 - 1
    UPDATES = 31 - 1
    CALLS = 34 - 1
    CALLS_OF_ITERATION = 36 - 1
    FREE = 38 - 1
    ACTIVE = 39 - 1
    NONE_LEAVING = 40 - 1
    THETA = 1 - 1
    PREVIOUS_F = 2 - 1
    F_TOLERANCE = 3 - 1
    D_LENGTH = 4 - 1
    EPSILON = 5 - 1
    F_OF_ITERATE = 6 - 1
    SLOPE = 11 - 1
    LONGEST_STEP = 12 - 1
    G_NORM = 13 - 1
    STEP = 14 - 1
    FIRST_SLOPE = 15 - 1
    D_SQUARED = 16 - 1

cdef enum Stage:  # What the last call returned.
    AT_START = 1
    AT_TRIAL
    AT_NEW_X
    AT_END

ctypedef struct Notes:
    # The first part of isave.
    Ticket ticket
    int n, m, stage, misses
    bint keeps_copy, has_copy  # In the workspace; see resuming.pxi.

ctypedef struct Call:
    int n, m, iprint
    double* x
    const double* l
    const double* u
    const int* nbd
    double* f
    double* g
    double factr, pgtol
    double* wa
    char* task
    int* lsave
    int* isave
    double* dsave
    Notes notes


cdef inline Py_ssize_t workspace_size(const Call* c) noexcept nogil:
    """Return the words of wa before the last iterate, where driver3 of version 3.0 reads that."""
    return (3 + 2 * <Py_ssize_t>c.m) * c.n + 11 * <Py_ssize_t>c.m * c.m


cdef void set_task(Call* c, const char* text) noexcept nogil:
    memset(c.task, c" ", TASK_SIZE)
    memcpy(c.task, text, strlen(text))


cdef const char* why_refused(const Call* c) noexcept nogil:
    cdef int i
    if c.n <= 0:
        return "ERROR: N .LE. 0"
    if c.m <= 0:
        return "ERROR: M .LE. 0"
    if not c.factr >= 0.0:
        return "ERROR: FACTR .LT. 0"
    for i in range(c.n):
        if not 0 <= c.nbd[i] <= 3:
            return "ERROR: INVALID NBD"
        if not allows_a_value(lower_of(c, i), upper_of(c, i)):
            return "ERROR: NO FEASIBLE SOLUTION"
    return NULL


cdef inline double lower_of(const Call* c, int i) noexcept nogil:
    return c.l[i] if c.nbd[i] == 1 or c.nbd[i] == 2 else -INFINITY


cdef inline double upper_of(const Call* c, int i) noexcept nogil:
    return c.u[i] if c.nbd[i] >= 2 else INFINITY


cdef Solver* new_bounded_solver(const Call* c) noexcept nogil:
    cdef Solver* s = new_legacy_solver(c.n, "auto", c.m)
    cdef int i
    if s == NULL or not c.lsave[1]:
        return s
    cdef double* lower = new_vector(s)
    cdef double* upper = new_vector(s)
    if lower == NULL or upper == NULL:
        free(lower)
        free(upper)
        free_solver(s)
        return NULL
    for i in range(c.n):
        lower[i], upper[i] = lower_of(c, i), upper_of(c, i)
    adopt_bounds(s, lower, upper)
    return s


cdef void clear_statistics(Call* c) noexcept nogil:
    cdef int i
    memset(c.isave, 0, 44 * sizeof(int))
    memset(c.dsave, 0, 29 * sizeof(double))
    c.lsave[0], c.lsave[1], c.lsave[2], c.lsave[3] = False, False, True, False
    for i in range(c.n):
        c.lsave[0] |= c.x[i] < lower_of(c, i) or c.x[i] > upper_of(c, i)
        c.lsave[1] |= c.nbd[i] != 0
        c.lsave[2] &= c.nbd[i] == 2
    c.isave[FREE], c.isave[NONE_LEAVING] = c.n, as_count(c.n + 1LL)
    c.dsave[THETA], c.dsave[EPSILON] = 1.0, DBL_EPSILON
    c.notes = Notes(Ticket(0, -1, 0), c.n, c.m, AT_START, 0, False, False)


cdef void note_point(Call* c, const Solver* s) noexcept nogil:
    c.isave[ACTIVE] = count_active(&s.engine)
    c.isave[FREE] = c.n - c.isave[ACTIVE]
    c.dsave[G_NORM], c.dsave[F_OF_ITERATE] = answer(&s.engine).gnorm, answer(&s.engine).f
    memcpy(c.wa + workspace_size(c), c.x, c.n * sizeof(double))


cdef void note_iteration(Call* c, const Solver* s) noexcept nogil:
    cdef const State* state = &s.engine.state
    cdef History history
    memset(&history, 0, sizeof(History))
    if s.engine.model.update == lbfgs_update:
        history = (<const Lbfgs*>s.engine.model.self).history
    note_point(c, s)
    c.isave[UPDATES_SKIPPED if history.skipped else UPDATES] += c.isave[ITERATIONS] > 0
    c.isave[ITERATIONS] = as_count(c.isave[ITERATIONS] + 1LL)
    c.dsave[THETA] = 1.0 / history.scale if history.scale > 0.0 else 1.0
    c.dsave[PREVIOUS_F], c.dsave[STEP] = state.last.f0, state.last.step
    c.dsave[D_LENGTH] = state.last.length / state.last.step
    c.dsave[D_SQUARED] = c.dsave[D_LENGTH] * c.dsave[D_LENGTH]
    c.dsave[LONGEST_STEP] = max(min(state.line.longest, 1e10), state.last.step)
    c.dsave[SLOPE], c.dsave[FIRST_SLOPE] = state.iterate.g_d, state.last.slope
    if is_logged(1 if c.iprint >= 99 else c.iprint, c.isave[ITERATIONS]):
        log_point(s, STANDARD_OUTPUT, c.isave[ITERATIONS], c.isave[CALLS])
    if c.iprint > 100:
        log_vector(STANDARD_OUTPUT, "X =", c.x, c.n)
        log_vector(STANDARD_OUTPUT, "G =", c.g, c.n)


cdef const char* verdict_of(const Call* c, const Engine* e) noexcept nogil:
    cdef double tolerance = c.dsave[F_TOLERANCE] * max(fabs(answer(e).f), 1.0)
    if e.state.reason == tables.GTOL:
        return "CONVERGENCE: NORM_OF_PROJECTED_GRADIENT_<=_PGTOL"
    # Where only rounding is left to gain, and that is within the tolerance, the test holds too.
    if e.state.reason == tables.FTOL or (
        e.state.reason == tables.PRECISION and c.isave[ITERATIONS]
        and noise_of(e, answer(e).f) <= tolerance
    ):
        return "CONVERGENCE: REL_REDUCTION_OF_F_<=_FACTR*EPSMCH"
    return "ABNORMAL_TERMINATION_IN_LNSRCH"


cdef void end_call(Call* c, Solver* s, const char* task, const char* cause) noexcept nogil:
    """End the solve. The task and the cause may be NULL, and so may the solver."""
    cdef char[TASK_SIZE + 1] text
    cdef int length = TASK_SIZE
    if task != NULL:
        set_task(c, task)
    c.notes.stage = AT_END
    if c.iprint < 0:
        return
    if s != NULL and s.started:
        log_point(s, STANDARD_OUTPUT, c.isave[ITERATIONS], c.isave[CALLS])
    if cause != NULL:
        log_text(STANDARD_OUTPUT, cause)
    while length and c.task[length - 1] == c" ":
        length -= 1
    snprintf(text, sizeof(text), "%.*s", length, c.task)
    log_text(STANDARD_OUTPUT, text)


cdef void go_on(Call* c, Solver* s, bint has_values) noexcept nogil:
    cdef Engine* e = &s.engine
    cdef Stops stops = e.settings.stops
    c.dsave[F_TOLERANCE] = c.factr * DBL_EPSILON
    stops.gtol, stops.ftol = c.pgtol if c.pgtol > 0.0 else 0.0, c.dsave[F_TOLERANCE]
    change_stops(e, &stops)
    cdef bint starting = e.state.phase == names.STARTING
    cdef bint iterated = has_values and tell_values(s, c.f[0], c.g)
    if starting and has_values:
        note_point(c, s)
        if c.iprint > 0 and not c.isave[ITERATIONS]:
            log_point(s, STANDARD_OUTPUT, 0, c.isave[CALLS])
    if c.notes.stage == AT_NEW_X or starting:
        c.isave[CALLS_OF_ITERATION] = 0
    cdef Request request = ITERATED if iterated else advance_in(s, c.x)
    if request == ITERATED:
        write_new_iterate(s, c.x, c.f, c.g, iterated)
        note_iteration(c, s)
        c.notes.stage, c.notes.misses = AT_NEW_X, 0
        set_task(c, "NEW_X")
    elif request == FINISHED:
        write_result(s, c.x, c.f, c.g)
        note_point(c, s)
        set_task(c, verdict_of(c, e))
        end_call(c, s, NULL, outcome_for(s).message if c.task[0] == c"A" else NULL)
    else:
        c.isave[CALLS] = as_count(c.isave[CALLS] + 1LL)
        c.isave[CALLS_OF_ITERATION] += 1
        c.notes.stage = AT_START if e.state.phase == names.STARTING else AT_TRIAL
        set_task(c, <const char*>"FG_START" if c.isave[CALLS] == 1 else <const char*>"FG_LNSRCH")


cdef void stop_as_asked(Call* c, Solver* s) noexcept nogil:
    if c.notes.stage == AT_TRIAL and not strncmp(c.task + 6, "CPU", 3):
        memcpy(c.x, c.wa + workspace_size(c), c.n * sizeof(double))
        c.f[0] = c.dsave[F_OF_ITERATE]
        if s.engine.state.phase == names.STARTING:  # The solve was lost, and its gradient with it.
            pass_fill(&s.engine.sweeper, c.g, NAN)
        else:
            pass_copy(&s.engine.sweeper, s.engine.v.g, c.g)
    end_call(c, s, NULL, NULL)


cdef Solver* open_solve(Call* c, bint is_new, bint* has_values) noexcept nogil:
    """Return a new solve, or one in place of that which the store lacks. End the call on NULL."""
    cdef Notes* notes = &c.notes
    cdef const char* refusal = why_refused(c)
    cdef Solver* s = NULL if refusal else new_bounded_solver(c)
    cdef Engine counted
    if s != NULL and not (is_new or notes.keeps_copy):
        s.size = plan_solve(s, &counted, NULL)
        notes.keeps_copy, s.size = not was_dropped(&notes.ticket, bytes_of(s)), 0
    if s != NULL and notes.keeps_copy:
        notes.keeps_copy = shrink_to_fit(s, workspace_size(c))
    if s == NULL or lay_out_solve(s):
        refusal = refusal or <const char*>"ERROR: NOT ENOUGH MEMORY"
    elif not (notes.keeps_copy and notes.has_copy and read_copy(s, c.wa, workspace_size(c))):
        notes.misses += not is_new
        has_values[0] = not is_new and notes.stage != AT_TRIAL
        if start_at(s, c.wa + workspace_size(c) if notes.stage == AT_TRIAL else c.x):
            refusal = "ERROR: X IS NOT FINITE"
        elif notes.misses > MAX_MISSES:
            refusal = "ERROR: M IS TOO SMALL TO RESUME FROM A COPY OF WA"
    if not (refusal or reserve_slot(&notes.ticket, <size_t>c.wa,
                                    <size_t>(c.wa + workspace_size(c)))):
        refusal = "ERROR: NOT ENOUGH MEMORY"
    if refusal:
        end_call(c, NULL, refusal, NULL)
        free_solver(s)
    return NULL if refusal else s


cdef void serve_call(Call* c) noexcept nogil:
    cdef bint is_new = not strncmp(c.task, "START", 5), stops = not strncmp(c.task, "STOP", 4)
    cdef bint goes_on = not (strncmp(c.task, "FG", 2) and strncmp(c.task, "NEW_X", 5))
    cdef bint is_open = c.notes.n == c.n and c.notes.m == c.m and 0 < c.notes.stage < AT_END
    if goes_on and not is_open:
        end_call(c, NULL, "ERROR: NO SOLVE IS UNDER WAY; SET TASK = 'START'", NULL)
        return
    if is_new:
        clear_statistics(c)
    elif not (goes_on or stops and is_open):
        return
    cdef bint has_values = c.notes.stage != AT_NEW_X and not is_new
    cdef Solver* s = take_out(&c.notes.ticket) or open_solve(c, is_new, &has_values)
    if s == NULL:
        return
    if is_new and c.iprint >= 0:
        log_heading(s, STANDARD_OUTPUT)
    if stops:
        stop_as_asked(c, s)
    else:
        go_on(c, s, has_values)
    if c.notes.stage == AT_END:
        free_solver(s)
        s = NULL
    c.notes.has_copy = s != NULL and c.notes.keeps_copy and write_copy(s, c.wa, workspace_size(c))
    put_back(s, &c.notes.ticket, <size_t>c.wa, <size_t>(c.wa + workspace_size(c)))


cdef public void setulb_(const int* n, const int* m, double* x, const double* l, const double* u,
                         const int* nbd, double* f, double* g, const double* factr,
                         const double* pgtol, double* wa, int* _iwa, char* task, const int* iprint,
                         char* _csave, int* lsave, int* isave, double* dsave) noexcept nogil:
    cdef glue.FloatMode mode
    cdef Notes notes
    enter_library(&mode)
    memset(&notes, 0, sizeof(Notes))
    if strncmp(task, "START", 5):
        memcpy(&notes, isave, sizeof(Notes))
    cdef Call c = Call(n[0], m[0], iprint[0], x, l, u, nbd, f, g, factr[0], pgtol[0], wa, task,
                       lsave, isave, dsave, notes)
    serve_call(&c)
    memcpy(isave, &c.notes, sizeof(Notes))
    glue.restore_floats(&mode)
