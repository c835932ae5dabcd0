"""The iteration. `advance` says what it needs next, and `tell` gives it an evaluation.

Neither allocates or touches a Python object. `advance` repeats its request until that is
answered, so a driver may be interrupted anywhere.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, log, sqrt
from libc.string cimport memset

from cgcore_c.beta cimport Products, gradient_weight
from cgcore_c.clock cimport now
from cgcore_c.engine cimport state as names
from cgcore_c.engine.state cimport Reason, Settings, State, Stops
from cgcore_c.search cimport catalogue as searches
from cgcore_c.search.line cimport ACCEPT, GIVE_UP, SETTLE, Action, Line, Point
from cgcore_c.vector cimport passes
from cgcore_c.vector.job cimport (
    D_D, G_D, G_G, G_Y, LARGEST, ROW_SUMS, S_B_S, S_Y, TOTAL, Y_H_Y, Y_Y, Pairs
)

include "sampling.pxi"
include "best.pxi"
include "stopping.pxi"
include "opening.pxi"
include "pairs.pxi"
include "direction.pxi"
include "arrival.pxi"
include "failure.pxi"
include "shaking.pxi"
include "diagnosis.pxi"


cdef bint start(Engine* e) noexcept nogil:
    """Forget any earlier solve, and return whether the starting point in x is finite."""
    memset(&e.state, 0, sizeof(State))
    e.state.here.f = e.state.here.gnorm = NAN
    passes.fill(&e.sweeper, e.v.g, NAN)
    e.trial_written = e.out_of_time = False
    cdef const double* sums = passes.size(&e.sweeper, e.v.x)
    return isfinite(sums[LARGEST]) and not isnan(sums[TOTAL])


cdef Request advance(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    if s.reason == names.RUNNING and s.phase == names.ARRIVED:
        take_stock(e)
    if s.reason == names.RUNNING and s.phase == names.PRECONDITIONING:
        if e.v.diagonal == NULL:
            return PRECONDITION
        passes.multiply(&e.sweeper, e.v.diagonal, e.v.g, e.v.z0)
        if tell_preconditioned(e, e.v.z0) == INDEFINITE:  # A positive diagonal: out of range.
            fail(e, names.PRECISION)
    if s.reason == names.RUNNING and s.phase == names.RESTARTING:
        if is_shaking(e):
            shake(e)
        else:
            restart(e)
    if s.reason == names.RUNNING:
        s.reason = verdict_on_failure(e) if s.phase == names.FAILED else limit_reached(e)
    if s.unreported:
        return ITERATED
    if s.reason != names.RUNNING:
        return FINISHED
    if not e.trial_written:
        write_trial(e)
    return wanted(e)


cdef Request wanted(const Engine* e) noexcept nogil:
    if e.state.phase == names.SEARCHING and e.settings.conditions.values_only or skips_gradient(e):
        return VALUE
    return GRADIENT if e.state.phase == names.COMPLETING else VALUE_AND_GRADIENT


cdef bint is_probe(const Engine* e) noexcept nogil:
    return e.state.phase == names.SEARCHING and e.state.line.probing and e.state.line.trials == 0


cdef bint skips_gradient(const Engine* e) noexcept nogil:
    """Tell whether the trial is a probe, and the limits leave room to come back to it."""
    return (
        is_probe(e) and e.state.counters.nfev + 3 <= e.settings.stops.maxfev
        and (e.sweeper.reduce != NULL or not is_past_max_time(e))
    )


cdef void take_stock(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    s.reason = convergence(e)
    if s.reason != names.RUNNING and is_worse_than_start(e, s.here.f):
        s.reason = names.RUNNING
        fail(e, names.PRECISION)
    elif s.reason != names.RUNNING:
        return
    elif is_shaking(e):
        go_on_shaking(e)
    elif has_stalled(e) or is_overflowing(e):
        give_up(e, diagnose_stall(e))
    elif e.v.z != NULL:
        s.phase = names.PRECONDITIONING
    else:
        turn(e, s.here.g_g, s.here.g_y, s.here.y_y)


cdef void write_trial(Engine* e) noexcept nogil:
    cdef double step = 0.0 if e.state.phase == names.STARTING else e.state.line.step
    passes.move(&e.sweeper, e.v.x, e.v.d, step, e.v.trial)
    e.trial_written = True


cdef bint tell(Engine* e, Evaluation evaluation) noexcept nogil:
    """Take the evaluation that `advance` asked for. Return False if another rank withdrew."""
    cdef State* s = &e.state
    cdef Sample sample
    if skips_gradient(e):
        evaluation.g = NULL
    cdef int alarms = measure(e, evaluation, &sample)
    e.trial_written = False
    if alarms & names.INTERRUPTED:
        return False
    s.counters.nfev += evaluation.nfev
    s.counters.njev += evaluation.njev
    if alarms & names.ERROR_CODE:
        s.reason = names.OBJECTIVE_ERROR
        return True
    cdef bint has_gradient = evaluation.g != NULL
    cdef bint finite = isfinite(sample.f) and (not has_gradient or isfinite(sample.g_g))
    s.counters.nnonfinite += not finite
    if s.phase == names.STARTING:
        begin_at(e, &sample, finite, has_gradient)
        return True
    if not finite:
        sample.f, sample.g_d = INFINITY, NAN
    elif has_gradient:
        learn_noise_at_rest(e, &sample)
        consider(e, &sample)
    if s.phase == names.ACCELERATING:
        end_acceleration(e, &sample)
    elif s.phase == names.SHAKING:
        end_shaken_move(e, &sample)
    elif s.phase == names.COMPLETING and finite:
        accept(e, &sample)
    else:
        go_on_searching(e, &sample, has_gradient)
    return True


cdef void go_on_searching(Engine* e, const Sample* sample, bint has_gradient) noexcept nogil:
    cdef State* s = &e.state
    cdef Action action = ACCEPT
    if not (e.settings.adaptive and ends_the_solve(e)):
        action = searches.respond(&s.line, e.settings.judge, &e.settings.conditions,
                                  Point(sample.step, sample.f, sample.g_d))
    s.phase = names.SEARCHING
    if action == ACCEPT or action == SETTLE:
        s.line.step, s.settled = sample.step, action == SETTLE
        if has_gradient:
            accept(e, sample)
        else:
            s.held, s.phase = sample[0], names.COMPLETING
        return
    s.counters.nsearch += s.line.trials == 1
    free_trial_gradient(e)
    if action == GIVE_UP:
        recover(e)


cdef Request tell_preconditioned(Engine* e, const double* z) noexcept nogil:
    """Take M g. Return INDEFINITE, FINISHED if another rank withdrew, or else ITERATED."""
    cdef bint first = e.state.here.step == 0.0
    cdef const double* sums = passes.measure_preconditioned(
        &e.sweeper, z, z if first else e.v.z, e.v.g, e.v.g if first else e.v.g_trial, e.v.z0
    )
    if take_alarms(e) & names.INTERRUPTED:
        return FINISHED
    if not 0.0 < sums[G_G] < INFINITY:
        return INDEFINITE
    e.v.z, e.v.z0 = e.v.z0, e.v.z
    turn(e, sums[G_G], sums[G_Y], sums[Y_Y])
    return ITERATED


cdef void reopen(Engine* e) noexcept nogil:
    """Test the stopping conditions afresh at the next `advance`. A failure stands."""
    e.state.reason, e.out_of_time = names.RUNNING, False


cdef void reevaluate(Engine* e) noexcept nogil:
    """Begin again from the answer, because the gradients have become more accurate."""
    write_answer(e, e.v.x, e.v.g_trial)
    e.v.g, e.v.g_trial = e.v.g_trial, e.v.g
    e.state.best.sample = e.state.here = answer(e)[0]
    e.state.best.place, e.state.pending = names.AT_ITERATE, 0.0
    e.state.phase, e.state.reason = names.STARTING, names.RUNNING
    e.trial_written = False
