# The calling protocol of L-BFGS-B 2.1 and 3.0.

from libc.string cimport strcmp, strncmp

include "store.pxi"
include "records.pxi"
include "resuming.pxi"
include "migration.pxi"
include "arguments.pxi"
include "statistics.pxi"

cdef enum:
    MAX_MISSES = 3  # Within one iteration, after which the workspace is too small to go on from.
    WORKSPACE_FORMAT = 1


cdef inline double tolerance_on_f(const Call* c, const Engine* e) noexcept nogil:
    # No step can show a smaller decrease than the rounding of f, whatever factr asks for.
    return max(c.dsave[F_TOLERANCE], e.settings.rounding) * max(fabs(answer(e).f), 1.0)


cdef bint has_f_stood_still(const Call* c, const Engine* e) noexcept nogil:
    """Tell whether the test of factr holds, in a solve that has only rounding left to gain."""
    cdef const State* s = &e.state
    cdef double f = answer(e).f, tolerance = tolerance_on_f(c, e)
    return c.isave[ITERATIONS] and f - s.best.lowest_f <= tolerance + noise_of(e, f) and (
        noise_of(e, f) <= tolerance
        or s.counters.nit and not s.last.cut_short and s.last.f0 - f <= tolerance
    )


cdef const char* verdict_of(const Call* c, const Engine* e) noexcept nogil:
    if not fabs(c.f[0] - answer(e).f) <= tolerance_on_f(c, e) + noise_of(e, answer(e).f):
        return "ABNORMAL_TERMINATION_IN_LNSRCH"  # The caller has changed the answer itself.
    if e.state.reason == tables.GTOL:
        return "CONVERGENCE: NORM_OF_PROJECTED_GRADIENT_<=_PGTOL"
    if e.state.reason == tables.FTOL or (
        e.state.reason == tables.PRECISION and has_f_stood_still(c, e)
    ):
        return "CONVERGENCE: REL_REDUCTION_OF_F_<=_FACTR*EPSMCH"
    return "ABNORMAL_TERMINATION_IN_LNSRCH"


cdef void end_call(Call* c, Solver* s, const char* task, const char* cause) noexcept nogil:
    """End the solve. The task and the cause may be NULL, and so may the solver."""
    cdef char[TASK_SIZE + 1] text
    cdef int length = TASK_SIZE
    if task != NULL:
        set_task(c, task)
    c.notes.position = AT_END
    if s != NULL and not notes_each_pair(c):
        note_pairs_of_model(c, &s.engine)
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


cdef void ask_for_values(Call* c, Position position) noexcept nogil:
    c.isave[CALLS] = as_count(c.isave[CALLS] + 1LL)
    c.isave[CALLS_OF_ITERATION] += 1
    c.notes.position = position
    set_task(c, <const char*>"FG_START" if c.isave[CALLS] == 1 else <const char*>"FG_LNSRCH")


cdef void give_answer(Call* c, Solver* s) noexcept nogil:
    """End the solve, once its answer is the last point evaluated.

    SciPy returns its own last f and not the one written here. And a caller who changes x may not
    have seen the answer, as that is moved into the box.
    """
    cdef const Engine* e = &s.engine
    cdef const Exchange* exchange = &c.notes.exchange
    cdef double f = answer(e).f
    cdef bint is_callers = c.notes.position == AT_ANSWER and exchange.has_changed
    if not is_callers:
        write_answer(e, c.x, c.g)
    if c.notes.position != AT_ANSWER and isfinite(f) and (
        f != c.f[0] or exchange.has_changed and digest_of(c.x, c.n) != exchange.digest
    ):
        ask_for_values(c, AT_ANSWER)
        return
    write_result(s, NULL, NULL if is_callers else c.f, NULL)
    note_point(c, s)
    set_task(c, verdict_of(c, e))
    end_call(c, s, NULL, outcome_for(s).message if c.task[0] == c"A" else NULL)


cdef void read_tolerances(Call* c, Engine* e) noexcept nogil:
    cdef Stops stops = e.settings.stops
    c.dsave[F_TOLERANCE] = c.factr * DBL_EPSILON
    stops.gtol = c.pgtol if c.pgtol > 0.0 else 0.0
    stops.ftol = c.dsave[F_TOLERANCE] if c.isave[ITERATIONS] >= c.notes.factr_from else 0.0
    change_stops(e, &stops)


