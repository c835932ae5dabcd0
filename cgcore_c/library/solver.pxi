# A solve with memory of its own, which the C interface and the legacy routines share.

from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcmp

from cgcore_c.library cimport glue
from cgcore_c.library.glue cimport CGCORE_BAD_ARGUMENT, CGCORE_NO_MEMORY
from cgcore_c.system.system cimport HAS_AVX2, HAS_AVX512, strcasecmp


# No machine holds this many variables, and no count of their bytes overflows.
cdef const double MAX_VARIABLES = 1e14

cdef public struct cgcore_solver:
    Engine engine
    const Method* method  # NULL if the solver could not be made.
    Options given
    double max_pairs  # That a stiff solve may grow to, if not 0.
    Py_ssize_t n
    Space space  # The solver owns its arrays.
    void* allocation
    double* block  # The allocation's aligned part: the engine's vectors and three gradients.
    Py_ssize_t size  # Of the block, in doubles.
    bint started, running, in_objective
    double seconds
    long long iprint
    int fault  # The status of the last call, if that was refused.
    char message[<int>tables.MESSAGE_SIZE]

ctypedef public cgcore_solver Solver


cdef void prepare_library() noexcept nogil:
    cdef const char* name = getenv("CGCORE_ISA")
    cdef void* wide = glue.cgcore_baseline_build()
    if name == NULL or strcasecmp(name, "baseline"):
        if HAS_AVX512 and (name == NULL or strcasecmp(name, "avx2")):
            wide = glue.cgcore_avx512_build()
        elif HAS_AVX2:
            wide = glue.cgcore_avx2_build()
    system.require_thread_functions()
    use_builds(<Build>wide, <Build>glue.cgcore_scalar_build())
    prepare()


cdef inline void enter_library(system.FloatMode* saved) noexcept nogil:
    """Begin every call from outside. `system.restore_floats` must end it."""
    system.use_default_floats(saved)
    system.run_once(&glue.library_prepared, prepare_library)


cdef int refuse(Solver* s, const char* format, const char* word="",
                const char* other="") noexcept nogil:
    snprintf(s.message, MESSAGE_SIZE, format, word, other)
    s.fault = CGCORE_BAD_ARGUMENT
    return s.fault


cdef int refuse_change(Solver* s, const char* what) noexcept nogil:
    return refuse(s, "%s cannot change during a solve. End that with cgcore_stop.", what)


cdef int refuse_size(Solver* s, double doubles) noexcept nogil:
    snprintf(s.message, MESSAGE_SIZE,
             "A solve in %td variables needs %.0f bytes, which cannot be allocated.", s.n,
             doubles * sizeof(double))
    s.fault = CGCORE_NO_MEMORY
    return s.fault


cdef const Method* method_named(const char* name) noexcept nogil:
    cdef int i
    for i in range(alias_count):
        if not strcasecmp(name, alias_at(i).name):
            name = alias_at(i).method
    for i in range(method_count):
        if not strcasecmp(name, method_at(i).name):
            return method_at(i)
    return NULL


cdef Solver* new_solver(Py_ssize_t n, const char* method) noexcept nogil:
    cdef Solver* s = <Solver*>calloc(1, sizeof(Solver))
    if s == NULL:
        return NULL
    clear_options(&s.given)
    s.n, s.space.n, s.iprint = n, n, -1
    s.space.shape.axes, s.space.shape.length[0] = 1, n  # A flat x may be a chain.
    if n < 1:
        snprintf(s.message, MESSAGE_SIZE, "n must be positive, not %td.", n)
        s.fault = CGCORE_BAD_ARGUMENT
    elif n > MAX_VARIABLES:
        refuse_size(s, n)
    elif method_named(method) == NULL:
        refuse(s, "Unknown method '%.100s'; `cgcore list methods` shows them.", method)
    else:
        s.method = method_named(method)
        if not strcasecmp(method, "bfgs") and n <= <int>tables.MAX_BFGS_VARIABLES:
            s.given.memory = <int>tables.FULL_MEMORY
    return s


cdef void free_solver(Solver* s) noexcept nogil:
    if s != NULL:
        release_parts(&s.engine)
        free(<void*>s.space.lower)
        free(<void*>s.space.upper)
        free(<void*>s.space.diagonal)
        free(<void*>s.space.x_scale)
        free(<void*>s.space.sparsity.rows)  # With the columns.
        free(<void*>s.space.rows.matrix)
        free(s.allocation)
        free(s)


cdef inline double* new_vector(const Solver* s) noexcept nogil:
    return <double*>malloc(s.n * sizeof(double))


