# The scalar options of the engine: each one's range, its common default and its help.

cdef const double UNLIMITED = 4611686018427387904.0  # 2^62, which a count never reaches.
cdef const double SMALLEST = 5e-324

cdef enum:
    MAX_OPTIONS = 64

cdef Option option_table[MAX_OPTIONS]
cdef Options common_defaults


cdef inline int count_options() noexcept nogil:
    return sizeof(Options) // sizeof(double)


cdef const Option* option_at(int index) noexcept nogil:
    return &option_table[index] if 0 <= index < count_options() else NULL


cdef const Options* default_options() noexcept nogil:
    return &common_defaults


cdef void clear_options(Options* options) noexcept nogil:
    cdef int i
    for i in range(count_options()):
        numbers_of(options)[i] = NAN


cdef void overlay(Options* options, const Options* others) noexcept nogil:
    """Take those of the others that are set."""
    cdef int i
    for i in range(count_options()):
        if not isnan(numbers_of(others)[i]):
            numbers_of(options)[i] = numbers_of(others)[i]


cdef Option* define(double* field, const char* name, Range allowed, double default,
                    const char* help) noexcept nogil:
    cdef Option* option = &option_table[field - numbers_of(&common_defaults)]
    option.name, option.range, option.help, field[0] = name, allowed, help, default
    return option


cdef void add_choice(Option* option, const char* name) noexcept nogil:
    option.range.maximum += 1
    option.choices[<int>option.range.maximum] = name


cdef inline Range reals(double minimum, double maximum, const char* wanted) noexcept nogil:
    return Range(tables.REAL, minimum, maximum, wanted)


cdef inline Range integers(double minimum, double maximum, const char* wanted) noexcept nogil:
    return Range(tables.INTEGER, minimum, maximum, wanted)


