# Elementary functions in plain arithmetic. Those of libm differ in the last bit from one machine to
# the next, and the metrics must not.

from libc.math cimport M_LN2, M_PI_2, M_SQRT1_2, frexp, ldexp


cdef inline double quarter_sine(double fraction) noexcept nogil:
    """Return sin(fraction pi / 2), for a fraction from 0 to 1, by Taylor's series."""
    cdef double x = M_PI_2 * fraction, total = 1.0
    cdef int k
    for k in range(22, 0, -2):
        total = 1.0 - x * x * (1.0 / (k * (k + 1))) * total
    return x * total


cdef double plain_log(double x) noexcept nogil:
    """Return log(x) to about 1e-11, or NaN unless x is positive and finite."""
    cdef int exponent, k
    if not 0.0 < x < INFINITY:
        return NAN
    x = frexp(x, &exponent)
    if x < M_SQRT1_2:
        x, exponent = 2.0 * x, exponent - 1
    cdef double t = (x - 1.0) / (x + 1.0), total = 0.0  # log(x) = 2 atanh(t)
    for k in range(13, 0, -2):
        total = 1.0 / k + t * t * total
    return exponent * M_LN2 + 2.0 * t * total


cdef inline double rough_log(double x) noexcept nogil:
    """Return log |x| to about 0.006. It is finite whatever x is."""
    # With plain_log, a solve in two variables with a compiled objective takes a third longer.
    cdef long long bits
    memcpy(&bits, &x, sizeof(bits))
    cdef double fraction = (bits & (1LL << 52) - 1) / <double>(1LL << 52)
    return M_LN2 * ((bits >> 52 & 2047) - 1023 + fraction * (1.3466 - 0.3466 * fraction))


cdef double plain_exp(double x) noexcept nogil:
    """Return exp(x) to about 1e-11, or NaN unless that is a normal number."""
    if not fabs(x) < 700.0:
        return NAN
    cdef int exponent = <int>(x * (1.0 / M_LN2) + 1024.5) - 1024, k
    cdef double t = x - exponent * M_LN2, total = 1.0
    for k in range(9, 0, -1):
        total = 1.0 + t * (1.0 / k) * total
    return ldexp(total, exponent)
