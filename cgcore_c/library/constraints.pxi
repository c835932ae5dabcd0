# The C interface's linear constraints.

from cgcore_c.constraints.state cimport MAX_ROWS


cdef int check_rows(Solver* s, Py_ssize_t m, const double* matrix, const double* lower,
                    const double* upper) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double low, high
    s.fault = CGCORE_BAD_ARGUMENT
    if not 0 <= m <= MAX_ROWS:
        snprintf(s.message, MESSAGE_SIZE, "There may be 0 to %d constraints, not %td. For "
                 "thousands of sparse constraints, use IPOPT.", MAX_ROWS, m)
        return s.fault
    if m and matrix == NULL:
        return refuse(s, "The matrix of the constraints is NULL.")
    for i in range(m):
        low, high = lower[i] if lower else -INFINITY, upper[i] if upper else INFINITY
        if not allows_a_value(low, high):
            snprintf(s.message, MESSAGE_SIZE, "No value lies between the sides of constraint %td, "
                     "counted from 0, which are %.15g and %.15g.", i, low, high)
            return s.fault
        for j in range(s.n):
            if not isfinite(matrix[i * s.n + j]):
                snprintf(s.message, MESSAGE_SIZE, "The coefficients of constraint %td, counted "
                         "from 0, must be finite.", i)
                return s.fault
    s.fault = 0
    return 0


cdef int set_linear_constraints(Solver* s, Py_ssize_t m, const double* matrix, const double* lower,
                                const double* upper) noexcept nogil:
    """Keep a copy in one allocation, which begins with the matrix."""
    cdef Py_ssize_t i
    if s.running:
        return refuse_change(s, "The constraints")
    if check_rows(s, m, matrix, lower, upper):
        return s.fault
    cdef double* copy = <double*>malloc((m * (s.n + 2) + 1) * sizeof(double))
    if copy == NULL:
        return refuse_size(s, m * (s.n + 2.0))
    cdef double* sides = copy + m * s.n
    for i in range(m):
        memcpy(copy + i * s.n, matrix + i * s.n, s.n * sizeof(double))
        sides[i], sides[m + i] = lower[i] if lower else -INFINITY, upper[i] if upper else INFINITY
    free(<void*>s.space.rows.matrix)
    # The last result goes, since it reads the old rows.
    s.space.rows, s.started = Rows(m, m, copy, sides, sides + m, NULL, NULL), False
    return 0


cdef public int cgcore_set_linear_constraints(Solver* s, ptrdiff_t m, const double* matrix,
                                              const double* lower,
                                              const double* upper) noexcept nogil:
    cdef system.FloatMode mode
    enter_library(&mode)
    cdef int status = check_usable(s) or set_linear_constraints(s, m, matrix, lower, upper)
    system.restore_floats(&mode)
    return status


cdef double violation_of_answer(const Engine* e) noexcept nogil:
    if e.constraints == NULL:
        return 0.0
    return largest_violation(e.constraints, rows_of_answer(e))
