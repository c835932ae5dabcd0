# From the options that a caller gave, each within its range, to the settings of an engine.

cdef const double ITERATIONS_PER_VARIABLE = 200.0  # As in SciPy's CG.
cdef const double MIN_MAXITER = 1e4
# Without pairs the first trial is a guess, and conjugacy needs a nearly exact step.
cdef const double FIRST_C2_FRACTION = 0.1


cdef void complete_options(const Method* method, double n, bint on_grid, const Options* given,
                           Options* values) noexcept nogil:
    """Fill in the defaults for a solve in n variables, which `on_grid` has several axes."""
    cdef double search = given.line_search
    if isnan(search):
        search = method.defaults.line_search
    values[0] = common_defaults
    overlay(values, &search_table[<int>search].defaults)
    overlay(values, &method.defaults)
    values.maxiter = max(ITERATIONS_PER_VARIABLE * n, MIN_MAXITER)
    values.restart_period = max(n, 1.0)
    if is_auto(method):
        complete_auto(n, on_grid, given, search == method.defaults.line_search, values)
    overlay(values, given)
    values.maxiter, values.maxfev = min(values.maxiter, UNLIMITED), min(values.maxfev, UNLIMITED)
    values.restart_period = min(values.restart_period, UNLIMITED)


cdef void name_searches_that_use(int index, char* message) noexcept nogil:
    cdef const char* separator = " These do: "
    cdef size_t used
    cdef int i
    for i in range(search_count):
        if not isnan(numbers_of(&search_table[i].defaults)[index]):
            used = strlen(message)
            snprintf(message + used, MESSAGE_SIZE - used, "%s%s", separator, search_table[i].name)
            separator = ", "
    strncat(message, ".", MESSAGE_SIZE - strlen(message) - 1)


cdef bint is_unused(const Method* method, int index, const Options* values,
                    char* message) noexcept nogil:
    """Tell whether the option would have no effect, and if so write why."""
    cdef const Options* o = &common_defaults
    cdef const Option* option = &option_table[index]
    cdef const Search* search = &search_table[<int>values.line_search]
    cdef bint of_rule = &o.t <= numbers_of(o) + index <= &o.w
    cdef bint of_search = &o.c1 <= numbers_of(o) + index <= &o.shrink or is_option(
        index, &o.nonmonotone
    )
    if of_rule and isnan(numbers_of(&method.defaults)[index]):
        snprintf(message, MESSAGE_SIZE, "The method '%s' does not use %s, %s.",
                 method.name, option.name, option.help)
    elif is_option(index, &o.memory) and not is_auto(method):
        snprintf(message, MESSAGE_SIZE,
                 "The method '%s' does not use memory; only 'auto' stores pairs.", method.name)
    elif is_option(index, &o.metric) and not values.memory and (
        values.metric == <int>tables.DIAGONAL
        or values.metric == <int>tables.LEARNED and not is_auto(method)
    ):
        snprintf(message, MESSAGE_SIZE,
                 "The method '%s' has no pairs here, so its metric can only be 'scalar', 'grid' "
                 "or 'sparse'.", method.name)
    elif is_option(index, &o.confirm) and values.confirm and not is_auto(method):
        snprintf(message, MESSAGE_SIZE, "The method '%s' does not use confirm; only 'auto' does.",
                 method.name)
    elif of_search and isnan(numbers_of(&search.defaults)[index]):
        snprintf(message, MESSAGE_SIZE, "The line search '%s' does not use %s.", search.name,
                 option.name)
        name_searches_that_use(index, message)
    elif is_option(index, &o.psi) and values.restart != <int>tables.POWELL:
        snprintf(message, MESSAGE_SIZE, "psi is used only with restart='powell'.")
    elif is_option(index, &o.restart_period) and values.restart != <int>tables.PERIODIC:
        snprintf(message, MESSAGE_SIZE, "restart_period is used only with restart='periodic'.")
    else:
        return False
    return True


cdef bint resolve(const Method* method, double n, bint on_grid, const Options* given,
                  Options* values, Settings* s, char* message) noexcept nogil:
    """Fill the values and the settings, or write a message and return False."""
    cdef int i
    complete_options(method, n, on_grid, given, values)
    for i in range(count_options()):
        if not isnan(numbers_of(given)[i]) and is_unused(method, i, values, message):
            return False
    if not values.c1 < values.c2:
        snprintf(message, MESSAGE_SIZE, "c1 must be less than c2, but they are %.15g and %.15g.",
                 values.c1, values.c2)
        return False
    settle(method, n, values, s)
    if is_auto(method):
        settle_auto(given, on_grid, s)
    return True


cdef void settle(const Method* method, double n, const Options* o, Settings* s) noexcept nogil:
    cdef const Search* search = &search_table[<int>o.line_search]
    memset(s, 0, sizeof(Settings))
    s.formula, s.parameters = method.formula, Parameters(o.t, o.mu, o.eta, o.rho, o.u, o.v, o.w)
    s.projected, s.accelerate = o.direction == <int>tables.PROJECTED, o.accelerate != 0.0
    s.restart, s.psi, s.restart_period = <int>o.restart, o.psi, <long long>o.restart_period
    s.search_step, s.unit_first_step = search.search_step, search.unit_first_step
    s.conditions = Conditions(o.c1, o.c2, o.shrink, search.values_only,
                              o.c2 if o.memory else FIRST_C2_FRACTION * o.c2)
    s.nonmonotone, s.initial_step, s.max_step = <int>o.nonmonotone, o.initial_step, o.max_step
    s.max_change, s.max_trials, s.metric = o.max_change, <int>o.max_trials, <int>o.metric
    s.memory, s.threads, s.total_n = <int>o.memory, <int>o.threads, n
    s.step_fraction, s.sets_best_aside = 1.0, True
    s.rounding = 2.0 * (2.0 + sqrt(n)) * DBL_EPSILON
    s.ctol = o.ctol
    s.stops = Stops(o.gtol, o.grtol, o.ftol, o.xtol, o.f_target, o.norm, <long long>o.maxiter,
                    <long long>o.maxfev, o.max_time, o.confirm != 0.0)
