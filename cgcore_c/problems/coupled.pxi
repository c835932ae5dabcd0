# Problems with wider coupling: running sums, bands and dense Hessians, all in O(n).
# Andrei, Advanced Modeling and Optimization 10 (2008) 147-161, unless another source is given.

from libc.math cimport cos, exp, sin, tan


cdef inline Term1 staircase1_term(double a, double i) noexcept nogil:
    return a**2, 2 * a

cdef double staircase1(Size n, In x, Out g) noexcept nogil:
    return running(n, x, g, staircase1_term)


cdef inline Term1 staircase2_term(double a, double i) noexcept nogil:
    return staircase1_term(a - i, i)

cdef double staircase2(Size n, In x, Out g) noexcept nogil:
    return running(n, x, g, staircase2_term)


cdef inline Term1 fh2_term(double a, double i) noexcept nogil:
    return staircase1_term(a - (5 if i == 1 else 1), i)

cdef double fh2(Size n, In x, Out g) noexcept nogil:
    return running(n, x, g, fh2_term)


cdef double partial_pert_quadratic(Size n, In x, Out g) noexcept nogil:
    cdef Size k
    f = 0.01 * staircase1(n, x, g)
    for k in range(n):
        f += (k + 1) * x[k]**2
        g[k] = 0.01 * g[k] + 2 * (k + 1) * x[k]
    return plus_anchor(f, x, g, 0, 0)


cdef double fh1(Size n, In x, Out g) noexcept nogil:
    cdef Size k
    cdef double shift = x[0] - 3, s = x[0], f = shift**2, by_shift = 2 * shift
    g[0] = 0.0
    for k in range(1, n):
        s += x[k]
        r = shift - 2 * s**2
        f += r**2
        by_shift += 2 * r
        g[k] = -8 * r * s
    sum_backwards(n, g)
    g[0] += by_shift
    return f


cdef double trigonometric(Size n, In x, Out g) noexcept nogil:
    # 1 - cos(a) is formed as 2 sin(a/2)^2, which does not cancel near the minimum at 0.
    cdef Size k
    cdef double f = 0.0, shared = 0.0, residual_sum = 0.0
    for k in range(n):
        half_sine = sin(0.5 * x[k])
        g[k] = 2 * half_sine**2
        shared += g[k]
        residual_sum += (k + 1) * g[k] - 2 * half_sine * cos(0.5 * x[k])
    residual_sum += n * shared
    for k in range(n):
        s = sin(x[k])
        r = shared + (k + 1) * g[k] - s
        f += r**2
        g[k] = 2 * (residual_sum * s + r * ((k + 1) * s - (1 - g[k])))
    return f


cdef inline double variably_dimensioned(Size n, In x, Out g, bint reciprocal) noexcept nogil:
    """Return sum (x[i] - 1)^2 + s^2 + s^4, where s weights x[i] - 1 by i or by its reciprocal."""
    cdef Size k
    cdef double f = 0.0, s = 0.0
    for k in range(n):
        g[k] = 1.0 / (k + 1) if reciprocal else k + 1.0
        s += g[k] * (x[k] - 1)
        f += (x[k] - 1)**2
    for k in range(n):
        g[k] = 2 * (x[k] - 1) + g[k] * (2 * s + 4 * cubed(s))
    return f + s**2 + fourth(s)

cdef double vardim(Size n, In x, Out g) noexcept nogil:
    return variably_dimensioned(n, x, g, False)

cdef double sun_liu1(Size n, In x, Out g) noexcept nogil:
    return variably_dimensioned(n, x, g, True)  # Sun and Liu's first problem.


cdef double rank_one(Size n, In x, Out g, double m, Size margin) noexcept nogil:
    """Sum (i s - 1)^2 over i = 1..m; s = sum j x[j] omits `margin` variables at both ends."""
    cdef Size k
    cdef double s = 0.0
    for k in range(margin, n - margin):
        s += (k + 1) * x[k]
    # The sum is a parabola in s. Written about its vertex it needs no loop and does not cancel.
    curvature, offset = m * (m + 1) * (2 * m + 1) / 6, s - 3 / (2 * m + 1)
    g[0] = g[n - 1] = 0.0
    for k in range(margin, n - margin):
        g[k] = 2 * curvature * offset * (k + 1)
    return curvature * offset**2 + m * (m - 1) / (4 * m + 2)

