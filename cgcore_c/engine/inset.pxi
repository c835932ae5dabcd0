# A bound on which f is not finite, as 0 log 0 is not, is evaluated just inside.
#
# The engine's own points stay on the bound. Only those that it hands out are moved.

cdef const double SANE_GROWTH = 100.0  # Of g.g. Beyond it the bound is a pole, not a minimum.


cdef void move_inside(const Engine* e, double* x) noexcept nogil:
    cdef const Bounds* bounds = &e.sweeper.bounds
    cdef double lower, upper, margin
    cdef Py_ssize_t i
    for i in range(e.sweeper.n if e.state.inset and bounds.lower != NULL else 0):
        lower, upper = lower_bound(bounds, i), upper_bound(bounds, i)
        margin = DBL_EPSILON * max(2.0 * fabs(x[i]), DBL_EPSILON * min(upper - lower, 1.0))
        if upper - lower > 2.0 * margin:
            x[i] += margin * ((x[i] == lower) - (x[i] == upper))


cdef bint retries_inside(Engine* e, Sample* sample, bint* finite) noexcept nogil:
    """Tell whether to repeat an evaluation just inside the bounds, and review one that was."""
    cdef State* s = &e.state
    cdef bint starting = s.phase == names.STARTING
    if s.inset == names.INSET_ON_TRIAL:
        finite[0] &= starting or not (
            sample.f > s.iterate.f or sample.g_g > SANE_GROWTH * s.iterate.g_g
        )
        s.inset = names.INSET if finite[0] else names.NO_INSET
        return False
    if finite[0] or s.inset or e.sweeper.bounds.lower == NULL or not (
        e.settings.lenient and (starting or s.phase == names.SEARCHING)
    ):
        return False
    e.sweeper.sums[LARGEST] = count_at_bounds(&e.sweeper, e.v.x, e.v.d, sample.step)
    if not reduced(&e.sweeper, LARGEST + 1)[LARGEST]:
        return False
    s.bound_faults += 1
    if s.bound_faults & s.bound_faults - 1:  # Try at the first, second, fourth and so on.
        return False
    s.inset = names.INSET_ON_TRIAL
    return True
