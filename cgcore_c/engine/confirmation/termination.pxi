# The termination of auto, which checks a passed test or a failure before it reports either.

from libc.math cimport copysign

from cgcore_c.engine.confirmation.state cimport Confirmation, NoiseWatch

include "noise.pxi"
include "nearby.pxi"
include "worth.pxi"
include "mismatch.pxi"
include "confirming.pxi"


cdef inline bint repeats_itself(const State* s) noexcept nogil:
    """Tell whether the last move was lost in rounding, so that the next would be the same."""
    return s.progress.null_steps > 0 and s.iterate.y_y == 0.0 and s.has_step


cdef void give_up_unless_f_can_fall(Engine* e, Reason failure) noexcept nogil:
    """Fail, unless a check finds that f can still fall, as with variables in mixed units."""
    cdef State* s = &e.state
    fail(e, failure)
    # A charge at the start stands, unless it rests on the last digits of f.
    cdef bint slight = (
        -s.line.origin.slope * s.line.diagnostics.ratio_step < TRIFLE * fabs(s.iterate.f)
    )
    cdef bint accused = failure == tables.GRADIENT_MISMATCH and (s.counters.nit or slight)
    if not (accused or failure in (tables.PRECISION, tables.LINE_SEARCH)) or s.line.estimated:
        return
    cdef bint passes = test_met_at(e, answer(e)) != tables.RUNNING
    if is_worse_than_start(e, answer(e).f) or passes and not is_confirming(e):
        return
    return_to_answer(e)
    begin_confirming(e, tables.RUNNING if passes and not accused else failure)


cdef inline bint awaits_confirmation(const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    return (
        is_confirming(e) and test_met_at(e, &s.iterate) in (tables.GTOL, tables.GRTOL)
        and s.confirmation.passed_at != s.counters.nit + 1
        and not is_worse_than_start(e, s.iterate.f)
    )


cdef bint goes_on_unless_confirmed(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef bint stalled = has_settled(e) or has_stalled(e) or repeats_itself(s)
    if awaits_confirmation(e):
        if is_running_off(e, ENDLESS):  # The gradient has only faded, as that of -log x does.
            fail(e, tables.UNBOUNDED)
            return False
        s.unverified = not (s.confirmation.doubted or is_running_off(e, EXPLOSION))
        if stalled or not s.has_step:
            begin_confirming(e, tables.RUNNING)
            return False
    elif has_ended(e):
        return False
    if stalled or is_overflowing(e):
        give_up_unless_f_can_fall(e, diagnose_stall(e))
        return False
    if s.confirmation.rescales and (e.model.is_quasi_newton or e.v.z != NULL):
        forget_check(e)
    return True


cdef void confirm_unless_promising(Engine* e) noexcept nogil:
    """Drop the search that has just been opened, if the iterate may well be the minimum."""
    cdef const LineSearch* line = &e.state.line
    if awaits_confirmation(e) and not (
        e.state.phase == names.SEARCHING
        and (-0.5 * line.step * line.origin.slope > least_promise(e) or is_too_early(e))
    ):
        begin_confirming(e, tables.RUNNING)


cdef void record_digits(Engine* e, double f) noexcept nogil:
    note_digits(&e.state.watch, f)


cdef bint best_trial_passes(const Engine* e) noexcept nogil:
    """Tell whether the last trial is the best point, and passes a stopping test."""
    cdef const names.Best* best = &e.state.best
    return (
        best.location == names.AT_TRIAL and test_met_at(e, &best.sample) != tables.RUNNING
        and not (is_confirming(e) and test_met_at(e, &e.state.iterate) != tables.RUNNING)
    )


cdef Termination confirmed_termination() noexcept nogil:
    return Termination(goes_on_unless_confirmed, give_up_unless_f_can_fall,
                       confirm_unless_promising, record_digits, best_trial_passes, auto_confirm)