cdef double arglinb(Size n, In x, Out g) noexcept nogil:
    return rank_one(n, x, g, 5, 0)


ctypedef Term1 (*Diagonal)(double a, double t, double h) noexcept nogil


cdef inline double tridiagonal(
    Size n, In x, Out g, Diagonal term, double upper, Size skipped
) noexcept nogil:
    """Sum (term(x[i], i h, h) - x[i-1] - upper x[i+1])^2 over i > skipped, with h = 1/(n + 1)."""
    cdef Size k
    cdef double f = 0.0, previous = 0.0, h = 1.0 / (n + 1), r, dr
    clear(skipped, g)
    for k in range(skipped, n):
        r, dr = term(x[k], (k + 1) * h, h)
        if k + 1 < n:
            r -= upper * x[k + 1]
        if k > 0:
            r -= x[k - 1]
            g[k - 1] -= 2 * r
        g[k] = 2 * (r * dr - upper * previous)
        f += r**2
        previous = r
    return f


cdef inline Term1 gen_tridiagonal2_term(double a, double t, double h) noexcept nogil:
    return (5 - 3 * a - a**2) * a + 1, 5 - 6 * a - 3 * a**2

cdef double gen_tridiagonal2(Size n, In x, Out g) noexcept nogil:
    return tridiagonal(n, x, g, gen_tridiagonal2_term, 3, 0)


cdef inline Term1 broyden_term(double a, double t, double h) noexcept nogil:
    return (3 - 2 * a) * a + 1, 3 - 4 * a

cdef double broyden_tridiagonal(Size n, In x, Out g) noexcept nogil:
    # Andrei's first residual lacks the constant and the neighbour.
    f = tridiagonal(n, x, g, broyden_term, 2, 1)
    r = (3 - 2 * x[0]) * x[0]
    g[0] += 2 * r * (3 - 4 * x[0])
    return f + r**2


cdef double tridia(Size n, In x, Out g) noexcept nogil:
    cdef Size k
    cdef double f = 0.0
    g[0] = 0.0
    for k in range(1, n):
        r = 2 * x[k] - x[k - 1]
        f += (k + 1) * r**2
        g[k - 1] -= 2 * (k + 1) * r
        g[k] = 4 * (k + 1) * r
    return plus_anchor(f, x, g, 0, 1)


cdef double bdqrtic(Size n, In x, Out g) noexcept nogil:
    cdef Size j, k
    cdef double f = 0.0, z = x[n - 1], by_last = 0.0
    clear(n, g)
    for k in range(n - 4):
        r = 3 - 4 * x[k]
        q = x[k]**2 + 2 * x[k + 1]**2 + 3 * x[k + 2]**2 + 4 * x[k + 3]**2 + 5 * z**2
        f += r**2 + q**2
        g[k] -= 8 * r
        for j in range(4):
            g[k + j] += 4 * (j + 1) * q * x[k + j]
        by_last += 20 * q * z
    g[n - 1] = by_last
    return f


cdef double nondquar(Size n, In x, Out g) noexcept nogil:
    cdef Size k
    cdef double z = x[n - 1], head = x[0] - x[1], tail = x[n - 2] + z
    cdef double f = head**2 + tail**2, carried = 0.0, by_last = 2 * tail
    for k in range(n - 2):
        r = x[k] + x[k + 1] + z
        f += fourth(r)
        g[k] = carried + 4 * cubed(r)
        carried = 4 * cubed(r)
        by_last += carried
    g[n - 2], g[n - 1] = carried + 2 * tail, by_last
    g[0] += 2 * head
    g[1] -= 2 * head
    return f


cdef double sinquad(Size n, In x, Out g) noexcept nogil:
    cdef Size k
    cdef double a = x[0], z = x[n - 1], ends = z**2 - a**2, f = fourth(a - 1) + ends**2
    cdef double by_first = 4 * (cubed(a - 1) - ends * a), by_last = 4 * ends * z
    for k in range(1, n - 1):
        r, c = sin(x[k] - z) - a**2 + x[k]**2, cos(x[k] - z)
        f += r**2
        g[k] = 2 * r * (c + 2 * x[k])
        by_first -= 4 * r * a
        by_last -= 2 * r * c
    g[0], g[n - 1] = by_first, by_last
    return f


