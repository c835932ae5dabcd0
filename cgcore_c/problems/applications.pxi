# Energies of piecewise linear functions v on a rectangle, from Averick, Carter, Moré and Xue,
# "The MINPACK-2 test problem collection", Argonne preprint MCS-P153-0692 (1992).
#
# x holds v at the side x side inner nodes, row by row. Nodes count from 0 to side + 1, and each
# cell is cut into two triangles, with their right angles at its first and its last corner.

from libc.math cimport M_PI

ctypedef Term1 (*Density)(double q) noexcept nogil  # Of q = |grad v|^2.
ctypedef double (*Weight)(double s) noexcept nogil  # s and t run from 0 to 1 along the two axes.
ctypedef double (*Edge)(double s, double t) noexcept nogil


cdef inline Size side_of(Size n) noexcept nogil:
    return <Size>(sqrt(<double>n) + 0.5)


cdef inline double node(Size side, In x, Size i, Size j, Edge edge) noexcept nogil:
    if 0 < i <= side and 0 < j <= side:
        return x[(i - 1) * side + j - 1]
    return edge(i / (side + 1.0), j / (side + 1.0))


cdef inline double plus_triangles(
    double f, Size n, In x, Out g, double height, double width,
    Density density, Weight weight, Edge edge,
) noexcept nogil:
    """Add the integral of weight times density, with the weight averaged over the corners."""
    cdef Size i, j, side = side_of(n)
    cdef double h = 1 / (side + 1.0), area = height * width * h * h / 2
    cdef double down = 1 / (height * h)**2, across = 1 / (width * h)**2
    cdef double first, last, subtotal, value, slope
    cdef double a, b, c, d, da, db, dc, dd  # A cell has the rows (a c) and (b d).
    for i in range(side + 1):
        first = area * (2 * weight(i * h) + weight((i + 1) * h)) / 3
        last = area * (weight(i * h) + 2 * weight((i + 1) * h)) / 3
        c, d = node(side, x, i, 0, edge), node(side, x, i + 1, 0, edge)
        subtotal = dc = dd = 0.0
        for j in range(side + 1):
            a, b, da, db = c, d, dc, dd
            c, d = node(side, x, i, j + 1, edge), node(side, x, i + 1, j + 1, edge)
            value, slope = density(down * (b - a)**2 + across * (c - a)**2)
            subtotal += first * value
            slope *= 2 * first
            dc = slope * across * (c - a)
            db += slope * down * (b - a)
            da -= slope * down * (b - a) + dc
            value, slope = density(down * (c - d)**2 + across * (b - d)**2)
            subtotal += last * value
            slope *= 2 * last
            dc += slope * down * (c - d)
            db += slope * across * (b - d)
            dd = -(slope * down * (c - d) + slope * across * (b - d))
            if j > 0 and i > 0:
                g[(i - 1) * side + j - 1] += da
            if j > 0 and i < side:
                g[i * side + j - 1] += db
        f += subtotal
    return f


cdef inline double loaded(Size n, In x, Out g, double area, Weight load) noexcept nogil:
    """Return the integral of load times v, which is 0 on the edges."""
    cdef Size i, k, side = side_of(n)
    cdef double f = 0.0, subtotal, force
    for i in range(side):
        force, subtotal = load((i + 1) / (side + 1.0)) * area / (side + 1.0)**2, 0.0
        for k in range(i * side, (i + 1) * side):
            g[k] = force
            subtotal += x[k]
        f += force * subtotal
    return f


cdef inline double uniform(double s) noexcept nogil:
    return 1.0

cdef inline double level(double s, double t) noexcept nogil:
    return 0.0

cdef inline Term1 elastic(double q) noexcept nogil:
    return q / 2, 0.5


cdef inline double twist(double s) noexcept nogil:
    return -5.0

cdef double torsion(Size n, In x, Out g) noexcept nogil:
    return plus_triangles(loaded(n, x, g, 1, twist), n, x, g, 1, 1, elastic, uniform, level)


# A journal of eccentricity 0.1 in a bearing of half-length 10.
cdef inline double film(double s) noexcept nogil:
    return cubed(1 + 0.1 * cos(2 * M_PI * s))

cdef inline double wedge(double s) noexcept nogil:
    return -0.1 * sin(2 * M_PI * s)

cdef double bearing(Size n, In x, Out g) noexcept nogil:
    cdef double f = loaded(n, x, g, 2 * M_PI * 20, wedge)
    return plus_triangles(f, n, x, g, 2 * M_PI, 20, elastic, film, level)


# Shear moduli of 1 and 2, mixed where 0.008 < q < 0.032.
cdef inline Term1 two_materials(double q) noexcept nogil:
    if q <= 0.008:
        return q, 1.0
    if q >= 0.032:
        return q / 2 + 0.008, 0.5
    cdef double mean = sqrt(0.008 * q)
    return 2 * mean - 0.008, 0.008 / mean

cdef double composite(Size n, In x, Out g) noexcept nogil:
    return plus_triangles(loaded(n, x, g, 1, uniform), n, x, g, 1, 1, two_materials, uniform, level)


cdef inline Term1 heat(double a, double i) noexcept nogil:
    e = exp(a)
    return e - 1, e

cdef double combustion(Size n, In x, Out g) noexcept nogil:
    cdef Size k
    cdef double cell = 1 / (side_of(n) + 1.0)**2, f = -5 * (1 + cell * each(n, x, g, heat))
    for k in range(n):
        g[k] *= -5 * cell
    return plus_triangles(f, n, x, g, 1, 1, elastic, uniform, level)


cdef enum:
    NEWTON_STEPS = 5  # Enough for every digit, everywhere on the edges.

cdef double enneper_edge(double s, double t) noexcept nogil:
    """Return u^2 - w^2, where s - 1/2 = u + u w^2 - u^3/3 and 1/2 - t = w + u^2 w - w^3/3."""
    cdef double u = s - 0.5, w = 0.5 - t, ru, rw, gap, cross, determinant
    for _ in range(NEWTON_STEPS):
        ru = u + u * w**2 - cubed(u) / 3 - (s - 0.5)
        rw = w + w * u**2 - cubed(w) / 3 - (0.5 - t)
        gap, cross = u**2 - w**2, 2 * u * w
        determinant = 1 - gap**2 - cross**2
        u -= ((1 + gap) * ru - cross * rw) / determinant
        w -= ((1 - gap) * rw - cross * ru) / determinant
    return u**2 - w**2

cdef inline Term1 surface(double q) noexcept nogil:
    root = sqrt(1 + q)
    return root, 0.5 / root

cdef double enneper(Size n, In x, Out g) noexcept nogil:
    clear(n, g)
    return plus_triangles(0, n, x, g, 1, 1, surface, uniform, enneper_edge)
