# Answering the engine with a compiled objective, without the GIL.

from cgcore_c.unset cimport holds_unset, mark_unset


cdef double SLICE = 0.1  # Seconds between chances to handle Ctrl-C.


cdef Fault evaluate_compiled(Engine* e, const Routine* routine, Request request,
                             Evaluation* out) noexcept nogil:
    cdef Py_ssize_t n = e.sweeper.n
    cdef long long calls = 0 if e.state.phase == names.STARTING else e.state.counters.njev
    cdef Fault fault = native.NO_FAULT
    cdef int code
    out[0] = Evaluation(NAN, e.v.g_trial, 1, 1, False, False)
    if routine.convention != native.VALUE_GRAD:
        mark_unset(e.v.g_trial, n, calls)
        return native.call(routine, n, e.v.trial, &out.f, e.v.g_trial, &code)
    out.nfev = request != GRADIENT
    if out.nfev:
        fault = native.call(routine, n, e.v.trial, &out.f, NULL, &code)
    if fault == native.NO_FAULT and wants_gradient(e, request, out.f):
        mark_unset(e.v.g_trial, n, calls)
        return native.call_gradient(routine, n, e.v.trial, e.v.g_trial)
    out.g, out.njev = NULL, 0
    return fault


cdef inline bint wants_gradient(const Engine* e, Request request, double f) noexcept nogil:
    # A rank may not skip a gradient on its own, since the others may communicate in theirs.
    return request == GRADIENT or (
        request == VALUE_AND_GRADIENT and (isfinite(f) or e.sweeper.reduce != NULL)
    )


cdef bint run_compiled(Engine* e, const Routine* routine, Reporting* reporting,
                       const bint* cancelled, Fault* last_fault) noexcept nogil:
    """Go on until Python is needed. Return False if a rank withdrew.

    Another thread may end the run through `cancelled`. If that is NULL, it lasts one slice.
    """
    cdef double until = coarse_now() + SLICE if cancelled == NULL else INFINITY
    cdef Request request
    cdef Evaluation evaluation
    cdef Fault fault
    cdef long long not_finite
    while True:
        request = advance_quietly(e, reporting)
        if request > VALUE_AND_GRADIENT:
            return True
        fault = evaluate_compiled(e, routine, request, &evaluation)
        if fault != native.NO_FAULT:
            last_fault[0], evaluation.failed = fault, True
        if fault == native.INTERRUPTION:
            core.withdraw(e)
            return True
        not_finite = e.state.counters.nnonfinite
        if not core.tell(e, &evaluation):
            return False
        # What was left unset is NaN to the engine, so it is only looked for after one.
        if e.state.counters.nnonfinite > not_finite:
            if holds_unset(&evaluation.f, 1):
                last_fault[0] = native.UNSET_VALUE
            elif evaluation.g != NULL and holds_unset(evaluation.g, e.sweeper.n):
                last_fault[0] = native.UNSET_GRADIENT
        if coarse_now() >= until if cancelled == NULL else cancelled[0]:
            return True
