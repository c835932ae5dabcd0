# What auto learns of the noise in f, beyond what its searches measure.

cdef const double SINGLE_EPSILON = 1.1920928955078125e-7
# Tuned on losses in float32, and on noisy gradients.
cdef const double CLEARLY_LOWER = 0.25  # Of g.g.
cdef const double UNSEEN = 100.0  # A decrease that f failed to show, over the noise known.

cdef enum:
    TELLING_VALUES = 3  # That must fill a float32 and no more, before f counts as one.
    MIN_PATIENCE = 40  # Iterations on noise alone, beside half of those before them.
    SINGLE_PATIENCE = 20  # In float32 the gradient is as noisy as f, and leads no further.


cdef inline unsigned long long digits_beyond_single(unsigned long long bits) noexcept nogil:
    return bits & (1ULL << 29) - 1


cdef inline bint fills_single(unsigned long long bits) noexcept nogil:
    """Tell whether the last byte of a float32 is in use, as it is not in a round number."""
    return bits >> 29 & 255 != 0


cdef inline void note_digits(NoiseWatch* watch, double f) noexcept nogil:
    cdef unsigned long long bits
    memcpy(&bits, &f, sizeof(bits))
    watch.digits |= digits_beyond_single(bits)
    if watch.values < TELLING_VALUES and fills_single(bits):
        watch.values += 1


cdef inline bint is_single_precision(const Engine* e) noexcept nogil:
    return not e.state.watch.digits and e.state.watch.values >= TELLING_VALUES


cdef inline double epsilon_of_x(const Engine* e) noexcept nogil:
    cdef bint single = is_single_precision(e) or e.state.confirmation.single_gradient
    return SINGLE_EPSILON if single else DBL_EPSILON


cdef bint has_single_gradient(Engine* e) noexcept nogil:
    """Tell whether g fills a float32 and no more, as when only f is summed in float64."""
    cdef unsigned long long bits, digits = 0
    cdef Py_ssize_t i
    for i in range(e.sweeper.n):
        memcpy(&bits, &e.v.g[i], sizeof(bits))
        digits |= bits
    e.sweeper.sums[LARGEST] = 2 if digits_beyond_single(digits) else <int>fills_single(digits)
    return reduced(&e.sweeper, LARGEST + 1)[LARGEST] == 1


cdef inline void note_standstill(Engine* e) noexcept nogil:
    """Take for noise a decrease that the slopes promised, and that left every digit of f alone."""
    cdef State* s = &e.state
    cdef double predicted = -0.5 * s.iterate.step * (s.last.slope + s.iterate.g_d)
    if s.last.decrease == 0.0 and noise_of(e, s.iterate.f) * UNSEEN < predicted <= s.line.noise_cap:
        s.progress.noise = predicted


cdef inline bint has_settled(Engine* e) noexcept nogil:
    """Tell whether a noisy f has long stopped falling, and its gradient too."""
    cdef State* s = &e.state
    cdef NoiseWatch* r = &s.watch
    if is_single_precision(e):
        s.progress.noise = max(s.progress.noise, 2.0 * SINGLE_EPSILON * fabs(s.iterate.f))
    note_standstill(e)
    cdef bint lower = s.iterate.f < r.settled_f - noise_of(e, s.iterate.f)
    if lower or s.iterate.g_g < CLEARLY_LOWER * r.settled_g_g or not s.has_step:
        r.settled_f, r.settled_g_g, r.settled_at = s.iterate.f, s.iterate.g_g, s.counters.nit
    cdef int patience = SINGLE_PATIENCE if is_single_precision(e) else MIN_PATIENCE
    return s.progress.noise > 0.0 and s.counters.nit > patience + 1.5 * r.settled_at
