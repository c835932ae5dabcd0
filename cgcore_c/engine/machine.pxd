from cgcore_c.engine.state cimport Engine, Sample

cdef enum Request:
    VALUE = 1  # At the trial point. Each of these three is answered by `tell`.
    GRADIENT = 2
    VALUE_AND_GRADIENT = 3
    PRECONDITION  # M g, answered by `tell_preconditioned`.
    ITERATED  # Answered by clearing state.unreported.
    FINISHED
    INDEFINITE  # Only from `tell_preconditioned`: M has proved not to be positive definite.

ctypedef struct Evaluation:
    double f
    const double* g  # NULL if it was not computed. It may be g_trial, which saves a copy.
    long long nfev, njev  # What it cost.
    bint failed

cdef bint start(Engine* e) noexcept nogil
cdef Request advance(Engine* e) noexcept nogil
cdef Request wanted(const Engine* e) noexcept nogil
cdef bint is_probe(const Engine* e) noexcept nogil
cdef bint skips_gradient(const Engine* e) noexcept nogil
cdef void write_trial(Engine* e) noexcept nogil
cdef bint tell(Engine* e, Evaluation evaluation) noexcept nogil
cdef Request tell_preconditioned(Engine* e, const double* z) noexcept nogil
cdef void withdraw(Engine* e) noexcept nogil
cdef void reopen(Engine* e) noexcept nogil
cdef void reevaluate(Engine* e) noexcept nogil
cdef const Sample* answer(const Engine* e) noexcept nogil
cdef void write_answer(const Engine* e, double* x, double* g) noexcept nogil
