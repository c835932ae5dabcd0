# Sums over disjoint pairs or groups of four, and the chained forms that share their terms.
# Andrei, Advanced Modeling and Optimization 10 (2008) 147-161.

from libc.math cimport cos, exp, sin


cdef inline Term2 rosenbrock_term(double a, double b) noexcept nogil:
    r = b - a**2
    return 100 * r**2 + (a - 1)**2, 2 * (a - 1) - 400 * a * r, 200 * r

cdef double ext_rosenbrock(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, rosenbrock_term)

cdef double gen_rosenbrock(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, rosenbrock_term)


cdef inline Term2 white_holst_term(double a, double b) noexcept nogil:
    r = b - cubed(a)
    return 100 * r**2 + (a - 1)**2, 2 * (a - 1) - 600 * a**2 * r, 200 * r

cdef double ext_white_holst(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, white_holst_term)

cdef double gen_white_holst(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, white_holst_term)


cdef inline Term2 tridiagonal1_term(double a, double b) noexcept nogil:
    r, s = a + b - 3, a - b + 1
    return r**2 + fourth(s), 2 * r + 4 * cubed(s), 2 * r - 4 * cubed(s)

cdef double ext_tridiagonal1(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, tridiagonal1_term)

cdef double gen_tridiagonal1(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, tridiagonal1_term)


cdef inline Term2 psc1_term(double a, double b) noexcept nogil:
    r, sin_a, cos_b = a**2 + b**2 + a * b, sin(a), cos(b)
    return (r**2 + sin_a**2 + cos_b**2,
            2 * (r * (2 * a + b) + sin_a * cos(a)),
            2 * (r * (2 * b + a) - cos_b * sin(b)))

cdef double ext_psc1(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, psc1_term)

cdef double gen_psc1(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, psc1_term)


cdef inline Term2 three_exp_term(double a, double b) noexcept nogil:
    p, q, r = exp(a + 3 * b - 0.1), exp(a - 3 * b - 0.1), exp(-a - 0.1)
    return p + q + r, p + q - r, 3 * (p - q)

cdef double ext_three_exp(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, three_exp_term)


cdef inline Term2 diagonal4_term(double a, double b) noexcept nogil:
    return 0.5 * a**2 + 50 * b**2, a, 100 * b

cdef double diagonal4(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, diagonal4_term)


cdef inline Term2 himmelblau_term(double a, double b) noexcept nogil:
    r, s = a**2 + b - 11, a + b**2 - 7
    return r**2 + s**2, 4 * a * r + 2 * s, 2 * r + 4 * b * s

cdef double ext_himmelblau(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, himmelblau_term)


cdef inline Term2 bd1_term(double a, double b) noexcept nogil:
    e = exp(a - 1)
    r, s = a**2 + b**2 - 2, e - b
    return r**2 + s**2, 4 * a * r + 2 * e * s, 4 * b * r - 2 * s

cdef double ext_bd1(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, bd1_term)


cdef inline Term2 ep1_term(double a, double b) noexcept nogil:
    t = a - b
    e = exp(t)
    r = t * (t - 11)
    dt = 2 * ((e - 5) * e + r * (2 * t - 11))
    return (e - 5)**2 + r**2, dt, -dt

cdef double ext_ep1(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, ep1_term)


cdef inline Term2 denschna_term(double a, double b) noexcept nogil:
    e = exp(b)
    return (fourth(a) + (a + b)**2 + (e - 1)**2,
            4 * cubed(a) + 2 * (a + b),
            2 * (a + b + (e - 1) * e))

cdef double denschna(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, denschna_term)


cdef inline Term2 denschnb_term(double a, double b) noexcept nogil:
    r = a - 2
    return r**2 * (1 + b**2) + (b + 1)**2, 2 * r * (1 + b**2), 2 * (r**2 * b + b + 1)

cdef double denschnb(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, denschnb_term)


cdef inline Term2 denschnc_term(double a, double b) noexcept nogil:
    e = exp(a - 1)
    r, s = a**2 + b**2 - 2, e + cubed(b) - 2
    return r**2 + s**2, 4 * a * r + 2 * e * s, 4 * b * r + 6 * b**2 * s

