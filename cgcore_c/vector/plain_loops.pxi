# Passes that run only when a solve starts, restarts or ends, and so are plain loops.

cdef const double SMALLEST_SQUARE = 1e-200  # Of a variable that has a size of its own.


cdef inline double lower_bound(const Bounds* bounds, Py_ssize_t i) noexcept nogil:
    return -INFINITY if bounds.lower == NULL else bounds.lower[i & bounds.lower_mask]


cdef inline double upper_bound(const Bounds* bounds, Py_ssize_t i) noexcept nogil:
    return INFINITY if bounds.lower == NULL else bounds.upper[i & bounds.upper_mask]


cdef inline Py_ssize_t words_of_marks(Py_ssize_t n) noexcept nogil:
    return n // 64 + 1


cdef bint has_active_bounds(const Sweeper* sweeper) noexcept nogil:
    """Tell whether any of this rank's variables is marked."""
    cdef Py_ssize_t word
    for word in range(words_of_marks(sweeper.n) if sweeper.bounds.lower != NULL else 0):
        if (<const unsigned long long*>sweeper.bounds.active)[word]:
            return True
    return False


cdef inline const double* reduced(const Sweeper* sweeper, int count) noexcept nogil:
    if sweeper.reduce != NULL:
        sweeper.reduce(sweeper.context, sweeper.sums, count)
    return sweeper.sums


cdef void pass_fill(const Sweeper* sweeper, double* a, double value) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(sweeper.n):
        a[i] = value


cdef inline void pass_divide(const Sweeper* sweeper, const double* a, const double* b,
                             double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(sweeper.n):
        out[i] = a[i] / b[i]


cdef inline void pass_invert_squares(const Sweeper* sweeper, const double* x, double for_zero,
                                     double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef double square
    for i in range(sweeper.n):
        square = x[i] * x[i]
        out[i] = 1.0 / (square if square > SMALLEST_SQUARE else for_zero * for_zero)
