# Evaluations for a Measurement; see common/measurement.pxd.

cdef inline void begin_due_measurement(Engine* e) noexcept nogil:
    """Put off the search that has just been opened, if a measurement is due."""
    cdef Iterate at
    cdef int i
    for i in range(e.measurement_count if e.state.phase == names.SEARCHING else 0):
        at = view_of(e, NULL)
        if e.measurements[i].is_due(e.measurements[i].self, &at):
            e.state.measurement, e.state.phase, e.trial_written = i, names.MEASURED, False
            e.state.line.probing = False
            if e.measurements[i].begin(e.measurements[i].self, &at):
                e.state.phase = names.MEASURING
            return


cdef inline bint measures_by_product(const Engine* e) noexcept nogil:
    cdef const Measurement* measurement = &e.measurements[e.state.measurement]
    return (
        e.state.phase == names.MEASURING and e.has_products and measurement.takes_product != NULL
        and measurement.takes_product(measurement.self)
    )


cdef void write_measured_point(Engine* e) noexcept nogil:
    cdef const Measurement* measurement = &e.measurements[e.state.measurement]
    cdef Iterate at = view_of(e, NULL)
    measurement.write_point(measurement.self, &at, e.v.trial)
    if measures_by_product(e):
        pass_add(&e.sweeper, e.v.trial, -1.0, e.v.x, e.v.d)


cdef void tell_measurement(Engine* e, double f, const double* g) noexcept nogil:
    cdef const Measurement* measurement = &e.measurements[e.state.measurement]
    cdef Iterate at = view_of(e, NULL)
    if not measurement.tell(measurement.self, &at, f, g):
        e.state.phase = names.MEASURED


cdef void tell_measured_product(Engine* e, const double* product) noexcept nogil:
    pass_add(&e.sweeper, e.v.g, 1.0, product, e.v.trial)
    e.trial_written = False
    tell_measurement(e, NAN, e.v.trial)
