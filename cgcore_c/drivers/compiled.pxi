# Answering the engine with a compiled objective, without the GIL.

cdef double SLICE = 0.1  # Seconds between chances to handle Ctrl-C.


cdef Evaluation evaluate_compiled(Engine* e, const Routine* routine,
                                  Request request) noexcept nogil:
    cdef Evaluation result = Evaluation(NAN, e.v.g_trial, 1, 1, False, False)
    cdef Py_ssize_t n = e.sweeper.n
    if e.state.phase == names.STARTING:  # Elements that the routine forgets must not go unseen.
        core.pass_fill(&e.sweeper, e.v.g_trial, NAN)
    if routine.convention != VALUE_GRAD:
        result.failed = call(routine, n, e.v.trial, &result.f, e.v.g_trial) != 0
        return result
    result.nfev = request != GRADIENT
    if result.nfev:
        call(routine, n, e.v.trial, &result.f, NULL)
    if wants_gradient(e, request, result.f):
        call_gradient(routine, n, e.v.trial, e.v.g_trial)
    else:
        result.g, result.njev = NULL, 0
    return result


cdef inline bint wants_gradient(const Engine* e, Request request, double f) noexcept nogil:
    # A rank may not skip a gradient on its own, since the others may communicate in theirs.
    return request == GRADIENT or (
        request == VALUE_AND_GRADIENT and (isfinite(f) or e.sweeper.reduce != NULL)
    )


cdef bint run_compiled(Engine* e, const Routine* routine, Reporting* reporting,
                       double until) noexcept nogil:
    """Go on until Python is needed or the time has come. Return False if a rank withdrew."""
    cdef Request request
    while True:
        request = advance_quietly(e, reporting)
        if request > VALUE_AND_GRADIENT:
            return True
        elif not core.tell(e, evaluate_compiled(e, routine, request)):
            return False
        elif coarse_now() >= until:
            return True
