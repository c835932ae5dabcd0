# Sums whose terms join a variable to its neighbours, or to the first or the last variable.
# Andrei, Advanced Modeling and Optimization 10 (2008) 147-161.

from libc.math cimport cos, exp, sin


cdef inline Term2 tridiagonal2_term(double a, double b) noexcept nogil:
    r = a * b - 1
    return r**2 + 0.1 * (a + 1) * (b + 1), 2 * r * b + 0.1 * (b + 1), 2 * r * a + 0.1 * (a + 1)

cdef double ext_tridiagonal2(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, tridiagonal2_term)


cdef inline Term2 edensch_term(double a, double b) noexcept nogil:
    r = a - 2
    return fourth(r) + (r * b)**2 + (b + 1)**2, 4 * cubed(r) + 2 * r * b**2, 2 * (r**2 * b + b + 1)

cdef double edensch(Size n, In x, Out g) noexcept nogil:
    return 16 + chain(n, x, g, edensch_term)


cdef inline Term2 engval1_term(double a, double b) noexcept nogil:
    r = a**2 + b**2
    return r**2 - 4 * a + 3, 4 * (r * a - 1), 4 * r * b

cdef double engval1(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, engval1_term)

cdef double arwhead(Size n, In x, Out g) noexcept nogil:
    return star(n, x, g, engval1_term, n - 1, n - 1)


cdef inline Term2 quartic1_term(double a, double b) noexcept nogil:
    r = b + a**2
    return a**2 + r**2, 2 * a + 4 * r * a, 2 * r

cdef double gen_quartic1(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, quartic1_term)


cdef inline Term2 quartic2_term(double a, double b) noexcept nogil:
    r = b**2 - a - 2
    return r**2, -2 * r, 4 * r * b

cdef double gen_quartic2(Size n, In x, Out g) noexcept nogil:
    f = chain(n, x, g, quartic2_term)
    r = x[0]**2 - 1
    g[0] += 4 * r * x[0]
    return f + r**2


cdef inline Term2 fletchcr_term(double a, double b) noexcept nogil:
    r = b - a + 1 - a**2
    return 100 * r**2, -200 * r * (1 + 2 * a), 200 * r

cdef double fletchcr(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, fletchcr_term)


cdef inline Term2 cube_term(double a, double b) noexcept nogil:
    r = b - cubed(a)
    return 100 * r**2, -600 * r * a**2, 200 * r

cdef double cube(Size n, In x, Out g) noexcept nogil:
    return plus_anchor(chain(n, x, g, cube_term), x, g, 0, 1)


cdef inline Term2 genhumps_term(double a, double b) noexcept nogil:
    p, q = sin(2 * a), sin(2 * b)
    return ((p * q)**2 + 0.05 * (a**2 + b**2),
            4 * p * cos(2 * a) * q**2 + 0.1 * a,
            4 * q * cos(2 * b) * p**2 + 0.1 * b)

cdef double genhumps(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, genhumps_term)


cdef inline Term2 nonscomp_term(double a, double b) noexcept nogil:
    r = b - a**2
    return 4 * r**2, -16 * r * a, 8 * r

cdef double nonscomp(Size n, In x, Out g) noexcept nogil:
    return plus_anchor(chain(n, x, g, nonscomp_term), x, g, 0, 1)


cdef inline Term2 dixon3dq_term(double a, double b) noexcept nogil:
    return (a - b)**2, 2 * (a - b), 2 * (b - a)

cdef double dixon3dq(Size n, In x, Out g) noexcept nogil:
    f = plus_anchor(chain(n, x, g, dixon3dq_term), x, g, 0, 1)
    return plus_anchor(f, x, g, n - 1, 1)


cdef inline Term2 cosine_term(double a, double b) noexcept nogil:
    t = a**2 - 0.5 * b
    s = sin(t)
    return cos(t), -2 * a * s, 0.5 * s

cdef double cosine(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, cosine_term)


cdef inline Term2 sine_term(double a, double b) noexcept nogil:
    t = a**2 - 0.5 * b
    c = cos(t)
    return sin(t), 2 * a * c, -0.5 * c

cdef double sine(Size n, In x, Out g) noexcept nogil:
    return chain(n, x, g, sine_term)


cdef inline Term2 nondia_term(double a, double b) noexcept nogil:
    r = b - a**2
    return 100 * r**2, -400 * r * a, 200 * r

cdef double nondia(Size n, In x, Out g) noexcept nogil:
    return plus_anchor(star(n, x, g, nondia_term, n - 1, 0), x, g, 0, 1)


cdef inline Term2 liarwhd_term(double a, double b) noexcept nogil:
    r = a**2 - b
    return 4 * r**2 + (a - 1)**2, 16 * r * a + 2 * (a - 1), -8 * r

cdef double liarwhd(Size n, In x, Out g) noexcept nogil:
    return star(n, x, g, liarwhd_term, n, 0)


cdef inline Term2 eg2_term(double a, double b) noexcept nogil:
    t = b + a**2 - 1
    c = cos(t)
    return sin(t), 2 * a * c, c

cdef double eg2(Size n, In x, Out g) noexcept nogil:
    f = star(n, x, g, eg2_term, n - 1, 0)
    z = x[n - 1]
    g[n - 1] += z * cos(z**2)
    return f + 0.5 * sin(z**2)


cdef inline Term3 dqdrtic_term(double a, double b, double c, double i) noexcept nogil:
    return a**2 + 100 * (b**2 + c**2), 2 * a, 200 * b, 200 * c

cdef double dqdrtic(Size n, In x, Out g) noexcept nogil:
    return triples(n, x, g, dqdrtic_term)


cdef inline Term3 bdexp_term(double a, double b, double c, double i) noexcept nogil:
    s = a + b
    e = exp(-c * s)
    return s * e, (1 - c * s) * e, (1 - c * s) * e, -s**2 * e

cdef double bdexp(Size n, In x, Out g) noexcept nogil:
    return triples(n, x, g, bdexp_term)


cdef inline Term3 pert_tridiagonal_term(double a, double b, double c, double i) noexcept nogil:
    s = a + b + c
    return i * b**2 + s**2, 2 * s, 2 * (i * b + s), 2 * s

cdef double pert_tridiagonal(Size n, In x, Out g) noexcept nogil:
    return plus_anchor(triples(n, x, g, pert_tridiagonal_term), x, g, 0, 0)
