# The small dense algebra of a measured Hessian.
#
# The rows of S are the directions that were measured, and T is lower triangular. The rows of
# B = T S are conjugate, with unit curvature, so that the inverse Hessian is B'B.

cdef const double LOST_PIVOT = 1e-12  # Of the diagonal element that it came from.
cdef const double EDGE_MOVES = 10.0  # A variable is near a bound if fewer moves would reach it.

cdef enum:  # The parts of the block: three matrices, and then rows of n numbers.
    DIRECTIONS
    TRIANGLE
    BASIS
    MATRICES

cdef enum:
    SLOPES  # These five describe each direction.
    CURVATURES
    RISES
    ERRORS
    IS_FLAT  # 1 if it is, and the curvature along its row of B if that is negative.
    COUPLINGS  # Of the present direction with each earlier one.
    COORDINATES
    WAS_AT_BOUND
    VARIANCES
    LISTS


cdef inline Py_ssize_t size_of_columns(Py_ssize_t n) noexcept nogil:
    return (MATRICES * n + LISTS) * n


cdef inline double* row_of(const Columns* c, Py_ssize_t n, int matrix, Py_ssize_t j) noexcept nogil:
    return c.block + (matrix * n + j) * n


cdef inline double* list_of(const Columns* c, Py_ssize_t n, int kind) noexcept nogil:
    return row_of(c, n, MATRICES, kind)


cdef inline double short_dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    cdef double total = 0.0
    cdef Py_ssize_t i
    for i in range(n):
        total += a[i] * b[i]
    return total


cdef inline void add_multiple(Py_ssize_t n, double* a, double factor,
                              const double* b) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n if factor else 0):
        a[i] += factor * b[i]


cdef inline void scale_row(Py_ssize_t n, double* out, double factor,
                           const double* a) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = factor * a[i]


cdef void combine_rows(const Columns* c, Py_ssize_t n, int matrix, int count, const double* weights,
                       double* out) noexcept nogil:
    cdef int j
    memset(out, 0, n * sizeof(double))
    for j in range(count):
        add_multiple(n, out, weights[j], row_of(c, n, matrix, j))


cdef inline double clearance_of(const TestedPoint* at, Py_ssize_t i) noexcept nogil:
    return min(to_bound(at, i, 1.0), to_bound(at, i, -1.0))


cdef void write_model(const Columns* c, const TestedPoint* at, double signal,
                      double scale) noexcept nogil:
    """Write the model's inverse Hessian times the signal as the basis, or else a diagonal guess."""
    cdef Py_ssize_t i, n = at.sweeper.n
    cdef double* row
    cdef double shortest
    for i in range(n):
        row = row_of(c, n, BASIS, i)
        memset(at.d, 0, n * sizeof(double))
        at.d[i] = signal
        if at.multiply == NULL or not at.multiply(at.context, at.d, row):
            memset(row, 0, n * sizeof(double))
        if at.project == NULL and not 0.0 < row[i] < INFINITY:
            memset(row, 0, n * sizeof(double))
            row[i] = fabs(at.x[i]) or 1.0 if at.units == NULL else at.units[i]
            row[i] *= row[i] * min(signal / scale, SMALL * SMALL)
        if at.project == NULL:  # A shorter move is rounded away, and takes a dimension with it.
            shortest = MIN_ULPS * DBL_EPSILON * at.x[i]
            row[i] = max(row[i], shortest * shortest)
        list_of(c, n, VARIANCES)[i] = row[i]


cdef void suggest_directions(Columns* c, const TestedPoint* at, double signal,
                             double scale) noexcept nogil:
    """Take the directions from Cholesky's factor of the model.

    A variable near a bound is in one direction alone, which can then point inwards. Those
    directions come last.
    """
    cdef Py_ssize_t i, k, n = at.sweeper.n, pivot, edges = 0
    cdef double* diagonal = list_of(c, n, VARIANCES)
    cdef double* s
    cdef double merit, best, left
    write_model(c, at, signal, scale)
    c.interior = 0
    while at.project == NULL or c.interior + edges < at.dimension:
        pivot, best = -1, -1.0
        for i in range(n):
            left = row_of(c, n, BASIS, i)[i] / diagonal[i]
            if diagonal[i] > 0.0 and to_bound(at, i, 1.0) + to_bound(at, i, -1.0) > 0.0 and (
                left > LOST_PIVOT or at.project == NULL
            ):
                merit = 2.0 * (clearance_of(at, i) < EDGE_MOVES * sqrt(diagonal[i]))
                merit *= at.project == NULL or left > sqrt(LOST_PIVOT)  # Less may be rounding.
                merit += min(left, 1.0) if left > 0.0 else 0.0
                if merit > best:
                    pivot, best = i, merit
        if pivot < 0:
            break
        edges += best >= 2.0
        c.interior += best < 2.0
        s = row_of(c, n, DIRECTIONS, n - edges if best >= 2.0 else c.interior - 1)
        left = row_of(c, n, BASIS, pivot)[pivot]
        if left > LOST_PIVOT * diagonal[pivot]:
            for i in range(n):
                s[i] = row_of(c, n, BASIS, pivot)[i] / sqrt(left) if diagonal[i] > 0.0 and (
                    to_bound(at, i, 1.0) + to_bound(at, i, -1.0) > 0.0
                ) else 0.0
            for i in range(n):
                add_multiple(n, row_of(c, n, BASIS, i), -s[i], s)
        else:
            memset(s, 0, n * sizeof(double))
            s[pivot] = sqrt(diagonal[pivot])
        diagonal[pivot] = 0.0
        for k in range(n - edges + 1, n if best >= 2.0 else 0):
            add_multiple(n, row_of(c, n, DIRECTIONS, k),
                         -row_of(c, n, DIRECTIONS, k)[pivot] / s[pivot], s)
            row_of(c, n, DIRECTIONS, k)[pivot] = 0.0
    memmove(row_of(c, n, DIRECTIONS, c.interior), row_of(c, n, DIRECTIONS, n - edges),
            edges * n * sizeof(double))
    c.count = c.interior + edges


