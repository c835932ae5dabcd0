# What is true of an engine whenever `advance` returns.

cdef extern from * nogil:
    """
    #ifdef CGCORE_CHECKED
    #include <stdio.h>
    #include <stdlib.h>
    #define IS_CHECKED 1
    #define invariant(holds, what) \\
        ((holds) ? (void)0 : (fprintf(stderr, "cgcore: not true: %s\\n", what), abort()))
    #else
    #define IS_CHECKED 0
    #define invariant(holds, what) ((void)(holds), (void)(what))
    #endif
    """
    const bint IS_CHECKED
    void invariant(bint holds, const char* what)


cdef bint is_coherent(const Engine* e, const State* s) noexcept nogil:
    """Tell whether the state names only phases, places and rows that this engine has."""
    cdef const long long* counts = &s.counters.nit
    cdef size_t i
    for i in range(sizeof(names.Counters) // sizeof(long long)):
        if not 0 <= counts[i] < UNLIMITED:
            return False
    return (
        0 <= s.phase < names.PHASES and 0 <= s.best.place < names.PLACES
        and 0 <= s.reason < tables.REASONS and 0 <= s.failure < tables.REASONS
        and (s.phase != names.FAILED or s.failure >= tables.PRECISION)
        and (s.phase != names.ACCELERATING or e.v.g_held != NULL)
        and (s.phase != names.PRECONDITIONING or e.v.z != NULL)
        and (s.phase != names.CONFIRMING or e.settings.strategy.confirm != NULL)
        and 0 <= s.choice.kind <= tables.GRID
        and (e.v.grid_room != NULL or not (s.choice.trying or s.choice.kind == tables.GRID))
        and (s.choice.trying or not (s.choice.kind == tables.GRID or s.choice.silence.testing))
        and 0 <= s.choice.lessons <= s.choice.pairs < UNLIMITED / 16
        and (not s.line.probing or e.settings.probes)
        and (s.best.place != names.SET_ASIDE or e.v.x_best != NULL)
        and 0 <= s.ring.count <= s.ring.rows <= e.settings.memory
        and (s.ring.newest < s.ring.count or s.ring.count == 0)
        and 0 <= s.ring.newest < max(e.settings.memory, 1)
        and 0 <= s.line.trials < 1 << 30
    )


cdef inline void check_invariants(const Engine* e) noexcept nogil:
    """Abort the checked build if one is broken. Other builds do nothing."""
    cdef const State* s = &e.state
    cdef const Vectors* v = &e.v
    if not IS_CHECKED:
        return
    invariant(is_coherent(e, s), "the state is coherent")
    invariant(v.g != v.g_trial and v.g != v.g_best and v.g_trial != v.g_best
              and v.g_held != v.g and v.g_held != v.g_best, "the gradients are apart")
    invariant(v.z == NULL or v.z != v.z0, "z and z0 are apart")
    if e.restored:  # A file's numbers are safe, but need not be a solve's.
        return
    invariant(s.best.place != names.AT_TRIAL or s.reason != tables.RUNNING,
              "the best gradient is out of the next trial's way")
    invariant(s.pending == 0.0 or s.pending == s.here.step, "a pending step leads to the iterate")
    invariant(s.best.place == names.NOWHERE or isfinite(s.best.sample.f) and isfinite(s.here.f),
              "the iterate and the best point are finite")
    if s.phase == names.SEARCHING:
        invariant(s.pending == 0.0, "a search starts from x")
        invariant(s.line.origin.slope < 0.0, "a search starts downhill")
        invariant(0.0 <= s.line.step <= s.line.longest, "a trial is within reach")
