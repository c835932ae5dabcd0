# Measuring a sparse Hessian H from differences of gradients, by ask and tell.
#
# Each difference moves x by step S w, where S holds the variables' sizes and the weights w lie
# between 0 and 1. It gives the product of w with S H S, which is the matrix that is recovered.

cdef const double USUAL_DIFFERENCE = 1.0 / (1 << 26)
cdef const double COARSE_DIFFERENCE = 1.0 / (1 << 12)  # For a gradient with half the digits.
cdef const double SHORTEST_DIFFERENCE = 1.0 / (1 << 30)
cdef const double LONGEST_DIFFERENCE = 1.0 / (1 << 6)
cdef const double STEP_RATIO = 16.0  # Between the steps that a calibration compares.
cdef const double AMPLE_PRECISION = 1e-9
cdef const double GARBAGE = 0.01  # A relative error that says nothing of its trend.
cdef const double MAX_SEARCH_NOISE = 1e-4
cdef const double SMALLEST_SOUGHT = 1e-5  # The fraction of its row that a search may overlook.
cdef const double DENSE_RESPONSE = 0.7  # The fraction of rows that the few variables may reach.

cdef enum:
    CHECK_STREAM = 0
    MAX_COUNTED = 32  # Variables whose neighbours are counted: 1 in 100, up to this many.
    MAX_COLOURS = 1000

ctypedef struct BasePoint:
    Py_ssize_t n
    const double* x
    const double* g
    const double* x_scale  # Or NULL.
    const Bounds* bounds
    bint coarse  # The gradient comes from differences.


cdef void end_measurement(Estimator* m) noexcept nogil:
    """Free what only a measurement needs."""
    m.stage = IDLE
    discard(&m.sizes)
    discard(&m.check)
    discard(&m.shorter)
    discard(&m.pattern.value)
    release_search(&m.search)
    if m.prunes:  # The search is lost with the measurement that would have confirmed it.
        m.prunes, m.earlier, m.pattern = False, m.pattern, m.earlier
        release_colouring(&m.colouring)
    release_matrix(&m.earlier)


cdef void release_estimator(Estimator* m) noexcept nogil:
    end_measurement(m)
    release_matrix(&m.pattern)
    release_matrix(&m.hessian)
    release_colouring(&m.colouring)
    memset(m, 0, sizeof(Estimator))


cdef double typical_size(const BasePoint* at) noexcept nogil:
    """Return the geometric mean of |x|, which outliers on either side hardly move."""
    cdef double total = 0.0, logs = 0.0, floor
    cdef Py_ssize_t i, count = 0
    for i in range(at.n):
        total += fabs(at.x[i])
    floor = 1e-4 * total / at.n
    for i in range(at.n):
        if at.x[i]:
            logs, count = logs + rough_log(max(fabs(at.x[i]), floor)), count + 1
    cdef double size = plain_exp(logs / count) if count else 1.0
    return size if size > 0.0 else 1.0


cdef inline double signed_size(const BasePoint* at, Py_ssize_t i, double typical) noexcept nogil:
    """Return the size of a variable, such that the longest step stays in the box."""
    cdef double size = fabs(at.x[i]) + (typical if at.x_scale == NULL else at.x_scale[i])
    cdef double up = (upper_bound(at.bounds, i) - at.x[i]) * (1.0 / LONGEST_DIFFERENCE)
    cdef double down = (at.x[i] - lower_bound(at.bounds, i)) * (1.0 / LONGEST_DIFFERENCE)
    return min(size, up) if up >= min(size, down) else -min(size, down)


cdef bint has_single_precision(const BasePoint* at) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(at.n):
        if <float>at.g[i] != at.g[i]:
            return False
    return True


