# What the engine lends to the other parts.

cdef inline Iterate view_of(const Engine* e, const Products* products) noexcept nogil:
    cdef const State* s = &e.state
    return Iterate(&e.settings, &e.sweeper, &s.counters, &s.iterate, &s.last, &s.line, products,
                   e.v.x, e.v.d, s.pending, e.v.g, e.v.g_previous, e.v.z, e.v.z_previous)


cdef bint is_testing(const Engine* e) noexcept nogil:
    return e.state.phase == names.TESTING and e.test.stage != curvature.NO_TEST


cdef inline Scratch scratch_of(const Engine* e) noexcept nogil:
    """Lend the vectors of the next trial. While g_previous is in use, `spare` is NULL."""
    return Scratch(e.v.trial, e.v.g_trial)


cdef inline void drop_previous_gradient(Engine* e) noexcept nogil:
    if e.v.g_previous != NULL:
        e.v.g_trial, e.v.g_previous = e.v.g_previous, NULL


cdef inline void forget_step(Engine* e) noexcept nogil:
    """Have the next direction be a restart, with nothing learned from the last step."""
    e.state.has_step = False
    drop_previous_gradient(e)


cdef inline void take_pending_step(Engine* e) noexcept nogil:
    pass_move(&e.sweeper, e.v.x, e.v.d, e.state.pending, e.v.x)
    e.state.pending = 0.0


cdef bint multiply_by_model(void* engine, const double* v, double* out) noexcept nogil:
    cdef Engine* e = <Engine*>engine
    cdef Iterate at = view_of(e, NULL)
    cdef Scratch scratch = scratch_of(e)
    return out != NULL and e.model.multiply != NULL and (
        e.model.multiply(e.model.self, &at, &scratch, v, out)
    )
