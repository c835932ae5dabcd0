# Noticing that the caller of a legacy routine has changed x. engine/adoption.pxi goes on from it.
#
# x is compared by a digest, which reads it once, where a copy to compare with would move three
# times as many bytes.

ctypedef unsigned long long Word

cdef enum:
    MAX_SETBACKS = 100  # Beyond so many, the caller and the solver are taken to undo each other.

ctypedef struct Exchange:
    # What the last call left in x. Stored workspaces of setulb hold this as it is.
    Word digest  # 0 if it is not known.
    bint is_adopted  # It is an iterate of the caller's, which the engine has yet to move to.
    bint is_revised  # It is to replace the iterate, once it has been evaluated.
    int setbacks  # Times that this has restarted the solve.
    bint has_changed  # The caller has changed a point.


cdef inline Word mixed(Word digest, Word first, Word second) noexcept nogil:
    # The first constant is the bits of a NaN, so that no finite x makes the product 0.
    return glue.folded_product(first ^ 0x7FF779B97F4A7C15ULL,
                               second ^ digest ^ 0xC2B2AE3D27D4EB4FULL)


cdef inline Word bits_at(const double* x) noexcept nogil:
    cdef Word word
    memcpy(&word, x, sizeof(Word))
    return word


cdef Word digest_of(const double* x, Py_ssize_t n) noexcept nogil:
    cdef Word a = 1, b = 2, c = 3, d = 4  # Independent, so that their multiplications overlap.
    cdef Py_ssize_t i
    for i in range(0, n - 7, 8):
        a = mixed(a, bits_at(x + i), bits_at(x + i + 1))
        b = mixed(b, bits_at(x + i + 2), bits_at(x + i + 3))
        c = mixed(c, bits_at(x + i + 4), bits_at(x + i + 5))
        d = mixed(d, bits_at(x + i + 6), bits_at(x + i + 7))
    for i in range(n - n % 8, n):
        a = mixed(a, 0, bits_at(x + i))
    return mixed(mixed(mixed(mixed(0, 0, a), 0, b), 0, c), 0, d)


cdef inline bint is_finite_point(const Solver* s, const double* x) noexcept nogil:
    cdef const double* sums = pass_size(&s.engine.sweeper, x)
    return isfinite(sums[LARGEST]) and not isnan(sums[TOTAL])


cdef bint tell_values_at(Solver* s, Exchange* exchange, const double* x, double f,
                         const double* g) noexcept nogil:
    """Answer with the caller's evaluation at x, and return whether that ended an iteration."""
    cdef Engine* e = &s.engine
    cdef Word asked = exchange.digest
    cdef bint is_revised = exchange.is_revised
    exchange.digest, exchange.is_revised = digest_of(x, s.n), False
    if exchange.digest == asked and not is_revised:
        return tell_values(s, f, g)
    exchange.has_changed |= asked != 0
    cdef Evaluation evaluation = Evaluation(f if is_finite_point(s, x) else NAN, g, 1, 1, False,
                                            False)
    if is_revised and revise_iterate(e, &evaluation, x):
        exchange.is_adopted = e.state.phase == names.NEW_ITERATE
        return False
    if is_revised:
        start_again(e)
        exchange.setbacks += 1
    tell_elsewhere(e, &evaluation, x)
    if exchange.setbacks > MAX_SETBACKS:
        stop(e, tables.LINE_SEARCH)
    exchange.is_adopted = e.state.unreported
    return e.state.unreported


cdef bint wants_revision(const Solver* s, Exchange* exchange, double* x, double f) noexcept nogil:
    """Tell whether the caller has changed x or f at an iterate, so that x must be evaluated."""
    exchange.is_revised = f != s.engine.state.iterate.f or digest_of(x, s.n) != exchange.digest
    if exchange.is_revised and is_finite_point(s, x):
        pass_clip(&s.engine.sweeper, x)
    return exchange.is_revised


cdef Request advance_at(Solver* s, Exchange* exchange, double* x, double* spare) noexcept nogil:
    """Advance, with a trial point written to x. An adopted x is first copied to `spare`."""
    cdef Request request
    if exchange.is_adopted:
        pass_copy(&s.engine.sweeper, x, spare)
        lend_trial(&s.engine, x)
        request, exchange.is_adopted = advance_from(&s.engine, spare), False
    else:
        request = advance_in(s, x)
    if request != ITERATED and request != FINISHED:
        exchange.digest = digest_of(x, s.n)
    return request


cdef void write_new_iterate(Solver* s, Exchange* exchange, double* x, double* f, double* g,
                            bint x_is_trial) noexcept nogil:
    """Put the iterate in the caller's arrays, unless they hold it as the last evaluation."""
    acknowledge(&s.engine)
    if not exchange.is_adopted and (not x_is_trial or s.engine.state.settled):
        write_iterate(&s.engine, x, NULL)
        pass_copy(&s.engine.sweeper, s.engine.v.g, g)
        f[0], exchange.digest = s.engine.state.iterate.f, digest_of(x, s.n)
    lend_trial(&s.engine, x)
