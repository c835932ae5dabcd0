# From a new iterate to its direction, by way of z = M g.

cdef void write_free_gradient(const Engine* e, double* g) noexcept nogil:
    """Write the vector that M is to be applied to."""
    pass_free_gradient(&e.sweeper, e.v.x, e.v.d, e.state.pending, e.v.g, g)


cdef Request tell_preconditioned(Engine* e, const double* z) noexcept nogil:
    """Take M g. Return INDEFINITE, FINISHED if another rank withdrew, or else ITERATED."""
    cdef bint has_step = e.state.has_step
    cdef double* new_z = e.v.z_previous  # The oldest value is no longer needed.
    z = pass_mask(&e.sweeper, z, new_z)
    cdef const double* sums = pass_measure_preconditioned(
        &e.sweeper, z, <const double*>e.v.z if has_step else z, e.v.g,
        e.v.g_previous if has_step else e.v.g, new_z
    )
    if take_alarms(e) & names.INTERRUPTED:
        return FINISHED
    if not 0.0 < sums[G_G] < INFINITY:
        return INDEFINITE
    e.v.z, e.v.z_previous = new_z, e.v.z
    next_direction(e, sums[G_G], sums[G_Y], sums[Y_Y])
    return ITERATED


cdef void precondition_by_diagonal(Engine* e) noexcept nogil:
    cdef double* new_z = e.v.z_previous
    cdef const double* g = e.v.g
    if e.sweeper.bounds.lower != NULL:
        write_free_gradient(e, new_z)
        g = new_z
    pass_multiply(&e.sweeper, e.v.diagonal, g, new_z)
    if tell_preconditioned(e, new_z) == INDEFINITE:  # A positive diagonal: out of range.
        fail(e, tables.PRECISION)


cdef void precondition_by_learned_metric(Engine* e) noexcept nogil:
    cdef State* s = &e.state
    cdef Iterate at = view_of(e, NULL)
    cdef double* free_g = e.v.z_previous  # M changes, so its last product is of no use.
    cdef double* y = NULL
    write_free_gradient(e, free_g)
    if s.has_step:
        observe_step(e.metrics, &at)
        drop_previous_gradient(e)
        y, at.g_previous = scratch_of(e).spare, NULL  # It still holds the previous gradient.
        pass_add(&e.sweeper, e.v.g, -1.0, y, y)
        pass_mask(&e.sweeper, y, y)
    cdef Preconditioned under_m = precondition_by_metric(e.metrics, &at, free_g, y, e.v.z)
    if not 0.0 < under_m.g_g < INFINITY:
        fail(e, tables.PRECISION)
        return
    s.direction.tentative = under_m.tentative
    if s.has_step:  # The rules need the old gradient's square under the new M too.
        s.direction.g_g = under_m.g_g - 2.0 * under_m.g_y + under_m.y_y
    next_direction(e, under_m.g_g, under_m.g_y, under_m.y_y)
