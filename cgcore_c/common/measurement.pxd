# A part that asks for evaluations near the iterate, at points of its own.
#
# They are counted and limited like any others, but never become the iterate or the answer.
# Afterwards the model gives its direction again, with all that it had learned.

from cgcore_c.common.iterate cimport Iterate

cdef enum:
    MAX_MEASUREMENTS = 4

ctypedef struct Measurement:
    void* self
    # Asked after each new direction, whose search is in at.line. Nothing is pending then.
    bint (*is_due)(const void* self, const Iterate* at) noexcept nogil
    # Return whether any evaluation is wanted.
    bint (*begin)(void* self, const Iterate* at) noexcept nogil
    # Write the point to evaluate, which must be within the bounds. This may be asked repeatedly.
    void (*write_point)(const void* self, const Iterate* at, double* point) noexcept nogil
    # Take f and the gradient there, and return whether another evaluation is wanted. Neither need
    # be finite, and g is NULL if it was not computed.
    bint (*tell)(void* self, const Iterate* at, double f, const double* g) noexcept nogil
    # Tell whether the caller's Hessian, if there is one, may stand in for the next evaluation. The
    # gradient is then g + H (point - x), and f is NaN. May be NULL.
    bint (*takes_product)(const void* self) noexcept nogil
