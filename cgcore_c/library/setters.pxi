# The C interface's options, bounds, grid and pattern.

from libc.stdlib cimport strtod

from cgcore_c.metrics.grid.grid cimport MAX_AXES


cdef int option_named(const char* name) noexcept nogil:
    cdef int i
    if not strcasecmp(name, "tol"):
        name = "gtol"
    for i in range(count_options()):
        if not strcasecmp(name, option_at(i).name):
            return i
    return -1


cdef int check_usable(Solver* s) noexcept nogil:
    """Forget the last refusal, and return 0. Or return the status of a solver that is no use."""
    if s == NULL:
        return CGCORE_BAD_ARGUMENT
    if s.method != NULL:
        s.fault = 0
    return s.fault


cdef int assign(Solver* s, int index, double value) noexcept nogil:
    """Set an option to a value within its range, or to NaN for its default."""
    cdef Engine changed
    cdef double* slot = numbers_of(&s.given) + index
    if s.running and not &s.given.gtol <= slot <= &s.given.max_time:
        return refuse_change(s, option_at(index).name)
    slot[0] = value
    if s.running:
        plan_solve(s, &changed, NULL)
        change_stops(&s.engine, &changed.settings.stops)
    return 0


cdef int refuse_choice(Solver* s, const Option* option, const char* given) noexcept nogil:
    cdef char[MESSAGE_SIZE] wanted
    cdef int i, used = snprintf(wanted, MESSAGE_SIZE, "%s must be one of", option.name)
    for i in range(<int>option.range.maximum + 1):
        used += snprintf(wanted + used, MESSAGE_SIZE - used, " %s,", option.choices[i])
    return refuse(s, "%.400s not '%.100s'.", wanted, given)


cdef int set_number(Solver* s, const char* name, double value) noexcept nogil:
    cdef int index = option_named(name)
    cdef char[32] text
    cdef const char* wanted
    snprintf(text, sizeof(text), "%.15g", value)
    if not strcasecmp(name, "x_scale"):
        return set_scale(s, &value, 0)
    if not strcasecmp(name, "iprint"):
        if not (fabs(value) < UNLIMITED and value == floor(value)):
            return refuse(s, "iprint must be an integer, not %s.", text)
        s.iprint = <long long>value
        return 0
    if index < 0:
        return refuse(s, "Unknown option '%.100s'.", name)
    if option_at(index).range.kind == tables.CHOICE:
        return refuse_choice(s, option_at(index), text)
    wanted = why_out_of_range(s.method, index, value)
    if wanted == NULL:
        return assign(s, index, value)
    snprintf(s.message, MESSAGE_SIZE, "%s must be %s, not %s.", option_at(index).name, wanted, text)
    s.fault = CGCORE_BAD_ARGUMENT
    return s.fault


cdef int set_text(Solver* s, const char* name, const char* value) noexcept nogil:
    cdef int i, index = option_named(name)
    cdef const Option* option = option_at(index)
    cdef char* rest
    if value == NULL and not strcasecmp(name, "x_scale"):
        return set_scale(s, NULL, 0)
    if option == NULL and strcasecmp(name, "iprint") and strcasecmp(name, "x_scale"):
        return refuse(s, "Unknown option '%.100s'.", name)
    if value == NULL:
        return set_number(s, name, -1.0) if option == NULL else assign(s, index, NAN)
    if option != NULL and option.range.kind == tables.CHOICE:
        for i in range(<int>option.range.maximum + 1):
            if not strcasecmp(value, option.choices[i]):
                return assign(s, index, i)
        return refuse_choice(s, option, value)
    if option != NULL and option.range.kind == tables.FLAG:
        if not (strcasecmp(value, "true") and strcasecmp(value, "false")):
            return assign(s, index, not strcasecmp(value, "true"))
    if option != NULL and option.choices[0] != NULL and not strcasecmp(value, option.choices[0]):
        return assign(s, index, <int>tables.NAMED_VALUE)
    cdef double number = strtod(value, &rest)
    if (rest == value or rest[0]) and option != NULL and option.choices[0] != NULL:
        return refuse(s, "%.100s must be a number or '%s'.", name, option.choices[0])
    if rest == value or rest[0]:
        return refuse(s, "%.100s must be a number, not '%.100s'.", name, value)
    return set_number(s, name, number)