cdef void define_options() noexcept nogil:
    """A default of NaN depends on the method or on n; see resolve.pxi."""
    cdef Options* o = &common_defaults
    cdef Option* option
    cdef Range not_negative = reals(0.0, INFINITY, "a number >= 0")
    cdef Range finite = reals(0.0, DBL_MAX, "a finite number >= 0")
    cdef Range positive = reals(SMALLEST, DBL_MAX, "a finite number > 0")
    cdef Range length = reals(SMALLEST, INFINITY, "a number > 0")
    cdef Range weight = reals(SMALLEST, 1.0, "a number in (0, 1]")
    cdef Range fraction = reals(SMALLEST, nextafter(1.0, 0.0),
                                "a number between 0 and 1, exclusive")
    cdef Range count = integers(0.0, INFINITY, "an integer >= 0")
    cdef Range period = integers(1.0, INFINITY, "an integer >= 1")
    cdef Range flag = Range(tables.FLAG, 0.0, 1.0, "True or False")
    cdef Range choice = Range(tables.CHOICE, 0.0, -1.0, "one of its names")

    define(&o.gtol, "gtol", not_negative, 1e-5, "converge when the gradient's norm is at most this")
    define(&o.grtol, "grtol", not_negative, 0.0,
           "converge when the gradient's norm is at most this times its norm at the start")
    define(&o.ftol, "ftol", not_negative, 0.0,
           "converge when an iteration changes f by at most this times max(|f|, 1)")
    define(&o.xtol, "xtol", not_negative, 0.0, "converge when a step is at most this long")
    define(&o.f_target, "f_target", reals(-INFINITY, INFINITY, "a number"), -INFINITY,
           "converge when f is at most this")
    define(&o.maxiter, "maxiter", count, NAN, "limit on iterations")
    define(&o.maxfev, "maxfev", count, UNLIMITED, "limit on evaluations of f")
    define(&o.max_time, "max_time", not_negative, INFINITY, "limit on seconds")
    define(&o.norm, "norm", reals(1.0, INFINITY, "at least 1, inf or -inf"), INFINITY,
           "order of the gradient's norm: 2 is Euclidean, inf the largest element")
    define(&o.confirm, "confirm", flag, False,
           "measure the Hessian to confirm a minimum; on for auto if no tolerance is set")

    define(&o.line_search, "line_search", choice, NAN,  # Its choices are in methods.pxi.
           "a name from 'cgcore list searches'")
    define(&o.c1, "c1", fraction, 0.0, "constant of the sufficient decrease condition")
    define(&o.c2, "c2", fraction, 1.0, "constant of the curvature condition")
    define(&o.shrink, "shrink", fraction, 0.0, "factor by which armijo shortens a step")
    define(&o.initial_step, "initial_step", positive, 0.0, "length of the first trial step")
    define(&o.max_step, "max_step", length, INFINITY, "limit on the length of a step")
    define(&o.max_change, "max_change", length, INFINITY,
           "limit on the change of any one variable in a step")
    define(&o.max_trials, "max_trials", integers(1.0, 1e6, "an integer from 1 to 1000000"), 1e6,
           "limit on trial steps in one line search")
    define(&o.nonmonotone, "nonmonotone", integers(1.0, 1e6, "an integer from 1 to 1000000"), 1.0,
           "let f rise to the largest of this many latest values")

    option = define(&o.direction, "direction", choice, NAN,
                    "form of the CG direction: standard or projected")
    add_choice(option, "standard")
    add_choice(option, "projected")
    option = define(&o.restart, "restart", choice, NAN,
                    "when to restart along the gradient: none, powell or periodic")
    add_choice(option, "none")
    add_choice(option, "powell")
    add_choice(option, "periodic")
    define(&o.psi, "psi", positive, 0.2, "threshold of Powell's restart")
    define(&o.restart_period, "restart_period", period, NAN, "iterations between periodic restarts")
    define(&o.accelerate, "accelerate", flag, NAN, "use Andrei's acceleration")

    define(&o.t, "t", finite, 0.0, "a parameter of the Dai-Liao family and sun-liu")
    define(&o.mu, "mu", reals(nextafter(0.25, 1.0), DBL_MAX, "a finite number > 0.25"), 0.0,
           "a parameter of chen-du-prp and chen-du-prp+")
    define(&o.eta, "eta", positive, 0.5, "a parameter of the lower bound on beta in hz and dk")
    define(&o.rho, "rho", finite, 0.0, "a parameter of yt+")
    define(&o.u, "u", weight, 1.0, "the first weight of the scaled-ba methods")
    define(&o.v, "v", weight, 1.0, "the second weight of the scaled-ba methods")
    define(&o.w, "w", weight, 1.0, "the third weight of the scaled-ba methods")

    option = define(&o.memory, "memory",
                    integers(0.0, kinds.MAX_PAIRS, "an integer from 0 to 1000, or 'full'"), 0.0,
                    "L-BFGS pairs that auto stores, or 'full' for a dense matrix")
    option.choices[0] = "full"
    option = define(&o.metric, "metric", choice, <int>tables.SCALAR,
                    "the preconditioner: learned, scalar, diagonal, grid or sparse")
    add_choice(option, "learned")
    add_choice(option, "scalar")
    add_choice(option, "diagonal")
    add_choice(option, "grid")
    add_choice(option, "sparse")
    define(&o.threads, "threads", integers(1.0, 4096.0, "an integer from 1 to 4096"), 0.0,
           "limit on threads for the solver's own arithmetic")
    define(&o.ctol, "ctol", fraction, 1e-8,
           "violation of a constraint that may remain, relative to the size of its terms")


cdef inline bint is_option(int index, const double* field) noexcept nogil:
    """Tell whether the index is that of this field of common_defaults."""
    return numbers_of(&common_defaults) + index == field


cdef const char* why_out_of_range(const Method* method, int index, double value) noexcept nogil:
    """Return what the option must be for this method, which may be NULL, or NULL if it is that."""
    cdef Range allowed = option_table[index].range
    cdef Formula formula = NULL if method == NULL else method.formula
    if is_option(index, &common_defaults.norm) and value == -INFINITY:
        return NULL
    if is_option(index, &common_defaults.t) and (formula == mdl or formula == mdl_plus):
        allowed = reals(SMALLEST, DBL_MAX, "a finite number > 0")
    elif is_option(index, &common_defaults.t) and formula == sun_liu:
        allowed = reals(nextafter(1.0, 2.0), DBL_MAX, "a finite number > 1 for sun-liu")
    elif is_option(index, &common_defaults.eta) and formula == dk and method.defaults.eta > 0.0:
        allowed = reals(0.0, nextafter(1.0, 0.0), "a number in [0, 1) for dk")
    cdef bint whole = allowed.kind == tables.REAL or value == floor(value)
    if whole and allowed.minimum <= value <= allowed.maximum:
        return NULL
    return allowed.wanted


cdef inline const char* name_of_metric(int kind) noexcept nogil:
    return option_table[&common_defaults.metric - numbers_of(&common_defaults)].choices[kind]
