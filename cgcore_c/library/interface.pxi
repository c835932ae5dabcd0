# The C interface's solves and results. cgcore.h describes each function.

from cgcore_c.unset cimport mark_unset


cdef public Solver* cgcore_new(ptrdiff_t n, const char* method) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef Solver* s = new_solver(n, method or <const char*>"auto")
    system.restore_floats(&mode)
    return s


cdef public void cgcore_free(Solver* s) noexcept nogil:
    free_solver(s)


cdef inline const Outcome* outcome_for(const Solver* s) noexcept nogil:
    return outcome_of(s.engine.state.reason if s.started and not s.running else tables.RUNNING)


cdef int status_of(const Solver* s) noexcept nogil:
    return CGCORE_BAD_ARGUMENT if s == NULL else s.fault or <int>outcome_for(s).status


cdef int check_call(Solver* s, bint has_pointers, const char* pointers) noexcept nogil:
    if check_usable(s):
        return status_of(s)
    if s.in_objective:
        return refuse(s, "This solver is already running. Make another for a nested solve.")
    return 0 if has_pointers else refuse(s, "%s must not be NULL.", pointers)


cdef int begin_logged(Solver* s, const double* x) noexcept nogil:
    if not begin_solve(s, x) and s.iprint >= 0:
        log_heading(s, STANDARD_OUTPUT)
    return s.fault


cdef bint wants_evaluation(Solver* s, double* x, double* f, double* g) noexcept nogil:
    """Write the next trial to x and return True, or write the result and return False."""
    cdef Request request = advance_in(s, x)
    while request == ITERATED:
        log_iteration(s, STANDARD_OUTPUT)
        acknowledge(&s.engine)
        request = advance(&s.engine)
    if request == FINISHED:
        write_result(s, x, f, g)
        log_end(s, STANDARD_OUTPUT, outcome_for(s).message)
    return request != FINISHED


cdef public int cgcore_minimize(Solver* s, double* x, glue.Objective objective,
                                void* data) noexcept nogil:
    cdef system.FloatMode mode
    cdef Evaluation result
    enter_library(&mode)
    if not (check_call(s, x and objective, "x and the objective") or begin_logged(s, x)):
        while wants_evaluation(s, x, NULL, NULL):
            result = Evaluation(NAN, s.engine.v.g_trial, 1, 1, False, False)
            mark_unset(s.engine.v.g_trial, s.n, s.engine.state.counters.njev)
            s.in_objective = True
            system.restore_floats(&mode)
            result.failed = objective(s.n, x, &result.f, s.engine.v.g_trial, data) != 0
            system.use_default_floats(&mode)
            s.in_objective, s.fault = False, 0
            if s.engine.state.reason == tables.RUNNING:
                tell(&s.engine, &result)
            else:
                tell_unfinished(&s.engine, NAN, 1)
    system.restore_floats(&mode)
    return status_of(s)


cdef public int cgcore_next(Solver* s, double* x, double* f, double* g) noexcept nogil:
    cdef system.FloatMode mode
    cdef bint goes_on = False
    enter_library(&mode)
    if check_call(s, x and f and g, "x, f and g"):
        pass
    elif s.running:
        tell_values(s, f[0], g)
        goes_on = wants_evaluation(s, x, f, g)
    elif not begin_logged(s, x):
        f[0] = NAN  # What the caller forgets to set must not go unseen.
        pass_fill(&s.engine.sweeper, g, NAN)
        goes_on = wants_evaluation(s, x, f, g)
    system.restore_floats(&mode)
    return goes_on


cdef public int cgcore_stop(Solver* s, double* x, double* f, double* g) noexcept nogil:
    cdef system.FloatMode mode
    if check_usable(s):
        return status_of(s)
    if not s.started:
        return refuse(s, "No solve has begun.")
    enter_library(&mode)
    if s.running:
        stop(&s.engine, tables.CALLBACK)
    if not s.in_objective:  # Otherwise the solve ends when that returns.
        write_result(s, x, f, g)
    system.restore_floats(&mode)
    return outcome_of(s.engine.state.reason).status


