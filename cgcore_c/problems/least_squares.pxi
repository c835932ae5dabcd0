# Least-squares problems whose n is free, summed without storing the residuals or their Jacobian.
# Moré, Garbow and Hillstrom, ACM TOMS 7 (1981) 17-41.

from libc.math cimport exp


cdef double watson(Size n, In x, Out g) noexcept nogil:
    cdef Size i, k
    cdef double f = 0.0, value, slope, monomial, derivative
    clear(n, g)
    for i in range(1, 30):
        t = i / 29.0
        value = slope = 0.0
        for k in range(n - 1, -1, -1):  # Horner's rule, for the polynomial and its derivative.
            value, slope = value * t + x[k], slope * t + value
        r = slope - value**2 - 1
        f += r**2
        monomial, derivative = 1.0, 0.0
        for k in range(n):
            g[k] += 2 * r * (derivative - 2 * value * monomial)
            monomial, derivative = monomial * t, (k + 1) * monomial
    r = x[1] - x[0]**2 - 1
    g[0] -= 4 * r * x[0]
    g[1] += 2 * r
    return plus_anchor(f + r**2, x, g, 0, 0)


cdef inline Term1 penalty1_term(double a, double i) noexcept nogil:
    return 1e-5 * (a - 1)**2, 2e-5 * (a - 1)

cdef double penalty1(Size n, In x, Out g) noexcept nogil:
    return plus_norm_penalty(each(n, x, g, penalty1_term), n, x, g, 0.25)


cdef double penalty2(Size n, In x, Out g) noexcept nogil:
    cdef Size k
    cdef double f = 0.0, weighted = 0.0, last_e = exp(x[0] / 10), last_y = exp(0.1)
    for k in range(n):
        weighted += (n - k) * x[k]**2
    for k in range(n):
        g[k] = 4 * (weighted - 1) * (n - k) * x[k]
    for k in range(1, n):
        e, y = exp(x[k] / 10), exp((k + 1) / 10.0)
        r, s = e + last_e - y - last_y, e - exp(-0.1)
        f += 1e-5 * (r**2 + s**2)
        g[k - 1] += 2e-6 * r * last_e
        g[k] += 2e-6 * (r + s) * e
        last_e, last_y = e, y
    return plus_anchor(f + (weighted - 1)**2, x, g, 0, 0.2)


cdef double brown_almost_linear(Size n, In x, Out g) noexcept nogil:
    # The product's derivatives come from prefix and suffix products, as a variable may be 0.
    cdef Size k
    cdef double excess = 0.0, product = 1.0, prefix = 1.0
    for k in range(n - 1, -1, -1):
        g[k] = product
        product *= x[k]
        excess += x[k] - 1
    f = (product - 1)**2
    residual_sum = n * excess - (x[n - 1] - 1)
    for k in range(n):
        r = x[k] - 1 + excess if k < n - 1 else 0.0
        f += r**2
        g[k] = 2 * (r + residual_sum + (product - 1) * prefix * g[k])
        prefix *= x[k]
    return f


cdef inline Term1 boundary_value_term(double a, double t, double h) noexcept nogil:
    return 2 * a + 0.5 * h**2 * cubed(a + t + 1), 2 + 1.5 * (h * (a + t + 1))**2

cdef double boundary_value(Size n, In x, Out g) noexcept nogil:
    return tridiagonal(n, x, g, boundary_value_term, 1, 0)

cdef double mgh_broyden_tridiagonal(Size n, In x, Out g) noexcept nogil:
    return tridiagonal(n, x, g, broyden_term, 2, 0)


cdef inline double green_step(double t, double v, double* below, double* above) noexcept nogil:
    """Move v from the sum above t to the sum below it, and return the kernel's product at t."""
    below[0] += t * v
    above[0] -= (1 - t) * v
    return (1 - t) * below[0] + t * above[0]


