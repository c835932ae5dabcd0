# The strategy of the named methods, whose bits must never change.

cdef const double MIN_FIRST_MOVE = 1e-8  # As a fraction of x, so that rounding does not lose it.


cdef double published_first_step(const Engine* e, Units _units, double _slope,
                                 double d_d) noexcept nogil:
    return known_step(e, d_d) or max(1.0, MIN_FIRST_MOVE * size_of_x(e)) / sqrt(d_d)


cdef Strategy published_strategy() noexcept nogil:
    return Strategy(NULL, NULL, NULL, published_first_step, NULL, NULL, NULL)
