# What happens when an iteration ends: a row of history, and perhaps a call to an observer.

HISTORY_COLUMNS = ("f", "gnorm", "step", "beta", "slope", "nfev", "restarted")

cdef enum:
    COLUMNS = 7

ctypedef struct Reporting:
    double* rows  # NULL if no history is kept.
    Py_ssize_t count, capacity
    long long every  # Observe after this many iterations, if not 0,
    double due  # and once the coarse clock reaches this.


cdef inline bint wants_observer(const Reporting* reporting, const Engine* e) noexcept nogil:
    if reporting.every and e.state.counters.nit % reporting.every == 0:
        return True
    return reporting.due < INFINITY and coarse_now() >= reporting.due


cdef inline bint is_full(const Reporting* reporting) noexcept nogil:
    return reporting.rows != NULL and reporting.count == reporting.capacity


cdef inline void report_iteration(Reporting* reporting, const Engine* e) noexcept nogil:
    cdef const State* s = &e.state
    cdef double* row
    if reporting.rows != NULL:
        row = reporting.rows + COLUMNS * reporting.count
        row[0], row[1], row[2], row[3] = s.iterate.f, s.iterate.gnorm, s.last.step, s.last.beta
        row[4], row[5], row[6] = s.last.slope, s.counters.nfev, s.last.restarted
        reporting.count += 1


cdef inline Request advance_quietly(Engine* e, Reporting* reporting) noexcept nogil:
    """Advance, and past the end of an iteration unless Python must see that."""
    cdef Request request = core.advance(e)
    if request == ITERATED and not (wants_observer(reporting, e) or is_full(reporting)):
        report_iteration(reporting, e)
        return core.carry_on(e)
    return request
