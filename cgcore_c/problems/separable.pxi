# Sums of one term per variable, some with one coupling term on top.
# Andrei, Advanced Modeling and Optimization 10 (2008) 147-161, unless another source is given.

from libc.math cimport cos, exp, fabs, log1p, sin, sqrt, tanh


cdef inline Term1 raydan2_term(double a, double i) noexcept nogil:
    e = exp(a)
    return e - a, e - 1

cdef double raydan2(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, raydan2_term)

cdef double diagonal6(Size n, In x, Out g) noexcept nogil:
    return raydan2(n, x, g) + n


cdef inline Term1 raydan1_term(double a, double i) noexcept nogil:
    e = exp(a)
    return 0.1 * i * (e - a), 0.1 * i * (e - 1)

cdef double raydan1(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, raydan1_term)


cdef inline Term1 diagonal1_term(double a, double i) noexcept nogil:
    e = exp(a)
    return e - i * a, e - i

cdef double diagonal1(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, diagonal1_term)

cdef double diagonal9(Size n, In x, Out g) noexcept nogil:
    g[n - 1] = 20000 * x[n - 1]
    return diagonal1(n - 1, x, g) + 10000 * x[n - 1]**2


cdef inline Term1 hager_term(double a, double i) noexcept nogil:
    return diagonal1_term(a, sqrt(i))

cdef double hager(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, hager_term)


cdef inline Term1 diagonal2_term(double a, double i) noexcept nogil:
    return diagonal1_term(a, 1 / i)

cdef double diagonal2(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, diagonal2_term)


cdef inline Term1 diagonal3_term(double a, double i) noexcept nogil:
    e = exp(a)
    return e - i * sin(a), e - i * cos(a)

cdef double diagonal3(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, diagonal3_term)


cdef inline Term1 diagonal5_term(double a, double i) noexcept nogil:
    # log(exp(a) + exp(-a)), in a form that cannot overflow.
    return fabs(a) + log1p(exp(-2 * fabs(a))), tanh(a)

cdef double diagonal5(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, diagonal5_term)


cdef inline Term1 diagonal7_term(double a, double i) noexcept nogil:
    e = exp(a)
    return e - 2 * a - a**2, e - 2 - 2 * a

cdef double diagonal7(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, diagonal7_term)


cdef inline Term1 diagonal8_term(double a, double i) noexcept nogil:
    e = exp(a)
    return a * e - 2 * a - a**2, (1 + a) * (e - 2)

cdef double diagonal8(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, diagonal8_term)

cdef double fh3(Size n, In x, Out g) noexcept nogil:
    return plus_squared_sum(diagonal8(n, x, g), n, x, g, 1)


cdef inline Term1 weighted_square(double a, double i) noexcept nogil:
    return i * a**2, 2 * i * a

cdef double pert_quadratic(Size n, In x, Out g) noexcept nogil:
    return plus_squared_sum(each(n, x, g, weighted_square), n, x, g, 0.01)

cdef double almost_pert_quadratic(Size n, In x, Out g) noexcept nogil:
    f = each(n, x, g, weighted_square)
    ends = x[0] + x[n - 1]
    g[0] += 0.02 * ends
    g[n - 1] += 0.02 * ends
    return f + 0.01 * ends**2


cdef inline Term1 pert_quadratic_diag_term(double a, double i) noexcept nogil:
    return weighted_square(a, 0.01 * i)

cdef double pert_quadratic_diag(Size n, In x, Out g) noexcept nogil:
    return plus_squared_sum(each(n, x, g, pert_quadratic_diag_term), n, x, g, 1)


cdef inline Term1 power_term(double a, double i) noexcept nogil:
    return weighted_square(a, i**2)

cdef double power(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, power_term)


cdef inline Term1 qf1_term(double a, double i) noexcept nogil:
    return weighted_square(a, 0.5 * i)

cdef double qf1(Size n, In x, Out g) noexcept nogil:
    f = each(n, x, g, qf1_term)
    g[n - 1] -= 1
    return f - x[n - 1]


cdef inline Term1 qf2_term(double a, double i) noexcept nogil:
    r = a**2 - 1
    return 0.5 * i * r**2, 2 * i * r * a

cdef double qf2(Size n, In x, Out g) noexcept nogil:
    f = each(n, x, g, qf2_term)
    g[n - 1] -= 1
    return f - x[n - 1]


cdef inline Term1 quartc_term(double a, double i) noexcept nogil:
    return fourth(a - 1), 4 * cubed(a - 1)

cdef double quartc(Size n, In x, Out g) noexcept nogil:
    return each(n, x, g, quartc_term)


cdef inline double penalised(Size n, In x, Out g, Unary term, double target) noexcept nogil:
    """Sum the term over all variables but the last, and add (x.x - target)^2."""
    g[n - 1] = 0.0
    return plus_norm_penalty(each(n - 1, x, g, term), n, x, g, target)


cdef inline Term1 penalty_term(double a, double i) noexcept nogil:
    return (a - 1)**2, 2 * (a - 1)

cdef double ext_penalty(Size n, In x, Out g) noexcept nogil:
    return penalised(n, x, g, penalty_term, 0.25)


cdef inline Term1 qp1_term(double a, double i) noexcept nogil:
    r = a**2 - 2
    return r**2, 4 * r * a

cdef double ext_qp1(Size n, In x, Out g) noexcept nogil:
    return penalised(n, x, g, qp1_term, 0.5)


cdef inline Term1 qp2_term(double a, double i) noexcept nogil:
    r = a**2 - sin(a)
    return r**2, 2 * r * (2 * a - cos(a))

cdef double ext_qp2(Size n, In x, Out g) noexcept nogil:
    return penalised(n, x, g, qp2_term, 100)