cdef void go_on(Call* c, Solver* s, bint has_values) noexcept nogil:
    cdef Engine* e = &s.engine
    cdef Exchange* exchange = &c.notes.exchange
    cdef bint starting = e.state.phase == names.STARTING
    cdef bint at_iterate = c.notes.position == AT_NEW_X and not starting
    read_tolerances(c, e)
    if at_iterate and wants_revision(s, exchange, c.x, c.f[0]):
        ask_for_values(c, AT_START)
        return
    cdef bint is_revised = exchange.is_revised
    cdef bint iterated = has_values and tell_values_at(s, exchange, c.x, c.f[0], c.g)
    if has_values and (starting or is_revised):
        note_point(c, s)
        if c.iprint > 0 and not c.isave[ITERATIONS]:
            log_point(s, STANDARD_OUTPUT, 0, c.isave[CALLS])
    if at_iterate or starting or is_revised:
        c.isave[CALLS_OF_ITERATION] = 0
        if notes_each_pair(c):
            note_pair(c, e)
        if exchange.has_changed:
            discount_small_gain(e)
    cdef Request request = ITERATED if iterated else advance_at(s, exchange, c.x, last_iterate(c))
    if request == ITERATED:
        write_new_iterate(s, exchange, c.x, c.f, c.g, iterated)
        note_iteration(c, s)
        c.notes.position, c.notes.misses = AT_NEW_X, 0
        set_task(c, "NEW_X")
    elif request == FINISHED:
        give_answer(c, s)
    elif e.state.phase == names.STARTING:
        ask_for_values(c, AT_START)
    else:
        note_trial(c, e)
        ask_for_values(c, AT_TRIAL)


cdef void stop_as_asked(Call* c, Solver* s) noexcept nogil:
    cdef const Engine* e = &s.engine
    cdef bint puts_back = c.notes.position in (AT_TRIAL, AT_ANSWER) and (
        not strncmp(c.task + 6, "CPU", 3)
    )
    if puts_back and e.state.phase == names.STARTING:  # The solve was lost, and its g with it.
        memcpy(c.x, last_iterate(c), c.n * sizeof(double))
        c.f[0] = c.dsave[F_OF_ITERATE]
        pass_fill(&e.sweeper, c.g, NAN)
    elif puts_back:
        write_iterate(e, c.x, NULL)
        c.f[0] = e.state.iterate.f
        pass_copy(&e.sweeper, e.v.g, c.g)
    end_call(c, s, NULL, NULL)


cdef const char* restart_solve(Call* c, Solver* s, bint* has_values) noexcept nogil:
    """Begin from the last iterate in place of a solve that is lost, or return an error."""
    cdef Notes* notes = &c.notes
    cdef Engine counted
    cdef bint is_evaluated = notes.position in (AT_START, AT_ANSWER) or (
        notes.position == AT_NEW_X and c.f[0] == c.dsave[F_OF_ITERATE]
        and digest_of(c.x, c.n) == notes.exchange.digest
    )
    if notes.position != AT_END:
        notes.misses += 1
        notes.keeps_copy = notes.keeps_copy or not was_dropped(
            &notes.ticket, bytes_of(s, plan_solve(s, &counted, NULL))
        )
    if notes.misses > MAX_MISSES:
        return "ERROR: M IS TOO SMALL TO RESUME FROM A COPY OF WA"
    # A caller whose every iteration restarts must still be able to end by factr.
    if c.isave[ITERATIONS] and (notes.position == AT_END or not notes.factr_from):
        notes.factr_from = as_count(c.isave[ITERATIONS] + 1LL + min(c.n, c.m))
    notes.keeps_copy = notes.keeps_copy and shrink_to_fit(s, workspace_size(c))
    notes.exchange.digest, notes.exchange.is_adopted, notes.exchange.is_revised = 0, False, False
    has_values[0] = is_evaluated
    return start_solve(s, last_iterate(c) if notes.position == AT_TRIAL else c.x)


