# Least-squares problems in a fixed, small number of variables. Each function returns residual i,
# counted from 1, and writes its nonzero derivatives to dr.
# Formulas and data: Moré, Garbow and Hillstrom, ACM TOMS 7 (1981) 17-41.

from libc.math cimport M_PI, atan, cos, exp, fabs, hypot, log, pow, sin


ctypedef double (*Residual)(Size i, In x, Out dr) noexcept nogil


cdef enum:
    MOST_VARIABLES = 11  # Osborne 2.


cdef double sum_of_squares(Size n, In x, Out g, Size m, Residual residual) noexcept nogil:
    cdef Size i, k
    cdef double f = 0.0
    cdef double[MOST_VARIABLES] dr
    clear(n, g)
    for i in range(m):
        clear(n, dr)
        r = residual(i + 1, x, dr)
        f += r**2
        for k in range(n):
            g[k] += 2 * r * dr[k]
    return f


cdef double powell_badly_scaled(Size i, In x, Out dr) noexcept nogil:
    if i == 1:
        dr[0], dr[1] = 1e4 * x[1], 1e4 * x[0]
        return 1e4 * x[0] * x[1] - 1
    dr[0], dr[1] = -exp(-x[0]), -exp(-x[1])
    return -dr[0] - dr[1] - 1.0001


cdef double brown_badly_scaled(Size i, In x, Out dr) noexcept nogil:
    if i == 3:
        dr[0], dr[1] = x[1], x[0]
        return x[0] * x[1] - 2
    dr[i - 1] = 1
    return x[0] - 1e6 if i == 1 else x[1] - 2e-6


cdef double jennrich_sampson(Size i, In x, Out dr) noexcept nogil:
    p, q = exp(i * x[0]), exp(i * x[1])
    dr[0], dr[1] = -i * p, -i * q
    return 2 + 2.0 * i - p - q


cdef double helical_valley(Size i, In x, Out dr) noexcept nogil:
    cdef double turns, radius = hypot(x[0], x[1])
    if i == 3:
        dr[2] = 1
        return x[2]
    if i == 2:
        dr[0], dr[1] = 10 * x[0] / radius, 10 * x[1] / radius
        return 10 * (radius - 1)
    # The angle lies in [-1/4, 3/4) of a turn, so atan2 would cut the plane in the wrong place.
    if x[0] == 0:
        turns = 0.25 * ((x[1] > 0) - (x[1] < 0))
    else:
        turns = atan(x[1] / x[0]) / (2 * M_PI) + (0.5 if x[0] < 0 else 0.0)
    scale = 50 / (M_PI * radius**2)
    dr[0], dr[1], dr[2] = scale * x[1], -scale * x[0], 10
    return 10 * (x[2] - 10 * turns)


cdef double[15] BARD_Y = [
    0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39,
]


cdef double bard(Size i, In x, Out dr) noexcept nogil:
    cdef double v = 16 - i, w = min(i, 16 - i), divisor = v * x[1] + w * x[2]
    dr[0], dr[1], dr[2] = -1, i * v / divisor**2, i * w / divisor**2
    return BARD_Y[i - 1] - x[0] - i / divisor


cdef double[15] GAUSSIAN_Y = [
    0.0009, 0.0044, 0.0175, 0.0540, 0.1295, 0.2420, 0.3521, 0.3989,
    0.3521, 0.2420, 0.1295, 0.0540, 0.0175, 0.0044, 0.0009,
]


cdef double gaussian(Size i, In x, Out dr) noexcept nogil:
    t = 0.5 * (8 - i) - x[2]
    e = exp(-0.5 * x[1] * t**2)
    dr[0], dr[1], dr[2] = e, -0.5 * x[0] * e * t**2, x[0] * x[1] * e * t
    return x[0] * e - GAUSSIAN_Y[i - 1]


cdef double[16] MEYER_Y = [
    34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744,
    8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872,
]


cdef double meyer(Size i, In x, Out dr) noexcept nogil:
    t = 45 + 5.0 * i + x[2]
    e = exp(x[1] / t)
    dr[0], dr[1], dr[2] = e, x[0] * e / t, -x[0] * x[1] * e / t**2
    return x[0] * e - MEYER_Y[i - 1]


cdef double gulf(Size i, In x, Out dr) noexcept nogil:
    t = i / 100.0
    gap = 25 + pow(-50 * log(t), 2.0 / 3.0) - x[1]
    p = pow(fabs(gap), x[2]) / x[0]
    e = exp(-p)
    if gap != 0 and e != 0:  # Otherwise the derivatives vanish, but would come out as 0 times inf.
        dr[0], dr[1], dr[2] = e * p / x[0], e * p * x[2] / gap, -e * p * log(fabs(gap))
    return e - t