cdef public int cgcore_apply_hess_inv(Solver* s, const double* v, double* product) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int status = check_usable(s) or multiply_result(s, v, product)
    system.restore_floats(&mode)
    return status


cdef double result_named(const Solver* s, const char* name) noexcept nogil:
    cdef const Engine* e = &s.engine
    cdef const char** counters = [
        "nit", "nfev", "njev", "nrestart", "nsearch", "naccelerated", "nnonfinite"
    ]
    cdef int i
    for i in range(7):
        if not strcasecmp(name, counters[i]):
            return (&e.state.counters.nit)[i] if s.started else 0
    if not s.started:
        return NAN
    if not strcasecmp(name, "fun"):
        return answer(e).f
    if not strcasecmp(name, "gnorm"):
        return answer(e).gnorm
    if not strcasecmp(name, "measured"):
        return has_measured_hessian(e)
    if not strcasecmp(name, "maxcv"):
        return violation_of_answer(e)
    if not strcasecmp(name, "nactive"):
        return count_active(e)
    if not strcasecmp(name, "seconds"):
        return now() - e.clock_origin if s.running else s.seconds
    return NAN


cdef double option_value(const Solver* s, int index) noexcept nogil:
    cdef Options values
    complete_options(s.method, s.n, is_on_grid(s), &s.given, &values)
    return numbers_of(&values)[index]


cdef inline bint is_given_as_word(const Solver* s, int index) noexcept nogil:
    return option_at(index).range.kind == tables.INTEGER and (
        numbers_of(&s.given)[index] == <int>tables.NAMED_VALUE
    )


cdef double number_named(const Solver* s, const char* name) noexcept nogil:
    if not strcasecmp(name, "status"):
        return status_of(s)
    if not strcasecmp(name, "success"):
        return status_of(s) == tables.CONVERGED
    if s == NULL or s.method == NULL:
        return NAN
    if not strcasecmp(name, "n"):
        return s.n
    if not strcasecmp(name, "iprint"):
        return s.iprint
    cdef int index = option_named(name)
    if index < 0:
        return result_named(s, name)
    if option_at(index).range.kind == tables.CHOICE or is_given_as_word(s, index):
        return NAN
    return option_value(s, index)


cdef public double cgcore_get(const Solver* s, const char* name) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef double number = number_named(s, name or <const char*>"")
    system.restore_floats(&mode)
    return number


cdef public const char* cgcore_reason(const Solver* s) noexcept nogil:
    if status_of(s) == CGCORE_BAD_ARGUMENT:
        return "bad_argument"
    return <const char*>"no_memory" if s.fault else outcome_for(s).name


cdef public const char* cgcore_message(const Solver* s) noexcept nogil:
    if s == NULL:
        return "The solver is NULL, which cgcore_new returns when memory has run out."
    return <const char*>s.message if s.fault else outcome_for(s).message


cdef const char* text_named(const Solver* s, const char* name) noexcept nogil:
    if not strcasecmp(name, "reason"):
        return cgcore_reason(s)
    if not strcasecmp(name, "message"):
        return cgcore_message(s)
    if s == NULL or s.method == NULL:
        return NULL
    if not strcasecmp(name, "method"):
        return s.method.name
    if s.started and not strcasecmp(name, "metric"):
        return metric_name(&s.engine)
    cdef int index = option_named(name)
    if index >= 0 and is_given_as_word(s, index):
        return option_at(index).choices[0]
    if index < 0 or option_at(index).range.kind != tables.CHOICE or isnan(option_value(s, index)):
        return NULL
    return option_at(index).choices[<int>option_value(s, index)]


cdef public const char* cgcore_get_text(const Solver* s, const char* name) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef const char* text = text_named(s, name or <const char*>"")
    system.restore_floats(&mode)
    return text