cdef inline Py_ssize_t counted_variables(Py_ssize_t n) noexcept nogil:
    return min(1 + n // 100, <Py_ssize_t>MAX_COUNTED)


cdef inline void begin_counting(Estimator* m, int retries) noexcept nogil:
    """A retry takes other variables, in case one of the first had a dense row."""
    m.stage, m.index = COUNTING, retries


cdef inline bint has_colouring(Estimator* m) noexcept nogil:
    return m.colouring.count or m.pattern.start != NULL and colour_pattern(
        &m.pattern, &m.colouring, MAX_COLOURS
    )


cdef bint begin_measuring(Estimator* m, const BasePoint* at, bint searches) noexcept nogil:
    """Start a measurement, of the known pattern or with a search. Return False if it cannot be."""
    cdef Py_ssize_t i
    cdef double typical = typical_size(at)
    end_measurement(m)
    m.searches, m.calibrates = searches, searches or m.calibrates
    if m.calibrates:
        m.step = SHORTEST_DIFFERENCE
    elif not m.calibrated:
        m.step = USUAL_DIFFERENCE
        if at.coarse or has_single_precision(at):
            m.step = COARSE_DIFFERENCE
    m.sizes = <double*>zeroed(at.n, sizeof(double))
    m.check = <double*>zeroed(at.n, sizeof(double))
    m.shorter = <double*>zeroed(at.n if m.calibrates else 0, sizeof(double))
    if m.sizes == NULL or m.check == NULL or m.shorter == NULL or not (
        searches or has_colouring(m)
    ):
        end_measurement(m)
        return False
    for i in range(at.n):
        m.sizes[i] = signed_size(at, i, typical)
    m.stage, m.index = CHECKING, 0
    return True


cdef inline double present_step(const Estimator* m) noexcept nogil:
    return m.step * STEP_RATIO if m.stage == CALIBRATING else m.step


cdef void write_difference_point(const Estimator* m, const BasePoint* at,
                                 double* point) noexcept nogil:
    cdef Py_ssize_t i, k, few = counted_variables(at.n)
    cdef double step = present_step(m), typical
    if m.stage == COUNTING:
        typical = typical_size(at)
        memcpy(point, at.x, at.n * sizeof(double))
        for k in range(few):  # Variables that meet all others usually come first or last.
            i = <Py_ssize_t>((0.05 + 0.9 * (k + random_weight(k, m.index)) / few) * at.n)
            point[i] = at.x[i] + COARSE_DIFFERENCE * signed_size(at, i, typical)
        return
    if m.stage == SEARCHING_PATTERN:
        write_search_weights(&m.search, point)
    elif m.stage == COLOURING:
        for i in range(at.n):
            point[i] = m.colouring.colour[i] == m.index
    else:
        for i in range(at.n):
            point[i] = random_weight(i, CHECK_STREAM)
    for i in range(at.n):
        point[i] = at.x[i] + step * point[i] * m.sizes[i]


cdef double degree_shown(const BasePoint* at, const double* g) noexcept nogil:
    """Return the mean number of entries in a row, from how many slopes the few variables moved."""
    cdef Py_ssize_t i, moved = 0
    for i in range(at.n):
        moved += g[i] != at.g[i]
    if moved > DENSE_RESPONSE * at.n:
        return INFINITY
    return max(-plain_log(1.0 - <double>moved / at.n) * at.n / counted_variables(at.n), 1.0)


cdef bint mark_fixed_variables(Estimator* m, const BasePoint* at,
                               const double* product) noexcept nogil:
    """Leave out the variables whose slope is held at 0, and tell whether there are any."""
    cdef Py_ssize_t i
    cdef bint any_fixed = False
    for i in range(at.n):
        if at.g[i] == 0.0 and product[i] == 0.0 and m.sizes[i] != 0.0:
            m.sizes[i], any_fixed = 0.0, True
    return any_fixed


cdef inline double log_error(double error) noexcept nogil:
    return rough_log(max(error, 0.1 * AMPLE_PRECISION))


cdef double disagreement(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    """Return the geometric mean of the relative differences, or 1 if all are zeros."""
    cdef Py_ssize_t i, count = 0
    cdef double logs = 0.0
    for i in range(n):
        if a[i] or b[i]:
            logs += log_error(fabs(a[i] - b[i]) / max(fabs(a[i]), fabs(b[i])))
            count += 1
    return plain_exp(logs / count) if count else 1.0


cdef bint goes_on_calibrating(Estimator* m, Py_ssize_t n, const double* product) noexcept nogil:
    """Compare a product with that of the shorter step. Rounding falls as the steps grow, until
    truncation takes over; end between the two steps that agree best."""
    cdef double error = disagreement(n, m.shorter, product)
    cdef Py_ssize_t i
    if m.index == 0 or error < m.noise or m.noise > GARBAGE:
        m.noise, m.step, m.index = error, STEP_RATIO * m.step, m.index + 1
        for i in range(n):
            m.check[i], m.shorter[i] = 0.5 * (m.shorter[i] + product[i]), product[i]
        if error > AMPLE_PRECISION and STEP_RATIO * m.step <= LONGEST_DIFFERENCE:
            return True
    m.step, m.calibrates, m.calibrated = m.step / sqrt(STEP_RATIO), False, True
    return False


cdef bint replace_pattern(Estimator* m, Py_ssize_t n, const Matrix* a,
                          Entries* entries) noexcept nogil:
    """Make the pattern that of a matrix and of more entries, to which those of a are appended."""
    release_colouring(&m.colouring)
    return list_entries(a, entries) and build_pattern(&m.pattern, n, entries)


include "checking.pxi"


cdef bint begin_colouring(Estimator* m) noexcept nogil:
    m.stage, m.index = COLOURING, 0
    return has_colouring(m) and give_values(&m.pattern)


cdef bint extend_pattern(Estimator* m) noexcept nogil:
    """Add the entries that the search has found."""
    m.prunes, m.earlier, m.pattern = True, m.pattern, m.earlier
    cdef bint fits = replace_pattern(m, m.search.n, &m.earlier, &m.search.found)
    release_search(&m.search)
    return fits


cdef bint begin_entries(Estimator* m, const BasePoint* at) noexcept nogil:
    discard(&m.shorter)
    if m.searches and not m.noise < MAX_SEARCH_NOISE:
        m.searches, m.degree = False, INFINITY
    if not m.searches:
        return begin_colouring(m)
    m.stage, m.index = SEARCHING_PATTERN, 0
    cdef double negligible = min(max(SIGNIFICANCE * m.noise, SMALLEST_SOUGHT), FAILED_CHECK)
    return begin_pattern_search(&m.search, at.n, m.sizes, m.degree, negligible)


cdef bint tell_difference(Estimator* m, const BasePoint* at, const double* g,
                          double* product) noexcept nogil:
    """Take the gradient at the point, and return whether that completes a matrix.

    The stage is IDLE once no more is wanted. `product` is scratch, and may be g.
    """
    cdef Py_ssize_t i
    cdef double inverse = 1.0 / present_step(m)
    cdef bint goes_on = False, measured = False
    if m.stage == COUNTING:
        m.degree = degree_shown(at, g)
        if m.degree < INFINITY or m.index == 0:
            m.stage = IDLE
        m.index = max(m.index - 1, 0)
        return False
    for i in range(at.n):
        product[i] = (g[i] - at.g[i]) * inverse * m.sizes[i]
    if m.stage == CHECKING:
        if m.index == 0 and mark_fixed_variables(m, at, product):
            m.index = 1
            return False
        memcpy(m.shorter if m.calibrates else m.check, product, at.n * sizeof(double))
        m.stage, m.index = CALIBRATING, 0
        goes_on = m.calibrates or begin_entries(m, at)
    elif m.stage == CALIBRATING:
        goes_on = goes_on_calibrating(m, at.n, product) or begin_entries(m, at)
    elif m.stage == SEARCHING_PATTERN:
        goes_on = tell_search(&m.search, product) or extend_pattern(m) and begin_colouring(m)
    else:
        record_colour(&m.pattern, &m.colouring, m.index, product)
        m.index += 1
        goes_on = m.index < m.colouring.count
        if not goes_on and substitute_entries(&m.pattern, &m.colouring, m.sizes):
            if needs_second_measurement(m, product):
                goes_on = begin_colouring(m)
            else:
                measured = keep_hessian(m, at)
    if not goes_on:
        end_measurement(m)
    return measured