cdef inline bint allows_a_value(double lower, double upper) noexcept nogil:
    return lower <= upper and lower < INFINITY and upper > -INFINITY


cdef bint shrinks_to_one(double** side, Py_ssize_t n) noexcept nogil:
    """Keep one number of the side if all are the same, which spares the passes a vector."""
    if memcmp(side[0], side[0] + 1, (n - 1) * sizeof(double)):
        return False
    side[0] = <double*>realloc(side[0], sizeof(double)) or side[0]
    return True


cdef void adopt_bounds(Solver* s, double* lower, double* upper) noexcept nogil:
    """Own these checked bounds, n numbers each. The last result, which reads the old ones, goes."""
    cdef Space* space = &s.space
    free(<void*>space.lower)
    free(<void*>space.upper)
    space.one_lower, space.one_upper = shrinks_to_one(&lower, s.n), shrinks_to_one(&upper, s.n)
    if space.one_lower and space.one_upper and lower[0] == -INFINITY and upper[0] == INFINITY:
        free(lower)
        free(upper)
        lower = upper = NULL
    space.lower, space.upper, s.started = lower, upper, False


cdef inline bint is_on_grid(const Solver* s) noexcept nogil:
    return s.space.shape.axes > 1


cdef Py_ssize_t plan_solve(Solver* s, Engine* e, double* block) noexcept nogil:
    """Set up the engine in the block and return its size, or 0 if the options disagree."""
    cdef Options values
    cdef Settings settings
    if not resolve(s.method, s.n, is_on_grid(s), &s.given, &values, &settings, s.message):
        s.fault = CGCORE_BAD_ARGUMENT
        return 0
    if s.space.sparsity.is_given and <int>tables.SCALAR <= s.given.metric <= <int>tables.GRID:
        refuse(s, "A pattern is not used with the metric '%s'.", name_of_metric(settings.metric))
        return 0
    if s.max_pairs:
        settings.memory = max(settings.initial_memory, <int>min(settings.memory, s.max_pairs))
    cdef Py_ssize_t size = lay_out(e, &settings, &s.space, block), stride = e.v.stride
    if block != NULL:
        lend_gradients(e, block + size, block + size + stride, block + size + 2 * stride)
    return size + 3 * stride


cdef int lay_out_solve(Solver* s) noexcept nogil:
    """Give the engine its memory. Return 0, or a status with a message."""
    cdef Engine counted
    cdef Py_ssize_t size = plan_solve(s, &counted, NULL)
    if size == 0:
        return s.fault
    s.started = s.running = False
    release_parts(&s.engine)
    s.engine.parts.count = 0
    if size != s.size:
        free(s.allocation)
        s.allocation, s.size = malloc((size + CACHE_LINE) * sizeof(double)), 0
        if s.allocation == NULL:
            return refuse_size(s, size)
        s.block = <double*>s.allocation + (-<size_t>s.allocation // sizeof(double)) % CACHE_LINE
    s.size = plan_solve(s, &s.engine, s.block)
    return 0


cdef int start_at(Solver* s, const double* x) noexcept nogil:
    """Return 0, or a status with a message."""
    cdef Py_ssize_t i
    pass_copy(&s.engine.sweeper, x, s.engine.v.x)
    set_clock(&s.engine, 0.0)
    if not start(&s.engine):
        i = 0
        while i < s.n - 1 and isfinite(x[i]):
            i += 1
        snprintf(s.message, MESSAGE_SIZE, "The start must be finite, but x[%td] is %g.", i, x[i])
        s.fault = CGCORE_BAD_ARGUMENT
        return s.fault
    s.started = s.running = True
    return 0


cdef inline int begin_solve(Solver* s, const double* x) noexcept nogil:
    return lay_out_solve(s) or start_at(s, x)


cdef inline Request advance_in(Solver* s, double* x) noexcept nogil:
    """Advance, with trial points written straight to the caller's x."""
    if s.engine.v.trial != x:
        lend_trial(&s.engine, x)
    return advance(&s.engine)


cdef inline bint tell_values(Solver* s, double f, const double* g) noexcept nogil:
    """Answer with the caller's evaluation, and return whether that ended an iteration."""
    cdef Evaluation evaluation = Evaluation(f, g, 1, 1, False, False)
    tell(&s.engine, &evaluation)
    return s.engine.state.unreported


cdef void write_result(Solver* s, double* x, double* f, double* g) noexcept nogil:
    """End the solve, and write its answer to the places that are not NULL."""
    if s.running:
        s.running, s.seconds = False, now() - s.engine.clock_origin
    write_answer(&s.engine, x, g)
    if f != NULL:
        f[0] = answer(&s.engine).f
