# The loops that turn one term and its derivatives into a function and its gradient.
#
# A problem passes its term to a loop as a constant, so the C compiler inlines it. Each loop writes
# all of g and returns f. Comments and the terms' argument i count from 1, as the papers do.
# `**` is used for squares only, which compilers turn into a product.

ctypedef ptrdiff_t Size
ctypedef const double* In
ctypedef double* Out

# A term returns its value, then its derivative by each variable.
ctypedef (double, double) Term1
ctypedef (double, double, double) Term2
ctypedef (double, double, double, double) Term3
ctypedef (double, double, double, double, double) Term4

ctypedef Term1 (*Unary)(double a, double i) noexcept nogil
ctypedef Term2 (*Binary)(double a, double b) noexcept nogil
ctypedef Term3 (*Ternary)(double a, double b, double c, double i) noexcept nogil
ctypedef Term4 (*Quaternary)(double a, double b, double c, double d) noexcept nogil

# Millions of equal terms added one by one all round the same way, and the noise in f would stop a
# line search early. Subtotals of this many terms keep it small.
cdef enum:
    BLOCK = 512


cdef inline Size blocks(Size terms) noexcept nogil:
    return (terms + BLOCK - 1) // BLOCK


cdef inline Size block_end(Size block, Size terms) noexcept nogil:
    return min((block + 1) * BLOCK, terms)


cdef inline double cubed(double a) noexcept nogil:
    return a * a * a


cdef inline double fourth(double a) noexcept nogil:
    return (a * a) * (a * a)


cdef inline void clear(Size n, Out g) noexcept nogil:
    cdef Size k
    for k in range(n):
        g[k] = 0.0


cdef inline double each(Size n, In x, Out g, Unary term) noexcept nogil:
    """Sum term(x[i], i) over i = 1..n."""
    cdef Size block, k
    cdef double f = 0.0, subtotal, value
    for block in range(blocks(n)):
        subtotal = 0.0
        for k in range(block * BLOCK, block_end(block, n)):
            value, g[k] = term(x[k], k + 1)
            subtotal += value
        f += subtotal
    return f


cdef inline double pairs(Size n, In x, Out g, Binary term) noexcept nogil:
    """Sum the term over disjoint pairs; n is even."""
    cdef Size block, k
    cdef double f = 0.0, subtotal, value
    for block in range(blocks(n // 2)):
        subtotal = 0.0
        for k in range(block * BLOCK, block_end(block, n // 2)):
            value, g[2 * k], g[2 * k + 1] = term(x[2 * k], x[2 * k + 1])
            subtotal += value
        f += subtotal
    return f


cdef inline double quads(Size n, In x, Out g, Quaternary term) noexcept nogil:
    """Sum the term over disjoint groups of four; n is a multiple of 4."""
    cdef Size block, group, k
    cdef double f = 0.0, subtotal, value
    for block in range(blocks(n // 4)):
        subtotal = 0.0
        for group in range(block * BLOCK, block_end(block, n // 4)):
            k = 4 * group
            value, g[k], g[k + 1], g[k + 2], g[k + 3] = term(x[k], x[k + 1], x[k + 2], x[k + 3])
            subtotal += value
        f += subtotal
    return f


cdef inline double chain(Size n, In x, Out g, Binary term) noexcept nogil:
    """Sum term(x[i], x[i+1]) over i = 1..n-1."""
    cdef Size block, k
    cdef double f = 0.0, carried = 0.0, subtotal, value, da, db
    for block in range(blocks(n - 1)):
        subtotal = 0.0
        for k in range(block * BLOCK, block_end(block, n - 1)):
            value, da, db = term(x[k], x[k + 1])
            g[k] = carried + da
            carried = db
            subtotal += value
        f += subtotal
    g[n - 1] = carried
    return f


cdef inline double triples(Size n, In x, Out g, Ternary term) noexcept nogil:
    """Sum term(x[i-1], x[i], x[i+1], i) over i = 2..n-1."""
    cdef Size k
    cdef double f = 0.0, near = 0.0, far = 0.0, value, da, db, dc
    for k in range(n - 2):
        value, da, db, dc = term(x[k], x[k + 1], x[k + 2], k + 2)
        g[k] = near + da
        near, far = far + db, dc
        f += value
    g[n - 2], g[n - 1] = near, far
    return f


cdef inline double star(Size n, In x, Out g, Binary term, Size terms, Size centre) noexcept nogil:
    """Sum term(x[i], z) over i = 1..terms, where z is the variable at the offset `centre`."""
    cdef Size k
    cdef double f = 0.0, z = x[centre], by_centre = 0.0, value, dz
    for k in range(terms):
        value, g[k], dz = term(x[k], z)
        by_centre += dz
        f += value
    clear(n - terms, g + terms)
    g[centre] += by_centre
    return f


cdef inline void sum_backwards(Size n, Out g) noexcept nogil:
    """Turn derivatives by the running sums x[1] + ... + x[i] into derivatives by x."""
    cdef Size k
    cdef double tail = 0.0
    for k in range(n - 1, -1, -1):
        tail += g[k]
        g[k] = tail


cdef inline double running(Size n, In x, Out g, Unary term) noexcept nogil:
    """Sum term(x[1] + ... + x[i], i) over i = 1..n."""
    cdef Size k
    cdef double f = 0.0, s = 0.0, value
    for k in range(n):
        s += x[k]
        value, g[k] = term(s, k + 1)
        f += value
    sum_backwards(n, g)
    return f


# The functions below add one more term to a finished f and g, and return the new f.

cdef inline double plus_anchor(double f, In x, Out g, Size k, double target) noexcept nogil:
    """Add the squared distance from `target` of the variable at offset k."""
    g[k] += 2 * (x[k] - target)
    return f + (x[k] - target)**2


cdef inline double plus_squared_sum(double f, Size n, In x, Out g, double weight) noexcept nogil:
    """Add weight (x[1] + ... + x[n])^2."""
    cdef Size k
    cdef double s = 0.0
    for k in range(n):
        s += x[k]
    for k in range(n):
        g[k] += 2 * weight * s
    return f + weight * s**2


cdef inline double plus_norm_penalty(double f, Size n, In x, Out g, double target) noexcept nogil:
    """Add (x.x - target)^2."""
    cdef Size k
    cdef double s = 0.0
    for k in range(n):
        s += x[k]**2
    for k in range(n):
        g[k] += 4 * (s - target) * x[k]
    return f + (s - target)**2
