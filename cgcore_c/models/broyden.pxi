# The self-scaled update of Broyden's family.

cdef const double MIN_MISALIGNMENT = 1e-12  # Of s and H y. Below it, a is mostly rounding.

ctypedef struct Broyden:
    double tau, phi


cdef Broyden self_scaled_weights(double b, double h, Py_ssize_t n, bint knows_b) noexcept nogil:
    """Choose the update, from b = s.Bs / s.y and h = y.Hy / s.y."""
    # Al-Baali and Khalfan (2005), as Urban, Stefanou and Pons use it: J. Comput. Phys. 523 (2025).
    cdef double a = b * h - 1.0, shrinkage = min(1.0, 1.0 / b)
    if a < MIN_MISALIGNMENT or n == 1:
        return Broyden(shrinkage, 1.0)
    # This is h (1 - sqrt(a / (1 + a))), without the cancellation.
    cdef double rho = min(1.0, 1.0 / (b * (1.0 + sqrt(a / (1.0 + a)))))
    cdef double theta = max((rho - 1.0) / a, min(1.0 / rho, (1.0 - b) / b))
    if not knows_b:  # Then phi >= 0, which keeps H positive definite whatever b is.
        theta = min(theta, 1.0)
    cdef double sigma = max(1.0 + a * theta, rho)
    cdef double q = plain_exp(plain_log(sigma) / (1.0 - n))
    cdef double tau = min(shrinkage * q, sigma) if theta <= 0.0 else shrinkage * min(q, 1.0 / theta)
    return Broyden(tau, (1.0 - theta) / sigma)


cdef void add_broyden_terms(Dense* self, const Iterate* at, const double* m_y, double s_y,
                            double y_m_y, Broyden weights) noexcept nogil:
    """Make tau H+ of H, for the step in self.s. No term may be pending."""
    # With v = s / s.y - H y / y.Hy, so that nothing cancels where H y is nearly s:
    #     tau H+ = H + (tau - h) s s' / s.y + h (s v' + v s') + (phi - 1) y.Hy v v'.
    cdef DenseMatrix* m = &self.matrix
    cdef double mixed = y_m_y / s_y, of_v = (weights.phi - 1.0) * y_m_y
    cdef double of_s = (weights.tau / self.scale - mixed) / s_y
    cdef double over_s_y = 1.0 / s_y, over_y_m_y = 1.0 / y_m_y
    cdef const double* s = self.s
    cdef double* v = right_of(m, 1)
    cdef double* times_s = left_of(m, 0)
    cdef double* times_v = left_of(m, 1)
    cdef Py_ssize_t i
    pass_copy(at.sweeper, s, right_of(m, 0))
    copy_free_part(self, m_y, v)
    for i in range(m.n):
        v[i] = s[i] * over_s_y - v[i] * over_y_m_y
        times_s[i] = of_s * s[i] + mixed * v[i]
        times_v[i] = mixed * s[i] + of_v * v[i]
    m.terms = 2