cdef double integral_equation(Size n, In x, Out g) noexcept nogil:
    # The kernel is symmetric, so the same running sums give the residuals and then the gradient.
    cdef Size k
    cdef double f = 0.0, h = 1.0 / (n + 1)
    cdef double w_below = 0.0, w_above = 0.0, r_below = 0.0, r_above = 0.0
    for k in range(n):
        t = (k + 1) * h
        w_above += (1 - t) * cubed(x[k] + t + 1)
    for k in range(n):
        t = (k + 1) * h
        g[k] = x[k] + 0.5 * h * green_step(t, cubed(x[k] + t + 1), &w_below, &w_above)
        f += g[k]**2
        r_above += (1 - t) * g[k]
    for k in range(n):
        t = (k + 1) * h
        g[k] = 2 * g[k] + 3 * h * (x[k] + t + 1)**2 * green_step(t, g[k], &r_below, &r_above)
    return f


cdef double broyden_banded(Size n, In x, Out g) noexcept nogil:
    cdef Size j, k, begin, end
    cdef double f = 0.0
    clear(n, g)
    for k in range(n):
        begin, end = max(k - 5, 0), min(k + 2, n)
        r = x[k] * (2 + 5 * x[k]**2) + 1
        for j in range(begin, end):
            if j != k:
                r -= x[j] * (1 + x[j])
        f += r**2
        for j in range(begin, end):
            g[j] += 2 * r * (2 + 15 * x[j]**2 if j == k else -1 - 2 * x[j])
    return f


cdef double linear_full_rank(Size n, In x, Out g, Size m) noexcept nogil:
    # The Jacobian has orthonormal columns, so the sum collapses about the minimum at -1.
    cdef Size k
    cdef double f = 0.0
    for k in range(n):
        f += (x[k] + 1)**2
        g[k] = 2 * (x[k] + 1)
    return f + (m - n)


cdef double linear_rank1(Size n, In x, Out g, Size m) noexcept nogil:
    return rank_one(n, x, g, m, 0)


cdef double linear_rank1_zero(Size n, In x, Out g, Size m) noexcept nogil:
    return 2 + rank_one(n, x, g, m - 2, 1)


cdef (double, double, double, double) chebyshev_pair(Size degree, double z) noexcept nogil:
    """Return T(degree, z), T(degree + 1, z) and their derivatives, by the doubling formulas."""
    cdef double p, q, dp, dq
    if degree == 0:
        return 1.0, z, 0.0, 1.0
    p, q, dp, dq = chebyshev_pair(degree // 2, z)
    odd, d_odd = 2 * p * q - z, 2 * (dp * q + p * dq) - 1
    if degree % 2:
        return odd, 2 * q**2 - 1, d_odd, 4 * q * dq
    return 2 * p**2 - 1, odd, 4 * p * dp, d_odd


cdef double chebyquad(Size n, In x, Out g, Size m) noexcept nogil:
    # Residuals are formed a block at a time on the stack, in O(n m) for any m.
    cdef Size block, i, k, first, count
    cdef double f = 0.0, p, q, dp, dq, degree
    cdef double[BLOCK] r
    clear(n, g)
    for block in range(blocks(m)):
        first = block * BLOCK
        count = block_end(block, m) - first
        clear(count, r)
        for k in range(n):
            z = 2 * x[k] - 1
            p, q, dp, dq = chebyshev_pair(first, z)
            for i in range(count):
                r[i] += q
                p, q = q, 2 * z * q - p
        for i in range(count):
            degree = first + i + 1
            r[i] = r[i] / n + (1 / (degree**2 - 1) if (first + i) % 2 else 0.0)
            f += r[i]**2
        for k in range(n):
            z = 2 * x[k] - 1
            p, q, dp, dq = chebyshev_pair(first, z)
            for i in range(count):
                g[k] += 4.0 / n * r[i] * dq
                p, q, dp, dq = q, 2 * z * q - p, dq, 2 * (q + z * dq) - dp
    return f
