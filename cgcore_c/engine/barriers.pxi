# A search that has jumped over a barrier, beyond which f falls without bound.
#
# A CG method takes its first trial from the last step, measured under M. A learned M can change its
# scale a thousandfold from one iteration to the next, most of all after the first step. The trial
# is then far too long, or so short that the search grows by powers of ten. That is harmless where f
# rises, but it can also pass a local minimum unseen. So before such a fall is believed, the line is
# searched once more in short steps. A solve in which f never falls so far keeps its bits.

cdef const double RUNAWAY_FALL = 1e16  # Of a fall, to the size of f here and at the start.


cdef inline bint may_have_passed_barrier(const Engine* e, const Sample* sample) noexcept nogil:
    cdef const State* s = &e.state
    if e.v.z == NULL or has_own_preconditioner(e) or s.line.runaway_step or not s.counters.nit:
        return False
    cdef double size = max(fabs(s.line.origin.f), fabs(s.progress.start_f))
    return INFINITY > s.line.origin.f - sample.f > RUNAWAY_FALL * size and (
        sample.step * sqrt(s.line.d_d) > LATE_GROWTH * s.last.length > 0.0
    )


cdef Action search_short_of_barrier(Engine* e, const Sample* sample) noexcept nogil:
    """Forget the trials on this line, and start again from the length of the last step."""
    cdef State* s = &e.state
    s.best.sample, s.best.location, s.best.lowest_f = s.iterate, names.AT_ITERATE, s.iterate.f
    s.line.runaway_step, s.line.probing = sample.step, False
    begin_search(&s.line, s.last.length / sqrt(s.line.d_d))
    return EVALUATE
