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


cdef void write_measured_point(Engine* e) noexcept nogil:
    cdef const Measurement* measurement = &e.measurements[e.state.measurement]
    cdef Iterate at = view_of(e, NULL)
    measurement.write_point(measurement.self, &at, e.v.trial)


cdef void tell_measurement(Engine* e, double f, const double* g) noexcept nogil:
    cdef const Measurement* measurement = &e.measurements[e.state.measurement]
    cdef Iterate at = view_of(e, NULL)
    if not measurement.tell(measurement.self, &at, f, g):
        e.state.phase = names.MEASURED