cdef double cragglvy(Size n, In x, Out g) noexcept nogil:
    cdef Size k
    cdef double f = 0.0
    clear(2, g)
    for k in range(0, n - 2, 2):
        a, b, c, d = x[k], x[k + 1], x[k + 2], x[k + 3]
        e, t = exp(a), tan(c - d)
        p, q, r = e - b, b - c, t + c - d
        f += fourth(p) + 100 * cubed(q)**2 + fourth(r) + fourth(a)**2 + (d - 1)**2
        dp, dq, dr = 4 * cubed(p), 600 * q * fourth(q), 4 * cubed(r) * (2 + t**2)
        g[k] += dp * e + 8 * cubed(a) * fourth(a)
        g[k + 1] += dq - dp
        g[k + 2] = dr - dq
        g[k + 3] = 2 * (d - 1) - dr
    return f


cdef inline double window_sum(In v, Size begin, Size end) noexcept nogil:
    cdef Size k
    cdef double s = 0.0
    for k in range(begin, end):
        s += v[k]
    return s


cdef double curly20(Size n, In x, Out g) noexcept nogil:
    # Every window is summed afresh, since a sliding sum would carry its rounding errors along.
    cdef Size k
    cdef double f = 0.0
    for k in range(n):
        q = window_sum(x, k, min(k + 21, n))
        f += q * (q * (q**2 - 20) - 0.1)
        g[k] = q * (4 * q**2 - 40) - 0.1
    for k in range(n - 1, -1, -1):
        g[k] = window_sum(g, max(k - 20, 0), k + 1)
    return f


cdef inline double dixmaan_weight(Size k, double h, int exponent) noexcept nogil:
    t = (k + 1) * h
    return 1.0 if exponent == 0 else t if exponent == 1 else t**2


cdef double dixmaan(Size n, In x, Out g, double beta, double gamma, int exponent) noexcept nogil:
    # Dixon and Maany's family as in CUTEst, with delta = gamma. Any n >= 3: only m is rounded.
    cdef Size k, m = n // 3
    cdef double f = 0.0, h = 1.0 / n
    for k in range(n):
        w = dixmaan_weight(k, h, exponent)
        f += w * x[k]**2
        g[k] = 2 * w * x[k]
    for k in range(n - 1 if beta else 0):
        a, b = x[k], x[k + 1]
        r = b + b**2
        f += beta * (a * r)**2
        g[k] += 2 * beta * a * r**2
        g[k + 1] += 2 * beta * a**2 * r * (1 + 2 * b)
    for k in range(2 * m):
        a, b = x[k], x[k + m]
        f += gamma * a**2 * fourth(b)
        g[k] += 2 * gamma * a * fourth(b)
        g[k + m] += 4 * gamma * a**2 * cubed(b)
    for k in range(m):
        w = gamma * dixmaan_weight(k, h, exponent)
        f += w * x[k] * x[k + 2 * m]
        g[k] += w * x[k + 2 * m]
        g[k + 2 * m] += w * x[k]
    return 1 + f

cdef double dixmaana(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0, 0.125, 0)

cdef double dixmaanb(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.0625, 0.0625, 0)

cdef double dixmaanc(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.125, 0.125, 0)

cdef double dixmaand(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.26, 0.26, 0)

cdef double dixmaane(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0, 0.125, 1)

cdef double dixmaanf(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.0625, 0.0625, 1)

cdef double dixmaang(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.125, 0.125, 1)

cdef double dixmaanh(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.26, 0.26, 1)

cdef double dixmaani(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0, 0.125, 2)

cdef double dixmaanj(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.0625, 0.0625, 2)

cdef double dixmaank(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.125, 0.125, 2)

cdef double dixmaanl(Size n, In x, Out g) noexcept nogil:
    return dixmaan(n, x, g, 0.26, 0.26, 2)
