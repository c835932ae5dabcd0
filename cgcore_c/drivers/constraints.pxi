# Answering the engine's calls of nonlinear constraints, which are Python functions.

cdef cnp.ndarray borrow(const double* first, cnp.npy_intp size):
    return cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_DOUBLE, <void*>first)


cdef bint call_rows(void* context, const double* x, double* values, bint is_known,
                    double* jacobian, long long* calls) noexcept with gil:
    """Keep an exception for the driver to raise, since it cannot pass the core."""
    cdef Variables variables = <Variables>context
    cdef Py_ssize_t n = variables.space.n
    cdef int count = variables.space.rows.count - variables.space.rows.linear
    if variables.error is not None:
        return False
    try:
        PyErr_CheckSignals()
        # Copies, since a traceback may outlive the engine's memory.
        new_values, new_jacobian = borrow(values, count).copy(), None
        if jacobian != NULL:
            new_jacobian = borrow(jacobian, count * n).reshape(count, n).copy()
        point = borrow(x, n).copy()
        nfev, njev = variables.rows.evaluate(point, new_values, is_known, new_jacobian)
        memcpy(values, data(new_values), count * sizeof(double))
        if jacobian != NULL:
            memcpy(jacobian, data(new_jacobian), count * n * sizeof(double))
        calls[0] += nfev
        calls[1] += njev
    except BaseException as error:
        variables.error = error
        return False
    return True
