# The C interface's units and inverse Hessian. cgcore.h describes each function.

cdef int set_scale(Solver* s, const double* x_scale, Py_ssize_t stride) noexcept nogil:
    """Copy n numbers that lie `stride` apart. The last result, which reads the old ones, goes."""
    cdef double* copy = NULL
    cdef Py_ssize_t i
    if s.running:
        return refuse_change(s, "x_scale")
    for i in range(s.n if x_scale != NULL else 0):
        if not 1e-100 <= x_scale[i * stride] <= 1e100:
            snprintf(s.message, MESSAGE_SIZE, "x_scale must be from 1e-100 to 1e100, but that of "
                     "x[%td] is %.15g.", i, x_scale[i * stride])
            s.fault = CGCORE_BAD_ARGUMENT
            return s.fault
    if x_scale != NULL:
        copy = new_vector(s)
        if copy == NULL:
            return refuse_size(s, s.n)
        for i in range(s.n):
            copy[i] = x_scale[i * stride]
    free(<void*>s.space.x_scale)
    s.space.x_scale, s.started = copy, False
    return 0


cdef int multiply_result(Solver* s, const double* v, double* product) noexcept nogil:
    if v == NULL or product == NULL:
        return refuse(s, "v and the product must not be NULL.")
    if s.running or not s.started:
        return refuse(s, "The inverse Hessian belongs to a solve that has ended.")
    cdef double* scratch = <double*>malloc(3 * s.n * sizeof(double))
    if scratch == NULL:
        return refuse_size(s, 3.0 * s.n)
    memcpy(scratch, v, s.n * sizeof(double))  # The product may be v.
    lend_trial(&s.engine, scratch + s.n)  # It was the caller's x.
    apply_hess_inv(&s.engine, scratch, product, scratch + 2 * s.n)
    lend_trial(&s.engine, NULL)
    free(scratch)
    return 0
