ctypedef struct Products:
    # g: new gradient, g0: old gradient, y = g - g0, d: last direction, s = step d.
    # Under a preconditioner M, products of gradients hold M and d_d holds its inverse.
    double g_g, g0_g0, g_y, y_y
    double g_d, g0_d, d_d
    double step
    double decrease  # f0 - f

ctypedef struct Parameters:
    double t, mu, eta, rho, u, v, w

ctypedef double (*Formula)(const Products* p, const Parameters* c) noexcept nogil


cdef inline double gradient_weight(bint projected, double beta, double g_d,
                                   double g_g) noexcept nogil:
    """Return theta of the new direction beta d - theta g. Projected, its slope is -g.g."""
    return 1.0 + beta * (g_d / g_g) if projected and g_g != 0.0 else 1.0
