# The strategy of the named methods, whose bits must never change.

cdef const double LEAST_FIRST_MOVE = 1e-8  # As a share of x, so that rounding does not lose it.


cdef void published_take_stock(Engine* e) noexcept nogil:
    if has_ended(e):
        return
    if has_stalled(e) or is_overflowing(e):
        fail(e, diagnose_stall(e))
    else:
        leave_iterate(e)


cdef void published_go_downhill(Engine* e) noexcept nogil:
    take_pending_step(e)
    cdef bint given = e.settings.one_search
    cdef const double* sums = head_downhill(e, given, not given)
    if sums == NULL:
        return
    cdef double slope = sums[G_D], d_d = sums[D_D], step = known_step(e, d_d)
    open_search(e, slope, d_d, step or max(1.0, LEAST_FIRST_MOVE * size_of_x(e)) / sqrt(d_d))


cdef void published_recover(Engine* e) noexcept nogil:
    if not retries_downhill(e):
        fail(e, diagnose(e))


cdef void settle_published(Settings* s) noexcept nogil:
    s.strategy = Strategy(published_take_stock, turn_by_rule, published_go_downhill, consider,
                          judge_by_search, NULL, published_recover)
    s.caution, s.sets_best_aside = 1.0, True
