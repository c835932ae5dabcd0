# Least squares with three terms, by the normal equations.

cdef const double RIDGE = 1e-6  # Of a term's square. It keeps nearly dependent terms finite.
cdef const double NEGLIGIBLE_RESIDUAL = 1e-3  # Of the response's square.

ctypedef struct Regression:
    double product[4][4]  # The upper triangle. The response is the last.


cdef inline Regression no_observations() noexcept nogil:
    cdef Regression fit
    memset(&fit, 0, sizeof(Regression))
    return fit


cdef inline void add_observation(Regression* fit, double a, double b, double c,
                                 double response) noexcept nogil:
    cdef double[4] term = [a, b, c, response]
    cdef int i, j
    for i in range(4):
        for j in range(i, 4):
            fit.product[i][j] += term[i] * term[j]


cdef double eliminate_terms(Regression* fit, int given) noexcept nogil:
    """Reduce the equations to a unit triangle, and return the residual after so many terms."""
    cdef int term, i, j
    cdef double multiplier, left = 0.0
    for term in range(3):
        fit.product[term][term] *= 1.0 + RIDGE
    for term in range(3):
        for i in range(term + 1, 4 if fit.product[term][term] > 0.0 else 0):
            multiplier = fit.product[term][i] / fit.product[term][term]
            for j in range(i, 4):
                fit.product[i][j] -= multiplier * fit.product[term][j]
            fit.product[term][i] = multiplier
        left = fit.product[3][3] if term < given else left
    return left


cdef double partial_fit(Regression fit, int given) noexcept nogil:
    """Return the fraction that the later terms explain of what the given ones leave."""
    cdef double negligible = NEGLIGIBLE_RESIDUAL * fit.product[3][3]
    cdef double left = eliminate_terms(&fit, given)
    return (left - fit.product[3][3]) / (left + negligible)


cdef void solve_regression(Regression fit, double* weight) noexcept nogil:
    eliminate_terms(&fit, 0)
    weight[2] = fit.product[2][3]
    weight[1] = fit.product[1][3] - fit.product[1][2] * weight[2]
    weight[0] = fit.product[0][3] - fit.product[0][1] * weight[1] - fit.product[0][2] * weight[2]