cdef int set_bounds(Solver* s, const double* lower, const double* upper) noexcept nogil:
    cdef Py_ssize_t i
    if s.running:
        return refuse_change(s, "The bounds")
    cdef double* low = new_vector(s)
    cdef double* high = new_vector(s)
    if low == NULL or high == NULL:
        refuse_size(s, 2.0 * s.n)
    for i in range(0 if s.fault else s.n):
        low[i], high[i] = lower[i] if lower else -INFINITY, upper[i] if upper else INFINITY
        if not allows_a_value(low[i], high[i]):
            snprintf(s.message, MESSAGE_SIZE, "No value lies between the bounds of x[%td], %.15g "
                     "and %.15g.", i, low[i], high[i])
            s.fault = CGCORE_BAD_ARGUMENT
            break
    if s.fault:
        free(low)
        free(high)
    else:
        adopt_bounds(s, low, high)
    return s.fault


cdef int set_grid(Solver* s, int ndim, const ptrdiff_t* shape) noexcept nogil:
    cdef double cells = 1.0
    cdef int i
    if s.running:
        return refuse_change(s, "The grid")
    if not 0 <= ndim < MAX_AXES or ndim and shape == NULL:
        return refuse(s, "A grid needs a shape of 0 to 64 axes.")
    for i in range(ndim):
        cells *= max(shape[i], 0)
    if ndim and cells != s.n:
        snprintf(s.message, MESSAGE_SIZE, "The grid has %.0f cells, but n is %td.", cells, s.n)
        s.fault = CGCORE_BAD_ARGUMENT
        return s.fault
    s.space.shape.axes, s.space.shape.length[0] = 0, s.n
    for i in range(ndim):
        if shape[i] > 1:
            s.space.shape.length[s.space.shape.axes] = shape[i]
            s.space.shape.axes += 1
    s.space.shape.axes = max(s.space.shape.axes, 1)
    return 0


cdef int set_sparsity(Solver* s, ptrdiff_t count, const ptrdiff_t* rows,
                      const ptrdiff_t* columns) noexcept nogil:
    cdef Py_ssize_t k
    if s.running:
        return refuse_change(s, "The pattern")
    if count < 0 or count and (rows == NULL or columns == NULL):
        return refuse(s, "A pattern needs a count >= 0, and that many rows and columns.")
    cdef Py_ssize_t* copy = <Py_ssize_t*>zeroed(count, 2 * sizeof(Py_ssize_t))
    if copy == NULL:
        return refuse_size(s, 2.0 * count)
    for k in range(count):
        copy[k], copy[count + k] = rows[k], columns[k]
        if not (0 <= rows[k] < s.n and 0 <= columns[k] < s.n):
            snprintf(s.message, MESSAGE_SIZE, "The pattern has the entry (%td, %td), counted from "
                     "0, but n is %td.", rows[k], columns[k], s.n)
            s.fault = CGCORE_BAD_ARGUMENT
            free(copy)
            return s.fault
    free(<void*>s.space.sparsity.rows)
    s.space.sparsity = Sparsity(rows != NULL, count, copy, copy + count)
    return 0


cdef public int cgcore_set(Solver* s, const char* option, double value) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int status = check_usable(s) or set_number(s, option or <const char*>"", value)
    system.restore_floats(&mode)
    return status


cdef public int cgcore_set_text(Solver* s, const char* option, const char* value) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int status = check_usable(s) or set_text(s, option or <const char*>"", value)
    system.restore_floats(&mode)
    return status


cdef public int cgcore_set_bounds(Solver* s, const double* lower,
                                  const double* upper) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int status = check_usable(s) or set_bounds(s, lower, upper)
    system.restore_floats(&mode)
    return status


cdef public int cgcore_set_grid(Solver* s, int ndim, const ptrdiff_t* shape) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int status = check_usable(s) or set_grid(s, ndim, shape)
    system.restore_floats(&mode)
    return status


cdef public int cgcore_set_sparsity(Solver* s, ptrdiff_t count, const ptrdiff_t* rows,
                                    const ptrdiff_t* columns) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int status = check_usable(s) or set_sparsity(s, count, rows, columns)
    system.restore_floats(&mode)
    return status


cdef public int cgcore_set_scale(Solver* s, const double* x_scale) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int status = check_usable(s) or set_scale(s, x_scale, 1)
    system.restore_floats(&mode)
    return status
