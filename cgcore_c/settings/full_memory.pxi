# How a solve with full memory differs beyond its model: fewer restarts, and a model to pass on.

cdef RestartCause dense_check_restart(void* data, const Engine* e,
                                      const Products* p) noexcept nogil:
    """Once there is a matrix, only the caller's own rule is a reason to lose it."""
    if not (<const Dense*>e.model.self).is_formed:
        return auto_check_restart(data, e, p)
    if is_restart_scheduled(&e.settings, e.state.counters.nit, p):
        return names.BY_RULE
    return names.NO_RESTART


cdef bint inherit_model(Engine* e, Engine* source) noexcept nogil:
    """Give a solve that has yet to start the dense model of another, which must not go on."""
    if not (e.settings.is_dense and source.settings.is_dense and e.state.phase == names.STARTING):
        return False
    if source.state.phase == names.NEW_ITERATE and source.state.has_step:
        leave_iterate(source)  # Its last step is still to be learned.
    cdef Iterate at = view_of(source, NULL)
    cdef Scratch scratch = scratch_of(source)
    return copy_dense_model(<Dense*>source.model.self, &at, &scratch, <Dense*>e.model.self)