cdef void choose_directions(Columns* c, const TestedPoint* at, double signal,
                            double scale) noexcept nogil:
    """Go on with the directions of the last measurement, unless other bounds are now active."""
    cdef Py_ssize_t i, n = at.sweeper.n
    cdef double* was_at_bound = list_of(c, n, WAS_AT_BOUND)
    cdef TestedPoint plain = at[0]
    cdef bint same = c.signal > 0.0 and at.project == NULL
    for i in range(n):
        same &= was_at_bound[i] == (clearance_of(at, i) == 0.0)
        was_at_bound[i] = clearance_of(at, i) == 0.0
    if same:
        scale_row(c.count * n, c.block, sqrt(signal / c.signal), c.block)
    else:
        suggest_directions(c, at, signal, scale)
    if c.count < at.dimension:  # The model has lost some.
        plain.multiply = at.plain_multiply
        suggest_directions(c, &plain, signal, scale)
    c.signal = signal


cdef void write_basis(Columns* c, Py_ssize_t n) noexcept nogil:
    """Write B, and the slope along each of its rows as the coordinates."""
    cdef int j
    cdef const double* weights
    c.rank = 0
    for j in range(c.count):
        weights = row_of(c, n, TRIANGLE, j)
        if weights[j]:
            combine_rows(c, n, DIRECTIONS, j + 1, weights, row_of(c, n, BASIS, c.rank))
            list_of(c, n, COORDINATES)[c.rank] = short_dot(j + 1, weights, list_of(c, n, SLOPES))
            c.rank += 1


cdef void fix_variable(Columns* c, Py_ssize_t n, Py_ssize_t i) noexcept nogil:
    """Rotate the rows of B until the last alone moves this variable, and drop that row."""
    cdef double* slopes = list_of(c, n, COORDINATES)
    cdef double* a
    cdef double* b
    cdef double size, cosine, sine
    cdef Py_ssize_t j, k
    for j in range(c.rank - 1):
        a, b = row_of(c, n, BASIS, j), row_of(c, n, BASIS, j + 1)
        if a[i]:
            size = max(fabs(a[i]), fabs(b[i]))
            cosine, sine = b[i] / size, a[i] / size
            size = sqrt(cosine * cosine + sine * sine)
            cosine, sine = cosine / size, sine / size
            for k in range(n):
                a[k], b[k] = cosine * a[k] - sine * b[k], sine * a[k] + cosine * b[k]
            a[i] = 0.0
            slopes[j], slopes[j + 1] = (
                cosine * slopes[j] - sine * slopes[j + 1], sine * slopes[j] + cosine * slopes[j + 1]
            )
    if c.rank and row_of(c, n, BASIS, c.rank - 1)[i]:
        c.rank -= 1


cdef double write_newton_step(Columns* c, const TestedPoint* at) noexcept nogil:
    """Write the step as d, fixing each variable that meets its bound. Return its decrease."""
    cdef Py_ssize_t i, n = at.sweeper.n, blocking = 0
    cdef double* slopes = list_of(c, n, COORDINATES)
    cdef double* uphill = at.scratch
    cdef double fraction, distance, decrease = 0.0
    write_basis(c, n)
    memset(at.d, 0, n * sizeof(double))
    while c.rank and blocking >= 0:
        combine_rows(c, n, BASIS, c.rank, slopes, uphill)
        fraction, blocking = 1.0, -1
        for i in range(n):
            distance = max(to_bound(at, i, -uphill[i]) + copysign(1.0, uphill[i]) * at.d[i], 0.0)
            if distance < fraction * fabs(uphill[i]):
                fraction, blocking = distance / fabs(uphill[i]), i
        decrease += fraction * (1.0 - 0.5 * fraction) * short_dot(c.rank, slopes, slopes)
        add_multiple(n, at.d, -fraction, uphill)
        if blocking >= 0:  # A little beyond, so that rounding leaves it on the bound.
            distance = to_bound(at, blocking, -uphill[blocking])
            at.d[blocking] = -copysign(distance * (1.0 + 4.0 * DBL_EPSILON), uphill[blocking])
            scale_row(c.rank, slopes, 1.0 - fraction, slopes)
            fix_variable(c, n, blocking)
    return decrease


cdef void factor_inverse(Columns* c, const TestedPoint* at) noexcept nogil:
    """Leave in B the factor of the inverse Hessian over the variables that are not at a bound."""
    cdef Py_ssize_t i, n = at.sweeper.n
    write_basis(c, n)
    for i in range(n):
        if clearance_of(at, i) == 0.0:
            fix_variable(c, n, i)


cdef void apply_measured(const Columns* c, Py_ssize_t n, const double* v,
                         double* out) noexcept nogil:
    """Write B'B v, after `factor_inverse`. The result may not be v."""
    cdef int j
    memset(out, 0, n * sizeof(double))
    for j in range(c.rank):
        add_multiple(n, out, short_dot(n, row_of(c, n, BASIS, j), v), row_of(c, n, BASIS, j))