cdef const char* start_solve(Solver* s, const double* x) noexcept nogil:
    if lay_out_solve(s):
        return "ERROR: NOT ENOUGH MEMORY"
    return <const char*>"ERROR: X IS NOT FINITE" if start_at(s, x) else <const char*>NULL


cdef bint resume_from_copy(Call* c, Solver* s) noexcept nogil:
    if not c.notes.has_copy:
        return False
    if c.notes.format == 0:
        return read_first_copy(s, c.wa, workspace_size(c))
    return read_copy(s, c.wa, workspace_size(c))


cdef Solver* open_solve(Call* c, bint is_new, bint* has_values) noexcept nogil:
    """Return a new solve, or one in place of that which the store lacks. End the call on NULL."""
    cdef const char* refusal = why_refused(c)
    cdef Solver* s = NULL if refusal else new_bounded_solver(c)
    if c.notes.format == 0:  # It has no pairs and no digest, so a trial counts as changed.
        forget_noted_pairs(c)
        if c.notes.position == AT_NEW_X:
            c.notes.exchange.digest = digest_of(last_iterate(c), c.n)
    if s == NULL:
        refusal = refusal or <const char*>"ERROR: NOT ENOUGH MEMORY"
    elif is_new:
        refusal = start_solve(s, c.x)
    elif not resume_from_copy(c, s):
        refusal = restart_solve(c, s, has_values)
    if not (refusal or reserve_slot(&c.notes.ticket, c.wa)):
        refusal = "ERROR: NOT ENOUGH MEMORY"
    c.notes.format, c.notes.has_copy = WORKSPACE_FORMAT, False
    if c.notes.keeps_copy:
        forget_noted_pairs(c)
    if refusal:
        end_call(c, NULL, refusal, NULL)
        free_solver(s)
    return NULL if refusal else s


cdef void serve_call(Call* c) noexcept nogil:
    cdef Notes* notes = &c.notes
    cdef bint is_new = not strncmp(c.task, "START", 5), stops = not strncmp(c.task, "STOP", 4)
    cdef bint goes_on = not (strncmp(c.task, "FG", 2) and strncmp(c.task, "NEW_X", 5))
    cdef bint has_begun = notes.n == c.n and notes.m == c.m and (
        AT_START <= notes.position <= AT_ANSWER and c.isave[CALLS] > 0
    )
    if goes_on and not has_begun:
        end_call(c, NULL, "ERROR: NO SOLVE IS UNDER WAY; SET TASK = 'START'", NULL)
        return
    if is_new:
        clear_statistics(c)
        notes.n, notes.m, notes.position, notes.format = c.n, c.m, AT_START, WORKSPACE_FORMAT
    elif not (goes_on or stops and has_begun and notes.position != AT_END):
        return
    cdef bint has_values = notes.position in (AT_START, AT_TRIAL) and not is_new
    cdef Solver* s = NULL if is_new else take_out(&notes.ticket)
    s = s or open_solve(c, is_new, &has_values)
    if s == NULL:
        return
    if is_new and c.iprint >= 0:
        log_heading(s, STANDARD_OUTPUT)
    if stops:
        stop_as_asked(c, s)
    else:
        go_on(c, s, has_values)
    if notes.position == AT_END:
        free_solver(s)
        s, notes.misses = NULL, 0
    notes.has_copy = s != NULL and notes.keeps_copy and write_copy(s, c.wa, workspace_size(c))
    put_back(s, &notes.ticket, c.wa)


cdef public void setulb_(const int* n, const int* m, double* x, const double* l, const double* u,
                         const int* nbd, double* f, double* g, const double* factr,
                         const double* pgtol, double* wa, int* _iwa, char* task, const int* iprint,
                         char* _csave, int* lsave, int* isave, double* dsave) noexcept nogil:
    cdef system.FloatMode mode
    cdef Notes notes
    enter_library(&mode)
    memset(&notes, 0, sizeof(Notes))
    if strncmp(task, "START", 5):
        memcpy(&notes, isave, sizeof(Notes))
    cdef Call c = Call(n[0], m[0], iprint[0], x, l, u, nbd, f, g, factr[0], pgtol[0], wa, task,
                       lsave, isave, dsave, notes)
    serve_call(&c)
    memcpy(isave, &c.notes, sizeof(Notes))
    system.restore_floats(&mode)