cdef double denschnc(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, denschnc_term)


cdef inline Term2 denschnf_term(double a, double b) noexcept nogil:
    r, s = 2 * (a + b)**2 + (a - b)**2 - 8, 5 * a**2 + (b - 3)**2 - 9
    return r**2 + s**2, 4 * r * (3 * a + b) + 20 * s * a, 4 * r * (a + 3 * b) + 4 * s * (b - 3)

cdef double denschnf(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, denschnf_term)


cdef inline Term2 himmelbg_term(double a, double b) noexcept nogil:
    q, e = 2 * a**2 + 3 * b**2, exp(-a - b)
    return q * e, (4 * a - q) * e, (6 * b - q) * e

cdef double himmelbg(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, himmelbg_term)


cdef inline Term2 himmelbh_term(double a, double b) noexcept nogil:
    return cubed(a) - 3 * a + b**2 - 2 * b + 2, 3 * (a**2 - 1), 2 * (b - 1)

cdef double himmelbh(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, himmelbh_term)


cdef inline Term2 freudenstein_roth_term(double a, double b) noexcept nogil:
    r, s = a - 13 + ((5 - b) * b - 2) * b, a - 29 + ((b + 1) * b - 14) * b
    return r**2 + s**2, 2 * (r + s), 2 * (r * ((10 - 3 * b) * b - 2) + s * ((3 * b + 2) * b - 14))

cdef double ext_freudenstein_roth(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, freudenstein_roth_term)


cdef inline Term2 beale_term(double a, double b) noexcept nogil:
    u, v, w = 1 - b, 1 - b**2, 1 - cubed(b)
    r, s, t = 1.5 - a * u, 2.25 - a * v, 2.625 - a * w
    return r**2 + s**2 + t**2, -2 * (r * u + s * v + t * w), 2 * a * (r + b * (2 * s + 3 * b * t))

cdef double ext_beale(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, beale_term)


cdef inline Term2 maratos_term(double a, double b) noexcept nogil:
    r = a**2 + b**2 - 1
    return a + 100 * r**2, 1 + 400 * a * r, 400 * b * r

cdef double ext_maratos(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, maratos_term)


cdef inline Term2 cliff_term(double a, double b) noexcept nogil:
    r, e = 0.01 * (a - 3), exp(20 * (a - b))
    return r**2 - (a - b) + e, 0.02 * r - 1 + 20 * e, 1 - 20 * e

cdef double ext_cliff(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, cliff_term)


cdef inline Term2 hiebert_term(double a, double b) noexcept nogil:
    r = a * b - 50000
    return (a - 10)**2 + r**2, 2 * (a - 10 + r * b), 2 * r * a

cdef double ext_hiebert(Size n, In x, Out g) noexcept nogil:
    return pairs(n, x, g, hiebert_term)


cdef inline Term4 powell_term(double a, double b, double c, double d) noexcept nogil:
    p, q, r, s = a + 10 * b, c - d, b - 2 * c, a - d
    return (p**2 + 5 * q**2 + fourth(r) + 10 * fourth(s),
            2 * p + 40 * cubed(s), 20 * p + 4 * cubed(r),
            10 * q - 8 * cubed(r), -10 * q - 40 * cubed(s))

cdef double ext_powell(Size n, In x, Out g) noexcept nogil:
    return quads(n, x, g, powell_term)


cdef inline Term4 wood_term(double a, double b, double c, double d) noexcept nogil:
    # 10 r^2 + s^2/10 is Andrei's 10.1 ((b - 1)^2 + (d - 1)^2) + 19.8 (b - 1)(d - 1).
    p, q, r, s = b - a**2, d - c**2, b + d - 2, b - d
    return (100 * p**2 + (a - 1)**2 + 90 * q**2 + (c - 1)**2 + 10 * r**2 + 0.1 * s**2,
            2 * (a - 1) - 400 * a * p, 200 * p + 20 * r + 0.2 * s,
            2 * (c - 1) - 360 * c * q, 180 * q + 20 * r - 0.2 * s)

cdef double ext_wood(Size n, In x, Out g) noexcept nogil:
    return quads(n, x, g, wood_term)
