# What is true of an engine whenever `advance` returns.

cdef extern from * nogil:
    """
    #ifdef CGCORE_INVARIANTS
    #include <stdio.h>
    #include <stdlib.h>
    #define CHECKS_INVARIANTS 1
    #define invariant(holds, what) \\
        ((holds) ? (void)0 : (fprintf(stderr, "cgcore: not true: %s\\n", what), abort()))
    #else
    #define CHECKS_INVARIANTS 0
    #define invariant(holds, what) ((void)(holds), (void)(what))
    #endif
    """
    const bint CHECKS_INVARIANTS
    void invariant(bint holds, const char* what)


cdef bint is_coherent(const Engine* e, const State* s) noexcept nogil:
    """Tell whether the state names only phases and vectors that this engine has."""
    cdef const long long* counts = &s.counters.nit
    cdef size_t i
    for i in range(sizeof(Counters) // sizeof(long long)):
        if not 0 <= counts[i] < UNLIMITED:
            return False
    return (
        0 <= s.phase < names.PHASES and 0 <= s.best.location < names.LOCATIONS
        and 0 <= s.reason < tables.REASONS and 0 <= s.failure < tables.REASONS
        and (s.phase != names.FAILED or s.failure >= tables.PRECISION)
        and (s.phase != names.ACCELERATING or e.v.g_accepted != NULL)
        and (s.phase != names.PRECONDITIONING or e.v.z != NULL)
        and (s.phase != names.TESTING or e.test != NULL)
        and (s.phase != names.MEASURING or 0 <= s.measurement < e.measurement_count)
        and 0 <= s.direction.restart < names.RESTART_CAUSES
        and (not s.line.probing or e.settings.probes)
        and (s.best.location != names.SET_ASIDE or e.v.x_best != NULL)
        and 0 <= s.line.trials < 1 << 30
    )


cdef inline void check_invariants(const Engine* e) noexcept nogil:
    """Abort the debug or the checked build if one is broken. Other builds do nothing."""
    cdef const State* s = &e.state
    cdef const Vectors* v = &e.v
    if not CHECKS_INVARIANTS:
        return
    invariant(is_coherent(e, s), "the state is coherent")
    invariant(v.g_trial == NULL or v.g_previous == NULL, "a gradient has one role")
    cdef const double* other = v.g_trial or v.g_previous
    invariant(v.g != other and v.g != v.g_best and other != v.g_best
              and v.g_accepted != v.g and v.g_accepted != v.g_best, "the gradients are apart")
    invariant(v.z == NULL or v.z != v.z_previous, "the values of z are apart")
    if e.restored:  # A file's numbers are safe, but need not be a solve's.
        return
    invariant(s.best.location != names.AT_TRIAL or s.reason != tables.RUNNING,
              "the best gradient is out of the next trial's way")
    invariant(s.pending == 0.0 or s.pending == s.iterate.step,
              "a pending step leads to the iterate")
    invariant(s.best.location == names.NOWHERE
              or isfinite(s.best.sample.f) and isfinite(s.iterate.f),
              "the iterate and the best point are finite")
    if s.phase == names.SEARCHING:
        invariant(s.pending == 0.0, "a search starts from x")
        invariant(s.line.origin.slope < 0.0, "a search starts downhill")
        invariant(0.0 <= s.line.step <= s.line.longest, "a trial is within reach")
