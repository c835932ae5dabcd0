# One trial of a line search.

include "barriers.pxi"


cdef inline Action search_action(Engine* e, const Sample* sample) noexcept nogil:
    cdef LineSearch* line = &e.state.line
    cdef const Conditions* c = &e.settings.conditions
    if may_have_passed_barrier(e, sample):
        return search_short_of_barrier(e, sample)
    if e.termination.ends_search != NULL and e.termination.ends_search(e):
        return ACCEPT
    # Where the bounds bend the path its slope jumps, so no step need have a small one. Ask for a
    # decrease and no steep fall.
    if sample.clipped and not c.values_only and sample.g_d >= c.c2 * line.origin.slope and (
        sample.f <= line.origin.f + c.c1 * sample.step * min(sample.g_d, 0.0)
    ):
        return ACCEPT
    cdef Action action = respond(line, e.settings.search_step, c,
                                 Point(sample.step, sample.f, sample.g_d))
    if action == EVALUATE and line.trials >= e.settings.max_trials:
        return GIVE_UP
    if action == EVALUATE and not line.bracketed and line.low.step < line.runaway_step:
        line.step = min(line.step, LATE_GROWTH * line.low.step)
    if action == EVALUATE and e.strategy.limit_step != NULL:
        line.step = e.strategy.limit_step(line)
    return action


cdef void continue_search(Engine* e, const Sample* sample, bint has_gradient) noexcept nogil:
    """Accept the trial, ask for another, or give the search up."""
    cdef State* s = &e.state
    cdef Action action = search_action(e, sample)
    s.phase = names.SEARCHING
    if action == ACCEPT or action == SETTLE:
        s.line.step, s.settled = sample.step, action == SETTLE
        if has_gradient:
            finish_search(e, sample)
        else:
            s.accepted, s.phase = sample[0], names.COMPLETING
        return
    s.counters.nsearch += s.line.trials == 1
    free_trial_gradient(e)
    if action == GIVE_UP:
        s.progress.failed_searches += 1
        keep_noise_of_line(e)
        if e.settings.one_search or is_overflowing(e):
            fail(e, diagnose(e))
        else:
            recover(e)


cdef bint passes_review(Engine* e, bint has_gradient) noexcept nogil:
    """Show the metric the trial. If it changes d, the same step is tried along the new one."""
    cdef Iterate at = view_of(e, NULL)
    if review_trial(e.metrics, &at, e.v.g_trial if has_gradient else NULL, e.v.z):
        return True
    if e.constraints != NULL:
        open_path(e.constraints, e.v.x, e.v.g, e.v.d)
    e.state.line.d_d = pass_dot(&e.sweeper, e.v.d, e.v.d)
    return False