cdef double box3d(Size i, In x, Out dr) noexcept nogil:
    t = i / 10.0
    p, q = exp(-t * x[0]), exp(-t * x[1])
    dr[0], dr[1], dr[2] = -t * p, t * q, exp(-10 * t) - exp(-t)
    return p - q + x[2] * dr[2]


cdef double[11] KOWALIK_Y = [
    0.1957, 0.1947, 0.1735, 0.1600, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246,
]
cdef double[11] KOWALIK_U = [4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625]


cdef double kowalik_osborne(Size i, In x, Out dr) noexcept nogil:
    u = KOWALIK_U[i - 1]
    divisor = u * (u + x[2]) + x[3]
    ratio = u * (u + x[1]) / divisor
    dr[0], dr[1] = -ratio, -x[0] * u / divisor
    dr[2], dr[3] = x[0] * ratio * u / divisor, x[0] * ratio / divisor
    return KOWALIK_Y[i - 1] - x[0] * ratio


cdef double brown_dennis(Size i, In x, Out dr) noexcept nogil:
    t = i / 5.0
    p, q = x[0] + t * x[1] - exp(t), x[2] + x[3] * sin(t) - cos(t)
    dr[0], dr[1], dr[2], dr[3] = 2 * p, 2 * p * t, 2 * q, 2 * q * sin(t)
    return p**2 + q**2


cdef double[33] OSBORNE1_Y = [
    0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.850, 0.818, 0.784, 0.751,
    0.718, 0.685, 0.658, 0.628, 0.603, 0.580, 0.558, 0.538, 0.522, 0.506, 0.490,
    0.478, 0.467, 0.457, 0.448, 0.438, 0.431, 0.424, 0.420, 0.414, 0.411, 0.406,
]


cdef double osborne1(Size i, In x, Out dr) noexcept nogil:
    t = 10.0 * (i - 1)
    p, q = exp(-t * x[3]), exp(-t * x[4])
    dr[0], dr[1], dr[2], dr[3], dr[4] = -1, -p, -q, t * x[1] * p, t * x[2] * q
    return OSBORNE1_Y[i - 1] - x[0] - x[1] * p - x[2] * q


cdef double biggs_exp6(Size i, In x, Out dr) noexcept nogil:
    t = i / 10.0
    p, q, r = exp(-t * x[0]), exp(-t * x[1]), exp(-t * x[4])
    dr[0], dr[1], dr[4] = -t * x[2] * p, t * x[3] * q, -t * x[5] * r
    dr[2], dr[3], dr[5] = p, -q, r
    return x[2] * p - x[3] * q + x[5] * r - (exp(-t) - 5 * exp(-10 * t) + 3 * exp(-4 * t))


cdef double[65] OSBORNE2_Y = [
    1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746, 0.679, 0.608,
    0.655, 0.616, 0.606, 0.602, 0.626, 0.651, 0.724, 0.649, 0.649, 0.694, 0.644, 0.624, 0.661,
    0.612, 0.558, 0.533, 0.495, 0.500, 0.423, 0.395, 0.375, 0.372, 0.391, 0.396, 0.405, 0.428,
    0.429, 0.523, 0.562, 0.607, 0.653, 0.672, 0.708, 0.633, 0.668, 0.645, 0.632, 0.591, 0.559,
    0.597, 0.625, 0.739, 0.710, 0.729, 0.720, 0.636, 0.581, 0.428, 0.292, 0.162, 0.098, 0.054,
]


cdef double osborne2(Size i, In x, Out dr) noexcept nogil:
    cdef Size k
    t = (i - 1) / 10.0
    e = exp(-t * x[4])
    dr[0], dr[4] = -e, t * x[0] * e
    r = OSBORNE2_Y[i - 1] - x[0] * e
    for k in range(1, 4):
        gap = t - x[k + 7]
        e = exp(-gap**2 * x[k + 4])
        dr[k], dr[k + 4], dr[k + 7] = -e, x[k] * e * gap**2, -2 * x[k] * x[k + 4] * e * gap
        r -= x[k] * e
    return r


cdef double sun_liu6(Size i, In x, Out dr) noexcept nogil:
    # Sun and Liu's sixth problem: the sum of the three variables, with the sign of x[i] turned.
    dr[0] = dr[1] = dr[2] = 1
    dr[i - 1] = -1
    return dr[0] * x[0] + dr[1] * x[1] + dr[2] * x[2]
